"""From a table to a Route: one row for each place, with gaps bridged and altitude turned into grade."""

from dataclasses import replace

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes import altitude, doubts, grades, units
from ecocoast_ros.routes.holding import hold_speeds
from ecocoast_ros.routes.motion import speeds
from ecocoast_ros.routes.motion.measuring import OpenUnits, measure
from ecocoast_ros.routes.motion.witness import LONGEST_OUTAGE_M, STANDING_MPS
from ecocoast_ros.routes.options import MAX_GAP_M, SMOOTHING_M, ReadOptions
from ecocoast_ros.routes.route import MAX_GRADE, MAX_LENGTH_M, MAX_SPEED_MPS, Route
from ecocoast_ros.routes.table import Rows, Table

_MIN_STOP_S = 3.0  # a position that is held for less is a receiver slower than the logger
_SHORT_GAP_M = 100.0
_FAULTY_SHARE = 0.1  # of the length; beyond it the units are wrong, and not some samples


def build_route(name: str, written: Table, options: ReadOptions) -> Route:
    table, distance = _measure(written, options)
    grades.settle_heights(table, distance, options)
    distance = _merge_places(table, distance)
    max_gap_m = MAX_GAP_M if options.max_gap_m is None else options.max_gap_m
    raw_altitude_m, is_noisy = table.values.get("altitude"), False
    if options.flat:
        grade, raw_altitude_m = np.zeros_like(distance), None
        table.notes.append("the road is taken as level (--flat)")
    elif "grade" in table.values:
        grade = _bridged(table, "grade", distance, table.values["grade"], max_gap_m)
        table.notes.append("the grades are used as they are")
    else:
        height, is_noisy = _clean_altitude(table, distance, options.smoothing_m, max_gap_m)
        grade = _grade_of(table, distance, height)
    speed = _speed(table, distance, max_gap_m)
    stop_s = table.values.get("stop")
    if stop_s is not None and stop_s.any():
        table.notes.append(f"stops with a standing time: {np.count_nonzero(stop_s)}, of {stop_s.sum():,.0f} s in all")
    latitude, longitude = _coordinates(table, distance)
    route = Route(
        name,
        distance,
        grade,
        speed,
        stop_s,
        notes=tuple(table.notes),
        raw_altitude_m=raw_altitude_m,
        latitude_deg=latitude,
        longitude_deg=longitude,
    )
    warnings = [*table.warnings, *doubts.crawling(route), *doubts.implausible_grades(route, speed)]
    if is_noisy and {"time", "latitude"} <= set(table.headings):
        warnings += doubts.drifting_climb(route)
    route = replace(route, warnings=tuple(warnings))
    return hold_speeds(route) if table.holds_speeds or (table.vecto and "distance" in table.values) else route


def _measure(written: Table, options: ReadOptions) -> tuple[Table, Floats]:
    try:
        table, distance = measure(written, options)
    except OpenUnits as question:
        if heights := grades.open_heights(written, options):
            raise InputError(f"{question}; {units.ask(written, heights)}") from None
        raise
    rows = np.flatnonzero(np.isfinite(distance))
    if not rows.size or distance[rows[-1]] - distance[rows[0]] < 0.001:
        may_be_lengths = "distance" in table.values and np.nan_to_num(table.values["distance"]).any()
        advice = "; if each row has its own length, say --distance-kind lengths" * bool(may_be_lengths)
        raise InputError(f"the route has no length: all its rows are at one place{advice}")
    if (beyond := distance - distance[rows[0]] > MAX_LENGTH_M).any():
        raise table.error(beyond.argmax(), f"the route passes the limit of {MAX_LENGTH_M / 1000:,.0f} km")
    return table, distance


def _coordinates(table: Table, distance: Floats) -> tuple[Floats, Floats] | tuple[None, None]:
    """A position for every row; those without one lie on the line between their neighbours."""
    if not {"latitude", "longitude"} <= set(table.values):
        return None, None
    latitude, longitude = table.values["latitude"], table.values["longitude"]
    known = np.isfinite(latitude + longitude)
    if known.sum() < 2:
        return None, None
    east = np.where(known, longitude, np.interp(distance, distance[known], np.unwrap(longitude[known], period=360)))
    north = np.where(known, latitude, np.interp(distance, distance[known], latitude[known]))
    return north, np.where(np.abs(east) > 180, (east + 180) % 360 - 180, east)


def _merge_places(table: Table, distance: Floats) -> Floats:
    """Reduce the table to one row for each distance, and turn the time spent at one into a stop."""
    placed = np.isfinite(distance)
    table.count("rows without a place on the road", ~placed)
    distance = distance[placed]
    values = {quantity: column[placed] for quantity, column in table.values.items()}
    first = np.flatnonzero(np.diff(distance, prepend=-np.inf) > 0)
    last = np.append(first[1:], len(distance)) - 1
    if len(first) < len(distance):
        table.notes.append(f"rows that repeat a position, merged: {len(distance) - len(first):,}")
    table.lines = table.lines[placed][first]
    for quantity, column in values.items():
        # The last known value, because a grade holds from where the vehicle leaves.
        newest = np.maximum.reduceat(np.where(np.isnan(column), -1, np.arange(len(column))), first)
        table.values[quantity] = np.where(newest < 0, np.nan, column[newest])
    if "speed" in values:
        table.values["speed"] = np.fmin.reduceat(values["speed"], first)
    if "stop" in values:
        table.values["stop"] = np.maximum.reduceat(np.nan_to_num(values["stop"]), first)
    if "time" in values:
        table.values["time"] = np.fmin.reduceat(values["time"], first)
        standing = _standing_s(values["time"], values.get("speed"), first, last)
        if "stop" not in values and standing.any():
            table.values["stop"] = standing
            if "speed" in values:
                table.values["speed"][standing > 0] = 0.0
    return distance[first]


def _standing_s(time: Floats, speed: Floats | None, first: Rows, last: Rows) -> Floats:
    """How long the vehicle stands at each place, given the first and last row there."""
    if speed is None:
        speed = np.full_like(time, np.nan)
    lasts_s, slow = np.nan_to_num(np.diff(time)), ~(speed >= STANDING_MPS)
    at_rest = np.concatenate(([0.0], np.cumsum(lasts_s * (slow[1:] & slow[:-1]))))
    held = at_rest[last] - at_rest[first]
    return np.where((held >= _MIN_STOP_S) | np.isfinite(speed[last]), held, 0.0)


def _longest_gap(distance: Floats, values: Floats) -> tuple[float, int]:
    """The longest stretch that missing values leave without any, and its first row."""
    missing = np.isnan(values)
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    if not edges.size:
        return 0.0, 0
    starts, ends = edges[::2], edges[1::2]
    lengths = distance[np.minimum(ends, len(distance) - 1)] - distance[np.maximum(starts - 1, 0)]
    # The last row only marks the end, so people leave the rest of it empty.
    lengths[starts == len(distance) - 1] = 0
    return (np.inf if missing.all() else float(lengths.max())), int(starts[lengths.argmax()])


def _bridged(table: Table, quantity: str, distance: Floats, values: Floats, max_gap_m: float) -> Floats:
    missing = np.isnan(values)
    if not missing.any():
        return values
    if missing.all():
        raise table.error(0, f"no row has both a place on the road and a value for {quantity}")
    length_m, row = _longest_gap(distance, values)
    if length_m > max_gap_m and "latitude" in table.values and length_m <= LONGEST_OUTAGE_M:
        # Where the receiver had no fix at all, the gap has been warned of.
        length_m, row = _longest_gap(distance, np.where(np.isnan(table.values["latitude"]), 0.0, values))
    if length_m > max_gap_m:
        raise table.error(
            row, f"no {quantity} for {length_m:,.0f} m; only {max_gap_m:g} m are bridged, unless --max-gap-m says more"
        )
    length_m = _longest_gap(distance, values)[0]
    table.notes.append(f"{quantity}: rows bridged: {missing.sum():,}, over at most {length_m:,.0f} m (--max-gap-m)")
    return np.where(missing, np.interp(distance, distance[~missing], values[~missing]), values)


def _clean_altitude(table: Table, distance: Floats, smoothing_m: float | None, max_gap_m: float) -> tuple[Floats, bool]:
    """Also says whether it was noisy."""
    raw = table.values["altitude"]
    table.leave_out("altitude", altitude.find_dropouts(distance, raw), "altitude: zeros taken as no fix")
    height = _bridged(table, "altitude", distance, raw, max_gap_m)
    if not np.ptp(height) and "latitude" in table.values:
        table.warnings.append(f"the altitude is {height[0]:g} m throughout, so the file probably holds none")
    window_m = SMOOTHING_M if smoothing_m is None else smoothing_m
    if window_m == 0:
        table.notes.append("altitude: not cleaned (--smoothing-m 0)")
        return height, False
    spikes = altitude.find_spikes(distance, raw)
    table.count("altitude: spikes removed", spikes)
    sound = np.isfinite(raw) & ~spikes
    if table.is_log:
        frozen = altitude.find_frozen(distance, np.where(sound, raw, np.nan))
        table.count("altitude: repeats of an old value, left out", frozen)
        sound &= ~frozen
    level = _without_cliffs(table, distance[sound], raw[sound]) if table.is_log else raw[sound]
    height = np.interp(distance, distance[sound], level)
    smoothed = altitude.smooth(distance, height, window_m)
    is_noisy = not altitude.looks_surveyed(distance, height, smoothed)
    if smoothing_m is None and not is_noisy:
        table.notes.append("altitude: shows no noise, so it is not smoothed (--smoothing-m)")
        return height, False
    table.notes.append(f"altitude: smoothed over {window_m:g} m (--smoothing-m)")
    return smoothed, is_noisy


def _without_cliffs(table: Table, distance: Floats, height: Floats) -> Floats:
    cliffs = altitude.find_cliffs(distance, height)
    length_m = sum(distance[last] - distance[first] for first, last in cliffs)
    if not cliffs or length_m > _FAULTY_SHARE * max(distance[-1] - distance[0], 500):
        return height
    rise = np.diff(height)
    for first, last in cliffs:
        rise[first:last] = 0.0
    first, last = max(cliffs, key=lambda cliff: abs(height[cliff[1]] - height[cliff[0]]))
    others = f", as are {len(cliffs) - 1:,} smaller ones" * (len(cliffs) > 1)
    table.warnings.append(
        f"at {distance[first]:,.0f} m the altitude steps by {height[last] - height[first]:+,.0f} m, "
        f"as when a receiver warms up; the step is left out{others}"
    )
    return height[0] + np.append(0.0, np.cumsum(rise))


def _grade_of(table: Table, distance: Floats, height: Floats) -> Floats:
    steps = np.diff(distance)
    grade = np.diff(height) / steps
    too_steep = np.abs(grade) > MAX_GRADE + 1e-9
    # Smoothing spreads a jump over its window, so the steepest row is the one to look at.
    steepest = int(np.abs(grade).argmax())
    if too_steep.any() and (not table.is_log or steps[too_steep].sum() > _FAULTY_SHARE * steps.sum()):
        unsure = [f"--{name}-unit" for name in ("distance", "altitude") if name in table.values]
        raise table.error(
            steepest,
            f"the altitude gives a grade of {grade[steepest]:.0%}, beyond the limit of {MAX_GRADE:.0%}; "
            f"correct it, check {' and '.join(unsure)}, or take the road as level with --flat",
        )
    if too_steep.any():
        table.warnings.append(
            f"the altitude gives grades of up to {grade[steepest]:.0%}, at {distance[steepest]:,.0f} m; "
            f"{steps[too_steep].sum():,.0f} m of road are cut to the limit of {MAX_GRADE:.0%}"
        )
    return np.append(grade, grade[-1]).clip(-MAX_GRADE, MAX_GRADE)


def _speed(table: Table, distance: Floats, max_gap_m: float) -> Floats | None:
    values = table.values
    if "speed" in values and not np.nan_to_num(values["speed"]).any():
        table.drop("speed", "it is 0 throughout")
    speed = values.get("speed", np.full_like(distance, np.nan))
    if "time" in values and _longest_gap(distance, speed)[0] > min(_SHORT_GAP_M, max_gap_m):
        stop_s = values.get("stop", np.zeros_like(distance))
        derived = np.where(stop_s > 0, 0.0, speeds.from_distance(distance, values["time"], stop_s))
        speed = np.where(np.isnan(speed), derived, speed)
        if not table.forgives((wild := speed > MAX_SPEED_MPS).sum()):
            raise table.error(
                wild.argmax(),
                f"distance and time give {speed[wild.argmax()] * 3.6:,.0f} km/h; "
                "leave the times out with --columns time=none, unless their unit is wrong (--time-unit)",
            )
        table.count("speed: impossible values from distance and time, left out", wild, warn=True)
        speed[wild] = np.nan
        table.notes.append("speed: from distance and time" + (", where the file has none" if "speed" in values else ""))
    if np.isnan(speed).all():
        table.notes.append(doubts.NO_SPEEDS)
        return None
    return _bridged(table, "speed", distance, speed, max_gap_m)
