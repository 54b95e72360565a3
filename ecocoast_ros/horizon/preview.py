"""The map's view of the road ahead."""

from ecocoast_ros.core.messages import Preview, VehicleState
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.road import Road


class Previewer:
    """Answers each state with the road ahead."""

    def __init__(self, road: Road, *, steps: int, valid_s: float) -> None:
        self._road, self._steps, self._valid_s = road, steps, valid_s

    def preview(self, state: VehicleState) -> Preview:
        road = self._road
        first = road.step_at(state.distance_m)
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
        )
