"""From a table to a Route: one row for each place, with gaps bridged and altitude turned into grade."""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.routes import altitude, motion
from ecocoast_ros.routes.measuring import measure
from ecocoast_ros.routes.options import MAX_GAP_M, SMOOTHING_M, ReadOptions
from ecocoast_ros.routes.route import MAX_GRADE, MAX_SPEED_MPS, Route
from ecocoast_ros.routes.table import Table
from ecocoast_ros.routes.vecto import hold_speeds


def build_route(name: str, table: Table, options: ReadOptions) -> Route:
    distance = _merge_places(table, measure(table, options))
    max_gap_m = MAX_GAP_M if options.max_gap_m is None else options.max_gap_m
    if options.flat:
        grade = np.zeros_like(distance)
        table.notes.append("the road is taken as level (--flat)")
    elif "grade" in table.values:
        grade = _bridged(table, "grade", distance, table.values["grade"], max_gap_m)
        table.notes.append("the grades are used as they are")
    else:
        grade = _grade_from_altitude(table, distance, options.smoothing_m, max_gap_m)
    speed = _speed(table, distance, max_gap_m)
    stop_s = table.values.get("stop")
    if stop_s is not None and stop_s.any():
        table.notes.append(f"stops: {np.count_nonzero(stop_s)}, of {stop_s.sum():,.0f} s in all")
    latitude, longitude = _coordinates(table, distance)
    route = Route(
        name,
        distance,
        grade,
        speed,
        stop_s,
        notes=tuple(table.notes),
        raw_altitude_m=table.values.get("altitude"),
        latitude_deg=latitude,
        longitude_deg=longitude,
    )
    return hold_speeds(route) if table.vecto and "distance" in table.values else route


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
    if not placed.all():
        table.notes.append(f"rows without a position: {(~placed).sum()}, the first on line {table.lines[~placed][0]}")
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
        standing = motion.standing_s(values["time"], values.get("speed"), first, last)
        if "stop" not in values and standing.any():
            table.values["stop"] = standing
            if "speed" in values:
                table.values["speed"][standing > 0] = 0.0
    return distance[first]


def _longest_gap(distance: Floats, values: Floats) -> tuple[float, int]:
    """The longest stretch that missing values leave without any, and its first row."""
    missing = np.isnan(values)
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    lengths = distance[np.minimum(ends, len(distance) - 1)] - distance[np.maximum(starts - 1, 0)]
    # The last row only marks the end, so people leave the rest of it empty.
    lengths[starts == len(distance) - 1] = 0
    return (np.inf if missing.all() else float(lengths.max())), int(starts[lengths.argmax()])


def _bridged(table: Table, quantity: str, distance: Floats, values: Floats, max_gap_m: float) -> Floats:
    missing = np.isnan(values)
    if not missing.any():
        return values
    length_m, row = _longest_gap(distance, values)
    if missing.all():
        raise table.error(row, f"no row has both a position and a {quantity}")
    if length_m > max_gap_m:
        raise table.error(
            row, f"no {quantity} for {length_m:,.0f} m; only {max_gap_m:g} m are bridged, unless --max-gap-m says more"
        )
    table.notes.append(f"{quantity}: rows bridged: {missing.sum():,}, over at most {length_m:,.0f} m (--max-gap-m)")
    return np.where(missing, np.interp(distance, distance[~missing], values[~missing]), values)


def _grade_from_altitude(table: Table, distance: Floats, smoothing_m: float | None, max_gap_m: float) -> Floats:
    if (dropouts := altitude.find_dropouts(distance, table.values["altitude"])).any():
        table.values["altitude"][dropouts] = np.nan
        line = table.lines[dropouts][0]
        table.notes.append(f"altitude: zeros taken as no fix: {dropouts.sum()}, the first on line {line}")
    height = _bridged(table, "altitude", distance, table.values["altitude"], max_gap_m)
    window_m = SMOOTHING_M if smoothing_m is None else smoothing_m
    if window_m == 0:
        table.notes.append("altitude: not cleaned (--smoothing-m 0)")
    else:
        spikes = altitude.find_spikes(distance, table.values["altitude"])
        if spikes.any():
            sound = np.isfinite(table.values["altitude"]) & ~spikes
            height = np.interp(distance, distance[sound], height[sound])
            table.notes.append(f"altitude: spikes removed: {spikes.sum()}, the first on line {table.lines[spikes][0]}")
        smoothed = altitude.smooth(distance, height, window_m)
        if smoothing_m is None and altitude.looks_surveyed(distance, height, smoothed):
            table.notes.append("altitude: shows no noise, so it is not smoothed (--smoothing-m)")
        else:
            height = smoothed
            table.notes.append(f"altitude: smoothed over {window_m:g} m (--smoothing-m)")
    grade = np.diff(height) / np.diff(distance)
    # Smoothing spreads a jump over its window, so the steepest row is the one to look at.
    if abs(grade[steepest := int(np.abs(grade).argmax())]) > MAX_GRADE:
        raise table.error(
            steepest,
            f"the altitude gives a grade of {grade[steepest]:.0%}, beyond the limit of {MAX_GRADE:.0%}; "
            "check --distance-unit and --altitude-unit, or raise --smoothing-m",
        )
    return np.append(grade, grade[-1])


def _speed(table: Table, distance: Floats, max_gap_m: float) -> Floats | None:
    values = table.values
    if "speed" in values and not np.nan_to_num(values["speed"]).any():
        table.drop("speed", "it is 0 throughout")
    speed = values.get("speed", np.full_like(distance, np.nan))
    if "time" in values and np.isnan(speed).any() and _longest_gap(distance, speed)[0] > max_gap_m:
        stop_s = values.get("stop", np.zeros_like(distance))
        derived = np.where(stop_s > 0, 0.0, motion.speed_from_time(distance, values["time"], stop_s))
        speed = np.where(np.isnan(speed), derived, speed)
        if (wild := np.flatnonzero(speed > MAX_SPEED_MPS)).size:
            raise table.error(
                wild[0],
                f"distance and time give {speed[wild[0]] * 3.6:,.0f} km/h; "
                "check --time-unit, or leave the times out with --columns time=none",
            )
        table.notes.append("speed: from distance and time" + (", where the file has none" if "speed" in values else ""))
    if np.isnan(speed).all():
        table.notes.append("no speeds: a drive needs --set-speed-kmh")
        return None
    return _bridged(table, "speed", distance, speed, max_gap_m)
