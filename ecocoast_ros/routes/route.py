"""A route as it was read."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MAX_LENGTH_M = 5_000_000.0
MAX_GRADE = 0.35
MAX_SPEED_MPS = 100.0


@dataclass(frozen=True, eq=False)
class Route:
    """Rows along a road. A grade holds to the next row; a speed is linear between rows."""

    name: str
    distance_m: Floats  # strictly rising
    grade: Floats  # rise over run
    reference_speed_mps: Floats | None = None
    stop_s: Floats | None = None  # how long the vehicle stands at a row
    generated: bool = False
    notes: tuple[str, ...] = ()  # what was read and what was assumed
    raw_altitude_m: Floats | None = None  # at each row before cleaning; NaN where the file has none

    @property
    def length_m(self) -> float:
        return float(self.distance_m[-1] - self.distance_m[0])

    @property
    def altitude_m(self) -> Floats:
        """Height above the start."""
        return np.concatenate(([0.0], np.cumsum(self.grade[:-1] * np.diff(self.distance_m))))

    @property
    def climb_m(self) -> float:
        return float(np.diff(self.altitude_m).clip(min=0).sum())
