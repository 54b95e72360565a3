"""From an engine's file to its rows, and from their cells to numbers."""

import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.cells import Cell, Numbers, quoted
from ecocoast_ros.core.rows import COMMENT, Row, filled, is_binary, listed, plain_lines, split_rows
from ecocoast_ros.core.sheets import open_sheets, sheet_rows
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import decode, read_bytes
from ecocoast_ros.vehicle.tables.foreign import foreign_kind
from ecocoast_ros.vehicle.tables.headings import Unit, unit_named

_MAX_BYTES = 20_000_000
_SAMPLE_LINES = 2000  # the separator is judged by these
_LARGEST = 1e7  # no cell of an engine's table comes near it
_SEPARATORS = "\t;,| "  # on a tie the first wins, because the later ones also stand inside numbers
_NUMBER = re.compile(r"\s*[-+−–']?(\d{1,3}([ .,'’\xa0\u202f]\d{3})+|\d*)[.,]?\d*(?<=[\d.])(e[-+]?\d+)?\s*", re.I)
# A c marks comments in old VECTO files, and a percent sign in MATLAB's.
_COMMENT = re.compile(rf"(?i:{COMMENT.pattern})[#\s]*|\s*(%|c )\s*")


@dataclass
class Source:
    rows: list[Row]  # those that hold anything
    separator: str = ""  # none in a workbook
    suffix: str = ""
    notes: list[str] = field(default_factory=list)


@contextmanager
def open_source(path: Path, holds_table: Callable[[Source], bool]) -> Iterator[Source]:
    """Errors inside the block gain the file's name. `holds_table` finds the right sheet of a workbook."""
    data, place = read_bytes(path, _MAX_BYTES), str(path)
    try:
        if data.startswith(b"PK\x03\x04"):
            title, source = _sheet(data, holds_table)
            place += f": sheet {quoted(title)}"
        else:
            source = _text(plain_lines(decode(data)), path.suffix.lower())
        if not source.rows:
            raise InputError("the file is empty")
        yield source
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _sheet(data: bytes, holds_table: Callable[[Source], bool]) -> tuple[str, Source]:
    with open_sheets(data) as sheets:
        sources = {sheet.title: Source(list(filled(sheet_rows(sheet)))) for sheet in sheets}
        first = sheets[0].title
    titles = [title for title, source in sources.items() if holds_table(source)] or [first]
    if len(titles) > 1:
        raise InputError(f"the sheets {listed(titles)} each hold such a table; save the one to be read by itself")
    return titles[0], sources[titles[0]]


def _text(text: str, suffix: str) -> Source:
    if is_binary(text):
        raise InputError("not a text file; an engine's tables are read from CSV, TSV, xlsx, .vmap and .vfld files")
    if kind := foreign_kind(text):
        raise InputError(f"this is {kind}, not a table; name a CSV, TSV, xlsx, .vmap or .vfld file")
    sample = "\n".join(text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES])
    scores = {
        separator: sum(sum(map(is_number, cells)) > 1 for _, cells in _split(sample, separator))
        for separator in _SEPARATORS
    }
    # A title may hold numbers between spaces too, so a narrow lead does not count.
    best = max(scores.values())
    separator = next(s for s in _SEPARATORS if 2 * scores[s] > best) if best else max(",;\t|", key=sample.count)
    return Source(list(filled(_split(text, separator))), separator, suffix)


def _split(text: str, separator: str) -> list[Row]:
    lines = list(enumerate(text.split("\n"), start=1))
    if separator == " ":
        return [(number, _split_at_spaces(line)) for number, line in lines]
    try:
        return list(split_rows(text, separator))
    except InputError:  # such as an open quotation mark in a title, which must not swallow the table
        return [(number, _split_line(number, line, separator)) for number, line in lines]


def _split_line(number: int, line: str, separator: str) -> Sequence[Cell]:
    try:
        return [cell for _, cells in islice(split_rows(line, separator), 1) for cell in cells]
    except InputError as error:
        raise InputError(f"line {number}: {str(error).partition(': ')[2]}") from None


def _split_at_spaces(line: str) -> list[str]:
    """A header's names may hold single spaces, if wider gaps or units in brackets set them apart."""
    mark = comment[0] if (comment := _COMMENT.match(line)) else ""
    line = line[len(mark) :].strip()
    cells = line.split()
    if sum(map(is_number, cells)) < 2:
        cuts = (r'"\s+"', r"\s{2,}|\t", r"(?<=[)\]])\s+", r"\s+")
        cells = next((parts for cut in cuts if len(parts := re.split(cut, line)) > 1), cells)
    elif not is_number(cells[0]) and not mark:  # a matrix's corner
        count = len(cells) - next((k for k, cell in enumerate(reversed(cells)) if not is_number(cell)), 0)
        cells = [" ".join(cells[:count]), *cells[count:]]
    cells = [cell.strip('"') for cell in cells]
    return [mark + cells[0], *cells[1:]] if cells else []


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or (len(cell) < 50 and cell.strip() != "." and bool(_NUMBER.fullmatch(cell)))


def is_comment(cells: Sequence[Cell]) -> bool:
    return isinstance(cells[0], str) and _COMMENT.match(cells[0]) is not None


def uncommented(cells: Sequence[Cell]) -> list[Cell]:
    """Headers are often written as comments."""
    mark = _COMMENT.match(str(cells[0]))
    return [str(cells[0])[mark.end() :] if mark else cells[0], *cells[1:]]


def without_remark(cells: Sequence[Cell], start: int) -> Sequence[Cell]:
    """A row of data up to the comment at its end, which is looked for from this cell on."""
    for index, cell in enumerate(cells[start:], start):
        if isinstance(cell, str) and (mark := re.search(r"#(?![a-z/0]+[!?]?\s*$)|\s#|//", cell, re.I)):
            return [*cells[:index], cell[: mark.start()]]
    return cells


class Series(Numbers):
    """The cells of a column, an axis or a matrix. They may repeat its unit."""

    def __init__(self, label: str, unit: Unit | None = None) -> None:
        super().__init__(label, "Write the numbers without marks for thousands")
        self.label, self.unit, self.lines = label, unit, array("q")
        self._has_hundreds = False

    @property
    def usual_mark(self) -> str | None:
        """Where no cell shows what the mark in 1,234 means, it is decimal, unless it stands beside a plain 800."""
        return None if self._has_hundreds else "," if self._open[","] else "."

    def take(self, line: int, cell: Cell) -> None:
        try:
            self.add(cell)
        except (ValueError, OverflowError):
            raise InputError(f"line {line}: {self.label}: expected a finite number, not {quoted(str(cell))}") from None
        self.lines.append(line)
        self._has_hundreds |= isinstance(cell, str) and re.fullmatch(r"\D?\d{3}", cell.strip()) is not None

    def _sign_of(self, suffix: str) -> int:
        if self.unit is None or unit_named(suffix) is not self.unit:
            raise ValueError(suffix)
        return 1


def values_of(series: Sequence[Series]) -> list[Floats]:
    """NaN is a hole."""
    marks = {one.mark for one in series if one.mark}
    mark = marks.pop() if len(marks) == 1 else None
    result = [one.finish(mark, one.lines, one.usual_mark) for one in series]
    for one, values in zip(series, result, strict=True):
        if (wild := np.flatnonzero(np.abs(values) > _LARGEST)).size:
            raise InputError(f"line {one.lines[wild[0]]}: {one.label}: no engine reaches {values[wild[0]]:g}")
    return result
