"""Vehicle states out of CAN frames."""

import math
from dataclasses import replace
from threading import RLock

import can

from ecocoast_ros.can.binding import Binding
from ecocoast_ros.can.estimates import gear_in_use
from ecocoast_ros.can.gaps import Gaps
from ecocoast_ros.can.inbox import Arrival, Inbox
from ecocoast_ros.can.quantities import PEDALS
from ecocoast_ros.can.totals import FuelMeter, Position, hole_of
from ecocoast_ros.core.controls import NO_GEAR
from ecocoast_ros.core.messages import GnssFix, VehicleState
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.vehicle import Vehicle

_OVERRIDES = (*PEDALS, "clutch_pedal", "factory_cruise")
_EXPIRING = ("speed", *PEDALS, "clutch_pedal")
# These show in the next state even if they ended before it.
_HELD = (*_OVERRIDES, "engage_button", "fault")
# A vehicle that lacks one of these says "not available" all the time. That is neither true, nor worth waiting for.
_FALSE_WITHOUT_VALUE = ("engage_button", "engaged", "clutch_pedal", "factory_cruise", "fault", "finished")
_NEVER_KEPT = ("engage_button", "engaged", "set_speed", "gear", "lead_gap", "lead_speed", "latitude", "longitude")
# These are not used once they have stopped. The others make the state expire, or may come only when they change.
_PERISHABLE = (*_NEVER_KEPT, "engine_torque", "brake_torque", "engine_speed", "fuel_rate")
_FIELDS = {
    "engine_on": "engine_on",
    "engine_torque": "engine_torque_nm",
    "brake_torque": "brake_torque_nm",
    "brake_pedal": "brake_pedal",
    "accelerator_pedal": "accelerator_pedal",
}


def in_shadow(state: VehicleState) -> VehicleState:
    """A vehicle that gets no commands cannot confirm them."""
    return state if "engaged" in state.unreported else replace(state, unreported=(*state.unreported, "engaged"))


class StateDecoder:
    """`now_s` is any steady clock. feed and state may run in different threads."""

    def __init__(self, binding: Binding, vehicle: Vehicle, start_m: float, valid_s: float) -> None:
        self.binding, self._vehicle = binding, vehicle
        self._start_m, self._valid_s = start_m, valid_s
        self._inbox = Inbox(binding.state)
        self._lives_s = {name: hole_of(binding, name) for name in _PERISHABLE}
        self._awaited = {name for name, quantity in binding.reported.items() if not quantity.optional}
        self._lock = RLock()
        self._held: set[str] = set()
        self._button_unknown = self._frames_failed = False
        self._step = 0
        self._first_s = self._time_s = 0.0
        self._position, self._fuel, self._gaps = Position(binding), FuelMeter(binding, vehicle), Gaps(binding)
        self._zero_m = self._zero_g = 0.0
        self._fix_s: float | None = None
        self.last_arrival: Arrival | None = None  # what the last frame brought
        self.overridden = False  # a pedal is down, or the factory cruise control is active

    def restart_totals(self, now_s: float) -> None:
        """Distance and fuel count from here on."""
        with self._lock:
            self._zero_m, self._zero_g = self._position.distance_m(now_s, self._valid_s), self._fuel.fuel_g

    @property
    def good_frames(self) -> int:
        return self._inbox.good_frames

    @property
    def bad_frames(self) -> int:
        return self._inbox.bad_frames

    @property
    def failing(self) -> bool:
        return self._inbox.failing

    @property
    def last_flaw(self) -> str:
        """What was wrong with the last bad frame."""
        return self._inbox.last_flaw

    @property
    def complete(self) -> bool:
        """Whether there can be a state."""
        return not self._awaited

    @property
    def speed_period_s(self) -> float:
        """The time between the last two speeds."""
        return self._position.period_s

    @property
    def missing(self) -> list[str]:
        """The mapped signals that a state still waits for."""
        with self._lock:
            awaited = [quantity for name, quantity in self.binding.reported.items() if name in self._awaited]
            return [" with ".join(each.name for each in (q.signal, *q.inputs)) for q in awaited]

    @property
    def stopped(self) -> list[str]:
        """The quantities that came at first, and no longer do."""
        with self._lock:
            return self._gaps.stopped()

    @property
    def warnings(self) -> list[str]:
        """Of holes in the frames, and of signals that paused or stopped."""
        with self._lock:
            return self._gaps.warnings()

    @property
    def fuel_source(self) -> str:
        """measured, estimated (by the vehicle's file), incomplete (its signal stopped) or unknown (it stays 0)."""
        basis = ("fuel_used", "fuel_rate") if self._fuel.source == "measured" else ("engine_torque",)
        return "incomplete" if any(name in basis for name in self.stopped) else self._fuel.source

    def values(self, now_s: float) -> dict[str, float]:
        """Each quantity that has a value now, in our units, also those that no state carries, such as `latitude`."""
        with self._lock:
            arrived_s, lives_s = self._inbox.arrived_s, self._lives_s
            every = self._inbox.values.items()
            return {name: value for name, value in every if now_s - arrived_s[name] <= lives_s.get(name, math.inf)}

    def readings(self, now_s: float) -> dict[str, float]:
        """Each signal that has a value now, as the DBC gives it."""
        with self._lock:
            return self._inbox.readings(now_s)

    def feed(self, frame: can.Message, now_s: float) -> bool:
        """True when a state should go out now: the frame brought the speed, or was one bad frame too many."""
        with self._lock:
            was_failing, was_waiting = self._inbox.failing, bool(self._awaited)
            self.last_arrival = arrival = self._inbox.take(frame, now_s)
            if arrival is None:
                return False
            self._frames_failed |= self._inbox.failing
            self._gaps.note(arrival, now_s)
            self._note_flags(arrival)
            self._position.take(arrival, now_s)
            self._fuel.take(arrival, now_s)
            if "speed" in arrival.values and self._fuel.needs_estimate:
                self._fuel.estimate(self.values(now_s), now_s)
            if "latitude" in arrival.values or "longitude" in arrival.values:
                self._fix_s = now_s
            if self._awaited:
                return False
            if was_waiting:
                self.restart_totals(now_s)
            return "speed" in arrival.values or (self._inbox.failing and not was_failing)

    def take_fix(self) -> GnssFix | None:
        """The place that has arrived since the last call, if one has. There is none before the first state."""
        with self._lock:
            if self._fix_s is None or not self._step:
                return None
            arrived_s, self._fix_s = self._fix_s, None
            values = self.values(arrived_s)
            if "latitude" not in values or "longitude" not in values:
                return None
            place = values["latitude"], values["longitude"]
            return GnssFix(self._step - 1, arrived_s - self._first_s, *place, stamped=False)

    def state(self, now_s: float) -> VehicleState | None:
        """None until every required signal has arrived. Each state that is returned takes the next step number."""
        with self._lock:
            if self._awaited:
                return None
            if self._step == 0:
                self._first_s = now_s
            self._time_s = max(self._time_s, now_s - self._first_s)
            values = self.values(now_s) | dict.fromkeys(self._held, 1.0)
            oldest_s = min(self._inbox.arrived_s.get(name, math.inf) for name in _EXPIRING)
            fault = Reason.vehicle_fault.name if values.get("fault") else ""
            if self._frames_failed or self._inbox.failing:
                fault = Reason.can_frames_bad.name
            self._held.clear()
            self._frames_failed = False
            self._step += 1
            gear = self._gear(values)
            return VehicleState(
                step=self._step - 1,
                time_s=self._time_s,
                valid_until_s=oldest_s - self._first_s + self._valid_s,
                distance_m=self._start_m + (self._position.distance_m(now_s, self._valid_s) - self._zero_m),
                speed_mps=values["speed"],
                engine_on=bool(values.get("engine_on", values.get("engine_speed", True))),
                engine_torque_nm=values.get("engine_torque", 0.0),
                brake_torque_nm=values.get("brake_torque", 0.0),
                fuel_g=self._fuel.fuel_g - self._zero_g,
                brake_pedal=bool(values.get("brake_pedal")),
                accelerator_pedal=bool(values.get("accelerator_pedal")),
                engage_button=bool(values.get("engage_button")),
                engaged=bool(values.get("engaged")),
                finished=bool(values.get("finished")),
                fault=fault,
                gear=gear,
                set_speed_mps=max(values.get("set_speed", 0.0), 0.0),
                clutch_pedal=bool(values.get("clutch_pedal")),
                factory_cruise=bool(values.get("factory_cruise")),
                unreported=self._unreported(values, gear),
            )

    def _note_flags(self, arrival: Arrival) -> None:
        fresh, values = arrival.values, self._inbox.values
        if self._awaited:
            self._awaited -= {*fresh, *(name for name in arrival.unavailable if name in _FALSE_WITHOUT_VALUE)}
        for name in arrival.unavailable:
            if name in _NEVER_KEPT:
                values.pop(name, None)
        # A press that follows an unreadable switch was not seen to begin.
        if "engage_button" in arrival.unavailable or fresh.get("engage_button") == 0:
            self._button_unknown = "engage_button" not in fresh
        elif self._button_unknown and "engage_button" in fresh:
            values["engage_button"] = 0.0
        self._held.update(name for name in fresh if name in _HELD and values[name])
        self.overridden = any(values.get(name) for name in _OVERRIDES)

    def _gear(self, values: dict[str, float]) -> int:
        if "gear" in values:
            gear = round(values["gear"])
            return gear if 0 <= gear <= len(self._vehicle.gear_ratios) else NO_GEAR
        if "engine_speed" in values:
            return gear_in_use(self._vehicle, values["speed"], values["engine_speed"])
        return NO_GEAR

    def _unreported(self, values: dict[str, float], gear: int) -> tuple[str, ...]:
        names = [field for name, field in _FIELDS.items() if name not in values]
        confirmation = self.binding.reported.get("engaged")
        if confirmation is None or (confirmation.optional and "engaged" not in self._inbox.arrived_s):
            names.append("engaged")
        if gear != NO_GEAR and "gear" not in values:
            names.append("gear")
        if self._fuel.source != "measured":
            names.append("fuel_g")
        return tuple(names)
