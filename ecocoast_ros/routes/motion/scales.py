"""The units of distance and speed: as stated, unless the other witnesses show another, and else as they show."""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes import units
from ecocoast_ros.routes.columns.headers import UNITS_OF, factor
from ecocoast_ros.routes.motion import odometer, speeds
from ecocoast_ros.routes.motion.witness import Witness, times_s
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import Table

_FITS_WITHIN = 0.06  # mph and knots are 15 % apart
_STATED_WITHIN = 0.12
_CHORDS_WITHIN = 0.35  # how much longer a road may be than the lines between distant points
_STEADY_WITHIN = 0.1
_STRETCH_M = 200.0
_STRETCHES = 50
_SHORTEST_M = 30.0


def compare(table: Table, witness: Witness | None, ruler: Witness | None) -> Floats:
    """For each stretch on which both move, the ruler's length over the witness's."""
    if witness is None or ruler is None or ruler.total_m < _SHORTEST_M:
        return np.empty(0)
    lasts_s = np.diff(times_s(table))
    these, those = witness.spread(lasts_s), ruler.spread(lasts_s)
    both = np.isfinite(these + those)
    stretch_m = max(_STRETCH_M, ruler.total_m / _STRETCHES)
    # A stretch ends at a sample of the sparser of the two, so that none of its steps is cut.
    ends = min(witness.rows, ruler.rows, key=len)[:-1]
    along_m = np.append(0.0, np.cumsum(np.where(both, those, 0)))
    ends = ends[np.diff(along_m[ends] // stretch_m, prepend=-1) > 0]
    these, those = (np.add.reduceat(np.where(both, steps, 0), ends) for steps in (these, those))
    moving = (these > 0) & (those > min(stretch_m, ruler.total_m) / 4)
    return those[moving] / these[moving]


def is_steady(ratios: Floats) -> bool:
    """A wrong unit is wrong by the same factor all along. A receiver with poor reception is not."""
    low, high = np.percentile(ratios, [25, 75]) if ratios.size else (0, 0)
    return bool(high - low <= _STEADY_WITHIN * high)


def _fitting(quantity: str, ratios: Floats) -> str | None:
    if not ratios.size:
        return None
    off = {unit: abs(factor(unit) / np.median(ratios) - 1) for unit in UNITS_OF[quantity]}
    best = min(off, key=off.__getitem__)
    return best if off[best] < _FITS_WITHIN else None


def _bears_out(unit: str, ratios: Floats, is_sparse: bool) -> bool:
    longer = factor(unit) / np.median(ratios) - 1 if ratios.size else 0.0
    return bool(-_STATED_WITHIN < longer < (_CHORDS_WITHIN if is_sparse else _STATED_WITHIN))


def _is_clear(stated: str, ratios: Floats) -> bool:
    return is_steady(ratios) or not 0.5 < factor(stated) / np.median(ratios) < 2


def settle_scales(table: Table, options: ReadOptions, positions: Witness | None, is_sparse: bool) -> list[str]:
    """Convert the distances and speeds. Returns those of the two whose unit stays open."""
    by_speed = speeds.witness_of(table) if "speed" in table.values else None
    stated_speed = units.stated(table, "speed", options) if "speed" in table.values else None
    ruler = positions
    if ruler is None and by_speed and stated_speed:
        ruler = Witness("speed", by_speed.name, by_speed.rows, by_speed.lengths_m * factor(stated_speed[0]))
    if "distance" in table.values:
        _settle_kind(table, options, ruler)
    ticks = odometer.ticks(table.values["distance"]) if "distance" in table.values else None
    stated_distance = units.stated(table, "distance", options) if "distance" in table.values else None
    open_units = []
    if positions is None and ticks and stated_distance:
        ticks.lengths_m *= factor(stated_distance[0])
        speed_ratios = compare(table, by_speed, ticks)
        if stated_speed and not _bears_out(stated_speed[0], speed_ratios, is_sparse=False):
            distance_ratios = factor(stated_distance[0]) * factor(stated_speed[0]) / speed_ratios
            if _blames_distance(table, options, speed_ratios, distance_ratios):
                _settle(table, "distance", stated_distance, distance_ratios, "speed and time")
                units.to_si(table, "speed", *stated_speed)
                return []
        units.to_si(table, "distance", *stated_distance)
        against = "the distance and time"
    else:
        if "distance" in table.values:
            ratios = compare(table, ticks, ruler)
            if not _settle(table, "distance", stated_distance, ratios, ruler.name if ruler else "", is_sparse):
                open_units.append("distance")
        speed_ratios, against = compare(table, by_speed, positions), "the positions and times"
    if "speed" in table.values and not _settle(table, "speed", stated_speed, speed_ratios, against, is_sparse):
        open_units.append("speed")
    return open_units


def _blames_distance(table: Table, options: ReadOptions, speed_ratios: Floats, distance_ratios: Floats) -> bool:
    """The distances and the speeds contradict each other, and there are no positions to say which is right."""
    speed_unit = None if options.speed_unit else _fitting("speed", speed_ratios)
    distance_unit = None if options.distance_unit else _fitting("distance", distance_ratios)
    if speed_unit and distance_unit:
        raise InputError(
            f"{table.headings['distance'].label} and {table.headings['speed'].label} contradict each other; "
            f"say which header is wrong with --distance-unit {distance_unit} or --speed-unit {speed_unit}"
        )
    return distance_unit is not None


def _settle(
    table: Table, quantity: str, stated: tuple[str, str] | None, ratios: Floats, against: str, is_sparse: bool = False
) -> bool:
    unit, fitting, label = stated, _fitting(quantity, ratios), table.headings[quantity].label
    if fitting and not stated:
        unit = fitting, f"which fits {against}"
    elif fitting and stated and not _bears_out(stated[0], ratios, is_sparse) and _is_clear(stated[0], ratios):
        if stated[1]:
            raise InputError(
                f"{label} is not in {stated[0]}, as {stated[1]} says: {against} show it to be in {fitting}; "
                f"leave the option out, or the column with --columns {quantity}=none"
            )
        unit = fitting, f"which fits {against}"
        table.warnings.append(f"{label} is read in {fitting} and not in {stated[0]}, as {against} demand")
    if unit:
        units.to_si(table, quantity, *unit)
    return unit is not None


def _settle_kind(table: Table, options: ReadOptions, ruler: Witness | None) -> None:
    choices = odometer.readings(table, options.distance_kind)
    scatter = {}
    if len(choices) > 1:
        for reading, running in choices.items():
            ratios = compare(table, odometer.ticks(running), ruler)
            if _fitting("distance", ratios) and (reading == "running" or np.ptp(running[np.isfinite(running)]) > 0):
                scatter[reading] = round(float(np.median(np.abs(np.log(ratios / np.median(ratios))))), 4)
    if scatter:
        reading = min(scatter, key=scatter.__getitem__)
    elif ruler and ruler.total_m >= _SHORTEST_M and len(choices) > 1 and "running" in choices:
        table.drop("distance", f"it does not rise, and fits {ruler.name} in no other way", warn=True)
        return
    else:
        reading = odometer.reading_by_form(table, options.distance_kind, choices)
    odometer.adopt(table, reading, choices[reading])
