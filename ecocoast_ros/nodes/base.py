"""What all nodes share: parameters, typed topics, readiness, diagnostics, and an orderly end."""

import gc
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from ecocoast_ros.core.messages import TOPICS, RunInfo, from_ros
from ecocoast_ros.errors import EcoCoastError, InputError
from ecocoast_ros.launching.graph import ROLES, awaited_nodes
from ecocoast_ros.nodes.conversion import ros_type, to_ros
from ecocoast_ros.nodes.executor import LeanExecutor
from ecocoast_ros.nodes.parameters import declare_settings

DIAGNOSTICS = "/diagnostics"
HARDWARE_ID = "ecocoast"
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
Health = tuple[bytes, str, dict[str, Any]]  # level, message, values
PULSE_S = 0.1  # also how soon a signal is noticed, since Python handles none while rclpy waits
_PULSES_PER_DIAGNOSIS = 10


def qos(kind: type | None, depth: int = 200) -> QoSProfile:
    """Reliable. Only the run's info is kept for late subscribers."""
    if kind is RunInfo:
        return QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    return QoSProfile(depth=depth)


class GraphNode(Node):
    def __init__(self, role: str) -> None:
        super().__init__(role)
        self.role = role
        self.settings = declare_settings(self, ROLES[role].parameters)
        self.done = self.ready = False
        self.simulated_s = 0.0  # stamps the messages in lockstep
        self._outputs: dict[type, Any] = {}
        self._inputs: list[Any] = []
        self._steady, self._pulses = Clock(clock_type=ClockType.STEADY_TIME), 0
        self._diagnostics = self.create_publisher(DiagnosticArray, DIAGNOSTICS, qos(None))
        self.every(PULSE_S, self._pulse)

    def every(self, period_s: float, callback: Callable[[], None]) -> None:
        self.create_timer(period_s, callback, clock=self._steady)

    def give_way(self) -> None:
        """For a node that no command waits for in real time: on waking, it does not push others off a core."""
        if self.settings.realtime:
            with suppress(OSError):
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
            os.nice(5)

    def offer(self, *kinds: type) -> None:
        for kind in kinds:
            self._outputs[kind] = self.create_publisher(ros_type(kind), TOPICS[kind].lstrip("/"), qos(kind))

    def send(self, message: object) -> None:
        self._outputs[type(message)].publish(to_ros(message, self.stamp_ns()))

    def listen(self, kind: type, callback: Callable[[Any], None], *, raw: bool = False) -> None:
        """In real time only the newest message is kept, so no node ever works off a queue."""
        depth = 5000 if raw else 1 if self.settings.realtime else 10
        handler = callback if raw else lambda message: callback(from_ros(kind, message))
        self._inputs.append(
            self.create_subscription(ros_type(kind), TOPICS[kind].lstrip("/"), handler, qos(kind, depth), raw=raw)
        )

    def stamp_ns(self) -> int:
        return int(self.get_clock().now().nanoseconds) if self.settings.realtime else round(self.simulated_s * 1e9)

    def health(self) -> Health:
        return OK, "running", {}

    def pulse(self) -> None:
        """Called ten times a second."""

    def has_backlog(self) -> bool:
        """Asked once the node is done: whether to go on taking messages for a moment."""
        return False

    def close(self) -> None:
        """Called once, however the node ends."""

    def diagnose(self) -> None:
        level, text, values = self.health() if self.ready else (WARN, "waiting for other nodes", {})
        pairs = [KeyValue(key=key, value=str(value)) for key, value in {"ready": self.ready, **values}.items()]
        status = DiagnosticStatus(level=level, name=self.role, message=text, hardware_id=HARDWARE_ID, values=pairs)
        report = DiagnosticArray(status=[status])
        report.header.stamp.sec, report.header.stamp.nanosec = divmod(self.stamp_ns(), 1_000_000_000)
        self._diagnostics.publish(report)

    def _pulse(self) -> None:
        became_ready = not self.ready and self._is_connected()
        self.ready |= became_ready
        if became_ready or self._pulses % _PULSES_PER_DIAGNOSIS == 0:
            self.diagnose()
        self._pulses += 1
        self.pulse()

    def _is_connected(self) -> bool:
        """DDS drops what is sent before both ends have matched, so each node checks its own ends."""
        awaited = awaited_nodes(self.settings)
        for kind, publisher in self._outputs.items():
            hearers = sum(kind in ROLES[name].hears for name in awaited)
            if publisher.get_subscription_count() < max(hearers, self.count_subscribers(publisher.topic_name)):
                return False
        everyone = self.settings.wait_for is None
        return all(
            subscription.get_publisher_count() >= max(everyone, self.count_publishers(subscription.topic_name))
            for subscription in self._inputs
        )


def run_node(name: str, create: Callable[[], GraphNode], arguments: list[str]) -> int:
    try:
        try:
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise InputError(str(error).split(", at ")[0]) from None
        node = create()
        try:
            _spin(node)
        finally:
            # Ctrl-C comes from the terminal and again from launch, and Python drops its handlers as it exits.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            node.close()
            node.destroy_node()
    except EcoCoastError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    finally:
        rclpy.try_shutdown()
    return 0


def _spin(node: GraphNode) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: setattr(node, "done", True))
    # A full collection of all that the imports made would take tens of milliseconds, in the middle of a step.
    gc.collect()
    gc.freeze()
    executor, served_s = LeanExecutor(node), 0.0
    while not node.done or node.has_backlog():
        executor.spin_once(PULSE_S / 5 if node.done else 2 * PULSE_S)
        if time.monotonic() - served_s > 1.0:
            served_s = time.monotonic()
            executor.serve()
