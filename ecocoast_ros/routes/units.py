"""Settling each column's unit: from an option, the header, the format or the columns beside it. Else by asking."""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.cells import quoted, squash
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.headers import UNITS_OF, factor
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.route import MAX_GRADE, MAX_SPEED_MPS
from ecocoast_ros.routes.table import Table

_RANGES = {
    "distance": (-1e10, 1e10),
    "time": (-1e11, 1e11),
    "latitude": (-90.0, 90.0),
    "longitude": (-180.0, 360.0),
    "grade": (-MAX_GRADE, MAX_GRADE),
    "altitude": (-1e5, 1e5),  # wide, because a wild value is a spike to be cleaned
    "speed": (0.0, MAX_SPEED_MPS),
    "stop": (0.0, 1e9),
}
_FASTSIM_SPEEDS = ("mps", "cycmps", "speedmeterspersecond")
_FIT_STEP_M = 200.0


def stated_unit(table: Table, quantity: str, options: ReadOptions) -> tuple[str, str] | None:
    """The unit that the user or the file gives, and which of them."""
    heading = table.headings[quantity]
    if heading.unit == "clock":
        return "s", "timestamps"
    if unit := getattr(options, f"{quantity}_unit", None):
        return unit, f"--{quantity}-unit"
    if heading.unit and heading.has_unit:
        return heading.unit, ""
    if quantity in ("latitude", "longitude"):
        return "degrees", ""
    return None


def to_si(table: Table, quantity: str, unit: str, why: str) -> None:
    """Convert a column in place, check its range and note how it was read."""
    written, label = table.values[quantity], table.headings[quantity].label
    values = written if quantity in ("latitude", "longitude") else written * factor(unit)
    if quantity == "grade" and unit in ("degrees", "radians"):
        values = np.tan(values.clip(-1.5, 1.5))
    low, high = _RANGES[quantity]
    if (wrong := np.flatnonzero((values < low) | (values > high))).size:
        cause = f"{label}: {written[wrong[0]]:g} ({unit}) is no possible {quantity}"
        if quantity == "grade":
            cause += f", the limit being {MAX_GRADE:.0%}"
        if quantity == "grade" or (quantity == "speed" and values[wrong[0]] > high):
            others = " or ".join(other for other in UNITS_OF[quantity][:3] if other != unit)
            cause += f"; is it {others}? Say with --{quantity}-unit"
        raise table.error(wrong[0], cause)
    table.values[quantity] = values
    table.notes.append(f"{quantity}: {label}, in {unit}" + (f" ({why})" if why else ""))


def ask(table: Table, quantities: list[str]) -> InputError:
    """The question that the user has to answer, for all these columns at once."""
    questions = []
    for quantity in quantities:
        heading, values = table.headings[quantity], table.values[quantity]
        row = np.nanargmax(np.abs(values))
        has = f"the unknown unit {quoted(heading.unit)}" if heading.unit else "no unit"
        *others, last = UNITS_OF[quantity]
        questions.append(
            f"{heading.label} has {has}: is {values[row]:g} on line {table.lines[row]} in "
            f"{', '.join(others)} or {last}? Say with --{quantity}-unit"
        )
    return InputError("; ".join(questions))


def infer_time_unit(table: Table) -> tuple[str, str] | None:
    time = table.values["time"]
    known = time[np.isfinite(time)]
    steps = np.diff(known)
    if table.headings["time"].unit or not (steps > 0).any():
        return None
    if 1e12 < known[0] < 4e12:
        return "ms", "assumed from Unix times; --time-unit"
    if 0.05 <= np.median(steps[steps > 0]) <= 5:
        return "s", "assumed from the size of its steps; --time-unit"
    return None


def infer_speed_unit(table: Table, distance_m: Floats) -> tuple[str, str] | None:
    if "time" not in table.values:
        return None
    time, speed = table.values["time"], table.values["speed"]
    known = np.isfinite(time + speed + distance_m)
    time, speed = time[known], speed[known]
    driven = np.sum(np.diff(time) * (speed[1:] + speed[:-1]) / 2)
    for unit in UNITS_OF["speed"]:
        if driven > 0 and abs(driven * factor(unit) - np.ptp(distance_m[known])) < 0.05 * driven * factor(unit):
            return unit, "which fits the distance and time"
    return None


def infer_grade_unit(table: Table, distance_m: Floats) -> tuple[str, str] | None:
    heading, grade = table.headings["grade"], table.values["grade"]
    if not np.nan_to_num(grade).any():
        return "ratio", "it is 0 throughout"
    if "altitude" in table.values and (unit := _unit_that_fits(distance_m, grade, table.values["altitude"])):
        return unit, f"which fits {table.headings['altitude'].label}"
    if squash(heading.text) == "grade" and heading.unit is None:
        names = {quantity: squash(other.text) for quantity, other in table.headings.items()}
        if names.get("distance") == "distancem":
            return "ratio", "as in EcoCoast's format"
        if names.get("speed") in _FASTSIM_SPEEDS and "time" in names:
            return "ratio", "as in FASTSim's cycles"
    return None


def _unit_that_fits(distance_m: Floats, grade: Floats, altitude_m: Floats) -> str | None:
    """The unit in which the grades add up to the altitudes. Compared over long steps, where noise matters less."""
    known = np.isfinite(distance_m + grade + altitude_m)
    if known.sum() < 3:
        return None
    distance_m, grade, altitude_m = distance_m[known], grade[known], altitude_m[known]
    rows = np.unique(distance_m // min(_FIT_STEP_M, max(np.ptp(distance_m) / 5, 1.0)), return_index=True)[1]
    summed = np.diff(np.concatenate(([0.0], np.cumsum(grade[:-1] * np.diff(distance_m))))[rows])
    measured = np.diff(altitude_m[rows])
    product = summed @ measured
    if product <= 0.8 * np.linalg.norm(summed) * np.linalg.norm(measured):
        return None
    scale = product / (summed @ summed)
    return next((unit for unit in ("ratio", "percent", "degrees") if abs(scale / factor(unit) - 1) < 0.2), None)
