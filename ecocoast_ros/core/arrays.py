"""Array types, and small operations on numbers and arrays."""

from collections.abc import Iterator
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Codes = NDArray[np.int8]
Number = TypeVar("Number", int, float)


def clip(value: Number, least: Number, most: Number) -> Number:
    """min(max(value, least), most), also for NaN, at a quarter of its cost."""
    if least > value:
        value = least
    return most if most < value else value


def lowest(values: Floats | Codes) -> float:
    """values.min(), also for NaN, at a fifth of its cost on a short array."""
    return values.item(values.argmin())


def highest(values: Floats | Codes) -> float:
    return values.item(values.argmax())


def step_holding(points_m: Floats, place_m: float) -> int:
    """The step between two points that holds a place, or the nearest one."""
    if place_m + 1e-6 <= points_m.item(1):  # a preview begins at the vehicle
        return 0
    return int(points_m[1:-1].searchsorted(place_m + 1e-6))


def runs(mask: NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
    """The first index of each run of True, and the one after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)
