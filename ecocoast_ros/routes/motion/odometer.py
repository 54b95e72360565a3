"""A column of distances: a count that rises, one that falls, or each row's own length."""

from dataclasses import replace

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.cells import squash
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.motion.order import disorder, falling_share, usual_step
from ecocoast_ros.routes.motion.witness import (
    TRIP_GAP_M,
    Reach,
    Witness,
    left_unseen,
    stalled,
    times_s,
    trip_starts,
    usual_top,
)
from ecocoast_ros.routes.table import Rows, Table

_RUNNING_FALLS = 0.2  # at most this share of its changes
_LENGTHS_FALL = 0.35  # at least


def readings(table: Table, kind: str | None) -> dict[str, Floats]:
    """The running distances that the column may stand for, in its own unit, by how it is read."""
    values = table.values["distance"]
    known = values[np.isfinite(values)]
    if kind is None and table.headings["distance"].names_lengths:
        kind = "lengths"
    if kind == "running" or (kind is None and np.ptp(known) > 0 and falling_share(known) <= _RUNNING_FALLS):
        return {"running": values}
    found = {} if kind == "lengths" else {"falling": known[0] - values}
    if kind != "falling" and known.min() >= 0:
        summed = np.nancumsum(values)
        found |= {"lengths behind": summed - summed[0], "lengths ahead": np.append(0.0, summed[:-1])}
    elif kind == "lengths":
        raise table.error(np.nanargmin(values), f"{table.headings['distance'].label}: a row's length is negative")
    return found if kind else {"running": values} | found


def reading_by_form(table: Table, kind: str | None, choices: dict[str, Floats]) -> str:
    """Without another witness. Only what cannot be a count with a mistake in it is taken for lengths."""
    values = table.values["distance"]
    known = values[np.isfinite(values)]
    lengths = "lengths behind" if known[0] == 0 or "time" in table.values else "lengths ahead"
    if len(choices) == 1:
        return next(iter(choices))
    if "running" not in choices:
        return lengths
    steps = np.diff(known)
    turns = np.count_nonzero(np.diff(np.sign(steps[steps != 0])))
    is_shuffled = len(known) > 4 and np.ptp(np.diff(np.sort(known))) < 1e-6 * np.ptp(known)
    is_rough = turns >= max(len(known) // 10, 1) and falling_share(known) >= _LENGTHS_FALL and not is_shuffled
    is_even = len(known) > 2 and np.count_nonzero(steps) <= 1 and (steps <= 0).all()
    starts = known[0] > 0 or "time" in table.values
    if lengths in choices and known.any() and starts and (is_rough or is_even or is_routee(table)):
        if not is_routee(table):
            label = table.headings["distance"].label
            table.warnings.append(f"{label} does not rise, so it is taken as each row's own length (--distance-kind)")
        return lengths
    return "running"


def is_routee(table: Table) -> bool:
    """RouteE's routes have a row for each link, with its length in miles."""
    names = {quantity: squash(heading.text) for quantity, heading in table.headings.items()}
    return names == {"distance": "distance", "speed": "speedmph", "grade": "gradepercent"}


def adopt(table: Table, reading: str, running: Floats) -> None:
    """Put a running distance in the column's place."""
    written, table.values["distance"] = table.values["distance"], running
    if reading == "falling":
        table.notes.append("distance: counts down along the drive (--distance-kind)")
    if not reading.startswith("lengths"):
        return
    table.count("rows without a length, which add none", np.isnan(written), warn="latitude" not in table.values)
    table.notes.append(f"distance: each row's own length, of the road {reading.split()[1]} (--distance-kind)")
    if is_routee(table) and table.headings["distance"].unit is None:
        table.headings["distance"] = replace(table.headings["distance"], unit="mi")
        table.notes.append("the columns are those of RouteE, whose lengths are miles")
    if {"time", "latitude"} & set(table.values):
        return
    if reading == "lengths ahead":
        # One more row marks the end of the last one's stretch.
        table.keep(np.append(np.arange(len(running)), len(running) - 1))
        table.values["distance"][-1] += np.nan_to_num(written[-1])
    else:
        for quantity in {"grade", "speed"} & set(table.values):
            table.values[quantity] = np.append(table.values[quantity][1:], table.values[quantity][-1])
    table.holds_speeds = True


def ticks(running: Floats) -> Witness | None:
    """From each new value to the next, in the column's unit: enough to tell that unit."""
    running = np.where(disorder(running)[0], np.nan, running)
    rows = np.flatnonzero(np.isfinite(running))
    rows = rows[np.diff(running[rows], prepend=np.nan) != 0]
    lengths = np.diff(running[rows])
    return Witness("distance", "the distances", rows, np.where(lengths < 0, np.nan, lengths)) if lengths.size else None


def witness_of(table: Table, alone: bool, max_gap_m: float) -> tuple[Witness | None, Rows]:
    """Silent where it is reset or leaps. Also returns the rows at which, by its account, a new trip starts."""
    running, time_s = table.values["distance"], times_s(table)
    stray, restarts = disorder(running)
    _refuse_disorder(table, stray.sum() + len(restarts), alone)
    table.leave_out("distance", stray, "distance: stale, wild or falling values left out")
    rows = np.flatnonzero(np.isfinite(running))
    frozen = stalled(np.diff(running[rows]), time_s[rows])
    if frozen.mean() > 0.3:
        _note_coarse(table, usual_step(running), alone)
        if not alone:  # nobody knows how far the first and last ticks were driven
            frozen |= running[rows] == running[rows[0]]
            frozen[1:] |= running[rows[:-1]] == running[rows[-1]]
    rows = rows[~frozen]
    if len(rows) < 2:
        return None, np.empty(0, np.intp)
    lengths_m, lasts_s = np.diff(running[rows]), np.diff(time_s[rows])
    steps = np.arange(len(lengths_m))
    leaps = (lengths_m < 0) | (
        lengths_m > Reach(lengths_m, time_s[rows]).metres(steps, steps + 1) + usual_step(running)
    )
    parted = left_unseen(table, rows, lengths_m, max_gap_m)
    parted |= leaps & np.isnan(lasts_s)
    table.count("distance: resets and leaps, which are left out", rows[1:][leaps], warn=True)
    if table.is_log and np.isnan(lasts_s).all() and alone:
        stands_out = lengths_m > max(10 * TRIP_GAP_M, 100 * usual_top(lengths_m))
        table.count("distance: steps that are far longer than all others", rows[1:][stands_out], warn=True)
    witness = Witness("distance", table.headings["distance"].label, rows, np.where(leaps | parted, np.nan, lengths_m))
    witness.tick_m = _tick_m(np.diff(running[np.isfinite(running)]))
    return witness, trip_starts(table, rows, parted)


def _tick_m(steps_m: Floats) -> float:
    """The step of a count that is too coarse to change in every row; else 0."""
    rises_m = steps_m[steps_m > 0]
    if not rises_m.size or np.ptp(steps_m) < 1e-6:
        return 0.0
    ticks = rises_m / rises_m.min().clip(min=1e-3)
    return float(rises_m.min()) if np.mean(np.abs(ticks - ticks.round()) < 0.01) > 0.95 else 0.0


def _note_coarse(table: Table, tick_m: float, alone: bool) -> None:
    running = table.values["distance"]
    matters = alone and tick_m > 0.01 * (np.nanmax(running) - np.nanmin(running))
    text = f"distance: counts in steps of about {tick_m:,.0f} m, so the rows between are placed by other columns"
    (table.warnings if matters else table.notes).append(text)


def _refuse_disorder(table: Table, faults: int, alone: bool) -> None:
    if not faults or not alone or table.forgives(faults):
        return
    rows = np.flatnonzero(np.isfinite(table.values["distance"]))
    known = table.values["distance"][rows]
    fall = int(np.argmax(np.diff(known) < 0))
    advice = "if each row has its own length, say --distance-kind lengths"
    if known[fall + 1] == known[0] == known.min():
        advice = "if another road starts there, give it a file of its own"
    elif falling_share(known) <= _RUNNING_FALLS:
        advice = "correct that row"
    elif falling_share(known) > 0.8:
        advice = f"sort the rows; if it counts down along the drive, say --distance-kind falling; {advice}"
    raise InputError(
        f"{table.place(rows[fall + 1])}: the distance falls from {known[fall]:.10g} m to {known[fall + 1]:.10g} m; "
        f"it must rise; {advice}"
    )
