"""A route as it was read."""

from dataclasses import dataclass

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.limits import MAX_SPEED_MPS
from ecocoast_ros.errors import InputError

MAX_LENGTH_M = 5_000_000.0
MAX_GRADE = 0.35
_RANGES = {
    "distance_m": (-np.inf, np.inf),
    "grade": (-MAX_GRADE, MAX_GRADE),
    "reference_speed_mps": (0, MAX_SPEED_MPS),
    "stop_s": (0, np.inf),
    "latitude_deg": (-90, 90),
    "longitude_deg": (-180, 180),
}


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
    latitude_deg: Floats | None = None  # at each row, on WGS 84
    longitude_deg: Floats | None = None
    warnings: tuple[str, ...] = ()  # what the reader doubts

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            if name in ("distance_m", "grade") or getattr(self, name) is not None:
                object.__setattr__(self, name, self._column(name, low, high))
        if (self.latitude_deg is None) != (self.longitude_deg is None):
            raise InputError(f"{self.name}: latitude_deg and longitude_deg go together")
        if (falls := np.flatnonzero(np.diff(self.distance_m) <= 0)).size:
            raise InputError(f"{self.name}: distance_m[{falls[0] + 1}]: must be above the one before")

    def _column(self, name: str, low: float, high: float) -> Floats:
        try:
            values = np.asarray(getattr(self, name), np.float64)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.ndim != 1 or len(values) < 2 or len(values) != len(self.distance_m):
            raise InputError(f"{self.name}: {name}: expected a number for each of at least two distances")
        if (bad := np.flatnonzero(~(np.isfinite(values) & (low <= values) & (values <= high)))).size:
            raise InputError(
                f"{self.name}: {name}[{bad[0]}]: {values[bad[0]]:g} is not a number from {low:g} to {high:g}"
            )
        return values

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
