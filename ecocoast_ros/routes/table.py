"""What every format is read into: a column of numbers for each quantity, and what the reader has to say about them."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.columns.headers import Heading, parse_mapping
from ecocoast_ros.routes.options import ReadOptions

Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]

MAX_ROWS = 6_000_000
_FEW = 0.1
_LOG_ROWS = 100  # nobody types so many


@dataclass
class Table:
    """The columns that a route is made from, by quantity, at first in the file's units. NaN is a missing value."""

    headings: dict[str, Heading]
    values: dict[str, Floats]
    lines: NDArray[np.int64]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    counts: str = "line"  # what `lines` counts
    vecto: bool = False
    ours: bool = False  # in EcoCoast's format, whose distances nothing outvotes
    drawn: bool = False  # by a planner, so that a long straight step is no jump
    designed: bool = False  # a road as it was built, which its reader has chosen; it has no bad samples
    holds_speeds: bool = False  # to the next row, instead of changing linearly
    track_names: list[str] = field(default_factory=list)  # by the numbers in values["track"]

    @property
    def is_log(self) -> bool:
        """A logger's bad samples are left out. In a table that somebody typed, they are mistakes to be told of."""
        if self.designed:
            return False
        return "time" in self.headings or "latitude" in self.headings or len(self.lines) >= _LOG_ROWS

    def forgives(self, bad: int | np.integer) -> bool:
        return self.is_log and bool(bad <= max(_FEW * len(self.lines), len(self.lines) > 3))

    def place(self, row: int | np.integer) -> str:
        return f"{self.counts} {self.lines[row]}"

    def error(self, row: int | np.integer, cause: str) -> InputError:
        return InputError(f"{self.place(row)}: {cause}")

    def count(self, what: str, rows: Mask | Rows, *, warn: bool = False) -> None:
        """Say how many rows were treated so, if any."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        if rows.size:
            text = f"{what}: {rows.size:,}, the first on {self.place(rows[0])}"
            (self.warnings if warn else self.notes).append(text)

    def leave_out(self, quantity: str, rows: Mask, what: str, *, warn: bool = False) -> None:
        self.count(what, rows & np.isfinite(self.values[quantity]), warn=warn)
        self.values[quantity][rows] = np.nan

    def drop(self, quantity: str, reason: str, *, warn: bool = False) -> None:
        del self.values[quantity]
        if quantity == "latitude":
            self.values.pop("longitude", None)
        (self.warnings if warn else self.notes).append(f"{self.headings[quantity].label} is not used: {reason}")

    def keep(self, rows: Mask | Rows) -> None:
        self.lines = self.lines[rows]
        self.values = {quantity: column[rows] for quantity, column in self.values.items()}

    def copy(self) -> "Table":
        values = {quantity: column.copy() for quantity, column in self.values.items()}
        return replace(self, headings={**self.headings}, values=values, notes=[*self.notes], warnings=[*self.warnings])


def table_of(
    columns: dict[str, Floats], units: dict[str, str], lines: NDArray[np.int64], options: ReadOptions
) -> Table:
    """For a format that fixes its quantities and their units. --columns may still leave some out."""
    mapping = parse_mapping(options.columns)
    if named := [quantity for quantity, column in mapping.items() if column.lower() != "none"]:
        raise InputError(f"--columns: this format has no columns to choose from; only {named[0]}=none is possible")
    unwanted = {*mapping, *(["grade"] if options.flat else [])}
    values = {quantity: column for quantity, column in columns.items() if quantity not in unwanted}
    if lack := lacking(set(values), options.flat):
        raise InputError(f"--columns leaves nothing for {lack}")
    return Table({quantity: Heading(0, quantity, quantity, units[quantity]) for quantity in values}, values, lines)


def lacking(quantities: set[str], flat: bool | None) -> str | None:
    """What a road cannot do without, if it is not among these quantities."""
    if not any(need <= quantities for need in ({"distance"}, {"time", "speed"}, {"latitude", "longitude"})):
        return "distance (or time and speed, or latitude and longitude)"
    return None if flat or quantities & {"grade", "altitude"} else "grade or altitude"


def way_on(lack: str) -> str:
    """The tail of a message about what is lacking."""
    return ", or take the road as level with --flat" if lack.startswith("grade") else ""


def check_size(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"more than the limit of {MAX_ROWS:,} rows")
