"""A column of times to seconds that never fall."""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.limits import MAX_SPEED_MPS
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes import units
from ecocoast_ros.routes.columns.clocks import DAY_S
from ecocoast_ros.routes.motion import earth, time_units
from ecocoast_ros.routes.motion.order import disorder, falling_share, usual_step
from ecocoast_ros.routes.motion.witness import PAUSE_S
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import Mask, Rows, Table

_ZONE_S = 1800.0
_FEWEST_ROWS_TO_MEND = 5
_MOSTLY = 0.6


def settle_time(table: Table, options: ReadOptions) -> Rows:
    """Convert the times and put the rows in their order. Returns the rows at which the clock started anew."""
    date_s, restarts = table.values.pop("date", None), np.empty(0, np.intp)
    if "time" not in table.values:
        return restarts
    needed = not {"distance", "latitude"} & set(table.values)
    unit = time_units.find_unit(table, options)
    if unit is None:
        if needed or "speed" not in table.values or falling_share(table.values["time"]) > _MOSTLY:
            raise time_units.question(table, options)
        table.drop("time", "its unit is not known (--time-unit)")
        return restarts
    if unit[0] == "hhmmss":
        if not time_units.may_be_packed(table.values["time"]):
            raise InputError(f"{table.headings['time'].label}: holds no times such as 235959; check --time-unit")
        table.values["time"] = time_units.unpacked(table.values["time"])
    units.to_si(table, "time", *unit)
    _count_days(table, unit[0], date_s)
    if table.drawn and not _can_be_driven(table):
        table.drop("time", "it tells when the points were made, and not when they are passed")
        return restarts
    if falling_share(table.values["time"]) > _MOSTLY:
        table.keep(np.arange(len(table.lines))[::-1])
        table.notes.append("the newest row stands first, so the rows are read from the end")
    try:
        restarts = _mend(table)
        _refine(table)
    except InputError as fault:
        if needed:
            raise InputError(f"{table.headings['time'].label}: {fault}") from None
        table.drop("time", str(fault), warn="speed" not in table.values)
        return np.empty(0, np.intp)
    return restarts


def _can_be_driven(table: Table) -> bool:
    if "latitude" not in table.values:
        return True
    lengths_m = earth.steps_m(earth.points_m(table.values["latitude"], table.values["longitude"]))
    return not (lengths_m > MAX_SPEED_MPS * np.diff(table.values["time"])).any()


def _count_days(table: Table, unit: str, date_s: Floats | None) -> None:
    """Carry a clock that only tells the time of day, or of the hour, on past its turn."""
    time, written = table.values["time"], table.headings["time"].unit
    known = np.isfinite(time)
    if known.sum() < 2 or np.ptp(time[known]) > DAY_S:
        return
    is_of_day = written in ("clock", "two parts") or unit in ("hhmmss", "days")
    period_s = 3600.0 if written == "two parts" and unit == "s" and time[known].max() < 3600 else DAY_S
    if date_s is not None and (is_of_day or time[known].min() > 0) and time[known].max() < 365 * DAY_S:
        time = time % DAY_S + date_s
        table.notes.append("time: with the dates of their own column")
    steps = np.diff(time[known])
    # A date that turns a moment before or after its clock is a step of a whole day.
    moment_s = np.clip(3 * np.median(np.abs(steps)), PAUSE_S, period_s / 10)
    turns = np.where(np.abs(np.abs(steps) - period_s) <= moment_s, -np.sign(steps), 0)
    if is_of_day and date_s is None and np.nanmax(time) < 2 * period_s:
        onward = -1 if falling_share(time) > _MOSTLY else 1
        turns = np.where(onward * steps < -period_s / 2, onward, turns)
        turns = _without_strays(turns, onward * steps > period_s / 2, onward)
    elif date_s is None and not (time[known].min() >= 0 and time[known].max() <= DAY_S and (steps < 0).any()):
        turns[:] = 0
    time[known] += period_s * np.concatenate(([0], np.cumsum(turns)))
    table.values["time"] = time


def _without_strays(turns: Floats, leaps: Mask, onward: int) -> Floats:
    """A clock that reads 00:00:00 for a moment and leaps back to its time has not passed midnight."""
    marks = np.flatnonzero((turns == onward) | leaps)
    stray = marks[:-1][(turns[marks[:-1]] == onward) & leaps[marks[1:]] & (np.diff(marks) < 100)]
    turns[stray] = 0
    turns[marks[np.searchsorted(marks, stray) + 1]] = 0
    return turns


def _mend(table: Table) -> Rows:
    time = table.values["time"]
    rows = np.flatnonzero(np.isfinite(time))
    steps, usual_s = np.diff(time[rows]), usual_step(time)
    if not steps.any():
        raise InputError("the time stands still")
    if not (steps < 0).any():
        return np.empty(0, np.intp)
    backwards = InputError(f"the time runs backwards on {table.place(rows[np.argmax(steps < 0) + 1])}")
    if len(rows) < _FEWEST_ROWS_TO_MEND or not usual_s:
        raise backwards
    if not table.forgives(np.count_nonzero(steps < 0)):
        if table.headings["time"].unit != "clock" or np.median(time[rows]) < time_units.UNIX_S[0]:
            raise backwards
        order = np.argsort(time, kind="stable")
        if "latitude" in table.values:  # a track that is whole as it stands has wrong times, and no wrong order
            points = earth.points_m(table.values["latitude"], table.values["longitude"])
            if np.nansum(earth.steps_m(points[order])) >= np.nansum(earth.steps_m(points)):
                raise backwards
        table.keep(order)
        table.warnings.append("the rows are not in the order of their times, and were sorted")
        return np.empty(0, np.intp)
    stray, restarts = disorder(time)
    table.count("rows left out, whose time is out of order", stray)
    table.keep(~stray)
    time, restarts = table.values["time"], restarts - np.cumsum(stray)[restarts]
    back_s = _before(time, restarts) - time[restarts]
    shift_s = np.zeros(len(time))
    shift_s[restarts] = back_s + usual_s
    table.values["time"] = time + np.cumsum(shift_s)
    # Summer time ends, or the receiver sets the logger's clock.
    is_zone = np.abs(shift_s[restarts] - _ZONE_S * np.round(shift_s[restarts] / _ZONE_S).clip(min=1)) <= 2 * usual_s
    table.count("times at which the clock is set back", restarts)
    return restarts[~(is_zone & (table.headings["time"].unit == "clock"))]


def _before(time: Floats, rows: Rows) -> Floats:
    known = np.flatnonzero(np.isfinite(time))
    return time[known[np.searchsorted(known, rows) - 1]]


def _refine(table: Table) -> None:
    """Share each second or minute of a coarse clock among the rows that carry it."""
    time = table.values["time"]
    rows = np.flatnonzero(np.isfinite(time))
    first = np.flatnonzero(np.diff(time[rows], prepend=-np.inf) > 0)
    counts, ticks_s = np.diff(first, append=len(rows)), time[rows[first]]
    tick_s = next((tick for tick in (1.0, 60.0) if abs(usual_step(ticks_s) - tick) < 0.02 * tick), None)
    if tick_s is None or np.mean(counts > 1) < 0.25:
        return
    # A tick at either end of a stretch of logging is only partly filled.
    follows = np.diff(ticks_s, prepend=-np.inf) < 1.5 * tick_s
    whole = follows & np.append(follows[1:], False)
    if not whole.any():
        if tick_s > 1:
            raise InputError("the times lack their seconds, and the log is too short to show its rate")
        return
    step_s = tick_s / np.where(whole, counts, np.maximum(counts, counts[whole].mean()))
    start_s = ticks_s + np.where(follows, 0, tick_s - counts * step_s)
    within = np.arange(len(rows)) - np.repeat(first, counts)
    time[rows] = np.repeat(start_s, counts) + within * np.repeat(step_s, counts)
    table.notes.append(f"time: counts in steps of {tick_s:g} s, each of which is shared among its rows")
