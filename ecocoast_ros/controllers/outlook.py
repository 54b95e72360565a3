"""What the TCU knows of the road ahead. What a preview has shown stays true when the map falls silent."""

import numpy as np

from ecocoast_ros.core.messages import Preview, VehicleState
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.road import braking_curve

_BLIND_STEPS = 3


class Outlook:
    def __init__(self, *, step_m: float, set_speed_kmh: float | None) -> None:
        self._step_m = step_m
        self._blind_mps = set_speed_kmh / 3.6 if set_speed_kmh else None
        self._last: Preview | None = None

    def take(self, state: VehicleState, preview: Preview | None) -> Preview | None:
        """The preview, if it holds for this state."""
        self._last = preview or self._last
        if preview is None or state.time_s > preview.valid_until_s:
            return None
        return preview if preview.outside or state.distance_m <= preview.distance_m[-1] else None

    def end(self) -> tuple[float, str] | None:
        """Where the eco envelope was last seen to end, and why."""
        last = self._last
        if last is None or not last.ends:
            return None
        return float(last.distance_m[-1]), last.outside_next or Reason.off_route.name

    def forbids(self, state: VehicleState) -> str:
        """Without a preview that holds: why the last one rules out eco control here."""
        if self._last and self._last.outside:
            return Reason.preview_stale.name
        end = self.end()
        return end[1] if end and state.distance_m >= end[0] - 1e-6 else ""

    def level_road(self, state: VehicleState) -> Preview:
        """Stands in for a missing preview: at the speeds last seen, or else the set speed, or else the present one."""
        distance_m = state.distance_m + self._step_m * np.arange(_BLIND_STEPS + 1)
        if last := self._last:
            speed_mps = np.interp(distance_m, last.distance_m, braking_curve(last.distance_m, last.reference_speed_mps))
        else:
            self._blind_mps = self._blind_mps or state.speed_mps
            speed_mps = np.full(len(distance_m), self._blind_mps)
        return Preview(state.step, state.time_s, distance_m, np.zeros(_BLIND_STEPS), speed_mps)
