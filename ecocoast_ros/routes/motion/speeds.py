"""A column of speeds: its bad samples, and the distance that it gives over time."""

import numpy as np

from ecocoast_ros.core.arrays import Floats, runs
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.motion.order import usual_step
from ecocoast_ros.routes.motion.witness import PAUSE_S, STANDING_MPS, Witness, fill_by, times_s
from ecocoast_ros.routes.table import Mask, Table

_BRISK_MPS2, _HARDEST_MPS2 = 2.5, 8.0
_JITTER_MPS = 5.0
_SPIKE_REACH = 3  # rows on each side
_LONGEST_BRIDGE_S = 10.0
_DROPOUT_M = 30.0
_DROPOUT_MPS = 1.5
_MEAN_OVER_S = 4.0


def leave_out_reversing(table: Table) -> None:
    speed = table.values["speed"]
    if "latitude" in table.values:
        speed[speed == -1] = np.nan  # a phone without a fix
    if table.is_log and 0 < np.count_nonzero(speed < 0) <= np.count_nonzero(speed > 0) / 2:
        table.count("speed: rows of reversing, taken as standing", speed < 0)
        speed[speed < 0] = 0.0


def is_measured(speed: Floats) -> bool:
    """Whether it keeps changing, unlike a cycle of steps that somebody made up."""
    moving = speed[speed > 0]
    return len(np.unique(moving)) > 10 or (len(moving) > 3 and bool(np.mean(np.diff(moving) != 0) > 0.5))


def leave_out_spikes(table: Table) -> None:
    """Speeds further from those around them than any vehicle accelerates."""
    speed, time = table.values["speed"], times_s(table)
    rows = np.flatnonzero(np.isfinite(speed + time))
    if len(rows) <= 2 * _SPIKE_REACH:
        return
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(speed[rows], _SPIKE_REACH, "reflect"), 2 * _SPIKE_REACH + 1
    )
    off_mps = np.abs(speed[rows] - np.median(windows, axis=1))
    lasts_s = np.pad(np.diff(time[rows]), 1, "edge")
    spikes = np.zeros(len(speed), bool)
    longer_s = np.maximum(lasts_s[1:], lasts_s[:-1])
    spikes[rows] = off_mps > _JITTER_MPS + _HARDEST_MPS2 * np.minimum(longer_s, (1 + longer_s) / 2)
    if not is_measured(speed):
        spikes[rows[[0, -1]]] &= speed[rows[[0, -1]]] > 0  # a made-up cycle may start and end with a step
    table.leave_out("speed", spikes, "speed: wild values left out")


def leave_out_dropouts(table: Table, ruler: Witness | None) -> None:
    """Zeros while the vehicle moves on: as the ruler shows, or without one, as no vehicle stops and starts so fast."""
    speed, time = table.values["speed"], times_s(table)
    rows = np.flatnonzero(np.isfinite(speed + time))
    dropouts, doubtful = np.zeros(len(speed), bool), []
    along_m = np.full(len(speed), np.nan) if ruler is None else ruler.along_m(len(speed))
    is_cliff = np.concatenate(([False], _cliffs(speed[rows], time[rows]), [False]))
    measured = is_measured(speed)
    for first, end in runs(speed[rows] < STANDING_MPS):
        inside = slice(rows[first], rows[end - 1] + 1)
        seen_m, cliffs = along_m[inside][np.isfinite(along_m[inside])], int(is_cliff[first]) + int(is_cliff[end])
        if len(seen_m) > 1:
            creeping_m = 0 if cliffs else _DROPOUT_MPS * (time[rows[end - 1]] - time[rows[first]])
            dropouts[inside] = seen_m[-1] - seen_m[0] > max(_DROPOUT_M, creeping_m)
        elif cliffs == 2 and (measured or ruler):
            dropouts[inside] = True
        elif cliffs and ruler is None and first > 0 and end < len(rows):
            doubtful.append(rows[first])
    table.leave_out("speed", dropouts, "speed: zeros left out, as the vehicle moves on", warn=True)
    what = "speed: stops too sudden for a vehicle, where road is missing if the sensor dropped out"
    table.count(what, np.array(doubtful, np.intp), warn=True)


def _cliffs(speed: Floats, time_s: Floats) -> Mask:
    """Changes that no vehicle makes, or that are far beyond what this one does while it moves."""
    changes, lasts_s = np.abs(np.diff(speed)), np.diff(time_s)
    moving = (np.minimum(speed[1:], speed[:-1]) > STANDING_MPS) & (lasts_s > 0)
    own_mps2 = np.percentile(changes[moving] / lasts_s[moving], 99) if moving.any() else np.inf
    return changes > _JITTER_MPS / 2 + np.clip(1.5 * own_mps2, _BRISK_MPS2, _HARDEST_MPS2) * lasts_s


def bridge_short_gaps(table: Table) -> None:
    """Loggers write each sensor at its own rate."""
    speed, time = table.values["speed"], times_s(table)
    rows = np.flatnonzero(np.isfinite(speed + time))
    if len(rows) > 1:
        short = np.repeat(~_long_gaps(time[rows]), np.diff(rows))
        inside = slice(rows[0], rows[-1])
        speed[inside] = np.where(short, fill_by(time, speed)[inside], speed[inside])
        if not {"latitude", "distance"} & set(table.values):  # nothing else would give the outermost rows a place
            speed[(time < time[rows[0]]) & (time >= time[rows[0]] - _LONGEST_BRIDGE_S)] = speed[rows[0]]
            speed[(time > time[rows[-1]]) & (time <= time[rows[-1]] + _LONGEST_BRIDGE_S)] = speed[rows[-1]]


def witness_of(table: Table) -> Witness | None:
    """Silent over long gaps, which the other witnesses know better."""
    speed, time = table.values["speed"], times_s(table)
    rows = np.flatnonzero(np.isfinite(speed + time))
    if len(rows) < 2:
        return None
    lengths_m = np.diff(time[rows]) * (speed[rows][1:] + speed[rows][:-1]) / 2
    lengths_m[_long_gaps(time[rows]) & (lengths_m != 0)] = np.nan
    return Witness("speed", "speed and time", rows, lengths_m)


def _long_gaps(time_s: Floats) -> Mask:
    return np.diff(time_s) > max(_LONGEST_BRIDGE_S, 5 * usual_step(time_s))


def guess_gaps(table: Table, witness: Witness, max_gap_m: float) -> None:
    """Where nothing else tells the distance, a gap is driven at the speeds around it, or is a pause of the logger."""
    rows, time, speed = witness.rows, times_s(table), table.values["speed"]
    lasts_s, usual_s = np.diff(time[rows]), usual_step(time)
    guess_m = lasts_s * (speed[rows][1:] + speed[rows][:-1]) / 2
    gaps = np.isnan(witness.lengths_m)
    silence_s = np.fmax.reduceat(np.diff(time)[: rows[-1]], rows[:-1])
    # In a log of every second, a long silence is a pause of the logger and not a drive at steady speed.
    is_dense = usual_s <= 2 or (len(rows) > 20 and is_measured(speed))
    paused = gaps & (silence_s > max(PAUSE_S, 30 * usual_s)) & is_dense
    table.count("pauses of the logger, which add no distance", rows[1:][paused])
    if (moving := paused & (guess_m > _DROPOUT_MPS * lasts_s)).any():
        table.count("the log breaks off at speed, so some road is missing; breaks", rows[1:][moving], warn=True)
    lost = gaps & ~paused & (np.diff(rows) > 1)
    if (too_long := lost & (guess_m > max_gap_m)).any():
        raise InputError(
            f"{table.place(rows[too_long.argmax()] + 1)}: no speed for about {guess_m[too_long.argmax()]:,.0f} m; "
            f"only {max_gap_m:g} m are bridged, unless --max-gap-m says more"
        )
    witness.lengths_m = np.where(paused, 0.0, guess_m)
    if (guessed_m := guess_m[gaps & ~paused].sum()) and (is_dense or lost.any()):
        what = f"{guessed_m:,.0f} m are guessed from the speeds around gaps; gaps"
        table.count(what, rows[1:][gaps & ~paused], warn=guessed_m > 0.02 * witness.total_m)
    table.values["speed"] = fill_by(time, speed)


def from_distance(distance_m: Floats, arrival_s: Floats, stop_s: Floats) -> Floats:
    """The mean over a few seconds of driving, because single steps are noisy and timestamps coarse."""
    driving_s = arrival_s - (np.cumsum(stop_s) - stop_s)
    known = np.isfinite(driving_s)
    times, unique = np.unique(driving_s[known], return_index=True)
    if len(times) < 2:
        return np.full_like(distance_m, np.nan)
    before, after = ((driving_s + side * _MEAN_OVER_S / 2).clip(times[0], times[-1]) for side in (-1, 1))
    places = distance_m[known][unique]
    return (np.interp(after, times, places) - np.interp(before, times, places)) / (after - before).clip(min=1e-9)
