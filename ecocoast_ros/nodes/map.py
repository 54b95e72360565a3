"""The map node: the grade and the reference speed ahead of the vehicle."""

from ecocoast_ros.core.messages import Preview, RunInfo, VehicleState
from ecocoast_ros.core.validity import state_is_valid
from ecocoast_ros.nodes.base import OK, GraphNode, Health
from ecocoast_ros.records.summary import run_info
from ecocoast_ros.wiring import load_road, make_previewer, timing_of


class MapNode(GraphNode):
    def __init__(self) -> None:
        super().__init__("map")
        self.give_way()
        self._road = load_road(self.settings)
        self._map, self._outside = make_previewer(self.settings, self._road, timing_of(self.settings)), ""
        self.offer(Preview, RunInfo)
        self.send(run_info(self._road, self.settings))
        self.listen(VehicleState, self._on_state)

    def _on_state(self, state: VehicleState) -> None:
        if state_is_valid(state):
            self.simulated_s, preview = state.time_s, self._map.preview(state)
            self._outside = preview.outside
            self.send(preview)

    def health(self) -> Health:
        return OK, self._outside or "inside the eco envelope", {"route": self._road.name}


create = MapNode
