"""Which of a log's positions are the vehicle's: not those without a fix, and not the stale, frozen or wild ones."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.routes import units
from ecocoast_ros.routes.motion import earth
from ecocoast_ros.routes.motion.order import usual_step
from ecocoast_ros.routes.motion.witness import (
    PAUSE_S,
    TRIP_GAP_M,
    Reach,
    left_unseen,
    stalled,
    times_s,
    trip_starts,
    usual_top,
)
from ecocoast_ros.routes.table import Mask, Rows, Table

_FAR_M = 200.0  # without times, a shorter step is never in doubt
_UNTIMED_TRIP_GAP_M = 2000.0
_FEW_FIXES = 5
_CANCEL_WITHIN = 0.45
_LOOK_BACK = 100  # runs


@dataclass(frozen=True)
class Fixes:
    rows: Rows
    points: Floats
    jumps: Mask  # the steps between them that the vehicle did not drive
    trip_starts: Rows


def settle_coordinates(table: Table) -> None:
    """Bring them to degrees. A row has both or neither."""
    present = [quantity for quantity in ("latitude", "longitude") if quantity in table.values]
    if len(present) == 1:
        table.drop(present[0], "latitude and longitude go together")
    if len(present) < 2:
        return
    latitude, longitude = table.values["latitude"], table.values["longitude"]
    if (no_fix := (latitude == 0) & (longitude == 0)).any() and not table.ours:
        table.count("rows without a fix", no_fix)
        _forget(table, no_fix)
    in_minutes = _are_degrees_and_minutes(latitude, longitude)
    for quantity in present:
        heading, values = table.headings[quantity], table.values[quantity]
        unit, why = (heading.unit if heading.unit and heading.has_unit else "degrees"), ""
        if in_minutes and unit == "degrees":
            table.values[quantity], why = np.trunc(values / 100) + np.fmod(values, 100) / 60, "from ddmm.mm"
        elif heading.text.startswith("position_l") and not heading.unit and (np.abs(latitude) > 1e4).any():
            unit, why = "semicircles", "as in FIT files"
        units.to_si(table, quantity, unit, why)
    lone = np.isnan(table.values["latitude"] + table.values["longitude"])
    table.values["latitude"][lone] = table.values["longitude"][lone] = np.nan


def _are_degrees_and_minutes(latitude: Floats, longitude: Floats) -> bool:
    known = np.isfinite(latitude + longitude)
    north, east = np.abs(latitude[known]), np.abs(longitude[known])
    fits = (north >= 100) & (north <= 9000) & (east <= 18_000) & (north % 100 < 60) & (east % 100 < 60)
    if len(north) < 2 or fits.mean() < 0.9:
        return False
    # Metres on a local grid may fit too, but would step by whole minutes of arc.
    return bool(np.median(sum(np.abs(np.diff(angle - angle // 100 * 40)) for angle in (north, east))) < 1)


def _forget(table: Table, rows: Mask | Rows) -> None:
    """A receiver that is wrong about its place is wrong about its height."""
    for quantity in ("latitude", "longitude", "altitude"):
        if quantity in table.values:
            table.values[quantity][rows] = np.nan


def sound_fixes(table: Table, restarts: Rows, max_gap_m: float) -> Fixes | None:
    """Leaves the others out of the table."""
    placed = np.flatnonzero(np.isfinite(table.values["latitude"]))
    if len(placed) < 2:
        return None
    everywhere = earth.points_m(table.values["latitude"], table.values["longitude"])
    wild = np.zeros(len(table.lines), bool)
    # Twice: a wild run can look like the end of a frozen one, and frozen fixes hide how fast the vehicle is.
    wild[placed] = _detours(everywhere[placed], _reach_test(table, placed, everywhere[placed]))
    rows = placed[~wild[placed]]
    rows = _without_frozen(table, rows, everywhere[rows])
    wild[rows] = _detours(everywhere[rows], _reach_test(table, rows, everywhere[rows]))
    rows = rows[~wild[rows]]
    if not table.drawn:
        jumps, _ = _jumps(table, rows, everywhere[rows], restarts, max_gap_m)
        wild[rows] = _leftovers(times_s(table)[rows], everywhere[rows], jumps)
        rows = rows[~wild[rows]]
    if wild.any():
        nearest = rows[np.searchsorted(rows, np.flatnonzero(wild)).clip(max=len(rows) - 1)]
        far_m = earth.apart_m(everywhere[wild], everywhere[nearest]).max()
        table.count(f"stale or wild positions left out, up to {far_m:,.0f} m off", wild, warn=far_m > _FAR_M)
        _forget(table, wild)
    if len(rows) < 2:
        return None
    jumps, parted = _jumps(table, rows, everywhere[rows], restarts, max_gap_m)
    return Fixes(rows, everywhere[rows], jumps, trip_starts(table, rows, parted))


def _without_frozen(table: Table, rows: Rows, points: Floats) -> Rows:
    """A receiver that has lost its fix, or is slower than its logger, repeats the last one and what came with it."""
    lengths_m = earth.steps_m(points)
    frozen = stalled(lengths_m, times_s(table)[rows])
    # What is held from the start until a leap is where the receiver was when it was last switched off.
    first_move = int(np.argmax(lengths_m > 0))
    if frozen[first_move] and lengths_m[first_move] > max(_FAR_M, 10 * usual_top(lengths_m[first_move + 1 :])):
        frozen[0] = np.count_nonzero(~frozen) > 2
        table.count("a stale first position, left out", rows[: int(frozen[0])], warn=True)
    if not frozen.any():
        return rows
    table.count("repeats of an old position, left out", rows[frozen])
    source = rows[np.maximum.accumulate(np.where(frozen, 0, np.arange(len(rows))))]
    for quantity in ("speed", "altitude"):
        if quantity in table.values:
            column = table.values[quantity]
            changes = np.concatenate(([0], np.cumsum(np.diff(column) != 0)))
            last = rows[np.minimum.accumulate(np.where(frozen, len(rows), np.arange(len(rows)))[::-1])[::-1] - 1]
            column[rows[frozen & (changes[last] == changes[source])]] = np.nan
    table.values["latitude"][rows[frozen]] = table.values["longitude"][rows[frozen]] = np.nan
    return rows[~frozen]


def _reach_test(table: Table, rows: Rows, points: Floats) -> Callable[[Rows, Rows], Mask]:
    """Whether the vehicle can have gone from these fixes to those."""
    time_s, lengths_m = times_s(table)[rows], earth.steps_m(points)
    reach, usual_m = Reach(lengths_m, time_s), usual_top(lengths_m)
    far_m = max(_FAR_M, 10 * usual_m)

    def reaches(these: Rows, those: Rows) -> Mask:
        by_time_m = reach.metres(these, those)
        by_count_m = far_m + 1.5 * usual_m * (those - these - 1)
        return earth.apart_m(points[these], points[those]) <= np.where(np.isnan(by_time_m), by_count_m, by_time_m)

    return reaches


def _detours(points: Floats, reaches: Callable[[Rows, Rows], Mask]) -> Mask:
    """Fixes between jumps that cancel each other, after which the track carries on where it was."""
    index, wild = np.arange(len(points)), np.zeros(len(points), bool)
    edges = [0, *(np.flatnonzero(~reaches(index[:-1], index[1:])) + 1).tolist(), len(points)]
    kept: list[tuple[int, int, int]] = []  # runs without a jump: the first fix, the last, and how many are sound
    for first, end in pairwise(edges):
        run = (first, end - 1, end - first)
        if len(kept) > 1 and (skipped := _runs_to_skip(points, np.array([*kept[-_LOOK_BACK:], run]), reaches)):
            start, last, size = kept[-skipped - 1]
            wild[last + 1 : first] = True
            run = (start, end - 1, size + end - first)
            del kept[-skipped - 1 :]
        kept.append(run)
    return wild


def _runs_to_skip(points: Floats, recent: Rows, reaches: Callable[[Rows, Rows], Mask]) -> int:
    """How many runs before the newest are a detour. Arrays run from the nearest run back to which it may lead."""
    firsts, lasts, sizes = recent[::-1].T
    jumps_m = points[firsts[:-1]] - points[lasts[1:]]
    out_and_back_m = np.linalg.norm(jumps_m[0]) + np.linalg.norm(jumps_m[1:], axis=1)
    cancel = np.linalg.norm(np.cumsum(jumps_m, axis=0)[1:], axis=1) < _CANCEL_WITHIN * out_and_back_m
    between, anchors = np.cumsum(sizes[1:-1]), sizes[2:]
    joins = cancel & (between <= np.maximum(1, (anchors + sizes[0]) // 2))
    joins &= reaches(lasts[2:], np.full_like(anchors, firsts[0]))
    return int(joins.argmax()) + 1 if joins.any() else 0


def _jumps(table: Table, rows: Rows, points: Floats, restarts: Rows, max_gap_m: float) -> tuple[Mask, Mask]:
    """The steps that were not driven as the log has them, and those of them that part two trips."""
    lengths_m, index = earth.steps_m(points), np.arange(len(rows))
    timed = np.isfinite(np.diff(times_s(table)[rows]))
    too_long = ~_reach_test(table, rows, points)(index[:-1], index[1:])
    new_track = np.diff(table.values["track"][rows]) != 0 if "track" in table.values else np.zeros_like(timed)
    # Without times, a long step may be a straight road. It has to stand out from all the others.
    others_m = np.percentile(lengths_m, 95, method="lower") if len(lengths_m) > _FEW_FIXES else np.inf
    stands_out = lengths_m > max(_UNTIMED_TRIP_GAP_M, 10 * others_m) * (10 if table.drawn else 1)
    apart = new_track & (lengths_m > max(_FAR_M, 3 * usual_top(lengths_m[~new_track]))) & ~timed
    again = new_track & (np.diff(np.searchsorted(restarts, rows, side="right")) > 0)
    unseen = left_unseen(table, rows, lengths_m, max_gap_m)
    jumps = (too_long & (timed | stands_out)) | apart | again | unseen
    is_far = lengths_m > TRIP_GAP_M + 2 * usual_top(lengths_m)
    return jumps, unseen | (jumps & (is_far | new_track))


def _leftovers(time_s: Floats, points: Floats, jumps: Mask) -> Mask:
    """Fixes beyond a jump that make no trip of their own: they are few, go nowhere, or are the start of this one."""
    first = np.concatenate(([0], np.flatnonzero(jumps) + 1))
    counts = np.diff(first, append=len(points))
    extent_m = np.linalg.norm(np.maximum.reduceat(points, first) - np.minimum.reduceat(points, first), axis=1)
    few = (counts <= _FEW_FIXES) & (3 * counts <= counts.max()) & (10 * extent_m <= extent_m.max())
    stands = extent_m < min(_FAR_M, extent_m.max() / 10)
    leaps_m, lasts_s = earth.steps_m(points)[jumps], np.diff(time_s)[jumps]
    sudden = np.concatenate(([True], (lasts_s < max(PAUSE_S, 3 * usual_step(time_s))) & (leaps_m > _FAR_M), [True]))
    misplaced = sudden[:-1] & sudden[1:] & (10 * counts <= len(points)) & (3 * counts <= counts.max())
    return np.repeat(few | stands | misplaced, counts)
