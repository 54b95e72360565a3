"""The map's view of the road ahead, and the set speed and band that hold on it."""

from ecocoast_ros.core.messages import Preview, VehicleState
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.road import Road
from ecocoast_ros.horizon.set_speed import HIGHEST_KMH, LOWEST_KMH, with_set_speed
from ecocoast_ros.vehicle import Vehicle

# The next preview waits while the envelope is classified anew, so a long road is done a section at a time.
_SECTION_STEPS = 8000
_MARGIN_STEPS = 1000  # keeps a section's cut ends, where hills and stops are misjudged, out of sight
_SAME_KMH = 0.1


class Previewer:
    """Answers each state with the road ahead. Of the vehicle's set speed and `change`, the later change holds."""

    def __init__(
        self,
        road: Road,
        *,
        steps: int,
        valid_s: float,
        vehicle: Vehicle | None = None,
        set_speed_kmh: float | None = None,
    ) -> None:
        self._road, self._vehicle, self._steps, self._valid_s = road, vehicle, steps, valid_s
        self.set_speed_kmh = self._laid_kmh = set_speed_kmh
        self._band_kmh = 0.0  # as the controller is configured
        self._vehicles_kmh = 0.0
        self._section, self._section_start = road, 0

    def change(self, *, set_speed_kmh: float | None = None, band_kmh: float | None = None) -> None:
        """From the next preview on. What is not given stays."""
        self.set_speed_kmh = set_speed_kmh or self.set_speed_kmh
        self._band_kmh = band_kmh or self._band_kmh

    def preview(self, state: VehicleState) -> Preview:
        self._follow_vehicle(3.6 * state.set_speed_mps)
        here = self._road.step_at(state.distance_m)
        road = self._section_for(here)
        first = here - self._section_start
        end = road.stretch_end[first]
        last = min(first + self._steps, end)
        on_route = road.distance_m[0] - 1e-6 <= state.distance_m <= road.distance_m[-1] or state.finished
        code = road.outside[first] if on_route else Reason.off_route
        return Preview(
            state.step,
            state.time_s + self._valid_s,
            road.distance_m[first : last + 1],
            road.grade[first:last],
            road.reference_speed_mps[first : last + 1],
            ends=last == end,
            outside=Reason(code).name if code else "",
            outside_next=Reason(road.outside[end]).name if last == end < len(road.grade) and not code else "",
            band_mps=self._band_kmh / 3.6,
            set_speed_mps=(self.set_speed_kmh or 0.0) / 3.6,
        )

    def _follow_vehicle(self, reported_kmh: float) -> None:
        """A value outside the range is a code, such as 0 for none and 255 for not available."""
        if LOWEST_KMH <= reported_kmh <= HIGHEST_KMH and abs(reported_kmh - self._vehicles_kmh) > _SAME_KMH:
            self.set_speed_kmh = self._vehicles_kmh = round(reported_kmh, 6)

    def _section_for(self, here: int) -> Road:
        whole = len(self._road.grade)
        first, last = max(here - _MARGIN_STEPS, 0), min(here + self._steps + _MARGIN_STEPS, whole)
        covered = self._section_start <= first and last <= self._section_start + len(self._section.grade)
        if self._vehicle and self.set_speed_kmh and (self.set_speed_kmh != self._laid_kmh or not covered):
            part = self._road.part(first, min(last + _SECTION_STEPS, whole))
            self._section = with_set_speed(part, self.set_speed_kmh, self._vehicle)
            self._section_start, self._laid_kmh = first, self.set_speed_kmh
        return self._section
