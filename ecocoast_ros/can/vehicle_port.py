"""The vehicle's end of the bus, for an emulated vehicle: its states as frames, and frames as requests."""

import math
from collections.abc import Iterable
from itertools import count
from threading import Lock

import can

from ecocoast_ros.can import j1939
from ecocoast_ros.can.binding import Binding, BoundMessage
from ecocoast_ros.can.inbox import Inbox
from ecocoast_ros.core.controls import DECLUTCHED
from ecocoast_ros.core.messages import EcuCommand, LeadVehicle, VehicleState
from ecocoast_ros.errors import InputError
from ecocoast_ros.vehicle import Vehicle

_UNKNOWN = ("latitude", "longitude", "lead_gap", "lead_speed")
_FLAGS = (
    *("engine_on", "brake_pedal", "accelerator_pedal", "clutch_pedal", "factory_cruise"),
    *("engage_button", "engaged", "finished"),
)
_REFERENCE_OVER_FULL = 1.1  # a reference torque includes the friction


def check_emulable(binding: Binding) -> None:
    for name, quantity in binding.reported.items():
        multiplexed = any(signal.selectors for signal in (quantity.signal, *quantity.inputs))
        if multiplexed or (name in _UNKNOWN and not quantity.optional):
            raise InputError(f"{binding.path}: state: {name}: the emulated vehicle cannot send {quantity.signal.name}")


class VehiclePort:
    """`now_s` is any steady clock. feed and command may run in different threads.

    Without a `vehicle`, it sends nothing that needs one: the engine's speed, litres, and shares of a reference.
    """

    def __init__(self, binding: Binding, timeout_s: float, vehicle: Vehicle | None = None) -> None:
        check_emulable(binding)
        self._binding, self._timeout_s, self._vehicle = binding, timeout_s, vehicle
        self._inbox = Inbox(binding.command)
        self._counters = {message.name: count() for message in binding.state}
        self._lock = Lock()
        self._last_finite: dict[str, float] = {}
        self._fuel_since: VehicleState | None = None
        self._fuel_rate_g_s = 0.0
        self.lead: LeadVehicle | None = None  # in traffic

    @property
    def bad_frames(self) -> int:
        return self._inbox.bad_frames

    def frames(self, state: VehicleState, messages: Iterable[BoundMessage] | None = None) -> list[can.Message]:
        """In the order to send them. A value that is not a number repeats the last one and sets the fault flag."""
        messages = self._binding.state if messages is None else tuple(messages)
        values = self._values(state, messages)
        readings = self._further_readings(values)
        frames = []
        for message in messages:
            known = (*values, "lead_gap") if self.lead else values  # a radar also reports an empty road
            if message.quantities and not any(quantity.name in known for quantity in message.quantities):
                continue
            frame = message.frame(values, readings, next(self._counters[message.name]))
            parts = j1939.pgn_of(message.frame_id), j1939.source_of(message.frame_id), frame.data
            frames += j1939.broadcast(*parts) if message.by_transport else [frame]
        with self._lock:
            self._inbox.assume(readings)
        return frames

    def feed(self, frame: can.Message, now_s: float) -> None:
        with self._lock:
            arrival = self._inbox.take(frame, now_s)
            for name in arrival.unavailable if arrival else ():
                self._inbox.values.pop(name, None)

    def requests(self, now_s: float) -> tuple[dict[str, float], float] | None:
        """What is asked of the vehicle, and until when. None after a time-out, and while frames are bad."""
        with self._lock:
            heard_s = self._inbox.heard_s
            required = [heard_s.get(each.name, -math.inf) for each in self._binding.command if not each.optional]
            valid_until_s = min(required, default=-math.inf) + self._timeout_s
            if now_s > valid_until_s or self._inbox.failing:
                return None
            values, arrived_s = self._inbox.values, self._inbox.arrived_s
            return {name: values[name] for name in values if now_s <= arrived_s[name] + self._timeout_s}, valid_until_s

    def command(self, now_s: float) -> EcuCommand | None:
        """The requests as they stand. Its step counts good frames, and it expires on the clock of `now_s`."""
        if (requests := self.requests(now_s)) is None:
            return None
        values, valid_until_s = requests
        return EcuCommand(
            step=self._inbox.good_frames - 1,
            valid_until_s=valid_until_s,
            engaged=bool(values.get("engaged")),
            engine_on=bool(values.get("engine_on", True)),
            engine_torque_nm=values.get("engine_torque", 0.0),
            brake_torque_nm=values.get("brake_torque", 0.0),
        )

    def _values(self, state: VehicleState, messages: Iterable[BoundMessage]) -> dict[str, float]:
        numbers = {
            "speed": state.speed_mps,
            "odometer": state.distance_m,
            "fuel_used": state.fuel_g,
            "engine_torque": state.engine_torque_nm,
            "brake_torque": state.brake_torque_nm,
            "set_speed": state.set_speed_mps,
        }
        finite = {quantity: value for quantity, value in numbers.items() if math.isfinite(value)}
        self._last_finite |= finite
        values = dict.fromkeys(numbers, 0.0) | self._last_finite | {name: getattr(state, name) for name in _FLAGS}
        values["fault"] = bool(state.fault) or len(finite) < len(numbers)
        if any(quantity.name == "fuel_rate" for message in messages for quantity in message.quantities):
            values["fuel_rate"] = self._mean_fuel_rate_g_s(state)
        if state.gear >= DECLUTCHED:
            values["gear"] = state.gear
        if self.lead and self.lead.present:
            values |= {"lead_gap": self.lead.gap_m, "lead_speed": self.lead.speed_mps}
        if self._vehicle:
            self._add_engine(self._vehicle, state, values)
        return values

    def _mean_fuel_rate_g_s(self, state: VehicleState) -> float:
        since = self._fuel_since = self._fuel_since or state
        if state.time_s > since.time_s and math.isfinite(state.fuel_g):
            self._fuel_rate_g_s, self._fuel_since = (state.fuel_g - since.fuel_g) / (state.time_s - since.time_s), state
        return self._fuel_rate_g_s

    def _add_engine(self, vehicle: Vehicle, state: VehicleState, values: dict[str, float]) -> None:
        gear = state.gear if state.gear >= DECLUTCHED else len(vehicle.gear_ratios)
        if gear == DECLUTCHED:
            values["engine_speed"] = vehicle.idle_speed_rpm * state.engine_on
        else:
            values["engine_speed"] = max(vehicle.engine_rpm(values["speed"], gear), vehicle.idle_speed_rpm)
            if not state.engine_on and "engine_on" not in self._binding.reported:
                values["engine_torque"] = vehicle.motoring_nm(values["engine_speed"])
        for name, quantity in self._binding.reported.items():
            if quantity.in_litres and name in values:
                values[name] /= vehicle.fuel_density_g_l

    def _further_readings(self, values: dict[str, float]) -> dict[str, float]:
        """A value for each signal that a quantity needs beside its own. Added ones share the sum evenly."""
        readings: dict[str, float] = {}
        vehicle = self._vehicle
        for quantity in (*self._binding.commanded.values(), *self._binding.reported.values()):
            factor = quantity.factor
            if quantity.percent_of and vehicle:
                full_nm = vehicle.full_brake_torque_nm if "brake" in quantity.name else vehicle.full_engine_torque_nm
                reference = readings.setdefault(
                    quantity.percent_of.name, round(_REFERENCE_OVER_FULL * full_nm / factor)
                )
                factor *= reference / 100
            shares = 1 + sum(sign > 0 for sign, _ in quantity.terms)
            for sign, signal in quantity.terms:
                readings[signal.name] = (
                    (values.get(quantity.name, 0.0) - quantity.offset) / factor / shares * (sign > 0)
                )
                if sign < 0 and vehicle and quantity.name == "engine_torque":
                    readings[signal.name] = -vehicle.motoring_nm(values["engine_speed"]) / factor
        return self._as_sent(readings)

    def _as_sent(self, readings: dict[str, float]) -> dict[str, float]:
        """A request refers to the values that were sent, which are rounded."""
        rounded = {}
        for message in self._binding.state:
            for signal in message.signals:
                if signal.name in readings:
                    data = bytearray(message.blank)
                    signal.bits.write(data, readings[signal.name])
                    rounded[signal.name] = signal.bits.read(data)
        return rounded
