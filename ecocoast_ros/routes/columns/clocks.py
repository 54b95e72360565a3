"""Times of day and dates, as people write them."""

import re
from array import array
from contextlib import suppress
from datetime import UTC, date, datetime
from math import nan

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.cells import Cell
from ecocoast_ros.routes.columns.cells import Column
from ecocoast_ros.routes.columns.headers import Heading

DAY_S = 86_400.0
_CLOCK = re.compile(r"(?<![\d:])(\d+):(\d\d?)(?::(\d\d?))?([.,]\d+|:\d{3})?\s*(?:([ap])\.?m\b\.?)?", re.I)
_OTHER_CLOCK = re.compile(r"(?:^|(?<=[ _T]))(\d\d?)[.-](\d\d)[.-](\d\d)([.,]\d+)?()$")
_OFFSET = re.compile(r"([-+])(\d\d):?(\d\d)\b")
_MONTHS = re.compile("(jan)|(feb)|(mar|m.r)|(apr)|(ma[yi])|(jun)|(jul)|(aug)|(sep)|(o[ck]t)|(nov)|(de[cz])", re.I)
_ORDERS = ("ymd", "dmy", "mdy")
_SPREADSHEET_1970 = 25_569
_MAX_CELL_LENGTH = 100


class TimeColumn(Column):
    """Also takes timestamps, which become Unix times, and times of day, which become seconds."""

    def __init__(self, heading: Heading) -> None:
        super().__init__(heading)
        self.is_clock = False
        self.has_two_parts = False  # as 12:34, which counts in its last part, be that seconds or minutes
        self._dates: list[tuple[int, str]] = []  # each with the row from which it holds

    def finish(self, mark: str | None, lines: "array[int]", usual_mark: str | None) -> Floats:
        values = super().finish(mark, lines, usual_mark)
        if not any(text for _, text in self._dates):
            return values
        rows, texts = zip(*self._dates, strict=True)
        return values + np.repeat(np.nan_to_num(midnights_s(list(texts))), np.diff([0, *rows[1:], len(values)]))

    def _parse(self, text: str) -> float:
        text = text.strip()
        if len(text) > _MAX_CELL_LENGTH:
            raise ValueError(text)
        if len(text) > 14 and (text[4] == "-" or text[8] == "T") and "_" not in text:
            with suppress(ValueError):
                stamp = datetime.fromisoformat(text.upper().removesuffix(" UTC"))
                return self._on("", stamp.replace(tzinfo=stamp.tzinfo or UTC).timestamp())
        clock = _CLOCK.search(text) or _OTHER_CLOCK.search(text)
        if clock is None:
            return super()._parse(text)
        first, second, third, fraction, half = clock.groups("")
        before, after, rest_s = text[: clock.start()], text[clock.end() :], float(f"0.{fraction[1:]}")
        if not (third or before or half):
            self.has_two_parts = True
            return int(first) * 60 + int(second) + rest_s
        hours = int(first) % 12 + 12 * (half.lower() == "p") if half else int(first)
        seconds = hours * 3600 + int(second) * 60 + int(third or 0) + rest_s
        if offset := _OFFSET.search(after):
            seconds -= int(offset[1] + "60") * (int(offset[2]) * 60 + int(offset[3]))
        return self._on(f"{before} {_OFFSET.sub('', after)}".strip(), seconds)

    def _on(self, day: str, seconds: float) -> float:
        self.is_clock = True
        if not self._dates or self._dates[-1][1] != day:
            self._dates.append((len(self._values), day))
        return seconds

    def complaint(self, cell: Cell) -> str:
        return f"{super().complaint(cell)} or a time; --columns time=none leaves this column out"


def midnights_s(texts: list[str]) -> Floats:
    """The Unix time at which each date begins, or NaN. Of the orders of day and month, the likeliest is taken."""
    fields = [_fields(text) for text in texts]
    readings = [np.array([_days(numbers, month, order) for numbers, month in fields]) for order in _ORDERS]

    def doubt(days: Floats) -> tuple[int, float]:
        return int(np.isnan(days).sum()), float(np.abs(np.diff(days[np.isfinite(days)])).sum())

    return min(readings, key=doubt) * DAY_S


def _fields(text: str) -> tuple[list[str], int | None]:
    """A date's numbers, and its month if that is a word."""
    month = _MONTHS.search(text)
    return re.findall("[0-9]{1,8}", _CLOCK.sub("", text)), month.lastindex if month else None


def _days(numbers: list[str], month: int | None, order: str) -> float:
    if len(numbers) == 1 and month is None:
        if len(digits := numbers[0]) == 5 and 30_000 < int(digits) < 60_000 and order == "ymd":
            return int(digits) - _SPREADSHEET_1970
        digits = digits.zfill(len(digits) + len(digits) % 2)
        cut = len(digits) - 4 if order == "ymd" else 2
        numbers = [digits[:cut], digits[cut : cut + 2], digits[cut + 2 :]]
    names = order if month is None else order.replace("m", "")
    if len(numbers) != len(names):
        return nan
    parts = dict(zip(names, numbers, strict=True))
    try:
        year = int(parts["y"]) + (2000 if len(parts["y"]) <= 2 else 0)
        return (date(year, month or int(parts["m"]), int(parts["d"])) - date(1970, 1, 1)).days if year > 1800 else nan
    except ValueError:
        return nan
