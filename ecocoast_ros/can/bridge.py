"""The bridge without ROS and without a bus: frames in, states out; commands in, frames out."""

import math
from dataclasses import replace
from threading import Lock
from typing import NamedTuple

import can

from ecocoast_ros.can.bus_health import BusHealth
from ecocoast_ros.can.checking import usable_binding
from ecocoast_ros.can.control import Control
from ecocoast_ros.can.decoder import StateDecoder, in_shadow
from ecocoast_ros.can.inbox import Arrival
from ecocoast_ros.can.quantities import PEDALS
from ecocoast_ros.can.transport import parse_ids
from ecocoast_ros.core.messages import EcuCommand, Position, VehicleState
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.road import Road
from ecocoast_ros.settings import Settings

_NEAR, _SLOW = 0.5, 1.5  # in state periods


class Heard(NamedTuple):
    state: VehicleState | None = None  # to publish
    urgent: bool = False  # frames may have become due


class Trouble(NamedTuple):
    text: str
    is_error: bool


class Bridge:
    """`now_s` is the monotonic clock. Any thread may call it."""

    def __init__(self, settings: Settings, road: Road) -> None:
        self.transmit_ids, binding = parse_ids(settings.bridge.transmit_ids), usable_binding(settings)
        self._period_s, self._valid_s = settings.dynamic.state_period_s, settings.gate.state_valid_s
        self.decoder = StateDecoder(binding, settings.vehicle, float(road.distance_m[0]), self._valid_s)
        self.control = Control(self.decoder, self.transmit_ids, settings, road) if self.transmit_ids else None
        self.bus = BusHealth()
        self._end_m = float(road.distance_m[-1])
        self._position: Position | None = None
        self._lock = Lock()
        self.started = self._finished = False
        self._reported_s = self._speed_s = self._fresh_until_s = -math.inf

    def start(self, now_s: float) -> None:
        """States begin. Until now it only listened, as for what a vehicle sends seldom."""
        with self._lock:
            self.decoder.restart_totals(now_s)
            self.started = True

    def hear(self, frame: can.Message, now_s: float) -> Heard:
        with self._lock:
            decoder = self.decoder
            self.bus.note(frame, now_s)
            urgent = self.control is not None and self.control.rivals.hear(frame, now_s)
            was_overridden = decoder.overridden
            wanted = decoder.feed(frame, now_s)
            arrival = decoder.last_arrival
            if arrival is None or not self.started or self._finished:
                return Heard(None, urgent)
            alarm = (decoder.overridden and not was_overridden) or (wanted and not arrival.good)
            if alarm or self._is_due(arrival, now_s):
                return Heard(self._state(now_s), urgent or alarm)
            return Heard(None, urgent)

    def command(self, command: EcuCommand, now_s: float) -> None:
        with self._lock:
            if self.control:
                self.control.receive(command, now_s)

    def locate(self, position: Position) -> None:
        """Where the map finds the vehicle by satellites, that place gives the grade and the route's end."""
        with self._lock:
            self._position = position
            if self.control and math.isfinite(ahead_m := position.distance_m - position.odometer_m):
                self.control.ahead_of_odometer_m = ahead_m

    def note_publishers(self, several: bool) -> None:
        """With more than one publisher of commands, none is carried out."""
        with self._lock:
            if self.control:
                self.control.barred = Reason.second_publisher.name if several else ""

    def frames(self, now_s: float) -> tuple[list[can.Message], float]:
        """What to send now, and when to ask again at the latest."""
        with self._lock:
            return (self.control.frames(now_s), self.control.next_s(now_s)) if self.control else ([], math.inf)

    def last_frames(self, now_s: float) -> list[can.Message]:
        with self._lock:
            return self.control.last_frames(now_s) if self.control else []

    def trouble(self, now_s: float) -> Trouble | None:
        """The gravest."""
        with self._lock:
            decoder, control = self.decoder, self.control
            if text := self.bus.failure(now_s) or (control.rivals.rival(now_s) if control else ""):
                return Trouble(text, True)
            if decoder.failing:
                return Trouble(f"bad frames ({decoder.last_flaw})", True)
            if decoder.missing:
                doubt = self.bus.doubt(now_s)
                return Trouble(f"no frame yet with {', '.join(decoder.missing)}{doubt and '; ' + doubt}", False)
            if self.started and not self._finished and now_s - self._reported_s > self._valid_s:
                return Trouble("the vehicle is silent", True)
            if stopped := decoder.stopped:
                return Trouble(f"{', '.join(stopped)} no longer has a value", now_s > self._fresh_until_s)
            if control and (awaited := control.waiting_for(now_s)):
                return Trouble(f"control waits for {awaited}", False)
            return Trouble(doubt, False) if (doubt := self.bus.doubt(now_s)) else None

    def _is_due(self, arrival: Arrival, now_s: float) -> bool:
        """A fast vehicle's speeds are thinned. A slow one's never are, and its pedals' frames fill in between."""
        speed_period_s, near_s = self.decoder.speed_period_s, _NEAR * self._period_s
        is_slow, is_spaced = speed_period_s > _SLOW * self._period_s, now_s - self._reported_s >= near_s
        if "speed" in arrival.values:
            self._speed_s = now_s
            return is_slow or is_spaced
        speed_is_near = abs(now_s - self._speed_s - speed_period_s) < near_s
        return is_slow and is_spaced and not speed_is_near and any(pedal in arrival.values for pedal in PEDALS)

    def _state(self, now_s: float) -> VehicleState | None:
        if (state := self.decoder.state(now_s)) is None:
            return None
        self._reported_s, self._fresh_until_s = now_s, now_s + state.valid_until_s - state.time_s
        self._finished = state.finished or (
            self._position.finished if self._position else state.distance_m >= self._end_m
        )
        state = replace(state, finished=self._finished)
        return self.control.report(state, now_s) if self.control else in_shadow(state)
