"""A log's fixes as the receiver gave them, wild ones too, for whoever judges them as they come."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import read_bytes
from ecocoast_ros.routes.formats import read_any
from ecocoast_ros.routes.motion.fixes import settle_coordinates
from ecocoast_ros.routes.motion.timing import settle_time
from ecocoast_ros.routes.options import ReadOptions


def load_fixes(path: Path, options: ReadOptions | None = None) -> Floats:
    """Rows of time, latitude and longitude, on the clock of `load_series`. Extrapolated ones are left out."""
    options, data = replace(options or ReadOptions(), flat=True), read_bytes(path)
    try:
        table = read_any(data, options)
        settle_coordinates(table)
        settle_time(table, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not {"time", "latitude", "longitude"} <= set(table.values):
        raise InputError(f"{path}: fixes need a time, a latitude and a longitude")
    rows = np.column_stack([table.values[quantity] for quantity in ("time", "latitude", "longitude")])
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        raise InputError(f"{path}: none of its rows has a fix")
    return rows[rows[:, 0].argsort(kind="stable")]
