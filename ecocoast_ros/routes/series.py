"""A logged drive over time, for those who replay it or follow it."""

from dataclasses import dataclass

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes import grades
from ecocoast_ros.routes.motion import speeds
from ecocoast_ros.routes.motion.measuring import measure
from ecocoast_ros.routes.motion.witness import fill_by
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import Table


@dataclass(frozen=True, eq=False)
class Series:
    """One row for each instant. Positions and altitude are None if the file has none, and NaN in a row without one."""

    time_s: Floats  # strictly rising, on the file's own clock: Unix time where it states dates
    speed_mps: Floats  # in every row; from the positions or the odometer where the file has none
    latitude_deg: Floats | None = None  # wild and extrapolated positions are left out
    longitude_deg: Floats | None = None
    altitude_m: Floats | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def build_series(written: Table, options: ReadOptions) -> Series:
    table, distance = measure(written, options)
    if "time" not in table.values:
        dropped = [note for note in (*table.notes, *table.warnings) if "is not used" in note]
        raise InputError("; ".join(["a drive over time needs a column of times (--columns time=HEADER)", *dropped]))
    grades.settle_heights(table, distance, options)
    time = table.values["time"]
    speed = table.values.get("speed", np.full_like(time, np.nan))
    placed = np.isfinite(time + distance)
    derived = np.full_like(time, np.nan)
    derived[placed] = speeds.from_distance(distance[placed], time[placed], np.zeros(placed.sum()))
    speed = fill_by(time, np.where(np.isnan(speed), derived, speed))
    rows = np.flatnonzero(np.isfinite(time + speed))
    rows = rows[np.diff(time[rows], prepend=-np.inf) > 0]
    if len(rows) < 2:
        raise InputError("a drive needs at least two rows with a time and a speed or position")
    latitude, longitude, altitude = (
        table.values[quantity][rows] if quantity in table.values else None
        for quantity in ("latitude", "longitude", "altitude")
    )
    return Series(time[rows], speed[rows], latitude, longitude, altitude, tuple(table.notes), tuple(table.warnings))
