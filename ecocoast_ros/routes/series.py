"""A logged drive over time, for those who replay it or follow it."""

from dataclasses import dataclass

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes import motion
from ecocoast_ros.routes.measuring import measure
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


def build_series(table: Table, options: ReadOptions) -> Series:
    distance = measure(table, options)
    if "time" not in table.values:
        raise InputError("no usable column for time; name it with --columns time=HEADER")
    time = table.values["time"]
    rows = np.flatnonzero(np.isfinite(time + distance))
    rows = rows[np.diff(time[rows], prepend=-np.inf) > 0]
    derived = motion.speed_from_time(distance[rows], time[rows], np.zeros(len(rows)))
    columns = {quantity: values[rows] for quantity, values in table.values.items()}
    speed = motion.fill_by(time[rows], columns.get("speed", derived))
    places = (columns.get(quantity) for quantity in ("latitude", "longitude", "altitude"))
    latitude, longitude, altitude = places
    return Series(time[rows], np.where(np.isnan(speed), derived, speed), latitude, longitude, altitude, (*table.notes,))
