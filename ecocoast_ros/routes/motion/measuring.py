"""From a table as it was written to one trip in SI units, with the distance of each row."""

from dataclasses import dataclass

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes import units
from ecocoast_ros.routes.motion import earth, odometer, positions, speeds, trips, voting
from ecocoast_ros.routes.motion.fixes import Fixes, settle_coordinates, sound_fixes
from ecocoast_ros.routes.motion.order import usual_step
from ecocoast_ros.routes.motion.scales import settle_scales
from ecocoast_ros.routes.motion.timing import settle_time
from ecocoast_ros.routes.motion.witness import Witness, times_s, usual_top
from ecocoast_ros.routes.options import MAX_GAP_M, ReadOptions
from ecocoast_ros.routes.table import Rows, Table, lacking, way_on

# What loggers and elevation models write for "no value".
_NO_VALUE = (-999.0, -999.9, -9999.0, -9999.9, -99999.0, -32768.0)
_NO_ALTITUDE = (9999.0, 99999.0, 32767.0, 65535.0)
_HUGE = 1e30  # floats' own largest values, which would overflow every sum
_SPARSE_M = 150.0
_CUTS_CORNERS = 0.007
_NOTABLE_GAP_M = 500.0


class OpenUnits(InputError):
    """A question, to which the caller may add its own."""


@dataclass(frozen=True)
class _Motion:
    steps_m: Floats  # from each row to the next; NaN where nothing tells
    trip_starts: Rows


def measure(written: Table, options: ReadOptions) -> tuple[Table, Floats]:
    """The distance never falls, and is NaN in rows that have no place. Grade and altitude stay as written."""
    _drop_empty_columns(written, options.flat)
    settle_coordinates(written)
    restarts = settle_time(written, options)
    is_restart = np.isin(np.arange(len(written.lines)), restarts)
    table = written.copy()
    motion = _reconcile(table, options, restarts)
    rows = None if table.designed else trips.choose_trip(table, motion.trip_starts, motion.steps_m, options.track)
    if rows is not None and len(rows) < len(table.lines):
        # Once more, so that neither units nor notes come from the other trips.
        table, rows = written, rows[rows < len(written.lines)]
        what = f"of {len(table.lines):,} rows, the {len(rows):,} from {table.place(rows[0])} on are read"
        table.notes.append(f"{what} (--track)" if options.track else f"{what}; the others go nowhere")
        table.keep(rows)
        _drop_empty_columns(table, options.flat)
        motion = _reconcile(table, options, np.flatnonzero(is_restart[rows]))
    table.values.pop("track", None)
    return table, _distance(table, motion.steps_m)


def _drop_empty_columns(table: Table, flat: bool | None) -> None:
    empty = []
    for quantity in [quantity for quantity in table.values if quantity in table.headings]:
        values = table.values[quantity]
        # A distance or time that starts below zero may really pass through these values.
        if quantity not in ("distance", "time") or not values[0] < 0:
            values[np.isin(values, _NO_VALUE + (_NO_ALTITUDE if quantity == "altitude" else ()))] = np.nan
        if (endless := np.abs(values) > _HUGE).any() and not table.forgives(endless.sum()):
            raise table.error(endless.argmax(), f"{table.headings[quantity].label}: not a finite number")
        table.leave_out(quantity, endless, f"{quantity}: values that are not finite, left out")
        if np.isnan(values).all():
            empty.append(table.headings[quantity].label)
            table.drop(quantity, "it is empty")
    if lack := lacking(set(table.values), flat):
        raise InputError(f"no values for {lack}: nothing in {', '.join(empty)}; fill it in{way_on(lack)}")


def _reconcile(table: Table, options: ReadOptions, restarts: Rows) -> _Motion:
    max_gap_m = MAX_GAP_M if options.max_gap_m is None else options.max_gap_m
    is_exact = table.ours and "distance" in table.values
    fixes = sound_fixes(table, restarts, max_gap_m) if "latitude" in table.values and not is_exact else None
    by_positions = _moving_positions(table, fixes)
    is_sparse = by_positions is not None and usual_top(by_positions.lengths_m) > _SPARSE_M
    cuts_corners = fixes is not None and by_positions is not None and positions.cut_share(fixes) > _CUTS_CORNERS
    _settle_units(table, options, by_positions, is_sparse and cuts_corners)
    by_odometer, starts = None, np.empty(0, np.intp)
    if "distance" in table.values:
        alone = by_positions is None and not {"speed", "time"} <= set(table.values)
        by_odometer, starts = odometer.witness_of(table, alone, max_gap_m)
    by_speed = _clean_speeds(table, by_positions or by_odometer) if "speed" in table.values else None
    if fixes and by_positions:
        by_positions = positions.witness_of(fixes, times_s(table), table.values.get("speed"))
        starts = fixes.trip_starts
    else:
        starts = np.union1d(starts, _starts_without_positions(table, restarts, by_odometer))
    if by_speed and not (by_positions or by_odometer):
        speeds.guess_gaps(table, by_speed, max_gap_m)
    witnesses = [witness for witness in (by_positions, by_odometer, by_speed) if witness]
    if not witnesses:
        return _Motion(np.zeros(len(table.lines) - 1), starts)
    ranked = voting.rank(table, witnesses, is_sparse=is_sparse, cuts_corners=cuts_corners)
    checked = f", checked against {' and '.join(witness.name for witness in ranked[1:])}" * (len(ranked) > 1)
    if checked or ranked[0].quantity != "distance":
        table.notes.append(f"distance: from {ranked[0].name}{checked}")
    steps_m = voting.vote(table, ranked)
    if fixes and by_positions and "latitude" in table.values:
        _mind_gaps_in_fixes(table, fixes, steps_m, has_odometer=by_odometer is not None)
    return _Motion(steps_m, starts)


def _moving_positions(table: Table, fixes: Fixes | None) -> Witness | None:
    """Positions that never change are no witness, if another column shows a drive: on a test bench, for example."""
    if fixes is None:
        return None
    witness = positions.witness_of(fixes, times_s(table))
    others = [table.values[quantity] for quantity in ("distance", "speed") if quantity in table.values]
    if witness.total_m == 0 and not fixes.jumps.any() and any((column > 1).any() for column in others):
        table.drop("latitude", "the position never changes")
        return None
    return witness


def _settle_units(table: Table, options: ReadOptions, by_positions: Witness | None, is_sparse: bool) -> None:
    if "speed" in table.values:
        speeds.leave_out_reversing(table)
        if not np.nan_to_num(table.values["speed"]).any() and (by_positions or "distance" in table.values):
            table.drop("speed", "it is 0 throughout")
    open_units = settle_scales(table, options, by_positions, is_sparse)
    has_speeds = {"speed", "time"} <= set(table.values) and "speed" not in open_units
    if open_units == ["distance"] and (by_positions or has_speeds):
        table.drop("distance", "its unit is not known, and none fits the other columns (--distance-unit)")
    elif open_units:
        raise OpenUnits(str(units.ask(table, open_units)))


def _clean_speeds(table: Table, ruler: Witness | None) -> Witness | None:
    if "time" not in table.values:
        return None
    speeds.leave_out_spikes(table)
    speeds.leave_out_dropouts(table, ruler)
    speeds.bridge_short_gaps(table)
    return speeds.witness_of(table)


def _starts_without_positions(table: Table, restarts: Rows, by_odometer: Witness | None) -> Rows:
    """A new clock or a new name starts a new trip, unless the odometer carries on."""
    starts = np.union1d(restarts, trips.track_starts(table))
    if by_odometer is None:
        return starts
    step = np.clip(np.searchsorted(by_odometer.rows, starts) - 1, 0, len(by_odometer.lengths_m) - 1)
    return starts[np.isnan(by_odometer.lengths_m[step])]


def _mind_gaps_in_fixes(table: Table, fixes: Fixes, steps_m: Floats, has_odometer: bool) -> None:
    """Rows before the first fix and after the last count if their speed changes, or they have an altitude."""
    first, last = fixes.rows[0], fixes.rows[-1]
    if "speed" in table.values and not has_odometer:
        for rows, steps in ((slice(0, first + 1), slice(0, first)), (slice(last, None), slice(last, None))):
            speed, time_s = table.values["speed"][rows], times_s(table)
            has_altitude = np.isfinite(table.values.get("altitude", np.nan * time_s)[rows]).sum() > 1
            lasts_a_fix = np.ptp(time_s[rows]) >= 0.9 * usual_step(time_s[fixes.rows])
            if len(np.unique(speed[speed > 0])) <= 2 and not (has_altitude and lasts_a_fix):
                steps_m[steps] = np.nan
    lengths_m = earth.steps_m(fixes.points)
    gaps = (lengths_m > max(_NOTABLE_GAP_M, 10 * usual_top(lengths_m))) & ~fixes.jumps & (not table.drawn)
    if gaps.any():
        what = f"no position for up to {lengths_m[gaps].max():,.0f} m, as in a tunnel; gaps that are bridged"
        table.count(what, fixes.rows[:-1][gaps], warn=True)
    if beyond_m := np.nansum(steps_m[:first]) + np.nansum(steps_m[last:]):
        text = f"{beyond_m:,.0f} m lie before the first fix or after the last, and are given its position"
        (table.warnings if beyond_m > _NOTABLE_GAP_M else table.notes).append(text)


def _distance(table: Table, steps_m: Floats) -> Floats:
    """The steps summed. One on which all were silent is driven at the speed around it, or else is a straight line."""
    distance = np.full(len(table.lines), np.nan)
    told = np.flatnonzero(np.isfinite(steps_m))
    if not told.size:
        return distance
    first, end = told[0], told[-1] + 1
    steps_m = _guessed(table, steps_m)[first:end]
    distance[first : end + 1] = np.append(0.0, np.cumsum(steps_m))
    columns = [table.values[quantity] for quantity in ("time", "latitude", "distance") if quantity in table.values]
    distance[np.isnan(columns).all(axis=0)] = np.nan
    if "distance" not in table.values:
        return distance
    written = table.values["distance"]
    start_m = written[first] if np.isfinite(written[first]) and "time" not in table.values else 0.0
    # Sums of differences are off in their last digits, and our own files read back exactly.
    is_as_written = np.allclose(distance + start_m, written, rtol=0, atol=1e-4, equal_nan=True)
    return written if is_as_written and not (np.diff(written) < 0).any() else distance + start_m


def _guessed(table: Table, steps_m: Floats) -> Floats:
    silent, lasts_s = np.isnan(steps_m), np.diff(times_s(table))
    if not silent.any():
        return steps_m
    paced = np.flatnonzero(~silent & (lasts_s > 0))
    guess_m = np.full_like(steps_m, np.nan)
    if paced.size:
        is_brief = lasts_s <= 3 * np.median(lasts_s[paced])
        speed_mps = np.interp(np.arange(len(steps_m)), paced, steps_m[paced] / lasts_s[paced])
        guess_m[is_brief] = (speed_mps * lasts_s)[is_brief]
    if "latitude" in table.values:
        lines_m = earth.steps_m(earth.points_m(table.values["latitude"], table.values["longitude"]))
        guess_m = np.where(np.isnan(guess_m), lines_m, guess_m)
    return np.where(silent, np.nan_to_num(guess_m), steps_m)
