"""Bringing a column to SI units, and asking for a unit that nothing settles."""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.cells import quoted
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.columns.headers import UNITS_OF, factor
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.route import MAX_GRADE, MAX_SPEED_MPS
from ecocoast_ros.routes.table import Mask, Table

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
_ROUNDING = 1e-9  # 35 times 0.01 is more than 0.35
_DOUBTFUL_SHARE = 0.02  # of values out of range, above which the unit is to blame


def stated(table: Table, quantity: str, options: ReadOptions) -> tuple[str, str] | None:
    """The unit that the user or the file gives, and which of them."""
    heading = table.headings[quantity]
    if unit := getattr(options, f"{quantity}_unit", None):
        return unit, f"--{quantity}-unit"
    return (heading.unit, "") if heading.unit and heading.has_unit else None


def to_si(table: Table, quantity: str, unit: str, why: str) -> None:
    """Convert a column in place, and note how it was read. A log's few impossible values are left out."""
    written, label = table.values[quantity], table.headings[quantity].label
    values = _converted(written, quantity, unit)
    if (wrong := _impossible(values, quantity)).any():
        others = [u for u in UNITS_OF[quantity] if not _impossible(_converted(written, quantity, u), quantity).any()]
        # A unit that makes one wild value possible would make all the others wrong.
        blames_unit = others and (not table.is_log or wrong.sum() > max(_DOUBTFUL_SHARE * len(wrong), 1))
        if not table.forgives(wrong.sum()) or (blames_unit and quantity in ("speed", "grade") and not why):
            row = wrong.argmax()
            cause = f"{label}: {written[row]:g} ({unit}) is no possible {quantity}"
            if quantity == "grade":
                cause += f", the limit being {MAX_GRADE:.0%}"
            if blames_unit and quantity in ("speed", "grade"):
                cause += f"; correct it, or if the column is in {' or '.join(others)}, say so with --{quantity}-unit"
            raise table.error(row, cause)
        table.count(f"{quantity}: impossible values left out", wrong)
    table.values[quantity] = np.where(wrong, np.nan, values.clip(*_RANGES[quantity]))
    table.notes.append(f"{quantity}: {label}, in {unit}" + (f" ({why})" if why else ""))


def _converted(written: Floats, quantity: str, unit: str) -> Floats:
    if quantity in ("latitude", "longitude"):
        return written if unit == "degrees" else np.degrees(written * factor(unit))
    values = written * factor(unit)
    return np.tan(values.clip(-1.5, 1.5)) if quantity == "grade" and unit in ("degrees", "radians") else values


def _impossible(values: Floats, quantity: str) -> Mask:
    low, high = _RANGES[quantity]
    return (values < low - _ROUNDING) | (values > high + _ROUNDING)


def ask(table: Table, quantities: list[str]) -> InputError:
    """The question that the user has to answer, for all these columns at once."""
    questions = []
    for quantity in quantities:
        heading, values = table.headings[quantity], table.values[quantity]
        known = np.flatnonzero(np.isfinite(values))
        # A high value tells most, but the highest may be a wild one.
        row = known[np.argsort(np.abs(values[known]))[int(0.9 * len(known))]]
        has = f"the unknown unit {quoted(heading.unit)}" if heading.unit else "no unit"
        *others, last = UNITS_OF[quantity]
        questions.append(
            f"{heading.label} has {has}: is {values[row]:g} on {table.place(row)} in "
            f"{', '.join(others)} or {last}? Say with --{quantity}-unit"
        )
    return InputError("; ".join(questions))
