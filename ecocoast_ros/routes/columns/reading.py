"""From rows of cells to a table, past whatever else lies between the data."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from ecocoast_ros.core.cells import Cell, is_blank, squash
from ecocoast_ros.core.rows import COMMENT, TOTAL, Row, filled, listed
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.columns import headers
from ecocoast_ros.routes.columns.cells import Column, Labels
from ecocoast_ros.routes.columns.choosing import apply_labels, choose
from ecocoast_ros.routes.columns.head import HEAD_ROWS, column_for, read_head
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import Table, check_size

_OUR_COLUMNS = {"distance_m", "grade", "reference_speed_mps", "stop_s", "latitude_deg", "longitude_deg"}
_CUT_AFTER_ROWS = 20


@dataclass
class _Body:
    lines: "array[int]" = field(default_factory=lambda: array("q"))  # of each row of data
    skipped: list[int] = field(default_factory=list)
    damaged: int = 0
    first_damage: str = ""
    is_cut: bool = False  # its last row is shorter than all the others

    def add_damage(self, rows: int, cause: str) -> None:
        self.damaged += rows
        self.first_damage = self.first_damage or cause


def read_table(rows: Iterable[Row], options: ReadOptions, usual_mark: str | None = ".") -> Table:
    """`usual_mark` is the decimal mark of this kind of file, for when no number shows it."""
    rows = filled(rows)
    first_rows = list(islice(rows, HEAD_ROWS))
    head = read_head(first_rows, options)
    found = [heading for rivals in head.rivals.values() for heading in rivals]
    columns = [column_for(heading) for heading in found if heading.quantity in headers.UNITS_OF]
    labels = [Labels(heading) for heading in found if heading.quantity in headers.LABELS]
    repeats = {_signature(cells) for _, cells in first_rows[: head.rows]}
    body = _read_body(chain(first_rows[head.rows :], rows), columns, labels, len(head.header), repeats)
    if len(body.lines) < 2:
        raise InputError(
            body.first_damage or f"a route needs at least two rows of numbers, and this has {len(body.lines)}"
        )
    table = Table({}, {}, np.array(body.lines), vecto=headers.is_vecto(head.header))
    table.ours = {"distance_m", "grade"} <= set(head.header) <= _OUR_COLUMNS
    marks = {column.mark for column in columns if column.mark}
    mark = {"point": ".", "comma": ","}.get(options.decimal_mark or "", marks.pop() if len(marks) == 1 else None)
    chosen = choose(table, columns, lambda column: column.finish(mark, body.lines, usual_mark), head.line)
    used = {column.heading.index for column in chosen} | apply_labels(table, labels)
    if unused := [text for index, text in enumerate(head.header) if text and index not in used]:
        table.notes.append(f"columns not read: {listed(unused)}")
    if mark == ",":
        table.notes.append("numbers have decimal commas")
    _account_for_damage(table, body, chosen)
    return table


def _account_for_damage(table: Table, body: _Body, columns: list[Column]) -> None:
    if body.skipped:
        table.notes.append(
            f"rows skipped as headers, totals or text: {len(body.skipped)}, the first on line {body.skipped[0]}"
        )
    sources: list[_Body | Column] = [body, *columns]
    for source in sources:
        if source.damaged and not table.forgives(source.damaged):
            raise InputError(source.first_damage)
    if damaged := [source for source in sources if source.damaged]:
        count, example = sum(source.damaged for source in damaged), damaged[0].first_damage.partition("; ")[0]
        table.warnings.append(f"damaged rows and cells left out: {count:,}, such as on {example}")
    if body.is_cut and table.is_log:
        table.notes.append(f"the last row, on {table.place(-1)}, is cut short and left out")
        table.keep(np.arange(len(table.lines) - 1))


def _signature(cells: Sequence[Cell]) -> str:
    return "|".join(squash(str(cell)) for cell in cells).rstrip("|")


def _read_body(
    rows: Iterator[Row], columns: list[Column], labels: list[Labels], width: int, repeats: set[str]
) -> _Body:
    body, text = _Body(), _Body()
    indexed = [(column.heading.index, column) for column in columns]
    shortest = width
    for line, cells in rows:
        first, length = cells[0], len(cells)
        if length < width:
            cells = [*cells, *[""] * (width - length)]
        if isinstance(first, str) and not first[:1].isdigit():
            if COMMENT.match(first):
                continue
            if TOTAL.match(first):
                body.skipped.append(line)
                continue
        for index, column in indexed:  # any() would take longer than the test itself
            if column.may_hold(cells[index]):
                break
        else:
            words = [column.complaint(cells[index]) for index, column in indexed if not is_blank(cells[index])]
            if words and _signature(cells) in repeats:
                text = _Body()
            elif words:
                # Text may close the table or lead up to a repeated header. Between rows of data it is damage.
                text.add_damage(1, f"line {line}: {words[0]}")
            body.skipped.append(line)
            continue
        if text.damaged:
            body.add_damage(text.damaged, text.first_damage)
            text = _Body()
        if length > width and not all(map(is_blank, cells[width:])):
            advice = "numbers with decimal commas need quotes, or semicolons between them"
            body.add_damage(1, f"line {line}: {length} cells under a header of {width}; {advice}")
            continue
        for index, column in indexed:
            try:
                column.add(cells[index])
            except (ValueError, OverflowError):
                column.add_damaged(cells[index], line)
        for label in labels:
            label.add(cells[label.heading.index])
        body.lines.append(line)
        body.is_cut = length < shortest and len(body.lines) > _CUT_AFTER_ROWS
        shortest = min(shortest, length)
        check_size(len(body.lines))
    if not body.lines:
        body.add_damage(text.damaged, text.first_damage)
    return body
