"""What the map, the controller and the records rely on in a plant."""

from collections.abc import Mapping
from contextlib import closing
from itertools import pairwise
from typing import Any

import numpy as np

from ecocoast_ros.contracts.roads import cruising_mps, level, rolling, town
from ecocoast_ros.core.messages import EcuCommand, VehicleState
from ecocoast_ros.plants.checking import RunningPlant
from ecocoast_ros.routes import Route
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.wiring import load_road, make_plant

_MOST_STATES = 20_000
_LENGTH_M = 100.0
_CLEARLY_MPS = 0.2


class PlantContract:
    """Subclass it under a name that starts with Test, and set `plant`."""

    plant: str  # as for --plant
    parameters: Mapping[str, Any] = {}  # by dotted name

    def settings(self, **changes: Any) -> Settings:
        return Settings().changed({"plant": self.plant, "controller": "cruise", **self.parameters, **changes})

    def test_its_states_lead_from_the_start_of_the_road_to_its_end(self) -> None:
        settings = self.settings(from_m=50)
        states = _states(settings, level(settings.vehicle, 50 + _LENGTH_M), engine_share=0.5)
        first, last = states[0], states[-1]
        assert (first.distance_m, last.distance_m) == (50, 50 + _LENGTH_M), "it did not start and end with the road"
        assert abs(first.speed_mps - cruising_mps(settings.vehicle)) < 0.5, "it did not start at the reference speed"
        assert all(state.valid_until_s > state.time_s for state in states), "a state was stale when it was sent"
        assert all(a.fuel_g <= b.fuel_g for a, b in pairwise(states)), "fuel_g is a total, but it fell"
        assert last.fuel_g > first.fuel_g, "it burnt no fuel"
        covered_m = sum(a.speed_mps * (b.time_s - a.time_s) for a, b in pairwise(states))
        assert abs(covered_m / _LENGTH_M - 1) < 0.05, f"its speeds add up to {covered_m:.0f} m, not {_LENGTH_M:.0f} m"

    def test_torque_brake_and_grade_act_the_right_way(self) -> None:
        settings = self.settings()

        def end_mps(grade: float = 0.0, **shares: Any) -> float:
            return _states(settings, level(settings.vehicle, _LENGTH_M, grade), **shares)[-1].speed_mps

        rolling_mps = end_mps()
        assert end_mps(engine_share=1) > rolling_mps + _CLEARLY_MPS, "engine torque did not speed it up"
        assert end_mps(brake_share=1) < rolling_mps - _CLEARLY_MPS, "brake torque did not slow it down"
        # Gravity is the same for every vehicle, so this also finds a grade in the wrong unit.
        lost = (rolling_mps**2 - end_mps(0.02) ** 2) / (2 * settings.vehicle.gravity_mps2 * 0.02 * _LENGTH_M)
        assert 0.7 < lost < 1.3, f"a climb took {lost:.2f} times the energy that it should"

    def test_a_stopped_engine_burns_no_fuel(self) -> None:
        settings = self.settings(strategy="start_stop")
        states = _states(settings, level(settings.vehicle, _LENGTH_M), engine_on=False)
        middle, last = states[len(states) // 2], states[-1]
        assert last.engaged and not last.engine_on, "its states do not show the command"
        assert (last.fuel_g - middle.fuel_g) / (last.time_s - middle.time_s) < 0.01, "it burnt fuel"

    def test_its_driver_stops_and_starts_in_a_town(self) -> None:
        states = _states(self.settings(), town(), engaged=False)
        speeds = [state.speed_mps for state in states]
        assert not any(state.engaged or state.engage_button for state in states), "its driver asked for eco control"
        assert min(speeds) < 0.5, "it did not stop"
        assert abs(speeds[-1] - 8) < 1, f"it ended at {speeds[-1]:.1f} m/s, where the road says 8"

    def test_cruise_control_drives_it_and_the_drive_can_be_repeated(self) -> None:
        settings = self.settings()
        first, again = (simulate(settings, rolling(settings.vehicle)) for _ in range(2))
        summary = first.summary
        assert summary["handbacks"] == [], f"control went back to the driver: {summary['handbacks']}"
        assert summary["completed"] and summary["eco_share"] > 0.95, f"the driver drove: {summary['driver_m']}"
        assert summary["rms_error_kmh"] < 3, "cruise control could not hold its speed"
        assert np.array_equal(first.trace["speed_mps"], again.trace["speed_mps"]), "two equal drives differ"


def _states(
    settings: Settings,
    route: Route,
    *,
    engaged: bool = True,
    engine_on: bool = True,
    engine_share: float = 0.0,
    brake_share: float = 0.0,
) -> list[VehicleState]:
    """Under one command, whose torques are shares of the limits of eco control."""
    engine_nm = engine_share * settings.vehicle.max_engine_torque_nm
    brake_nm = brake_share * settings.vehicle.max_brake_torque_nm
    with closing(RunningPlant(make_plant(settings), load_road(settings, route))) as plant:
        states = [plant.state]
        while not (state := plant.state).finished:
            assert len(states) < _MOST_STATES, f"it does not get to the end of the road: {state}"
            command = EcuCommand(state.step, state.valid_until_s, engaged, engine_on, engine_nm, brake_nm)
            states.append(plant.advance(command))
    return states
