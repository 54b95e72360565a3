"""Coordinates as points in space, where no meridian and no pole is special."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecocoast_ros.core.arrays import Floats

RADIUS_M = 6_371_008.8


class Coordinates(NamedTuple):
    """Of a route's rows."""

    distance_m: Floats
    latitude_deg: Floats
    longitude_deg: Floats


def to_points(latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> Floats:
    """In metres from the centre of a sphere. The last axis holds x, y and z."""
    north, east = np.radians(latitude_deg), np.radians(longitude_deg)
    return RADIUS_M * np.stack((np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)), axis=-1)


def to_degrees(points: Floats) -> tuple[Floats, Floats]:
    """Latitude and longitude."""
    x, y, z = points.T
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
