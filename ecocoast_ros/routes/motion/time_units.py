"""What a column of times counts in: by its header, by the form of its numbers, or by the motion beside it."""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes import units
from ecocoast_ros.routes.columns.headers import factor
from ecocoast_ros.routes.motion import earth
from ecocoast_ros.routes.motion.order import falling_share, usual_step
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import Table

UNIX_S = (9e8, 4e9)
_SPREADSHEET_DAYS = (20_000, 80_000)
_LONGEST_STEP_DAYS = 9e-4  # over a minute, and under the step of a log in seconds at 1 kHz
_ROAD_MPS = 13.0
_PLAUSIBLE_WITHIN = 4.5  # times a speed; units of time are at least 60 times apart


def question(table: Table, options: ReadOptions) -> InputError:
    if table.headings["time"].unit == "two parts":
        return InputError(
            f"{table.headings['time'].label}: are times such as 12:34 hours and minutes, or minutes and seconds? "
            "Say with --time-unit min or --time-unit s"
        )
    asked = ["time"] if "speed" not in table.values or units.stated(table, "speed", options) else ["time", "speed"]
    return units.ask(table, asked)


def find_unit(table: Table, options: ReadOptions) -> tuple[str, str] | None:
    heading, time = table.headings["time"], table.values["time"]
    if heading.unit == "clock":
        return "s", "timestamps"
    if options.time_unit:
        return options.time_unit, "--time-unit"
    known = time[np.isfinite(time)]
    middle, step = float(np.median(known)), usual_step(-known if falling_share(known) > 0.5 else known)
    for unit in ("s", "ms", "us", "ns"):
        if UNIX_S[0] < middle * factor(unit) < UNIX_S[1] and (unit != heading.unit) and _may_override(table, unit):
            return unit, "assumed from Unix times; --time-unit"
    fitting = _unit_that_fits(table, options)
    if heading.unit and heading.has_unit:
        if fitting in (None, heading.unit) or "speed" not in table.values or heading.unit == "hhmmss":
            return heading.unit, ""
        table.warnings.append(f"{heading.label} is read in {fitting}, as the speeds and distances demand (--time-unit)")
        return fitting, "which fits the motion"
    if heading.unit != "two parts":
        if _looks_packed(known):
            return "hhmmss", "assumed from its digits; --time-unit"
        if 0 < step < _LONGEST_STEP_DAYS and (0 <= middle < 2 or _SPREADSHEET_DAYS[0] < middle < _SPREADSHEET_DAYS[1]):
            return "days", "assumed to be a spreadsheet's; --time-unit"
    if fitting:
        return fitting, "assumed, as it fits the motion; --time-unit"
    if heading.unit == "two parts":
        no_time_of_day = known[0] <= 1 or known.max() >= 24 * 60 or (known % 1).any()
        return ("s", "assumed to be minutes and seconds; --time-unit") if no_time_of_day else None
    if heading.unit is None and 0.05 <= step <= 5:
        return "s", "assumed from the size of its steps; --time-unit"
    return None


def _may_override(table: Table, unit: str) -> bool:
    """A header's unit gives way only where it would put the log thousands of years ahead."""
    heading = table.headings["time"]
    return not (heading.unit and heading.has_unit) or factor(heading.unit) > factor(unit)


def _unit_that_fits(table: Table, options: ReadOptions) -> str | None:
    """The unit in which the vehicle moves about as fast as its speeds say, or else as vehicles do on roads."""
    time = table.values["time"]
    if "latitude" in table.values:
        places = earth.points_m(table.values["latitude"], table.values["longitude"])
    elif "distance" in table.values and (stated := units.stated(table, "distance", options)):
        if 0.2 < falling_share(table.values["distance"]) < 0.8:  # each row's own length
            return None
        places = table.values["distance"].clip(-1e12, 1e12)[:, None] * factor(stated[0])
    else:
        return None
    rows = np.flatnonzero(np.isfinite(time + places[:, 0]))
    rows = rows[np.diff(time[rows], prepend=np.nan) != 0]
    rows = rows[np.diff(places[rows], axis=0, prepend=np.nan).any(axis=1)]
    rows = rows[:: max(len(rows) // 100, 1)]  # over long steps, noise and a coarse clock matter less
    lengths_m = np.linalg.norm(np.diff(places[rows], axis=0), axis=1)
    rates = lengths_m / np.abs(np.diff(time[rows])).clip(min=1e-9)
    if not (rates > 0).any():
        return None
    expected_mps = _ROAD_MPS
    if "speed" in table.values and (stated := units.stated(table, "speed", options)):
        speed = table.values["speed"]
        expected_mps = np.percentile(speed[speed > 0], 75) * factor(stated[0]) if (speed > 0).any() else _ROAD_MPS
    rate = np.percentile(rates[rates > 0], 75, method="lower")
    choices = ("s", "min") if table.headings["time"].unit == "two parts" else ("s", "ms", "min", "h", "us", "ns")
    lowest, highest = expected_mps / _PLAUSIBLE_WITHIN, expected_mps * _PLAUSIBLE_WITHIN
    return next((unit for unit in choices if lowest < rate / factor(unit) < highest), None)


def unpacked(packed: Floats) -> Floats:
    return packed % 1e6 // 10_000 * 3600 + packed % 10_000 // 100 * 60 + packed % 100


def may_be_packed(packed: Floats) -> bool:
    known = packed[np.isfinite(packed)]
    return bool(np.mean((known >= 0) & (known % 100 < 60) & (known % 10_000 < 6000) & (known % 1e6 < 240_000)) > 0.98)


def _looks_packed(known: Floats) -> bool:
    """hhmmss, perhaps after a date: the count skips from 59 to 100, and is steadier once that is undone."""

    def unsteadiness(values: Floats) -> float:
        steps = np.abs(np.diff(values))
        return float(np.log1p(np.abs(steps / np.median(steps[steps > 0]) - 1)).sum()) if steps.any() else np.inf

    if not may_be_packed(known) or (len(known) < 20 and known.max() < 10_000):
        return False
    return unsteadiness(unpacked(known)) < unsteadiness(known)
