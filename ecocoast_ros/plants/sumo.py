"""Traffic by SUMO, in this process. Our vehicle is mirrored into it, and keeps to the right lane."""

import math
import random
import tempfile
from pathlib import Path
from typing import Any

from ecocoast_ros.core.following import USUAL_GAP
from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.core.road import Road
from ecocoast_ros.errors import InputError, RunFailed
from ecocoast_ros.plants.sumo_road import RUN_UP_M, write_network, write_types
from ecocoast_ros.plants.traffic import Traffic
from ecocoast_ros.settings.traffic import SumoSettings
from ecocoast_ros.vehicle import Vehicle

_EGO, _STEP_S = "ego", 0.1
_SIGHT_M = 250.0  # a radar's range
_BEHIND_M, _AHEAD_M = 600.0, 1500.0  # others exist only this near, so a long road costs no more than a short one
_ENTRY_M = 100.0
_TENDING_STEPS = 10
_TRUCK_MPS = 25.0
_HEAVY_KG, _TRUCK_M, _CAR_M = 7500.0, 16.5, 4.8


class SumoTraffic(Traffic):
    """SUMO has one simulation in a process, so only one of these can run at a time."""

    def __init__(self, settings: SumoSettings, vehicle: Vehicle, valid_s: float) -> None:
        super().__init__(valid_s)
        self._settings, self._length_m = settings, _TRUCK_M if vehicle.mass_kg > _HEAVY_KG else _CAR_M
        self._sumo, self._started = _libsumo(), False
        self._random, self._steps, self._made = random.Random(settings.seed), 0, 0
        self._enters_ahead = False
        self._leader: tuple[float, float] | None = None  # the place of its rear, and its speed, at SUMO's time

    def enter(self, road: Road) -> Road:
        settings, sumo = self._settings, self._sumo
        if sumo.simulation.isLoaded():
            raise RunFailed("traffic: SUMO is already running in this process, and can run only once at a time")
        self._limit_mps = settings.speed_kmh / 3.6 if settings.speed_kmh else float(road.reference_speed_mps.max())
        self._offset_m, self._end_m = RUN_UP_M - float(road.distance_m[0]), road.length_m + RUN_UP_M + _AHEAD_M
        with tempfile.TemporaryDirectory(prefix="ecocoast-sumo-") as name:
            network, types = Path(name) / "road.net.xml", Path(name) / "types.xml"
            write_network(network, road, lanes=settings.lanes, limit_mps=self._limit_mps, length_m=self._end_m)
            write_types(types, ego_length_m=self._length_m, truck_mps=_TRUCK_MPS)
            options = {"net-file": network, "additional-files": types, "step-length": _STEP_S, "seed": settings.seed}
            # By default a touch of the least gap would count as a collision, and remove our vehicle.
            options |= {"collision.action": "none", "collision.mingap-factor": 0, "time-to-teleport": -1}
            options |= {"max-depart-delay": 0, "no-warnings": True, "no-step-log": True, "xml-validation": "never"}
            sumo.start(["sumo", *(text for key, value in options.items() for text in (f"--{key}", str(value)))])
        self._started = True
        self._populate(float(road.reference_speed_mps[0]))
        return road

    def ahead(self, state: VehicleState) -> tuple[float, float] | None:
        place_m = state.distance_m + self._offset_m
        while (left_s := state.time_s - (self._steps + 1) * _STEP_S) >= -1e-6:
            self._step(place_m - state.speed_mps * left_s)
        if self._leader is None:
            return None
        rear_m, speed_mps = self._leader
        return rear_m + speed_mps * (state.time_s - self._steps * _STEP_S) - place_m, speed_mps

    def close(self) -> None:
        if self._started:
            self._started = False
            self._sumo.close()

    def _populate(self, speed_mps: float) -> None:
        vehicle = self._sumo.vehicle
        before_m = RUN_UP_M - speed_mps * _STEP_S  # the others enter one step later
        vehicle.add(_EGO, "road", "ego", departLane="0", departPos=str(before_m), departSpeed=str(speed_mps))
        self._sumo.simulationStep()
        vehicle.setSpeedMode(_EGO, 0)  # or SUMO would drive it safely, and hide what we do
        vehicle.setLaneChangeMode(_EGO, 0)
        for lane in range(self._settings.lanes):
            place_m = RUN_UP_M + _AHEAD_M
            while (place_m := place_m - self._spacing_m()) > RUN_UP_M - _BEHIND_M:
                if lane > 0 or not -USUAL_GAP.at(speed_mps) < place_m - RUN_UP_M < 2 * USUAL_GAP.at(speed_mps):
                    self._add(lane, place_m)
        self._move_ego(RUN_UP_M)

    def _spacing_m(self) -> float:
        if not self._settings.flow_per_h:
            return math.inf
        return self._limit_mps * 3600 / self._settings.flow_per_h * self._random.uniform(0.5, 1.5)

    def _add(self, lane: int, place_m: float) -> None:
        """SUMO drops one for which there is no safe room. Trucks start on the right."""
        settings, self._made = self._settings, self._made + 1
        trucks_here = min(max(settings.truck_share * settings.lanes - lane, 0.0), 1.0)
        kind = "truck" if self._random.random() < trucks_here else "car"
        where = {"departLane": str(lane), "departPos": f"{place_m:.2f}", "departSpeed": "max"}
        self._sumo.vehicle.add(f"{kind}{self._made}", "road", kind, **where)

    def _step(self, place_m: float) -> None:
        self._steps += 1
        if self._steps % _TENDING_STEPS == 0:
            self._tend(place_m)
        self._move_ego(place_m)

    def _move_ego(self, place_m: float) -> None:
        """By the speed that takes it there, so no error adds up."""
        vehicle = self._sumo.vehicle
        vehicle.setSpeed(_EGO, max((place_m - vehicle.getLanePosition(_EGO)) / _STEP_S, 0.0))
        self._sumo.simulationStep()
        name = (vehicle.getLeader(_EGO, _SIGHT_M) or ("",))[0]
        rear_m = vehicle.getLanePosition(name) - vehicle.getLength(name) if name else math.inf
        self._leader = (rear_m, vehicle.getSpeed(name)) if rear_m - place_m <= _SIGHT_M else None

    def _tend(self, place_m: float) -> None:
        """Those that leave the stretch around us are replaced at its other end, so the density stays."""
        vehicle, settings = self._sumo.vehicle, self._settings
        first_m, last_m = place_m - _BEHIND_M, min(place_m + _AHEAD_M, self._end_m) - _ENTRY_M / 10
        count = 0
        for name in vehicle.getIDList():
            there_m = vehicle.getLanePosition(name)
            if first_m <= there_m <= last_m:
                count += name != _EGO
            else:
                vehicle.remove(name)
                self._enters_ahead = there_m < first_m
        wanted = settings.lanes * settings.flow_per_h / 3600 * (_BEHIND_M + _AHEAD_M) / self._limit_mps
        if count < wanted - 0.5:
            inside_m = _ENTRY_M * self._random.uniform(0.2, 1.0)
            ahead = self._enters_ahead if self._random.random() < 0.8 else not self._enters_ahead
            self._add(self._random.randrange(settings.lanes), last_m - inside_m if ahead else first_m + inside_m)


def _libsumo() -> Any:
    try:
        import libsumo
    except ImportError as error:
        raise InputError(f"traffic: sumo needs an extra: pip install 'ecocoast_ros[sumo]' ({error})") from None
    return libsumo
