"""The CAN bridge node: states from a vehicle's frames and, only if told to, frames from the ECU's commands."""

import time
from dataclasses import asdict, replace
from typing import Any

import can

from ecocoast_ros.can.checking import check_bus
from ecocoast_ros.can.decoder import StateDecoder
from ecocoast_ros.can.encoder import CommandEncoder
from ecocoast_ros.can.link import Link
from ecocoast_ros.can.signal_map import binding_of
from ecocoast_ros.can.transport import parse_ids
from ecocoast_ros.core.messages import EcuCommand, VehicleState
from ecocoast_ros.nodes.base import ERROR, OK, WARN, Health
from ecocoast_ros.nodes.buses import Listener
from ecocoast_ros.nodes.source import SourceNode
from ecocoast_ros.nodes.vehicle_clock import VehicleClock
from ecocoast_ros.wiring import load_road

_LONGEST_WAIT_S = 0.05  # a command that took longer to get here has a successor on its way
_WARNING_PERIOD_S = 3.0  # an emulated vehicle may start a second late
_STATE_SPACING = 0.5  # of the state period; thins the states of a vehicle that reports faster


class CanBridgeNode(SourceNode):
    def __init__(self) -> None:
        super().__init__("can_bridge")
        settings = self.settings
        check_bus(settings)
        road, binding = load_road(settings), binding_of(settings)
        self._end_m, self._transmit_ids = road.distance_m[-1], parse_ids(settings.bridge.transmit_ids)
        self._decoder = StateDecoder(binding, settings.vehicle, road.distance_m[0], settings.gate.state_valid_s)
        self._encoder, self._clock_of_vehicle = CommandEncoder(binding), VehicleClock()
        self._reported_s, self._finished, self._late, self._warned = -1e9, False, 0, ""
        self.offer(VehicleState)
        self.listen(EcuCommand, self._on_command)
        self._link: Any
        self._listener = None
        if settings.can == "ros":
            from ecocoast_ros.nodes.socketcan_topics import TopicLink

            self._link = TopicLink(self, self._transmit_ids, self._on_frame)
        else:
            self._link = Link(settings.can or "", self._transmit_ids, settings.bridge.bitrate)
            self._listener = Listener(self._link, self._on_frame)

    def start(self) -> None:
        sending = (
            f"sending {self.settings.bridge.transmit_ids}" if self._transmit_ids else "shadow mode, sending nothing"
        )
        self.get_logger().info(f"{self.settings.can}: {sending}")
        self.every(_WARNING_PERIOD_S, self._warn)

    def _warn(self) -> None:
        """Not everyone watches /diagnostics, so each new trouble is logged once."""
        level, text, _ = self.health()
        if text != self._warned and level != OK:
            self.get_logger().warning(f"{text}; still trying")
        self._warned = text

    def _on_frame(self, frame: can.Message) -> None:
        now = time.monotonic()
        # An emulated vehicle may start a moment before this node has heard that all are ready.
        if not self.ready or self._finished or not self._decoder.feed(frame, now):
            return
        if now - self._reported_s < _STATE_SPACING * self.settings.dynamic.state_period_s:
            return
        if state := self._decoder.state(now):
            self._reported_s, self._finished = now, state.finished or state.distance_m >= self._end_m
            self._clock_of_vehicle.follow(state)
            self.send(replace(state, finished=self._finished))
            if self._finished:
                self.finish()

    def _on_command(self, command: EcuCommand) -> None:
        age_s = self._clock_of_vehicle.now_s() - (command.valid_until_s - self.settings.gate.command_valid_s)
        if command.engaged and not age_s <= _LONGEST_WAIT_S:
            self._late += 1
        elif self._transmit_ids:
            self._link.send(self._encoder.frames(command))

    def health(self) -> Health:
        decoder = self._decoder
        values = asdict(self._link.counters) | {"bad_frames": decoder.bad_frames, "missed_deadlines": self._late}
        values |= {"shadow_mode": not self._transmit_ids, "fuel": decoder.fuel_source}
        if self._link.problem:
            return ERROR, self._link.problem, values
        if decoder.failing:
            return ERROR, f"bad frames ({decoder.last_flaw})", values
        if decoder.missing:
            return WARN, f"no frame yet with {', '.join(decoder.missing)}", values
        if time.monotonic() - self._reported_s > self.settings.gate.state_valid_s and not self._finished:
            return ERROR, "the vehicle is silent", values
        return OK, "connected", values

    def close(self) -> None:
        if self._listener:
            self._listener.close()
        if self._transmit_ids:
            self._link.send(self._encoder.frames(EcuCommand(0, 0.0)))  # hands back without waiting for a time-out
        self._link.close()


create = CanBridgeNode
