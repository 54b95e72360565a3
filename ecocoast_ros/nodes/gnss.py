"""Where the map node's fixes come from: a NavSatFix topic, an NMEA receiver, or the vehicle's side of the graph."""

import math
import os
import time
from collections.abc import Callable
from typing import Any

import serial
from rclpy.qos import qos_profile_sensor_data

from ecocoast_ros.core.messages import GnssFix, Position, VehicleState
from ecocoast_ros.errors import InputError
from ecocoast_ros.horizon.position.navigator import Navigator
from ecocoast_ros.horizon.position.sources import FixClock, NmeaStream
from ecocoast_ros.nodes.base import GraphNode
from ecocoast_ros.settings.position import NMEA, check_source

_TOPIC = "gnss/fix"
_POLL_S = 0.02
_REOPEN_S = 1.0
_MOST_BYTES = 4096  # in one poll, so that a flood cannot hold up the previews

Answer = Callable[[VehicleState], None]


class FixSource:
    """Stands between the states and the map's answer to them. This one has no fixes."""

    def __init__(self, node: GraphNode, navigator: Navigator, answer: Answer) -> None:
        self._node, self._navigator, self._answer = node, navigator, answer
        self.problem = ""

    def on_state(self, state: VehicleState) -> None:
        self._answer(state)

    def close(self) -> None:
        """Called once."""


class _FromVehicle(FixSource):
    """The bridge's or the plant's."""

    def __init__(self, node: GraphNode, navigator: Navigator, answer: Answer) -> None:
        super().__init__(node, navigator, answer)
        self._waiting: VehicleState | None = None
        self._fixed_step = -1
        node.offer(Position)
        node.listen(GnssFix, self._on_fix, depth=10)

    def on_state(self, state: VehicleState) -> None:
        """In lockstep a state waits for its fix, so that the drive does not depend on which arrives first."""
        if self._node.settings.realtime or state.step <= self._fixed_step:
            self._answer(state)
        else:
            self._waiting = state

    def _on_fix(self, fix: GnssFix) -> None:
        self._navigator.add_fix(fix)
        self._fixed_step = fix.step
        if (state := self._waiting) and state.step <= fix.step:
            self._waiting = None
            self._answer(state)


class _FromReceiver(FixSource):
    """Its fixes are published on the vehicle's clock, so that the bag has them."""

    def __init__(self, node: GraphNode, navigator: Navigator, answer: Answer) -> None:
        super().__init__(node, navigator, answer)
        self._clock = FixClock()
        node.offer(Position, GnssFix)

    def on_state(self, state: VehicleState) -> None:
        self._node.simulated_s = state.time_s
        self._clock.follow(state, self._now_s())
        self._answer(state)

    def _now_s(self) -> float:
        return self._node.stamp_ns() / 1e9

    def _add(self, fix: GnssFix) -> None:
        self._navigator.add_fix(fix)
        self._node.send(fix)


class _FromTopic(_FromReceiver):
    def __init__(self, node: GraphNode, navigator: Navigator, answer: Answer) -> None:
        from sensor_msgs.msg import NavSatFix

        super().__init__(node, navigator, answer)
        # Best effort, which hears reliable publishers too.
        node.create_subscription(NavSatFix, _TOPIC, self._on_message, qos_profile_sensor_data)
        self._topic = node.resolve_topic_name(_TOPIC)
        self.problem = f"nothing was heard on {self._topic}"

    def _on_message(self, message: Any) -> None:
        # STATUS_UNKNOWN is what a publisher sends that never sets the status.
        if message.status.status == message.status.STATUS_NO_FIX:
            self.problem = f"{self._topic} reports no fix"
            return
        self.problem = ""
        stamp, covariance = message.header.stamp, message.position_covariance
        variance_m2 = float(covariance[0] + covariance[4]) / 2
        stated = message.position_covariance_type != message.COVARIANCE_TYPE_UNKNOWN and variance_m2 > 0
        fix = self._clock.fix(
            message.latitude,
            message.longitude,
            now_s=self._now_s(),
            stamp_s=stamp.sec + stamp.nanosec / 1e9 or None,
            doubt_m=math.sqrt(variance_m2) if stated else 0.0,
        )
        if fix:
            self._add(fix)


class _FromSerialLine(_FromReceiver):
    def __init__(self, node: GraphNode, navigator: Navigator, answer: Answer) -> None:
        super().__init__(node, navigator, answer)
        self._device, self._stream = str(node.settings.gnss).removeprefix(NMEA), NmeaStream(self._clock)
        self._port: serial.Serial | None = None
        self._opened_s = 0.0
        self._open()
        if self._port is None:
            raise InputError(f"gnss: {self.problem}")
        node.every(_POLL_S, self._poll)

    def _now_s(self) -> float:
        return time.monotonic()

    def _open(self) -> None:
        self._opened_s, baud = time.monotonic(), self._node.settings.position.baud
        try:
            self._port = serial.Serial(self._device, baud, timeout=0)
        except (OSError, ValueError) as error:
            self._fail(error)
        else:
            self.problem = f"{self._device} has sent no fix at {baud} baud (position.baud)"

    def _poll(self) -> None:
        data = b""
        if self._port:
            try:
                data = self._port.read(_MOST_BYTES)
            except OSError as error:
                self._fail(error)
        elif time.monotonic() - self._opened_s > _REOPEN_S:
            self._open()
        for fix in self._stream.feed(data, self._now_s()):
            self.problem = self.problem if self._port is None else ""
            self._add(fix)

    def _fail(self, error: Exception) -> None:
        number = getattr(error, "errno", None)
        self.problem = f"{self._device}: {os.strerror(number) if number else error}"
        self.close()

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._port = None


def open_source(node: GraphNode, navigator: Navigator, answer: Answer) -> FixSource:
    settings = node.settings
    check_source(settings.gnss, in_graph=True, realtime=settings.realtime, bus=bool(settings.can))
    if not (settings.gnss or settings.can) or not navigator.prepare():
        return FixSource(node, navigator, answer)
    if settings.gnss == "ros":
        return _FromTopic(node, navigator, answer)
    if str(settings.gnss).startswith(NMEA):
        return _FromSerialLine(node, navigator, answer)
    return _FromVehicle(node, navigator, answer)
