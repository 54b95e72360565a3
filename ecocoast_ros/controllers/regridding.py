"""A preview on whole steps from the vehicle's place, which may lie between its points."""

import math

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.messages import Preview
from ecocoast_ros.core.road import heights_m

_SPARE_STEPS = 2  # one for the rounding of the length, and one to slide towards


class Regridder:
    """A vehicle that reports by a clock sees the same road several times. It is laid out once, and then only slid."""

    def __init__(self, step_m: float) -> None:
        self._step_m = step_m
        self._laid: tuple[object, ...] = ()
        self._values = self._changes = np.empty(0)

    def from_place(self, preview: Preview, place_m: float) -> tuple[Floats, Floats, Floats]:
        """The points, the grades between them, and the reference speeds at them."""
        known, step_m = preview.distance_m, self._step_m
        first_m, last_m = known.item(0), known.item(-1)
        if abs(place_m - first_m) < 1e-6:
            return known, preview.grade, preview.reference_speed_mps
        origin_m = first_m if first_m < place_m <= last_m else place_m
        if (road := (origin_m, preview.road_bytes())) != self._laid:
            values = self._lay(preview, origin_m, max(math.ceil((last_m - origin_m) / step_m), 0) + _SPARE_STEPS)
            self._laid, self._values, self._changes = road, values[:-1], values[1:] - values[:-1]
        passed, share = divmod((place_m - origin_m) / step_m, 1.0)
        slid = self._changes * share
        slid += self._values
        first, steps, part = int(passed), max(round((last_m - place_m) / step_m), 1), (len(slid) + 1) // 3
        return (
            slid[first : first + steps + 1],
            slid[part + first : part + first + steps],
            slid[2 * part + first : 2 * part + first + steps + 1],
        )

    def _lay(self, preview: Preview, origin_m: float, steps: int) -> Floats:
        """Those three from the origin, end to end in one array, which numpy slides faster than three rows."""
        known, places_m = preview.distance_m, origin_m + self._step_m * np.arange(steps + 2.0)
        heights = np.interp(places_m, known, heights_m(known, preview.grade))
        heights += preview.grade.item(-1) * np.maximum(places_m - known.item(-1), 0.0)  # the last grade goes on
        grade = np.minimum(np.maximum((heights[1:] - heights[:-1]) / self._step_m, -1.0), 1.0)
        return np.concatenate((places_m[:-1], grade, np.interp(places_m[:-1], known, preview.reference_speed_mps)))
