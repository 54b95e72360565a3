"""The cells of people's tables: words and numbers, however they are spelt."""

import re
import unicodedata
from array import array
from contextlib import suppress
from math import nan

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import InputError

Cell = str | float

_PLACEHOLDER = re.compile(r"[-–—?.*/∞]*|n\.?[/ ]?a\.?|nan|nat|null|none|nil|missing|no ?data|<na>|\\n|#n/a|#nv", re.I)
_NUMBER = re.compile(r"([-+]?)([\d.,]*\d[.,]?)(e[-+]?\d+)?([^-\d]*)", re.I)
_VALUE = re.compile(r"[-+−–'\s]*[.,]?\d|.{0,30}\d:\d\d:\d\d")
_FILLERS = str.maketrans({"−": "-", "–": "-"} | dict.fromkeys(" '’\t\u200b\ufeff"))
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_SIGNS = str.maketrans({"%": "percent", "‰": "permille", "°": "deg", "º": "deg", "/": "per"})
_MAX_CELL_LENGTH = 100


def quoted(text: str) -> str:
    """Text from a file, made fit for a one-line message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def squash(text: str) -> str:
    """Text without what varies between spellings: case, accents, spaces and punctuation."""
    text = text[:_MAX_CELL_LENGTH]
    with suppress(UnicodeError):  # one stray byte anywhere makes a UTF-8 file decode as Windows-1252
        text = text.encode("cp1252").decode()
    plain = unicodedata.normalize("NFKD", text.translate(_SIGNS)).lower()
    return re.sub("[^a-z0-9]", "", plain)


def is_blank(cell: Cell) -> bool:
    """Empty, or a placeholder for a missing value."""
    return isinstance(cell, str) and _PLACEHOLDER.fullmatch(cell.strip()) is not None


def is_value(cell: Cell) -> bool:
    """Whether a cell starts like a number or holds a time of day."""
    return not isinstance(cell, str) or _VALUE.match(cell) is not None


class Numbers:
    """Collects numbers. One like 1,234 is kept aside until the rest of the file shows what its mark means."""

    def __init__(self, label: str, advice: str) -> None:
        """For messages: the column's name, and how to settle what a mark means."""
        self._label, self._advice = label, advice
        self.mark: str | None = None  # the decimal mark, once a cell has shown it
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
                    f"line {lines[rows[0]]}: {self._label}: is the mark in {example} decimal, "
                    f"or for thousands? {self._advice}"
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
        """What follows a number is refused, unless a subclass knows it."""
        raise ValueError(suffix)

    def complaint(self, cell: Cell) -> str:
        return f"{self._label}: {quoted(str(cell).strip())} is not a number"
