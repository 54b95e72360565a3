"""Fuel tables with speeds along one edge and torques along the other."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.cells import Cell, is_blank, is_value, quoted
from ecocoast_ros.core.rows import TOTAL, texts_of
from ecocoast_ros.errors import InputError
from ecocoast_ros.vehicle.tables.headings import (
    BRACKET,
    FUEL,
    SPEED,
    TORQUE,
    UNITS,
    Unit,
    axes_in,
    unit_named,
    units_in,
)
from ecocoast_ros.vehicle.tables.source import Series, Source, is_comment, is_number, values_of, without_remark

CORNER_EXAMPLE = "torque [Nm] \\ speed [rpm]: fuel [g/s]"
_SLOWEST_RPM = 300.0  # no engine runs below it, whereas a map's torques start lower
# With one of these words about, a unit that is not stated is not one to assume.
_OTHER_UNITS = re.compile(
    r"%|(?<![a-z])(bar|kpa|psi|[bi]mep|load|kw|hp|power|pedal|throttle|mg|stroke|efficiency|km|gal|knm|kgm)(?![a-z])",
    re.I,
)
_AXIS_CELL = re.compile(r"\s*(?:\w{1,8} ?= ?)?([-+−]?[\d.,]+)\s*(\D.{0,12}|1/min)?")


class Corner(NamedTuple):
    row: int  # among the source's rows
    column: int  # -1 where the top row lacks the corner's cell


class Written(NamedTuple):
    """A fuel table's points, with the fuel as the file gives it."""

    rpm: Floats
    torque_nm: Floats
    fuel: Floats
    fuel_unit: Unit | None
    lines: NDArray[np.int64]


def find_corner(source: Source) -> Corner | None:
    """The cell with numbers to its right and below it, if it comes before any row of plain numbers."""
    rows = source.rows
    for index, ((_, cells), (_, below)) in enumerate(pairwise(rows)):
        numeric = [column for column, cell in enumerate(cells) if _on_axis(cell)]
        if len(numeric) < 2:
            continue
        column = numeric[0] - 1
        if column < 0:
            return Corner(index, column) if len(below) == len(cells) + 1 else None
        following = [row for _, row in rows[index + 1 : index + 3] if len(row) > column]
        if any(_on_axis(row[column]) for row in following):
            return Corner(index, column)
    return None


def _on_axis(cell: Cell) -> tuple[Cell, Unit | None] | None:
    """The number in a cell such as 1500, 1500 rpm or n=1500, and its unit."""
    if is_number(cell):
        return cell, None
    match = _AXIS_CELL.fullmatch(str(cell))
    if match is None or not is_number(match[1]) or (match[2] and not unit_named(match[2])):
        return None
    return match[1], unit_named(match[2] or "")


class _Axis:
    def __init__(self, label: str) -> None:
        self.series = Series(label)
        self.units: list[Unit] = []  # in its cells

    def take(self, line: int, cell: Cell) -> None:
        number, unit = _on_axis(cell) or (cell, None)
        if is_blank(number):
            raise InputError(f"line {line}: {self.series.label} has an empty cell beside values")
        self.series.take(line, number)
        self.units += [unit] if unit else []


def read_matrix(source: Source, corner: Corner) -> Written:
    line, top = source.rows[corner.row]
    top, first = without_remark(top, corner.column + 1), max(corner.column, 0)
    corner_text = " ".join(texts_of(top[: corner.column + 1]))
    # Nearest first: the corner, and then the lines above it.
    labels = [corner_text, *(" ".join(texts_of(cells)) for _, cells in reversed(source.rows[: corner.row]))]
    heads = list(top[corner.column + 1 :])
    while is_blank(heads[-1]):
        heads.pop()
    across, down, body = _Axis("the top row"), _Axis("the first column"), Series("fuel")
    for cell in heads:
        across.take(line, cell)
    for row_line, whole in source.rows[corner.row + 1 :]:
        cells = without_remark(whole, first)
        if is_comment(whole) or TOTAL.match(str(cells[0])):
            continue
        if not any(is_value(cell) for cell in cells[first:]):
            labels.append(" ".join(texts_of(cells)))
            continue
        if any(map(is_number, cells[:first])):
            raise InputError(f"line {line}: the matrix's top row needs a number in place of {quoted(str(top[first]))}")
        labels.append(" ".join(texts_of(cells[:first])))
        down.take(row_line, cells[first])
        for cell in _padded(source, row_line, cells[first + 1 :], len(heads)):
            body.take(row_line, cell)

    columns, rows, fuel = values_of([across.series, down.series, body])
    labels = [" ".join(unit.name for unit in dict.fromkeys(across.units + down.units)), *labels]
    speed_unit, torque_unit, fuel_unit = (_stated(line, labels, quantity) for quantity in (SPEED, TORQUE, FUEL))
    for quantity, unit, usual in ((SPEED, speed_unit, "rpm"), (TORQUE, torque_unit, "Nm")):
        if unit is None:
            source.notes.append(f"the matrix states no unit of {quantity}, so {usual} is taken")
    to_rpm, to_nm = (speed_unit or UNITS["rpm"]).factor, (torque_unit or UNITS["Nm"]).factor
    speeds_across = _speeds_run_across(line, corner_text, (across, columns * to_rpm), (down, rows * to_rpm))
    source.notes.append(f"a matrix with {'speeds' if speeds_across else 'torques'} along its top row")
    each_column, each_row = (grid.ravel() for grid in np.meshgrid(columns, rows))
    speed, torque = (each_column, each_row) if speeds_across else (each_row, each_column)
    return Written(speed * to_rpm, torque * to_nm, fuel, fuel_unit, np.array(body.lines))


def _padded(source: Source, line: int, cells: Sequence[Cell], width: int) -> list[Cell]:
    if not all(map(is_blank, cells[width:])):
        raise InputError(f"line {line}: has more values than the {width} of the matrix's top row")
    if source.separator == " " and len(cells) < width:
        raise InputError(f"line {line}: has {len(cells)} values under a top row of {width}; write NaN for a hole")
    return [*cells[:width], *[""] * (width - len(cells))]


def _stated(line: int, labels: list[str], quantity: str) -> Unit | None:
    """The unit in the nearest label that has one. None where one may be assumed."""
    for label in labels:
        units = list(dict.fromkeys(unit for unit in units_in(label) if unit.quantity == quantity))
        if len(units) > 1:
            raise InputError(f"line {line}: is the matrix's {quantity} in {units[0].name} or {units[1].name}?")
        if units:
            return units[0]
    text = " ".join(labels)
    strange = [inner for inner in BRACKET.findall(text) if not units_in(inner)]
    if strange := strange or [match[0] for match in _OTHER_UNITS.finditer(text)]:
        raise InputError(
            f"line {line}: the matrix gives no known unit of {quantity}, but mentions {quoted(strange[0])};"
            f" its corner should read like {CORNER_EXAMPLE}"
        )
    return None


def _speeds_run_across(line: int, corner_text: str, across: tuple[_Axis, Floats], down: tuple[_Axis, Floats]) -> bool:
    """By units in the cells, else by the only edge that can be speeds, else by a corner that reads rows \\ columns."""
    for (axis, _), is_across in ((across, True), (down, False)):
        if axis.units:
            return (axis.units[0].quantity == SPEED) == is_across
    fits = [bool((rpm[rpm != 0] >= _SLOWEST_RPM).all()) for _, rpm in (across, down)]
    if fits[0] != fits[1]:
        return fits[0]
    if len(order := axes_in(corner_text)) == 2:
        return order[1] == SPEED
    raise InputError(
        f"line {line}: do the speeds run along the top row or down the first column?"
        f" Name the rows and then the columns in the corner, as in {CORNER_EXAMPLE}"
    )
