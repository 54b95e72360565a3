"""A plant's control units on the bus: they send what a signal map reads, and obey what it commands."""

import math
from dataclasses import replace
from threading import Lock

import can

from ecocoast_ros.can.binding import Binding
from ecocoast_ros.can.inner_loop import InnerLoop
from ecocoast_ros.can.schedule import Beat
from ecocoast_ros.can.vehicle_port import VehiclePort
from ecocoast_ros.core.controls import DECLUTCHED, Actuation
from ecocoast_ros.core.messages import EcuCommand, LeadVehicle, VehicleState
from ecocoast_ros.core.road import Road
from ecocoast_ros.core.validity import override_in
from ecocoast_ros.settings import Settings

_CUT_WITHIN = 0.006  # of the full torque: a request this near to motoring is one for no fuel


class EmulatedVehicle:
    """`now_s` is the monotonic clock. Any thread may call it.

    After a time-out, bad frames or a pedal it follows no request until it has been released.
    """

    def __init__(self, binding: Binding, settings: Settings, road: Road) -> None:
        self._vehicle, self._road, self._strategy = settings.vehicle, road, settings.strategy
        self._grade_error = settings.dynamic.grade_error
        self._port = VehiclePort(binding, settings.gate.command_valid_s, settings.vehicle)
        self._stops_engine = "engine_on" in binding.commanded
        self._beats = {message: Beat(message.period_s) for message in binding.state if message.period_s}
        self._with_each_state = [message for message in binding.state if not message.period_s]
        self._loop = InnerLoop(settings.vehicle)
        self._lock = Lock()
        self._state: VehicleState | None = None
        self._following = self._locked_out = False

    @property
    def bad_frames(self) -> int:
        return self._port.bad_frames

    def see(self, lead: LeadVehicle) -> None:
        self._port.lead = lead

    def report(self, state: VehicleState) -> list[can.Message]:
        """The frames that have no period of their own."""
        with self._lock:
            self._state = state
            return self._port.frames(state, self._with_each_state)

    def frames(self, now_s: float) -> tuple[list[can.Message], float]:
        """Those that are due by their periods, and when the next one is."""
        with self._lock:
            if self._state is None or not self._beats:
                return [], math.inf
            due = [message for message, beat in self._beats.items() if beat.take(now_s)]
            return self._port.frames(self._state, due) if due else [], min(b.next_s for b in self._beats.values())

    def hear(self, frame: can.Message, now_s: float) -> None:
        self._port.feed(frame, now_s)

    def command(self, now_s: float) -> EcuCommand | None:
        """What the plant must do, or None while its driver drives."""
        with self._lock:
            requests, command, state = self._port.requests(now_s), self._port.command(now_s), self._state
            if requests is None or command is None or state is None:
                self._locked_out |= self._following
            else:
                self._locked_out = command.engaged and (self._locked_out or bool(override_in(state)))
            self._following = command is not None and command.engaged and not self._locked_out
            if not (self._following and requests and command and state):
                self._loop.rest()
                return None
            on, engine_nm, brake_nm, gear = self._actuation(requests[0], command, state, now_s)
            return replace(command, engine_on=on, engine_torque_nm=engine_nm, brake_torque_nm=brake_nm, gear=gear)

    def _actuation(self, asked: dict[str, float], command: EcuCommand, state: VehicleState, now_s: float) -> Actuation:
        vehicle, speed_mps = self._vehicle, state.speed_mps
        grade = float(self._road.grade[self._road.step_at(state.distance_m)]) + self._grade_error
        freewheel = bool(asked.get("freewheel")) or asked.get("gear") == DECLUTCHED
        if "acceleration" in asked:
            return self._loop.drive(asked["acceleration"], freewheel, speed_mps, grade, now_s)
        on, engine_nm = command.engine_on, command.engine_torque_nm
        gear = DECLUTCHED if freewheel else vehicle.gear_asked(round(asked.get("gear", -1)), on, self._strategy)
        if gear != DECLUTCHED and not self._stops_engine:
            motoring_nm = vehicle.motoring_nm(vehicle.engine_rpm(speed_mps, gear))
            on = engine_nm > motoring_nm + _CUT_WITHIN * vehicle.full_engine_torque_nm
        made = Actuation(on, engine_nm if on and gear != DECLUTCHED else 0.0, command.brake_torque_nm, gear)
        if "brake_acceleration" in asked and asked.get("braking", True):
            return self._loop.brake(asked["brake_acceleration"], made, speed_mps, grade, now_s)
        self._loop.rest()
        return made
