"""Which of a log's positions are the vehicle's: not those without a fix, and not the stale, frozen or wild ones."""

from dataclasses import dataclass

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.routes import units
from ecocoast_ros.routes.motion import earth, wild_fixes
from ecocoast_ros.routes.motion.wild_fixes import FAR_M, FEW_FIXES
from ecocoast_ros.routes.motion.witness import (
    TRIP_GAP_M,
    left_unseen,
    stalled,
    times_s,
    trip_starts,
    usual_top,
)
from ecocoast_ros.routes.table import Mask, Rows, Table

_UNTIMED_TRIP_GAP_M = 2000.0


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
    wild[placed] = wild_fixes.spikes(everywhere[placed], times_s(table)[placed])
    rows = placed[~wild[placed]]
    # Twice: a wild run can look like the end of a frozen one, and frozen fixes hide how fast the vehicle is.
    wild[rows] = wild_fixes.detours(table, rows, everywhere[rows])
    rows = rows[~wild[rows]]
    rows = _without_frozen(table, rows, everywhere[rows])
    wild[rows] = wild_fixes.detours(table, rows, everywhere[rows])
    rows = rows[~wild[rows]]
    if not table.drawn:
        jumps, _ = _jumps(table, rows, everywhere[rows], restarts, max_gap_m)
        wild[rows] = wild_fixes.leftovers(times_s(table)[rows], everywhere[rows], jumps)
        rows = rows[~wild[rows]]
    if wild.any():
        nearest = rows[np.searchsorted(rows, np.flatnonzero(wild)).clip(max=len(rows) - 1)]
        far_m = earth.apart_m(everywhere[wild], everywhere[nearest]).max()
        table.count(f"stale or wild positions left out, up to {far_m:,.0f} m off", wild, warn=far_m > FAR_M)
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
    if frozen[first_move] and lengths_m[first_move] > max(FAR_M, 10 * usual_top(lengths_m[first_move + 1 :])):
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


def _jumps(table: Table, rows: Rows, points: Floats, restarts: Rows, max_gap_m: float) -> tuple[Mask, Mask]:
    """The steps that were not driven as the log has them, and those of them that part two trips."""
    lengths_m, index = earth.steps_m(points), np.arange(len(rows))
    timed = np.isfinite(np.diff(times_s(table)[rows]))
    too_long = ~wild_fixes.reach_test(table, rows, points)(index[:-1], index[1:])
    new_track = np.diff(table.values["track"][rows]) != 0 if "track" in table.values else np.zeros_like(timed)
    # Without times, a long step may be a straight road. It has to stand out from all the others.
    others_m = np.percentile(lengths_m, 95, method="lower") if len(lengths_m) > FEW_FIXES else np.inf
    stands_out = lengths_m > max(_UNTIMED_TRIP_GAP_M, 10 * others_m) * (10 if table.drawn else 1)
    apart = new_track & (lengths_m > max(FAR_M, 3 * usual_top(lengths_m[~new_track]))) & ~timed
    again = new_track & (np.diff(np.searchsorted(restarts, rows, side="right")) > 0)
    unseen = left_unseen(table, rows, lengths_m, max_gap_m)
    jumps = (too_long & (timed | stands_out)) | apart | again | unseen
    is_far = lengths_m > TRIP_GAP_M + 2 * usual_top(lengths_m)
    return jumps, unseen | (jumps & (is_far | new_track))
