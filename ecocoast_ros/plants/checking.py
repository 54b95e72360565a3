"""Calls a plant, which may be anyone's, and names it if it fails."""

import math
from collections.abc import Callable
from reprlib import repr as brief
from typing import Any

from ecocoast_ros.core.messages import EcuCommand, VehicleState
from ecocoast_ros.core.plugins import blamed_on, failure, name_of
from ecocoast_ros.core.road import Road
from ecocoast_ros.core.validity import state_is_valid
from ecocoast_ros.errors import EcoCoastError, PluginFailed
from ecocoast_ros.plants.base import Plant


class RunningPlant:
    """A plant on a road, and its newest state."""

    def __init__(self, plant: Plant, road: Road) -> None:
        self.plant, self._place_m, self._step, self._time_s = plant, float(road.distance_m[0]), -1, -math.inf
        self.state: VehicleState
        self.take(plant.start, road)

    def advance(self, command: EcuCommand) -> VehicleState:
        return self.take(self.plant.advance, command)

    def take(self, method: Callable[..., VehicleState], *arguments: Any) -> VehicleState:
        """Call a method of the plant that gives its next state."""
        state = self.call(method, *arguments)
        if flaw := self._flaw(state):
            raise PluginFailed(f"{name_of(type(self.plant))} failed at {self._place_m:.0f} m: {flaw}")
        self.state, self._place_m, self._step, self._time_s = state, state.distance_m, state.step, state.time_s
        return self.state

    def call(self, method: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return method(*arguments)
        except EcoCoastError:
            raise
        except (Exception, SystemExit) as error:
            raise failure(type(self.plant), f"at {self._place_m:.0f} m", error) from error

    def close(self) -> None:
        with blamed_on(type(self.plant), "in close"):
            self.plant.close()

    def _flaw(self, state: object) -> str:
        if not isinstance(state, VehicleState):
            return f"it returned {brief(state)}, not a VehicleState"
        try:
            if not (state_is_valid(state) and math.isfinite(state.fuel_g)):
                return f"its state is not that of a vehicle: {state}"
        except TypeError:
            return f"its state holds something other than numbers: {state}"
        if state.step != self._step + 1 or state.time_s <= self._time_s:
            return f"step {state.step} at {state.time_s:g} s does not follow step {self._step} at {self._time_s:g} s"
        return ""
