"""The map node: the grade and the reference speed ahead of the vehicle. It owns the set speed and the band."""

from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter

from ecocoast_ros.core.messages import Preview, RunInfo, VehicleState
from ecocoast_ros.core.validity import state_is_valid
from ecocoast_ros.errors import InputError
from ecocoast_ros.launching.graph import ROLES
from ecocoast_ros.nodes.base import OK, WARN, GraphNode, Health
from ecocoast_ros.nodes.gnss import open_source
from ecocoast_ros.records.summary import run_info
from ecocoast_ros.schema import convert_all
from ecocoast_ros.settings import Settings
from ecocoast_ros.wiring import load_road, make_navigator, make_previewer, timing_of


class MapNode(GraphNode):
    def __init__(self) -> None:
        super().__init__("map")
        if self.settings.realtime:  # in lockstep each command waits for its preview
            self.give_way()
        self._road = load_road(self.settings)
        self._map, self._outside = make_previewer(self.settings, self._road, timing_of(self.settings)), ""
        self._navigator = make_navigator(self.settings, self._road, self._map)
        self._fixes = open_source(self, self._navigator, self._answer)
        self.offer(Preview, RunInfo)
        self.send(run_info(self._road, self.settings))
        self.listen(VehicleState, self._on_state)
        self.add_on_set_parameters_callback(self._check)
        self.add_post_set_parameters_callback(self._change)

    def _on_state(self, state: VehicleState) -> None:
        if state_is_valid(state):
            self._fixes.on_state(state)

    def _answer(self, state: VehicleState) -> None:
        before, self.simulated_s = self._map.set_speed_kmh, state.time_s
        position, preview = self._navigator.answer(state)
        self._outside = preview.outside
        if position:
            self.send(position)
        self.send(preview)
        if self._map.set_speed_kmh != before:
            self.set_parameters([Parameter("set_speed_kmh", value=self._map.set_speed_kmh)])

    def _check(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            _changes(parameters)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _change(self, parameters: list[Parameter]) -> None:
        changes = _changes(parameters)
        self._map.change(**changes)
        for name, value in changes.items():
            self.get_logger().info(f"{name} is now {value:g}")

    def health(self) -> Health:
        values: dict[str, object] = {"route": self._road.name}
        if position := self._navigator.position:
            values |= {"position": position.status, "doubt_m": round(position.doubt_m, 1)}
        if self._fixes.problem:
            return WARN, self._fixes.problem, values
        return OK, self._outside or "inside the eco envelope", values

    def close(self) -> None:
        self._fixes.close()


def _changes(parameters: list[Parameter]) -> dict[str, float]:
    given = {each.name: each.value for each in parameters if each.name in ROLES["map"].writable}
    for name, value in given.items():
        if not isinstance(value, int | float):
            raise InputError(f"{name}: expected a number")
    return convert_all(Settings, given)


create = MapNode
