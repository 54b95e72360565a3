"""The vehicle's end of the bus, for an emulated vehicle."""

import math
from itertools import count
from threading import Lock

import can

from ecocoast_ros.can.binding import Binding
from ecocoast_ros.can.inbox import Inbox
from ecocoast_ros.core.messages import EcuCommand, VehicleState
from ecocoast_ros.errors import InputError


class VehiclePort:
    """`now_s` is any steady clock. feed and command may run in different threads."""

    def __init__(self, binding: Binding, timeout_s: float) -> None:
        for quantity, signal in binding.state_signals.items():
            if quantity in ("engine_speed", "fuel_rate") or signal.in_litres or signal.selectors:
                raise InputError(f"{binding.path}: state: {quantity}: the emulated vehicle cannot send {signal.name}")
        self._messages = binding.state
        self._timeout_s = timeout_s
        self._inbox = Inbox(binding.command)
        self._needed = sum(len(message.signals) for message in binding.command)
        self._counter = count()
        self._lock = Lock()
        self._last_finite: dict[str, float] = {}

    @property
    def bad_frames(self) -> int:
        return self._inbox.bad_frames

    def frames(self, state: VehicleState) -> list[can.Message]:
        """In the order to send them. A value that is not a number repeats the last one and sets the fault flag."""
        numbers = {
            "speed": state.speed_mps,
            "odometer": state.distance_m,
            "fuel_used": state.fuel_g,
            "engine_torque": state.engine_torque_nm,
            "brake_torque": state.brake_torque_nm,
        }
        finite = {quantity: value for quantity, value in numbers.items() if math.isfinite(value)}
        self._last_finite |= finite
        flags = {
            "engine_on": state.engine_on,
            "brake_pedal": state.brake_pedal,
            "accelerator_pedal": state.accelerator_pedal,
            "engage_button": state.engage_button,
            "engaged": state.engaged,
            "finished": state.finished,
            "fault": bool(state.fault) or len(finite) < len(numbers),
        }
        values = {**dict.fromkeys(numbers, 0.0), **self._last_finite, **flags}
        counter = next(self._counter)
        return [message.frame(values, counter) for message in self._messages]

    def feed(self, frame: can.Message, now_s: float) -> None:
        with self._lock:
            self._inbox.take(frame, now_s)

    def command(self, now_s: float) -> EcuCommand | None:
        """The command in force, or None. Its step counts good frames, and it expires on the clock of `now_s`."""
        with self._lock:
            values = self._inbox.values
            if not values or len(values) < self._needed or self._inbox.failing:
                return None
            valid_until_s = min(self._inbox.arrived_s.values()) + self._timeout_s
            if now_s > valid_until_s:
                return None
            return EcuCommand(
                step=self._inbox.good_frames - 1,
                valid_until_s=valid_until_s,
                engaged=bool(values["engaged"]),
                engine_on=bool(values["engine_on"]),
                engine_torque_nm=values["engine_torque"],
                brake_torque_nm=values.get("brake_torque", 0.0),
            )
