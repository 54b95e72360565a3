"""Positions as points in space, and the distances between them."""

import numpy as np

from ecocoast_ros.core.arrays import Floats

_RADIUS_M = 6_371_008.8


def points_m(latitude_deg: Floats, longitude_deg: Floats) -> Floats:
    north, east = np.radians(latitude_deg), np.radians(longitude_deg)
    return _RADIUS_M * np.column_stack((np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)))


def apart_m(these: Floats, those: Floats) -> Floats:
    """Great-circle distances."""
    chord = np.linalg.norm(these - those, axis=-1)
    return 2 * _RADIUS_M * np.arcsin(np.minimum(chord / (2 * _RADIUS_M), 1))


def steps_m(points: Floats) -> Floats:
    return apart_m(points[1:], points[:-1])


def sideways_m(points: Floats, reach: int) -> Floats:
    """How sharply the track bends at each inner point: its second difference, across the direction of travel."""
    inner = np.arange(1, len(points) - 1)
    ahead = points[np.minimum(inner + reach, len(points) - 1)] - points[np.maximum(inner - reach, 0)]
    left = np.cross(points[inner], ahead)
    left /= np.maximum(np.linalg.norm(left, axis=1, keepdims=True), 1e-9)
    return np.einsum("ij,ij->i", np.diff(points, n=2, axis=0), left)
