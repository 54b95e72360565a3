"""Fuel tables."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.vehicle.fuel_fit import _read


class FuelPoints(NamedTuple):
    """One entry for each measured point, by rising speed and then torque."""

    rpm: Floats
    torque_nm: Floats
    fuel_g_s: Floats
    notes: tuple[str, ...]  # what was assumed or dropped


def read_fuel_table(path: Path, *, density_g_l: float) -> FuelPoints:
    fuel_g_s, torque_nm, krpm, _ = _read(path).T
    points, group = np.unique(np.column_stack(((krpm * 1000).round(6), torque_nm)), axis=0, return_inverse=True)
    return FuelPoints(points[:, 0], points[:, 1], np.bincount(group, fuel_g_s) / np.bincount(group), ())
