"""Distance, stops and speeds from what a logger records."""

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.routes.table import Table

Rows = NDArray[np.intp]

_EARTH_RADIUS_M = 6_371_008.8
_STANDING_MPS = 0.3  # a receiver at rest reports up to this
_DRIFT_M = 5.0  # and its position wanders this far
_DRIFT_S = 10.0  # in this time
_MIN_STOP_S = 3.0  # a position that is held for less is a receiver slower than the logger
_SPEED_WINDOW_S = 4.0
_PAUSE_S = 60.0


def fill_by(along: Floats, values: Floats) -> Floats:
    """Missing values interpolated; those before the first and after the last known one stay missing."""
    known = np.isfinite(values) & np.isfinite(along)
    if not known.any():
        return values
    return np.where(np.isnan(values), np.interp(along, along[known], values[known], np.nan, np.nan), values)


def distance_from_speed(table: Table) -> Floats:
    time = table.values["time"]
    speed = fill_by(time, table.values["speed"])
    rows = np.flatnonzero(np.isfinite(time + speed))
    steps_s = np.diff(time[rows])
    steps_m = steps_s * (speed[rows][1:] + speed[rows][:-1]) / 2
    # In a log of every second, a long silence is a pause of the logger and not a drive at steady speed.
    if steps_s.size and np.median(steps_s) <= 2 and (paused := (steps_s > _PAUSE_S) & (steps_m > 0)).any():
        steps_m[paused] = 0
        first = table.lines[rows[1:][paused][0]]
        table.notes.append(f"pauses of the logger, which add no distance: {paused.sum()}, the first at line {first}")
    table.values["speed"] = speed
    table.notes.append("distance: the speed integrated over time")
    return _summed(steps_m, rows, len(time))


def distance_from_positions(table: Table) -> Floats:
    latitude, longitude = np.radians(table.values["latitude"]), np.radians(table.values["longitude"])
    # Receivers write 0, 0 until they have a fix.
    rows = np.flatnonzero(np.isfinite(latitude + longitude) & ((latitude != 0) | (longitude != 0)))
    latitude, longitude = latitude[rows], longitude[rows]
    points = _EARTH_RADIUS_M * np.column_stack(
        (np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude))
    )
    if (wild := _wild_points(points)).any():
        table.notes.append(f"wild positions left out: {wild.sum()}, the first on line {table.lines[rows[wild][0]]}")
        rows, points = rows[~wild], points[~wild]
    for quantity in ("latitude", "longitude"):
        table.values[quantity][np.isin(np.arange(len(table.lines)), rows, invert=True)] = np.nan
    steps_m = _apart(points[1:], points[:-1])
    steps_m[_drifting(table, rows, points) & (steps_m < 4 * _DRIFT_M)] = 0
    table.notes.append(f"distance: from point to point, the longest step being {steps_m.max(initial=0):.0f} m")
    return _summed(steps_m, rows, len(table.lines))


def _summed(steps_m: Floats, rows: Rows, count: int) -> Floats:
    distance = np.full(count, np.nan)
    distance[rows[:1]] = 0.0
    distance[rows[1:]] = np.cumsum(steps_m)
    return distance


def _apart(these: Floats, those: Floats) -> Floats:
    """Great-circle distances between points in space."""
    chord = np.linalg.norm(these - those, axis=1)
    return 2 * _EARTH_RADIUS_M * np.arcsin(np.minimum(chord / (2 * _EARTH_RADIUS_M), 1))


def _wild_points(points: Floats) -> NDArray[np.bool_]:
    """Single points far off a track that carries on where it was."""
    wild = np.zeros(len(points), dtype=bool)
    if len(points) > 2:
        steps = _apart(points[1:], points[:-1])
        detour = np.minimum(steps[1:], steps[:-1])
        far = max(200.0, 10 * float(np.percentile(steps, 75)))
        wild[1:-1] = (detour > far) & (detour > 3 * _apart(points[2:], points[:-2]))
    return wild


def _drifting(table: Table, rows: Rows, points: Floats) -> NDArray[np.bool_]:
    """The steps in which the vehicle stands and only the measured position moves."""
    if "speed" in table.values and np.isfinite(table.values["speed"][rows]).any():
        slow = table.values["speed"][rows] < _STANDING_MPS
        return slow[1:] & slow[:-1]
    time = table.values["time"][rows] if "time" in table.values else np.full(len(rows), np.nan)
    if np.isnan(time).any():
        return np.zeros(max(len(rows) - 1, 0), dtype=bool)
    # Every step counts that lies in a long enough stretch of time which ends where it began.
    ends = np.searchsorted(time, time + _DRIFT_S)
    starts = np.flatnonzero(ends < len(time))
    starts = starts[_apart(points[starts], points[ends[starts]]) < _DRIFT_M]
    opened = np.bincount(starts, minlength=len(time)) - np.bincount(ends[starts], minlength=len(time))
    return np.cumsum(opened)[:-1] > 0


def standing_s(time: Floats, speed: Floats | None, first: Rows, last: Rows) -> Floats:
    """How long the vehicle stands at each place, given the first and last row there."""
    held = np.nan_to_num(time[last] - time[first])
    if speed is None:
        return np.where(held >= _MIN_STOP_S, held, 0.0)
    # A coarse odometer also repeats itself, so only the time at rest counts.
    slow = speed < _STANDING_MPS
    at_rest = np.concatenate(([0.0], np.cumsum(np.nan_to_num(np.diff(time)) * (slow[1:] & slow[:-1]))))
    return at_rest[last] - at_rest[first]


def speed_from_time(distance_m: Floats, arrival_s: Floats, stop_s: Floats) -> Floats:
    """The mean over a few seconds of driving, because single steps are noisy and timestamps coarse."""
    driving_s = arrival_s - (np.cumsum(stop_s) - stop_s)
    known = np.isfinite(driving_s)
    times, unique = np.unique(driving_s[known], return_index=True)
    if len(times) < 2:
        return np.full_like(distance_m, np.nan)
    before, after = ((driving_s + side * _SPEED_WINDOW_S / 2).clip(times[0], times[-1]) for side in (-1, 1))
    places = distance_m[known][unique]
    return (np.interp(after, times, places) - np.interp(before, times, places)) / (after - before)
