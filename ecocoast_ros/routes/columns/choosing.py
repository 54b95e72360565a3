"""One column for each quantity, chosen by what it holds, and completed by the columns of words beside it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.cells import quoted, squash
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.columns.cells import HEMISPHERES, Column, DistanceColumn, Labels
from ecocoast_ros.routes.columns.clocks import TimeColumn, midnights_s
from ecocoast_ros.routes.columns.headers import UNITS_OF, Heading
from ecocoast_ros.routes.table import Table

_NO_FIX = {"0", "v", "no", "none", "nofix", "invalid", "false"}
_TWINS_DIFFER = 0.05
_ROWS_OF_A_TRACK = 2  # at least, on average; a column that changes more often counts something else


@dataclass(frozen=True)
class _Candidate:
    column: Column
    heading: Heading
    values: Floats

    @property
    def worth(self) -> int:
        """How much it says: a dead sensor writes nothing or zeros, and a slow clock repeats itself."""
        known = self.values[np.isfinite(self.values)]
        return int(np.count_nonzero(np.diff(known) if self.heading.quantity == "time" else known))


def choose(table: Table, columns: list[Column], finish: Callable[[Column], Floats], line: int) -> list[Column]:
    """Fill the table, and return the columns that were taken."""
    chosen = []
    for quantity in UNITS_OF:
        own = [column for column in columns if column.heading.quantity == quantity]
        rivals = [_candidate(column, finish(column)) for column in own]
        if not rivals:
            continue
        best = _best(rivals)
        if len(rivals) > 1:
            _refuse_other_twin(best, rivals, {column.heading.quantity for column in columns}, line)
            table.notes.append(
                f"of {len(rivals)} columns for {quantity}, {quoted(best.heading.text)}, "
                f"number {best.heading.index + 1}, is read (--columns)"
            )
        table.headings[quantity], table.values[quantity] = best.heading, best.values
        chosen.append(best.column)
    return chosen


def _candidate(column: Column, values: Floats) -> _Candidate:
    heading = column.heading
    if isinstance(column, TimeColumn) and column.is_clock:
        heading = replace(heading, unit="clock")
    elif isinstance(column, TimeColumn) and column.has_two_parts:
        heading = replace(heading, unit="s" if heading.unit == "s" else "two parts")
    elif isinstance(column, DistanceColumn) and column.chainage_digits and heading.unit not in ("m", "ft"):
        heading = replace(heading, unit="m" if column.chainage_digits == 3 else None)
    elif column.cell_unit not in (None, heading.unit):
        if heading.has_unit or column.cells_with_unit < np.count_nonzero(np.nan_to_num(values)):
            raise InputError(f"{heading.label}: has cells in {column.cell_unit}, but its header or other cells are not")
        heading = replace(heading, unit=column.cell_unit)
    return _Candidate(column, heading, values)


def _best(rivals: list[_Candidate]) -> _Candidate:
    """The first with a unit, unless another says much more."""
    share = 0.9 if rivals[0].heading.quantity == "time" else 0.05
    alive = [rival for rival in rivals if rival.worth] or rivals
    alive = [rival for rival in alive if rival.heading.has_unit] or alive
    most = max(rival.worth for rival in alive)
    return next(rival for rival in alive if rival.worth >= share * most)


def _refuse_other_twin(best: _Candidate, rivals: list[_Candidate], quantities: set[str], line: int) -> None:
    """A column may stand twice, if the two agree or the other columns will check the one that is taken."""
    quantity = best.heading.quantity
    if quantity in ("speed", "time") and quantities & {"latitude", "distance"} and "time" in quantities:
        return
    for twin in rivals:
        same = (squash(twin.heading.text), twin.heading.unit) == (squash(best.heading.text), best.heading.unit)
        both = np.isfinite(best.values) & np.isfinite(twin.values)
        if twin is best or not (same and twin.worth and both.any()):
            continue
        these, those = best.values[both].clip(-1e15, 1e15), twin.values[both].clip(-1e15, 1e15)
        if quantity not in ("speed", "grade"):  # only their changes matter
            these, those = these - np.median(these), those - np.median(those)
        if np.abs(these - those).mean() > _TWINS_DIFFER * np.abs(these).mean():
            raise InputError(
                f"line {line}: {best.heading.label} stands twice, with other values; choose with "
                f"--columns {quantity}={best.heading.index + 1} or {quantity}={twin.heading.index + 1}"
            )


def apply_labels(table: Table, labels: list[Labels]) -> set[int]:
    """Returns the indexes of the columns that were of use."""
    uses = {"date": _date, "track": _track, "north": _hemisphere, "east": _hemisphere, "fix": _fix}
    return {label.heading.index for label in labels if uses[label.heading.quantity](table, label)}


def _date(table: Table, label: Labels) -> bool:
    midnight_s = label.spread(midnights_s(label.words))
    if "time" not in table.values or "date" in table.values or np.isnan(midnight_s).any():
        return False
    table.values["date"] = midnight_s
    return True


def _track(table: Table, label: Labels) -> bool:
    track = label.spread(np.arange(len(label.words), dtype=float))
    is_counter = any(word.replace(".", "", 1).isdigit() and not float(word).is_integer() for word in label.words[:9])
    if "track" in table.values or is_counter or np.count_nonzero(np.diff(track)) * _ROWS_OF_A_TRACK > len(track):
        return False
    table.values["track"], table.track_names = track, label.words
    return True


def _hemisphere(table: Table, label: Labels) -> bool:
    quantity = "latitude" if label.heading.quantity == "north" else "longitude"
    if quantity not in table.values:
        return False
    sign = label.spread([HEMISPHERES[quantity].get(word[:1].upper(), 1) for word in label.words])
    table.values[quantity] = np.where(sign < 0, -np.abs(table.values[quantity]), table.values[quantity])
    return True


def _fix(table: Table, label: Labels) -> bool:
    lost = label.spread([squash(word) in _NO_FIX for word in label.words]) > 0
    if "latitude" not in table.values or lost.all():
        return False
    table.values["latitude"][lost] = 0.0  # as a receiver without a fix writes it
    if "longitude" in table.values:
        table.values["longitude"][lost] = 0.0
    return True
