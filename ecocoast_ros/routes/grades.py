"""Where a road's grades come from: a column of grades, checked against the altitude, or the altitude itself."""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.cells import squash
from ecocoast_ros.routes import units
from ecocoast_ros.routes.columns.headers import factor
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import Table

_FASTSIM_SPEEDS = ("mps", "cycmps", "speedmeterspersecond")
_FIT_STEP_M = 200.0
_RELIEF = 1.0  # in the altitude's own unit
_CORRELATED = 0.8


def settle_heights(table: Table, distance_m: Floats, options: ReadOptions) -> None:
    """Bring grade, altitude and stops to SI units, and drop a grade that says nothing."""
    values = table.values
    if "stop" in values:
        _convert_or_drop(table, "stop", options)
    if "grade" in values and not np.nan_to_num(values["grade"]).any() and _relief(table) > _RELIEF:
        reason = f"it is 0 throughout while {table.headings['altitude'].label} changes; --flat makes the road level"
        table.drop("grade", reason, warn=True)
    if "altitude" in values:
        if not ("grade" in values or options.flat or units.stated(table, "altitude", options)):
            raise units.ask(table, ["altitude"])
        _convert_or_drop(table, "altitude", options)
    if "grade" in values:
        unit = _grade_unit(table, distance_m, options)
        if unit is None:
            raise units.ask(table, ["grade"])
        units.to_si(table, "grade", *unit)


def open_heights(table: Table, options: ReadOptions) -> list[str]:
    """The column that will have to be asked about whatever the distances are, if any."""
    present: list[str] = [
        quantity for quantity in ("grade", "altitude") if quantity in table.values and not options.flat
    ]
    if len(present) != 1 or units.stated(table, present[0], options) or (present == ["grade"] and _usual_unit(table)):
        return []
    return present


def _relief(table: Table) -> float:
    altitude = table.values.get("altitude", np.empty(0))
    return float(np.ptp(altitude[np.isfinite(altitude)])) if np.isfinite(altitude).any() else 0.0


def _convert_or_drop(table: Table, quantity: str, options: ReadOptions) -> None:
    if unit := units.stated(table, quantity, options):
        units.to_si(table, quantity, *unit)
    else:
        table.drop(quantity, "its unit is not known")


def _grade_unit(table: Table, distance_m: Floats, options: ReadOptions) -> tuple[str, str] | None:
    stated, label = units.stated(table, "grade", options), table.headings["grade"].label
    scale = _scale(distance_m, table.values["grade"], table.values["altitude"]) if "altitude" in table.values else None
    if scale is None:
        return stated or _usual_unit(table)
    altitude = table.headings["altitude"].label
    fitting = next((unit for unit in ("ratio", "percent", "degrees") if abs(scale / factor(unit) - 1) < 0.2), None)
    if fitting and not stated:
        return fitting, f"which fits {altitude}"
    unit = stated or _usual_unit(table)
    if unit is None or 0.7 < scale / factor(unit[0]) < 1.4:
        return unit
    # Percent for degrees may be a smoothed grade, or an altitude in feet. A hundredfold is neither.
    if fitting and not options.grade_unit and not 0.1 < scale / factor(unit[0]) < 10:
        table.warnings.append(f"{label} is read in {fitting} and not in {unit[0]}, as {altitude} demands")
        return fitting, f"which fits {altitude}"
    table.warnings.append(
        f"{altitude} rises {scale / factor(unit[0]):.2g} times as much as {label} says; the grades are used, "
        "unless --columns grade=none leaves them out"
    )
    return unit


def _usual_unit(table: Table) -> tuple[str, str] | None:
    heading = table.headings["grade"]
    if not np.nan_to_num(table.values["grade"]).any():
        return "ratio", "it is 0 throughout"
    if squash(heading.text) == "grade" and heading.unit is None:
        names = {quantity: squash(other.text) for quantity, other in table.headings.items()}
        if names.get("distance") == "distancem":
            return "ratio", "as in EcoCoast's format"
        if names.get("speed") in _FASTSIM_SPEEDS and "time" in names:
            return "ratio", "as in FASTSim's cycles"
    return None


def _scale(distance_m: Floats, grade: Floats, altitude_m: Floats) -> float | None:
    """What makes the grades add up to the altitudes, if they go together. Over long steps, where noise matters less."""
    known = np.isfinite(distance_m + grade + altitude_m)
    if known.sum() < 3:
        return None
    distance_m, grade, altitude_m = distance_m[known], grade[known], altitude_m[known]
    rows = np.unique(distance_m // min(_FIT_STEP_M, max(np.ptp(distance_m) / 5, 1.0)), return_index=True)[1]
    summed = np.diff(np.concatenate(([0.0], np.cumsum(grade[:-1] * np.diff(distance_m))))[rows])
    measured = np.diff(altitude_m[rows])
    product = summed @ measured
    if abs(product) <= _CORRELATED * np.linalg.norm(summed) * np.linalg.norm(measured) or not summed @ summed:
        return None
    return float(product / (summed @ summed))
