"""Motoring and full-load curves."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.cells import quoted
from ecocoast_ros.errors import InputError
from ecocoast_ros.vehicle.tables.columns import Header, choose, find_header, read_columns
from ecocoast_ros.vehicle.tables.headings import FULL_LOAD, MOTORING, SPEED, TORQUE, Heading
from ecocoast_ros.vehicle.tables.plausibility import check_speeds
from ecocoast_ros.vehicle.tables.source import Source, open_source

_EXAMPLE = "engine_speed_rpm,motoring_torque_nm,full_load_torque_nm"


class CurvePoints(NamedTuple):
    """By rising speed. A curve that the file lacks is None."""

    rpm: Floats
    motoring_nm: Floats | None  # 0 or less
    full_load_nm: Floats | None
    notes: tuple[str, ...]  # what was assumed or dropped


class _Curve(NamedTuple):
    rpm: Floats
    torque_nm: Floats
    lines: NDArray[np.int64]


def read_engine_curves(path: Path) -> CurvePoints:
    with open_source(path, _holds_curves) as source:
        header = find_header(source, {SPEED, TORQUE})
        if header is None:
            raise InputError(f"no header with engine speed and motoring or full-load torque, such as {_EXAMPLE}")
        curves = _read_curves(source, header)
        if MOTORING in curves:
            curves[MOTORING] = _as_drag(curves[MOTORING], source.notes)
        if FULL_LOAD in curves:
            _check_full_load(curves[FULL_LOAD], curves.get(MOTORING))
        rpm = np.unique(np.concatenate([curve.rpm for curve in curves.values()]))
        filled = {name: np.interp(rpm, curve.rpm, curve.torque_nm) for name, curve in curves.items()}
        for name, curve in curves.items():
            if holes := len(rpm) - len(curve.rpm):
                source.notes.append(f"holes in the {name} are filled from the nearest speeds: {holes}")
        return CurvePoints(rpm, filled.get(MOTORING), filled.get(FULL_LOAD), tuple(source.notes))


def _holds_curves(source: Source) -> bool:
    header = find_header(source, {SPEED, TORQUE})
    return header is not None and any(heading.quantity == TORQUE and heading.curve for heading in header.headings)


def _read_curves(source: Source, header: Header) -> dict[str, _Curve]:
    speed = choose(source, header, [heading for heading in header.headings if heading.quantity == SPEED])
    rivals: dict[str | None, list[Heading]] = {}
    for heading in header.headings:
        if heading.quantity == TORQUE:
            rivals.setdefault(heading.curve, []).append(heading)
    # A plain "torque" is whichever curve has no column of its own.
    if len(rivals) > 2 or (len(rivals) == 2 and not any(heading.unit for heading in rivals.get(None, ()))):
        rivals.pop(None, None)
    torques = [choose(source, header, group) for group in rivals.values()]
    columns, lines = read_columns(source, header, [speed, *torques])
    units = [heading.unit.factor for heading in (speed, *torques) if heading.unit]
    rpm, *columns = (values * factor for values, factor in zip(columns, units, strict=True))
    curves = {}
    for heading, torque_nm in zip(torques, columns, strict=True):
        known = np.isfinite(rpm + torque_nm)
        if not known.any() and len(torques) > 1:
            source.notes.append(f"{quoted(heading.text)} is empty")
            continue
        curve = _by_speed(heading, _Curve(rpm[known], torque_nm[known], lines[known]))
        name = heading.curve or (FULL_LOAD if curve.torque_nm.max() > 0 else MOTORING)
        if heading.curve is None and name in rivals:
            raise InputError(f"line {header.line}: which curve is {quoted(heading.text)}? Name it as in {_EXAMPLE}")
        if heading.curve is None:
            source.notes.append(f"{quoted(heading.text)} is taken as the {name}, by its sign")
        curves[name] = curve
    if not curves:
        raise InputError(f"too few points below line {header.line}; a curve needs at least two speeds")
    return curves


def _by_speed(heading: Heading, curve: _Curve) -> _Curve:
    rpm, first, group = np.unique(curve.rpm.round(6), return_index=True, return_inverse=True)
    if (clashes := np.flatnonzero(curve.torque_nm != curve.torque_nm[first][group])).size:
        row = clashes[0]
        raise InputError(
            f"line {curve.lines[row]}: {quoted(heading.text)} has another value at {curve.rpm[row]:g} rpm than on"
            f" line {curve.lines[first[group[row]]]}; a curve has one for each speed, unlike a fuel table"
        )
    if len(rpm) < 2:
        raise InputError(f"too few points in {quoted(heading.text)}; a curve needs at least two speeds")
    if rpm[0] < 0:
        raise InputError(f"line {curve.lines[first[0]]}: a negative engine speed")
    check_speeds(curve.rpm, curve.lines)
    return _Curve(rpm, curve.torque_nm[first], curve.lines[first])


def _as_drag(motoring: _Curve, notes: list[str]) -> _Curve:
    positive, negative = motoring.torque_nm > 0, motoring.torque_nm < 0
    if positive.any() and negative.any():
        odd = positive if positive.sum() <= negative.sum() else negative
        raise InputError(f"line {motoring.lines[odd][0]}: the motoring torque changes its sign")
    if positive.any():
        notes.append("the motoring torque is written without its minus sign")
    return motoring._replace(torque_nm=0.0 - np.abs(motoring.torque_nm))


def _check_full_load(full_load: _Curve, motoring: _Curve | None) -> None:
    strongest = full_load.torque_nm.argmax()
    if full_load.torque_nm[strongest] <= (-motoring.torque_nm.min() if motoring else 0):
        raise InputError(
            f"line {full_load.lines[strongest]}: the full-load torque is at most {full_load.torque_nm[strongest]:g} Nm,"
            " which is no more than the engine's drag; are the columns swapped?"
        )
    if (negative := full_load.torque_nm < 0).any():
        raise InputError(f"line {full_load.lines[negative][0]}: a negative full-load torque")
