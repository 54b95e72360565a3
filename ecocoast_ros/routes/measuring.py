"""Bringing a table's columns to SI units, and finding the distance of each row."""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes import motion, units
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.route import MAX_LENGTH_M
from ecocoast_ros.routes.table import Table, lacking

# What loggers and elevation models write for "no value".
_NO_VALUE = (-999.0, -999.9, -9999.0, -9999.9, -99999.0, -32768.0)
_NO_ALTITUDE = (9999.0, 99999.0, 32767.0, 65535.0)
_COARSE_TIME_S = 30.0


def measure(table: Table, options: ReadOptions) -> Floats:
    """Convert the table in place. The distance never falls, and is NaN in rows that have no place."""
    _drop_empty_columns(table, options.flat)
    unsettled = []
    for quantity in list(table.values):
        unit = units.stated_unit(table, quantity, options)
        if unit is None and quantity == "time":
            unit = units.infer_time_unit(table)
        if unit is None:
            unsettled.append(quantity)
        else:
            units.to_si(table, quantity, *unit)
    # Set aside, so that no step below takes them for SI.
    written = {quantity: table.values.pop(quantity) for quantity in unsettled}
    _check_time(table, needed=not {"distance", "latitude"} & {*table.values, *written})
    distance = _distance(table)
    for quantity, infer in (("speed", units.infer_speed_unit), ("grade", units.infer_grade_unit)):
        if quantity in written and distance is not None:
            table.values[quantity] = written[quantity]
            if unit := infer(table, distance):
                units.to_si(table, quantity, *unit)
                del written[quantity]
            else:
                del table.values[quantity]
    spare = {
        "distance": "latitude" in table.values and distance is not None,
        "time": "speed" in table.values and distance is not None,
        "altitude": "grade" in {*table.values, *written},
        "stop": True,
    }
    table.values.update(written)
    if (open_questions := [quantity for quantity in written if not spare.get(quantity)]) or distance is None:
        raise units.ask(table, open_questions)
    for quantity in written:
        table.drop(quantity, "its unit is not known")
    return distance


def _drop_empty_columns(table: Table, flat: bool | None) -> None:
    empty = []
    for quantity, values in list(table.values.items()):
        # A distance or time that starts below zero may really pass through these values.
        if quantity not in ("distance", "time") or not values[0] < 0:
            values[np.isin(values, _NO_VALUE + (_NO_ALTITUDE if quantity == "altitude" else ()))] = np.nan
        if quantity == "speed" and "latitude" in table.values:
            values[values == -1] = np.nan  # a phone without a fix
        if (endless := np.flatnonzero(np.isinf(values))).size:
            raise table.error(endless[0], f"{table.headings[quantity].label}: not a finite number")
        if np.isnan(values).all():
            empty.append(table.headings[quantity].label)
            table.drop(quantity, "it is empty")
    if lack := lacking(set(table.values), flat):
        raise InputError(f"no values for {lack}: nothing in {', '.join(empty)}")


def _check_time(table: Table, needed: bool) -> None:
    if "time" not in table.values:
        return
    rows = np.flatnonzero(np.isfinite(table.values["time"]))
    steps = np.diff(table.values["time"][rows])
    if (steps < 0).any():
        fault = f"the time runs backwards on line {table.lines[rows[np.argmax(steps < 0) + 1]]}"
    elif not steps.any():
        fault = "the time stands still"
    elif np.mean(steps == 0) > 0.75 and steps[steps > 0].min() > _COARSE_TIME_S:
        fault = "the times lack their seconds"
    else:
        return
    if needed:
        raise InputError(f"{table.headings['time'].label}: {fault}")
    table.drop("time", fault)


def _distance(table: Table) -> Floats | None:
    """None if it takes a column whose unit is open."""
    values = table.values
    if "distance" in values:
        distance = values["distance"]
    elif "latitude" in values and "longitude" in values:
        distance = motion.distance_from_positions(table)
    elif "time" in values and "speed" in values:
        distance = motion.distance_from_speed(table)
    else:
        return None
    rows = np.flatnonzero(np.isfinite(distance))
    known = distance[rows]
    if (back := np.flatnonzero(np.diff(known) < 0)).size:
        before, after = known[back[0] : back[0] + 2]
        raise table.error(rows[back[0] + 1], f"the distance falls from {before:.10g} m to {after:.10g} m; it must rise")
    if not rows.size or known[-1] - known[0] < 0.001:
        raise InputError("the route has no length: all its rows are at one place")
    if (beyond := np.flatnonzero(known - known[0] > MAX_LENGTH_M)).size:
        raise table.error(rows[beyond[0]], f"the route passes the limit of {MAX_LENGTH_M / 1000:,.0f} km")
    if "time" not in values:
        return distance
    if known[0]:
        table.notes.append(f"distances count from the first row, which is at {known[0]:.10g} m")
    # Loggers write each sensor at its own rate, so a row without a position still has a place.
    return motion.fill_by(values["time"], distance - known[0])
