"""The CAN bridge node: states from a vehicle's frames and, only if told to, frames from the ECU's commands."""

import sys
import time
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import can

from ecocoast_ros.can.bridge import Bridge
from ecocoast_ros.can.checking import check_bus
from ecocoast_ros.can.leader import BusLeader
from ecocoast_ros.can.link import open_link
from ecocoast_ros.can.pumps import Listener, Pacer
from ecocoast_ros.can.raw_frames import FrameBatch
from ecocoast_ros.core.messages import (
    CAN_FRAMES_TOPIC,
    CanFrames,
    EcuCommand,
    GnssFix,
    LeadVehicle,
    Position,
    VehicleState,
)
from ecocoast_ros.errors import PluginFailed
from ecocoast_ros.nodes.base import ERROR, OK, WARN, Health
from ecocoast_ros.nodes.conversion import ros_type, to_ros
from ecocoast_ros.nodes.source import SourceNode
from ecocoast_ros.nodes.topics import qos
from ecocoast_ros.settings.traffic import ROS
from ecocoast_ros.wiring import load_road

_WARNING_PERIOD_S = 3.0  # an emulated vehicle may start a second late
_THREAD_TURN_S = 0.001  # Python's own 5 ms are half of a period of TSC1


class CanBridgeNode(SourceNode):
    def __init__(self) -> None:
        super().__init__("can_bridge")
        settings = self.settings
        check_bus(settings)
        self._bridge = bridge = Bridge(settings, load_road(settings))
        self._batch, self._warned = FrameBatch(), ""
        self.offer(VehicleState, GnssFix)
        self._leader = None
        if settings.traffic not in (None, ROS):
            self._leader = BusLeader(bridge.decoder, settings.gate.state_valid_s)
            self.offer(LeadVehicle)
        self.listen(EcuCommand, self._on_command)
        self.listen(Position, bridge.locate)
        self._raw_frames = self.create_publisher(ros_type(CanFrames), CAN_FRAMES_TOPIC.lstrip("/"), qos(None))
        sys.setswitchinterval(_THREAD_TURN_S)
        self._link: Any
        if settings.can == "ros":
            from ecocoast_ros.nodes.socketcan_topics import TopicLink

            self._link = TopicLink(self, bridge.transmit_ids, self._on_frame)
        else:
            self._link = open_link(settings, bridge.decoder.binding, bridge.transmit_ids)
        self._pacer = Pacer(self._send_due)
        self._pumps: list[Listener | Pacer] = [self._pacer]
        if settings.can != "ros":
            self._pumps.append(Listener(self._link, lambda frame: self._on_frame(frame, time.monotonic())))

    def start(self) -> None:
        ids = self.settings.bridge.transmit_ids
        self.get_logger().info(f"{self.settings.can}: {f'sending {ids}' if ids else 'shadow mode, sending nothing'}")
        commanded = self._bridge.decoder.binding.commanded
        if ids and not {"brake_torque", "brake_acceleration", "acceleration"} & set(commanded):
            self.get_logger().warning("no command reaches the brakes, so eco control ends where a descent needs them")
        self.every(_WARNING_PERIOD_S, self._warn)

    def _warn(self) -> None:
        """Not everyone watches /diagnostics, so each new trouble is logged once."""
        level, text, _ = self.health()
        if text != self._warned and level == ERROR:
            self.get_logger().error(f"{text}; still trying")
        elif text != self._warned and level == WARN:
            self.get_logger().warning(f"{text}; still trying")
        self._warned = text

    def _on_frame(self, frame: can.Message, heard_s: float) -> None:
        self._batch.add(frame, heard_s)
        # An emulated vehicle may start a moment before this node has heard that all are ready.
        if self.ready and not self._bridge.started:
            self._bridge.start(heard_s)
        state, urgent = self._bridge.hear(frame, heard_s)
        if urgent:
            self._pacer.wake()
        if self._leader:
            self._leader.note(frame, heard_s)
        if state:
            if self._leader and (lead := self._leader.take(state, heard_s)):
                self.send(lead)
            if fix := self._bridge.decoder.take_fix():
                self.send(fix)
            self.send(state)
            if state.finished:
                self.finish()

    def _on_command(self, command: EcuCommand) -> None:
        self._bridge.note_publishers(several=bool(self.rivals()))
        self._bridge.command(command, time.monotonic())
        self._pacer.wake()

    def _send_due(self, now_s: float) -> float:
        frames, next_s = self._bridge.frames(now_s)
        self._transmit(frames, now_s)
        return next_s

    def _transmit(self, frames: list[can.Message], now_s: float) -> None:
        self._link.send(frames)
        for frame in frames:
            self._batch.add(frame, now_s, sent=True)

    def pulse(self) -> None:
        for pump in self._pumps:
            if pump.error:
                raise pump.error
        self._bridge.note_publishers(several=bool(self.rivals()))
        self._publish_frames()
        super().pulse()

    def _publish_frames(self) -> None:
        if batch := self._batch.take():
            self._raw_frames.publish(to_ros(batch, self.stamp_ns()))

    def health(self) -> Health:
        bridge = self._bridge
        decoder, control = bridge.decoder, bridge.control
        values = asdict(self._link.counters) | {"bad_frames": decoder.bad_frames}
        values |= {"error_frames": bridge.bus.error_frames, "bus_offs": bridge.bus.bus_offs}
        values |= {"missed_deadlines": control.refused if control else 0}
        values |= {"shadow_mode": control is None, "fuel": decoder.fuel_source}
        if control and control.heat:
            values["brake_heat_percent"] = round(100 * control.heat.energy_j / control.heat.limit_j)
        if self._link.problem:
            return ERROR, self._link.problem, values
        if trouble := bridge.trouble(time.monotonic()):
            return ERROR if trouble.is_error else WARN, trouble.text, values
        return OK, "connected", values

    def close(self) -> None:
        for pump in self._pumps:
            pump.close()
        now_s = time.monotonic()
        with suppress(PluginFailed):  # a user's checksum that has ended the node cannot sign the release either
            self._transmit(self._bridge.last_frames(now_s), now_s)
        self._link.close()
        self._publish_frames()
        for warning in self._bridge.decoder.warnings:
            self.get_logger().warning(warning)


create = CanBridgeNode
