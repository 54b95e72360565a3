"""Vehicle states out of CAN frames."""

import math
from threading import Lock

import can

from ecocoast_ros.can.binding import Binding
from ecocoast_ros.can.inbox import Inbox
from ecocoast_ros.can.quantities import PEDALS
from ecocoast_ros.can.totals import FuelMeter, Position
from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.vehicle import Vehicle

_EXPIRING = ("speed", *PEDALS)
# These show in the next state even if they ended before it.
_HELD = (*PEDALS, "engage_button", "fault")


class StateDecoder:
    """`now_s` is any steady clock. feed and state may run in different threads."""

    def __init__(self, binding: Binding, vehicle: Vehicle, start_m: float, valid_s: float) -> None:
        self.binding = binding
        self._signals = binding.state_signals
        self._start_m, self._valid_s = start_m, valid_s
        self._inbox = Inbox(binding.state)
        self._position = Position(self._signals.get("odometer"))
        self._fuel = FuelMeter(self._signals, vehicle)
        self._lock = Lock()
        self._held: set[str] = set()
        self._frames_failed = False
        self._odometer_m: float | None = None
        self._moved_at_s = -math.inf
        self._last_speed_mps = 0.0
        self._step = 0
        self._first_s = self._time_s = 0.0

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
    def missing(self) -> list[str]:
        """The mapped signals that have not arrived yet."""
        return [signal.name for quantity, signal in self._signals.items() if quantity not in self._inbox.values]

    @property
    def fuel_source(self) -> str:
        """measured, estimated (by the vehicle's fuel model) or unknown (the fuel stays 0)."""
        return self._fuel.source

    def feed(self, frame: can.Message, now_s: float) -> bool:
        """True when a state should go out now: the frame brought the speed, or was one bad frame too many."""
        with self._lock:
            was_failing = self._inbox.failing
            fresh = self._inbox.take(frame, now_s)
            if fresh is None:
                return False
            self._held.update(name for name in _HELD if fresh.get(name))
            self._frames_failed |= self._inbox.failing
            self._odometer_m = fresh.get("odometer", self._odometer_m)
            if not self._complete:
                return False
            if "speed" in fresh or self._moved_at_s == -math.inf:
                self._move(now_s)
            return "speed" in fresh or (self._inbox.failing and not was_failing)

    def state(self, now_s: float) -> VehicleState | None:
        """None until every mapped signal has arrived. Each state that is returned takes the next step number."""
        with self._lock:
            if not self._complete:
                return None
            if self._step == 0:
                self._first_s = now_s
            self._time_s = max(self._time_s, now_s - self._first_s)
            values = self._inbox.values | dict.fromkeys(self._held, 1.0)
            oldest_s = min(self._inbox.arrived_s.get(name, math.inf) for name in _EXPIRING)
            frames_failed = self._frames_failed or self._inbox.failing
            self._held.clear()
            self._frames_failed = False
            self._step += 1
            return VehicleState(
                step=self._step - 1,
                time_s=self._time_s,
                valid_until_s=oldest_s - self._first_s + self._valid_s,
                distance_m=self._start_m + self._position.distance_m,
                speed_mps=values["speed"],
                engine_on=bool(values.get("engine_on", values.get("engine_speed", True))),
                engine_torque_nm=values.get("engine_torque", 0.0),
                brake_torque_nm=values.get("brake_torque", 0.0),
                fuel_g=self._fuel.fuel_g,
                brake_pedal=bool(values.get("brake_pedal")),
                accelerator_pedal=bool(values.get("accelerator_pedal")),
                engage_button=bool(values.get("engage_button")),
                engaged=bool(values.get("engaged")),
                finished=bool(values.get("finished")),
                fault="can_frames_bad" if frames_failed else "vehicle_fault" if values.get("fault") else "",
            )

    @property
    def _complete(self) -> bool:
        return len(self._inbox.values) == len(self._signals)

    def _move(self, now_s: float) -> None:
        elapsed_s = max(now_s - self._moved_at_s, 0) if self._moved_at_s > -math.inf else 0.0
        speed_mps = max(self._inbox.values["speed"], 0)
        self._position.advance((self._last_speed_mps + speed_mps) / 2 * elapsed_s, self._odometer_m)
        self._fuel.advance(self._inbox.values, elapsed_s)
        self._moved_at_s, self._last_speed_mps, self._odometer_m = max(now_s, self._moved_at_s), speed_mps, None
