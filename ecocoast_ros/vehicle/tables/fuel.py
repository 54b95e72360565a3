"""Fuel tables."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.cells import is_blank
from ecocoast_ros.core.rows import listed, texts_of
from ecocoast_ros.errors import InputError
from ecocoast_ros.vehicle.tables import plausibility
from ecocoast_ros.vehicle.tables.columns import Header, choose, find_header, read_columns
from ecocoast_ros.vehicle.tables.headings import FUEL, SPEED, TORQUE, UNITS, Unit
from ecocoast_ros.vehicle.tables.matrix import CORNER_EXAMPLE, Written, find_corner, read_matrix
from ecocoast_ros.vehicle.tables.plausibility import Measured
from ecocoast_ros.vehicle.tables.source import Source, is_number, open_source

_QUANTITIES = (SPEED, TORQUE, FUEL)
_COMMON_UNITS = ("g/s", "g/h", "kg/h", "l/h", "g/kWh")


class FuelPoints(NamedTuple):
    """One entry for each measured point, by rising speed and then torque."""

    rpm: Floats
    torque_nm: Floats
    fuel_g_s: Floats
    notes: tuple[str, ...]  # what was assumed or dropped


def read_fuel_table(path: Path, *, density_g_l: float) -> FuelPoints:
    """The density turns a table in litres into grams."""
    with open_source(path, _holds_table) as source:
        written = _without_holes(_read_layout(source), source.notes)
        unit = written.fuel_unit or _only_plausible_unit(written, density_g_l, source.notes)
        if unit.measure == "volume":
            source.notes.append(f"{unit.name} is converted at the vehicle's fuel density, {density_g_l:g} g/l")
        measured = plausibility.checked(_in_g_s(written, unit, density_g_l), source.notes)
        return _merged(measured, source.notes)


def _holds_table(source: Source) -> bool:
    return bool(find_header(source, set(_QUANTITIES)) or find_corner(source))


def _read_layout(source: Source) -> Written:
    header, corner = find_header(source, set(_QUANTITIES)), find_corner(source)
    nearest = header or find_header(source, set())
    if corner and not (nearest and _heads_the_rows(source, nearest)):
        return read_matrix(source, corner)
    if header:
        return _read_list(source, header)
    line, texts = (nearest.line, nearest.texts) if nearest else (source.rows[0][0], texts_of(source.rows[0][1]))
    found = {heading.quantity for heading in nearest.headings} if nearest else set()
    raise InputError(
        "no header with engine speed, torque and fuel rate, such as engine_speed_rpm,torque_nm,fuel_g_s, and no matrix;"
        f" line {line} has no {' or '.join(name for name in _QUANTITIES if name not in found)} among {listed(texts)}"
    )


def _heads_the_rows(source: Source, header: Header) -> bool:
    """A matrix's title can look like a header, and a list's row with a hole or a label like a matrix's top row."""
    below = [cells for _, cells in source.rows[header.start : header.start + 5] if sum(map(is_number, cells)) > 1]
    is_as_wide = all(is_blank(cell) for cells in below for cell in cells[len(header.texts) :])
    is_filled = header.score[0] == len(_QUANTITIES) or all(header.texts[1:3])
    return header.score[1] > 1 and bool(below) and is_as_wide and is_filled


def _read_list(source: Source, header: Header) -> Written:
    chosen = [choose(source, header, [h for h in header.headings if h.quantity == name]) for name in _QUANTITIES]
    (speed, torque, fuel), lines = read_columns(source, header, chosen)
    speed_unit, torque_unit, fuel_unit = (heading.unit for heading in chosen)
    assert speed_unit and torque_unit
    given = np.isfinite(speed)
    if given[:1].all() and 2 * np.count_nonzero(~given & np.isfinite(torque + fuel)) >= max(len(speed), 1):
        source.notes.append("a row without a speed takes that of the row above")
        speed = speed[given][np.cumsum(given) - 1]
    return Written(speed * speed_unit.factor, torque * torque_unit.factor, fuel, fuel_unit, lines)


def _without(written: Written, unwanted: NDArray[np.bool_], why: str, notes: list[str]) -> Written:
    if unwanted.any():
        notes.append(f"points left out {why}: {unwanted.sum()}, the first on line {written.lines[unwanted][0]}")
    rpm, torque_nm, fuel, unit, lines = written
    return Written(rpm[~unwanted], torque_nm[~unwanted], fuel[~unwanted], unit, lines[~unwanted])


def _without_holes(written: Written, notes: list[str]) -> Written:
    written = _without(written, np.isnan(written.rpm + written.torque_nm + written.fuel), "as holes", notes)
    if written.fuel_unit and written.fuel_unit.measure == "specific":
        written = _without(written, written.torque_nm <= 0, "because fuel per kWh needs a positive torque", notes)
    for name, values in ((SPEED, written.rpm), (FUEL, written.fuel)):
        if (negative := np.flatnonzero(values < 0)).size:
            raise InputError(f"line {written.lines[negative[0]]}: a negative {name}; leave a hole's cell empty")
    written = _without(written, written.rpm == 0, "because the engine stands still", notes)
    # Many maps are filled with zeros above full load.
    return _without(written, (written.fuel == 0) & (written.torque_nm > 0), "as torque without fuel", notes)


def _in_g_s(written: Written, unit: Unit, density_g_l: float) -> Measured:
    fuel = written.fuel * unit.factor
    if unit.measure == "volume":
        fuel = fuel * density_g_l
    if unit.measure == "specific":
        fuel = fuel * np.maximum(written.torque_nm, 0) * written.rpm * np.pi / 30
    return Measured(written.rpm, written.torque_nm, fuel, written.lines)


def _only_plausible_unit(written: Written, density_g_l: float, notes: list[str]) -> Unit:
    fitting = [name for name in _COMMON_UNITS if plausibility.is_typical(_in_g_s(written, UNITS[name], density_g_l))]
    if len(fitting) != 1:
        question = f"is it {' or '.join(fitting)}?" if fitting else "no common one fits its values."
        raise InputError(
            f"the matrix states no unit of fuel, and {question} Its corner should read like {CORNER_EXAMPLE}"
        )
    notes.append(f"the matrix states no unit of fuel; only {fitting[0]} fits an engine, and is taken")
    return UNITS[fitting[0]]


def _merged(measured: Measured, notes: list[str]) -> FuelPoints:
    places = np.column_stack((measured.rpm, measured.torque_nm)).round(6) + 0.0  # -0 is 0
    points, group, counts = np.unique(places, axis=0, return_inverse=True, return_counts=True)
    group = group.ravel()
    if (repeated := counts[group] > 1).any():
        notes.append(
            f"points given more than once are averaged: {np.count_nonzero(counts > 1)},"
            f" the first on line {measured.lines[repeated][0]}"
        )
    return FuelPoints(points[:, 0], points[:, 1], np.bincount(group, measured.fuel_g_s) / counts, tuple(notes))
