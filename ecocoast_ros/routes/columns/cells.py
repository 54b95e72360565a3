"""A column's cells to numbers, with the units, hemispheres and chainages that they may be written in."""

import re
from array import array
from math import nan

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.cells import Cell, Numbers, is_blank, is_value
from ecocoast_ros.routes.columns.headers import Heading, unit_named

HEMISPHERES = {"latitude": {"N": 1, "S": -1}, "longitude": {"E": 1, "O": 1, "W": -1}}
_CHAINAGE = re.compile(r"\s*(?:(?:km?|pk|ch|sta)\.?\s*)?(-?)(\d{1,5})\s?\+\s?(\d{1,3})([.,]\d{1,9})?\s*", re.I)
_SIXTIETHS = r"(\d\d?(?:[.,]\d+)?)"
_DEGREES = re.compile(rf"(-?)(\d{{1,3}})[°º:\s]\s*{_SIXTIETHS}(?:['\u2032’:\s]\s*(?:{_SIXTIETHS}[\"\u2033”']*)?)?")
_LETTER_FIRST = re.compile(r"\s*[NSEW]\s?\d")


class Column(Numbers):
    """Its cells may also carry a unit."""

    def __init__(self, heading: Heading) -> None:
        super().__init__(heading.label, "Say with --decimal-mark point or comma")
        self.heading = heading
        self.cell_unit: str | None = None  # a unit written in the cells, as in 2.5%
        self.cells_with_unit = 0
        self.damaged = 0
        self.first_damage = ""

    def may_hold(self, cell: Cell) -> bool:
        """A quick look, which tells a row of data from one of text."""
        return is_value(cell)

    def add_damaged(self, cell: Cell, line: int) -> None:
        self.damaged += 1
        self.first_damage = self.first_damage or f"line {line}: {self.complaint(cell)}"
        self.add(nan)

    def _sign_of(self, suffix: str) -> int:
        unit = unit_named(suffix, self.heading.quantity)
        if unit is None or self.cell_unit not in (None, unit):
            raise ValueError(suffix)
        self.cell_unit = unit
        self.cells_with_unit += 1
        return 1


class DistanceColumn(Column):
    """Also takes chainages: 1+200 is 1,200 m, and the station 12+00 is 1,200 of a unit that it does not state."""

    def __init__(self, heading: Heading) -> None:
        super().__init__(heading)
        self.chainage_digits = 0  # after the plus

    def may_hold(self, cell: Cell) -> bool:
        return is_value(cell) or _CHAINAGE.fullmatch(str(cell)) is not None

    def finish(self, mark: str | None, lines: "array[int]", usual_mark: str | None) -> Floats:
        values = super().finish(mark, lines, usual_mark)
        if self.chainage_digits != 2:
            return values
        return np.trunc(values / 1000) * 100 + np.fmod(values, 1000)

    def _parse(self, text: str) -> float:
        match = _CHAINAGE.fullmatch(text) if "+" in text else None
        if match is None:
            return super()._parse(text)
        sign, whole, rest, fraction = match.groups("")
        self.chainage_digits = max(self.chainage_digits, len(rest))
        return float(f"{sign}{whole}{rest:0>3}{fraction.replace(',', '.')}")


class AngleColumn(Column):
    """Also takes a hemisphere's letter before or after the number, and degrees with minutes and seconds."""

    def may_hold(self, cell: Cell) -> bool:
        return is_value(cell) or _LETTER_FIRST.match(str(cell)) is not None

    def _parse(self, text: str) -> float:
        text, signs, sign = text.strip(), HEMISPHERES[self.heading.quantity], 1
        if text[0].upper() in signs:
            sign, text = signs[text[0].upper()], text[1:].strip()
        elif text[-1].upper() in signs:
            sign, text = signs[text[-1].upper()], text[:-1].strip()
        if match := _DEGREES.fullmatch(text):
            degrees, minutes, seconds = (float(part.replace(",", ".") or 0) for part in match.groups("")[1:])
            value = (degrees + minutes / 60 + seconds / 3600) * (-1 if match[1] else 1)
        else:
            value = super()._parse(text.rstrip("°º"))
        return -abs(value) if sign < 0 else value


class Labels:
    """Collects words, as a number for each different one. An empty cell repeats the one above."""

    def __init__(self, heading: Heading) -> None:
        self.heading = heading
        self._numbers: dict[str, int] = {}
        self._rows = array("q")

    def add(self, cell: Cell) -> None:
        text = cell.strip()[:100] if isinstance(cell, str) else f"{cell:.15g}"
        if self._rows and (not text or (self.heading.quantity != "fix" and is_blank(text))):
            self._rows.append(self._rows[-1])
        else:
            self._rows.append(self._numbers.setdefault(text, len(self._numbers)))

    @property
    def words(self) -> list[str]:
        return list(self._numbers)

    def spread(self, meanings: list[float] | Floats) -> Floats:
        """For each row, what its word means."""
        return np.array(meanings, float)[np.array(self._rows)]
