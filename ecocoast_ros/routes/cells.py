"""A column's cells to numbers, however they are spelt."""

import re
import unicodedata
from array import array
from datetime import UTC, datetime
from math import nan

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.headers import Heading, quoted, unit_named

Cell = str | float

_PLACEHOLDER = re.compile(r"[-–—?.*/∞]*|n\.?[/ ]?a\.?|nan|nat|null|none|nil|missing|no ?data|<na>|\\n|#n/a|#nv", re.I)
_NUMBER = re.compile(r"([-+]?)([\d.,]*\d[.,]?)(e[-+]?\d+)?([^-\d]*)", re.I)
_FILLERS = str.maketrans({"−": "-", "–": "-"} | dict.fromkeys(" '’\t\u200b\ufeff"))
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_HEMISPHERES = {"latitude": {"N": 1, "S": -1}, "longitude": {"E": 1, "W": -1}}
_CLOCK = re.compile(r"(?<![\d:])(\d+):(\d\d)(?::(\d\d))?([.,]\d+)?\s*(?:([ap])\.?m\b)?", re.I)
_DAY_S = 86_400.0
_MAX_CELL_LENGTH = 100


def is_blank(cell: Cell) -> bool:
    """Empty, or a placeholder for a missing value."""
    return isinstance(cell, str) and _PLACEHOLDER.fullmatch(cell.strip()) is not None


def is_value(cell: Cell) -> bool:
    """Whether a cell starts like a number or holds a time of day."""
    return not isinstance(cell, str) or re.match(r"[-+−–'\s]*[.,]?\d|.{0,30}\d:\d\d:\d\d", cell) is not None


class Column:
    """Collects numbers. One like 1,234 is kept aside until the rest of the file shows what its mark means."""

    def __init__(self, heading: Heading) -> None:
        self.heading = heading
        self.mark: str | None = None  # the decimal mark, once a cell has shown it
        self.cell_unit: str | None = None  # a unit written in the cells, as in 2.5%
        self.cells_with_unit = 0
        self._values = array("d")
        self._open = {".": array("q"), ",": array("q")}

    def add(self, cell: Cell) -> None:
        """Raises ValueError for a cell that is neither a number nor a placeholder."""
        if self.mark == "." or not isinstance(cell, str) or cell.isdigit():
            try:
                self._values.append(float(cell))
                return
            except ValueError:
                pass
        self._values.append(nan if is_blank(cell) else self._parse(str(cell)))

    def finish(self, mark: str | None, lines: "array[int]", usual_mark: str | None) -> Floats:
        """The values, given the decimal mark that the file shows, if any, and the one usual for its kind."""
        values, mark = np.array(self._values), self.mark or mark
        for written, rows in self._open.items():
            if rows and mark is None and written != usual_mark:
                example = f"{values[rows[0]]:.3f}".replace(".", written)
                raise InputError(
                    f"line {lines[rows[0]]}: {self.heading.label}: is the mark in {example} decimal, "
                    "or for thousands? Say with --decimal-mark point or comma"
                )
            if rows and mark not in (None, written):
                values[rows] = np.round(values[rows] * 1000)
        return values

    def _parse(self, text: str) -> float:
        plain = unicodedata.normalize("NFKC", text).translate(_FILLERS).strip()
        match = _NUMBER.fullmatch(plain) if len(plain) <= _MAX_CELL_LENGTH else None
        if match is None:
            raise ValueError(text)
        sign, digits, exponent, suffix = match.groups("")
        last = max(".,", key=digits.rfind)
        other = "," if last == "." else "."
        if last in digits:
            whole, _, fraction = digits.rpartition(last)
            if exponent or not _GROUPED[last].fullmatch(digits):
                if other in whole and not _GROUPED[other].fullmatch(whole):
                    raise ValueError(text)
                self.mark = self.mark or last
                digits = f"{whole.replace(other, '')}.{fraction}"
            elif last in whole:
                self.mark = self.mark or other
                digits = digits.replace(last, "")
            else:
                self._open[last].append(len(self._values))
                digits = f"{whole}.{fraction}"
        return float(sign + digits + exponent) * (self._sign_of(suffix) if suffix else 1)

    def _sign_of(self, suffix: str) -> int:
        """Take note of what follows a number: a unit, or a hemisphere."""
        if sign := _HEMISPHERES.get(self.heading.quantity, {}).get(suffix.lstrip("°").upper()):
            return sign
        unit = unit_named(suffix, self.heading.quantity)
        if unit is None or self.cell_unit not in (None, unit):
            raise ValueError(suffix)
        self.cell_unit = unit
        self.cells_with_unit += 1
        return 1

    def complaint(self, cell: Cell) -> str:
        return f"{self.heading.label}: {quoted(str(cell).strip())} is not a number"


class TimeColumn(Column):
    """Also takes timestamps. Only their differences matter, so the order of day and month need not be known."""

    def __init__(self, heading: Heading) -> None:
        super().__init__(heading)
        self.is_clock = False
        self._date = ""
        self._days = 0
        self._last_s = 0.0

    def _parse(self, text: str) -> float:
        text = text.strip()
        clock = _CLOCK.search(text) if len(text) <= _MAX_CELL_LENGTH else None
        if clock is None:
            return super()._parse(text)
        first, second, third, fraction, half = clock.groups("")
        date, rest = text[: clock.start()], float(fraction.replace(",", ".") or 0)
        if not (third or date or half):
            # 12:34 counts in its last part, which the column's unit says to be seconds or minutes.
            return int(first) * 60 + int(second) + rest
        self.is_clock = True
        if date[4:5] == "-":
            try:
                stamp = datetime.fromisoformat(text.upper().removesuffix(" UTC"))
                return stamp.replace(tzinfo=stamp.tzinfo or UTC).timestamp()
            except ValueError:
                pass
        hours = int(first) % 12 + 12 * (half.lower() == "p") if half else int(first)
        seconds = hours * 3600 + int(second) * 60 + int(third or 0) + rest
        self._days += date != self._date or seconds < self._last_s - _DAY_S / 2
        self._date, self._last_s = date, seconds
        return self._days * _DAY_S + seconds

    def complaint(self, cell: Cell) -> str:
        return f"{super().complaint(cell)} or a time; --columns time=none leaves this column out"
