"""The points of a map format as a table, so that their cells are read like those of any other."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from ecocoast_ros.core.cells import Cell
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.columns.reading import read_table
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import Table

# Its line; then its latitude, longitude, altitude, time, speed, and the number of its track.
Point = tuple[int, Sequence[Cell]]

_HEADER = ["lat", "lon", "ele", "time", "speed (m/s)", "track id"]
_NO_ALTITUDE = "export it with altitudes, or take the road as level with --flat"


def read_points(points: Iterable[Point], names: list[str], options: ReadOptions, kind: str) -> Table | None:
    """None without points. `names` may grow while the points are read; a track's number is its place there."""
    points = iter(points)
    first = next(points, None)
    if first is None:
        return None
    # The format fixes the decimal mark.
    table = read_table(chain([(1, _HEADER), first], points), replace(options, decimal_mark=None))
    table.notes.insert(0, f"{kind}, {len(table.lines):,} points")
    table.track_names = [names[int(number)] for number in table.track_names]
    if len(table.track_names) > 1:
        table.notes.insert(1, f"it has {len(table.track_names):,} parts, which are read in the file's order (--track)")
    for quantity in ("time", "speed"):
        if quantity in table.values and np.isnan(table.values[quantity]).all():
            del table.values[quantity], table.headings[quantity]
    return table


def require_altitude(table: Table, options: ReadOptions) -> Table:
    """Planners write 0 for a line that is meant to lie on the ground."""
    if not options.flat and not np.nan_to_num(table.values.get("altitude", 0.0)).any():
        raise InputError(f"its points have no altitude; {_NO_ALTITUDE}")
    return table
