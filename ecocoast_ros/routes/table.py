"""From rows of cells to columns of numbers: the header, the units row, and whatever else lies between the data."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.cells import Cell, is_blank, is_value, quoted, squash
from ecocoast_ros.core.rows import COMMENT, MAX_COLUMNS, TOTAL, Row, filled, listed, texts_of
from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.routes import headers
from ecocoast_ros.routes.cells import Column, TimeColumn
from ecocoast_ros.routes.headers import Heading
from ecocoast_ros.routes.options import ReadOptions

MAX_ROWS = 6_000_000
HEAD_ROWS = 200  # the header is looked for among these


@dataclass
class Table:
    """The columns that a route is made from, by quantity, in the file's units. NaN is a missing value."""

    headings: dict[str, Heading]
    values: dict[str, Floats]
    lines: NDArray[np.int64]
    vecto: bool
    notes: list[str] = field(default_factory=list)

    def error(self, row: int | np.integer, cause: str) -> InputError:
        return InputError(f"line {self.lines[row]}: {cause}")

    def drop(self, quantity: str, reason: str) -> None:
        del self.values[quantity]
        self.notes.append(f"{self.headings[quantity].label} is not used: {reason}")


def find_header(head: list[Row], mapping: dict[str, str]) -> tuple[int, int]:
    """How many quantities the likeliest header among these rows names, and its index; -1 for a file without one."""
    numbered = [index for column in mapping.values() if (index := headers.column_number(column)) is not None]
    by_name = {quantity: column for quantity, column in mapping.items() if headers.column_number(column) is None}
    best = (0, -1)
    for index, (_, cells) in enumerate(head):
        if numbered and len(cells) > max(numbered) and all(is_value(cells[column]) for column in numbered):
            above = index > 0 and len(head[index - 1][1]) > max(numbered)
            return best[0] + len(numbered), best[1] if best[0] else index - 1 if above else -1
        if sum(map(is_value, cells[:MAX_COLUMNS])) * 2 <= len(cells):
            score = len({heading.quantity for heading in headers.headings(texts_of(cells), by_name)})
            if score > best[0]:
                best = (score, index)
    return best


def read_table(rows: Iterable[Row], options: ReadOptions, usual_mark: str | None = ".") -> Table:
    """`usual_mark` is the decimal mark of this kind of file, for when no number shows it."""
    mapping = headers.parse_mapping(options.columns)
    rows = filled(rows)
    head = list(islice(rows, HEAD_ROWS))
    if not head:
        raise InputError("the file is empty")
    score, at = find_header(head, mapping)
    if not score:
        raise InputError(
            f"line {head[0][0]}: no header of a route, such as distance_m,grade, in {listed(texts_of(head[0][1]))}; "
            "name the columns with --columns, such as distance=1,grade=2"
        )
    if at < 0:
        header = [str(number + 1) for number in range(max(len(cells) for _, cells in head))]
        start = next(index for index, (_, cells) in enumerate(head) if len(cells) > 1 and any(map(is_value, cells)))
    else:
        header, start = texts_of(head[at][1]), at + 1
    found = headers.headings(header, mapping)
    if start < len(head) and _is_units_row(units := texts_of(head[start][1])):
        found = [_with_unit(heading, units, head[start][0]) for heading in found]
        start += 1
    notes: list[str] = []
    try:
        chosen = _choose(found, header, mapping, notes, options.flat)
    except InputError as error:
        raise InputError(f"line {head[max(at, 0)][0]}: {error}") from None
    columns = [(TimeColumn if heading.quantity == "time" else Column)(heading) for heading in chosen]
    repeats = {_signature(cells) for _, cells in head[:start]}
    lines = _read_body(chain(head[start:], rows), columns, len(header), repeats, notes)
    if len(lines) < 2:
        raise InputError(f"a route needs at least two rows of numbers, and this has {len(lines)}")
    marks = {column.mark for column in columns if column.mark}
    mark = {"point": ".", "comma": ","}.get(options.decimal_mark or "", marks.pop() if len(marks) == 1 else None)
    table = Table({}, {}, np.array(lines), headers.is_vecto(header), notes)
    for column in columns:
        values = column.finish(mark, lines, usual_mark)
        table.headings[column.heading.quantity] = _with_cell_unit(column, values)
        table.values[column.heading.quantity] = values
    if mark == ",":
        notes.append("numbers have decimal commas")
    return table


def _signature(cells: Sequence[Cell]) -> str:
    return "|".join(squash(str(cell)) for cell in cells).rstrip("|")


def _is_units_row(texts: list[str]) -> bool:
    return any(map(headers.is_unit, texts)) and not any(is_value(text) and text != "1" for text in texts)


def _with_unit(heading: Heading, units: list[str], line: int) -> Heading:
    text = units[heading.index] if heading.index < len(units) else ""
    unit = headers.unit_named(text, heading.quantity)
    if not heading.has_unit:
        return replace(heading, unit=unit or (heading.unit if is_blank(text.strip("[]()")) else text))
    if unit not in (None, heading.unit) and squash(text):
        raise InputError(f"line {line}: the unit {quoted(text)} contradicts the header of {heading.label}")
    return heading


def _with_cell_unit(column: Column, values: Floats) -> Heading:
    heading = column.heading
    if isinstance(column, TimeColumn) and column.is_clock:
        return replace(heading, unit="clock")
    if column.cell_unit in (None, heading.unit):
        return heading
    if heading.has_unit or column.cells_with_unit < np.count_nonzero(np.nan_to_num(values)):
        raise InputError(f"{heading.label}: has cells in {column.cell_unit}, but its header or other cells are not")
    return replace(heading, unit=column.cell_unit)


def _choose(
    found: list[Heading], header: list[str], mapping: dict[str, str], notes: list[str], flat: bool | None
) -> list[Heading]:
    """One column for each quantity."""
    chosen = []
    for quantity in headers.UNITS_OF:
        rivals = sorted((h for h in found if h.quantity == quantity), key=lambda h: (not h.has_unit, h.rank))
        if not rivals and (column := mapping.get(quantity, "none")).lower() != "none":
            hint = suggestion(column, header)
            raise InputError(f"--columns: no column {quoted(column)} for {quantity} among {listed(header)}{hint}")
        if twins := [rival for rival in rivals[1:] if squash(rival.text) == squash(rivals[0].text)]:
            raise InputError(
                f"{rivals[0].label} stands twice; choose with --columns {quantity}={rivals[0].index + 1} "
                f"or {quantity}={twins[0].index + 1}"
            )
        if len(rivals) > 1:
            notes.append(f"of {len(rivals)} columns for {quantity}, {quoted(rivals[0].text)} is read (--columns)")
        chosen += rivals[:1]
    if lack := lacking({heading.quantity for heading in chosen}, flat):
        raise InputError(f"no column for {lack} among {listed(header)}; name it with --columns QUANTITY=HEADER")
    used = {heading.index for heading in chosen}
    if unused := [text for index, text in enumerate(header) if text and index not in used]:
        notes.append(f"columns not read: {listed(unused)}")
    return chosen


def lacking(quantities: set[str], flat: bool | None) -> str | None:
    """What a road cannot do without, if it is not among these quantities."""
    if not any(need <= quantities for need in ({"distance"}, {"time", "speed"}, {"latitude", "longitude"})):
        return "distance (or time and speed, or latitude and longitude)"
    return None if flat or quantities & {"grade", "altitude"} else "grade or altitude"


def _read_body(
    rows: Iterator[Row], columns: list[Column], width: int, repeats: set[str], notes: list[str]
) -> "array[int]":
    """Feed the columns, and return the line of each row of data."""
    lines = array("q")
    indexed = [(column.heading.index, column) for column in columns]
    stray: InputError | None = None
    skipped = []
    for line, cells in rows:
        first = cells[0]
        if len(cells) < width:
            cells = [*cells, *[""] * (width - len(cells))]
        if isinstance(first, str) and not first[:1].isdigit():
            if COMMENT.match(first):
                continue
            if TOTAL.match(first):
                skipped.append(line)
                continue
        if not any(is_value(cells[index]) for index, _ in indexed):
            words = [column.complaint(cells[index]) for index, column in indexed if not is_blank(cells[index])]
            if words and _signature(cells) in repeats:
                stray = None
            elif words:
                # Text may close the table or lead up to a repeated header. Between rows of data it is a mistake.
                stray = stray or InputError(f"line {line}: {words[0]}")
            skipped.append(line)
            continue
        if stray:
            raise stray
        if len(cells) > width and not all(map(is_blank, cells[width:])):
            raise InputError(
                f"line {line}: {len(cells)} cells under a header of {width}; "
                "numbers with decimal commas need quotes, or semicolons between them"
            )
        for index, column in indexed:
            try:
                column.add(cells[index])
            except (ValueError, OverflowError):
                raise InputError(f"line {line}: {column.complaint(cells[index])}") from None
        lines.append(line)
        if len(lines) > MAX_ROWS:
            raise InputError(f"more than the limit of {MAX_ROWS:,} rows")
    if stray and not lines:
        raise stray
    if skipped:
        notes.append(f"rows skipped as headers, totals or text: {len(skipped)}, the first on line {skipped[0]}")
    return lines
