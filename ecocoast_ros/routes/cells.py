"""A column's cells to numbers, however they are spelt."""

import re
from datetime import UTC, datetime

from ecocoast_ros.core.cells import Cell, Numbers
from ecocoast_ros.routes.headers import Heading, unit_named

_HEMISPHERES = {"latitude": {"N": 1, "S": -1}, "longitude": {"E": 1, "W": -1}}
_CLOCK = re.compile(r"(?<![\d:])(\d+):(\d\d)(?::(\d\d))?([.,]\d+)?\s*(?:([ap])\.?m\b)?", re.I)
_DAY_S = 86_400.0
_MAX_CELL_LENGTH = 100


class Column(Numbers):
    """Its cells may also carry a unit or a hemisphere."""

    def __init__(self, heading: Heading) -> None:
        super().__init__(heading.label, "Say with --decimal-mark point or comma")
        self.heading = heading
        self.cell_unit: str | None = None  # a unit written in the cells, as in 2.5%
        self.cells_with_unit = 0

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
