"""Scripted dangers, met by a driver who does nothing."""

import math
from typing import NamedTuple

import numpy as np

from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.core.following import COLLISION_WARNING, SHORTEST_GAP, Leader
from ecocoast_ros.core.messages import EcuStatus, LeadVehicle, VehicleState
from ecocoast_ros.plants.dynamic import DynamicPlant
from ecocoast_ros.plants.traffic import Traffic
from ecocoast_ros.records.log import DriveLog
from ecocoast_ros.routes import Route
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation.loop import drive_states
from ecocoast_ros.wiring import load_road

_ROAD_M, _LONGEST_S, _STANDING_S = 4000.0, 45.0, 0.5


class Manoeuvre(NamedTuple):
    own_mps: float  # the set speed
    gap_m: float
    lead_mps: float
    braking_mps2: float = 0.0  # of the leader, to a standstill


MANOEUVRES = {
    "brakes at 1": Manoeuvre(20.0, 35.0, 20.0, 1.0),
    "brakes at 2": Manoeuvre(20.0, 35.0, 20.0, 2.0),
    "brakes at 3": Manoeuvre(20.0, 35.0, 20.0, 3.0),
    "stands": Manoeuvre(25.0, 120.0, 0.0),
    "cuts in": Manoeuvre(20.0, 50.0, 15.0),
    "brakes at 3.5 from the shortest gap": Manoeuvre(20.0, SHORTEST_GAP.at(20.0), 20.0, 3.5),
    "brakes at 4 from 1 s": Manoeuvre(20.0, 20.0, 20.0, 4.0),
    "brakes at 6 from 1 s": Manoeuvre(20.0, 20.0, 20.0, 6.0),
    "stands too near": Manoeuvre(25.0, 70.0, 0.0),
}


class Outcome(NamedTuple):
    needed_mps2: float  # to keep 2 m, by braking from the first state that can show the danger, after the plant's delay
    least_gap_m: float
    warned_after_s: float  # infinite without a warning
    began_coasting: bool
    last: VehicleState


class _Script(Traffic):
    """The road is empty until `begins_s`, which so picks the phase of a pulse and glide."""

    def __init__(self, manoeuvre: Manoeuvre, begins_s: float, valid_s: float) -> None:
        super().__init__(valid_s)
        self._manoeuvre, self._begins_s, self.end_s = manoeuvre, begins_s, begins_s + _LONGEST_S
        self.first: VehicleState | None = None

    def ahead(self, state: VehicleState) -> tuple[float, float] | None:
        if state.time_s < self._begins_s:
            return None
        first = self.first = self.first or state
        _, gap_m, lead_mps, braking_mps2 = self._manoeuvre
        leader = Leader(gap_m, lead_mps, braking_mps2, 0.0).after(state.time_s - first.time_s)
        gap_m = leader.gap_m - (state.distance_m - first.distance_m)
        if state.speed_mps == 0 or gap_m <= 0 or (not braking_mps2 and state.speed_mps < lead_mps):
            self.end_s = min(self.end_s, state.time_s + _STANDING_S)
        return gap_m, leader.speed_mps


class _Asleep(DynamicPlant):
    """Once eco control has begun, its driver touches neither pedal nor button."""

    _sleeps = False

    def report(self) -> VehicleState:
        state = super().report()
        self._sleeps |= state.engaged
        self._driver.presses_button &= not self._sleeps
        return state

    def _drive(self) -> Actuation:
        gear = self.settings.vehicle.usable_gears(self._speed)[-1]
        return Actuation(True, 0.0, 0.0, gear) if self._sleeps else super()._drive()

    def see(self, lead: LeadVehicle) -> None:
        pass


class _Witness(DriveLog):
    def __init__(self) -> None:
        super().__init__(lambda _: None, 1.0)
        self.least_gap_m = self.warned_s = math.inf
        self.last: VehicleState

    def add(self, message: object) -> None:
        match message:
            case LeadVehicle(present=True):
                self.least_gap_m = min(self.least_gap_m, message.gap_m)
            case EcuStatus() if message.warning == COLLISION_WARNING:
                self.warned_s = min(self.warned_s, message.time_s)
            case VehicleState():
                self.last = message


def meet(
    settings: Settings,
    manoeuvre: Manoeuvre,
    begins_s: float,
    *,
    grade: float = 0.0,
    controller: Controller | None = None,
) -> Outcome:
    settings = settings.changed({"traffic": "scripted", "set_speed_kmh": 3.6 * manoeuvre.own_mps})
    route = Route("manoeuvre", np.array([0.0, _ROAD_M]), np.full(2, grade), np.full(2, manoeuvre.own_mps))
    script, witness = _Script(manoeuvre, begins_s, settings.gate.state_valid_s), _Witness()
    for _ in drive_states(load_road(settings, route), settings, witness, controller, _Asleep(settings), script):
        pass
    first, plant = script.first, settings.dynamic
    assert first is not None
    delay_s = plant.dead_time_s + plant.lag_s + plant.state_period_s * (manoeuvre.braking_mps2 > 0)
    seen = Leader(*manoeuvre[1:], own_speed_mps=first.speed_mps).after(delay_s)
    return Outcome(
        needed_mps2=seen.needed_braking_mps2(2.0),
        least_gap_m=witness.least_gap_m,
        warned_after_s=witness.warned_s - first.time_s,
        began_coasting=not first.engine_on or first.gear == 0,
        last=witness.last,
    )
