"""What all nodes share: parameters, typed topics, a clock, readiness and diagnostics."""

import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.timer import Timer

from ecocoast_ros.core.messages import OPTIONAL, EcuCommand, Plan, Preview, TcuCommand, VehicleState
from ecocoast_ros.launching.claiming import show_presence
from ecocoast_ros.launching.graph import ROLES, SOURCES, awaited_nodes
from ecocoast_ros.nodes.drive_clock import DriveClock
from ecocoast_ros.nodes.lockstep import Turns
from ecocoast_ros.nodes.parameters import declare_settings
from ecocoast_ros.nodes.roll_call import RollCall
from ecocoast_ros.nodes.scheduling import never_preempt
from ecocoast_ros.nodes.topics import Input, Output, qos
from ecocoast_ros.nodes.wire import decode, encode

DIAGNOSTICS = "/diagnostics"
HARDWARE_ID = "ecocoast"
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
Health = tuple[bytes, str, dict[str, Any]]  # level, message, values
PULSE_S = 0.1  # also how soon a signal is noticed, since Python handles none while rclpy waits
_START_POLL_S = 0.02
_PULSES_PER_DIAGNOSIS = 10
_SILENT_S = 1.5
_ONE_PUBLISHER = (VehicleState, Preview, TcuCommand, Plan, EcuCommand)


class GraphNode(Node):
    gathers_s = 0.0  # a node that nobody waits for lets messages gather this long, and so wakes far less often

    def __init__(self, role: str) -> None:
        super().__init__(role)
        self.role = role
        self.settings = declare_settings(self, ROLES[role])
        self._presence = show_presence(role, self.context.get_domain_id(), self.get_namespace())
        self.done = self.ready = False
        self.finished = False  # the drive's last state has passed
        self.simulated_s = 0.0  # stamps the messages in lockstep
        self._outputs: dict[type, Output] = {}
        self._inputs: dict[type, Input] = {}
        self.unhurried_topics: set[str] = set()
        self._has_simulator = False
        self._steady, self._drive_clock = Clock(clock_type=ClockType.STEADY_TIME), DriveClock(self._simulator_s)
        self._pulses, self._first_pulse_s = 0, 0.0
        self._told_rivals = self._told_wait = ""
        self._diagnostics = self.create_publisher(DiagnosticArray, DIAGNOSTICS, qos(None))
        self._diagnosed_for = 0  # subscribers
        self.every(PULSE_S, self._pulse)
        self._starter = self.every(_START_POLL_S, self._approach_start)
        self._turns, self._roll = Turns(self.repeat), None
        if role == "ecu" and not self.settings.realtime and "plant" not in awaited_nodes(self.settings):
            # A user's plant need not know of readiness: the first command waits for our nodes in its place.
            self._roll = self.call_the_roll()
            self._turns.hold()

    def every(self, period_s: float, callback: Callable[[], None]) -> Timer:
        """By the wall clock, so also while a simulator pauses."""
        return self.create_timer(period_s, callback, clock=self._steady)

    @property
    def follows_clock(self) -> bool:
        """Whether `now_s` is a simulator's: with use_sim_time, while /clock is published, and never on a bus."""
        return self._simulator_s() is not None

    def now_s(self) -> float:
        """The clock for time-outs. Only its differences have a meaning."""
        return time.monotonic() if self.settings.can else self._drive_clock.now_s()

    def _simulator_s(self) -> float | None:
        clock: Any = self.get_clock()
        if not (self._has_simulator and clock.ros_time_is_active):
            return None
        return float(clock.now().nanoseconds / 1e9) or None

    def _look_for_simulator(self) -> None:
        """A simulator that has ended must not leave the time-outs frozen."""
        clock: Any = self.get_clock()
        wanted = clock.ros_time_is_active and not self.settings.can
        self._has_simulator = wanted and self.count_publishers(self.resolve_topic_name("/clock")) > 0

    def stamp_ns(self) -> int:
        if not self.settings.realtime:
            return round(self.simulated_s * 1e9)
        clock: Any = self.get_clock()
        return int(clock.now().nanoseconds) if clock.ros_time_is_active else time.time_ns()

    def give_way(self) -> None:
        """For a node that no command waits for: on waking, it does not push others off a core.

        The threads of DDS keep their share of the processor: they take a lock that the publishers take too.
        """
        never_preempt()
        if self.settings.realtime:
            os.nice(5)

    def offer(self, *kinds: type) -> None:
        self._outputs |= {kind: Output(self, kind) for kind in kinds}

    def send(self, message: object) -> None:
        self._outputs[type(message)].publish(encode(message, self.stamp_ns()), getattr(message, "step", None))

    def repeat(self, step: int) -> None:
        """Send again what was sent for a step, for a node that was not yet there."""
        for output in self._outputs.values():
            output.repeat(step)

    def listen(
        self, kind: type, callback: Callable[[Any], None], *, raw: bool = False, depth: int = 0, wakes: bool = True
    ) -> None:
        """In real time only the newest message is kept, unless a depth is given, so no node works off a queue.

        Messages that do not wake the node are taken at its pulse, as far as they were kept.
        """
        depth = depth or (5000 if raw else 1 if self.settings.realtime else 10)
        handler = callback if raw else partial(self._receive, kind, callback)
        self._inputs[kind] = Input(self, kind, handler, depth=depth)
        if not wakes:
            self.unhurried_topics.add(self._inputs[kind].topic)

    def decoded(self, kind: type, data: bytes) -> Any:
        """None for what cannot be read."""
        try:
            return decode(kind, data)
        except ValueError as error:
            text = f"a {kind.__name__} cannot be read: {error}; was its sender built with this version's messages?"
            self.get_logger().error(text, throttle_duration_sec=10, throttle_time_source_type=self._steady)
            return None

    def _receive(self, kind: type, callback: Callable[[Any], None], data: bytes) -> None:
        if (message := self.decoded(kind, data)) is None:
            return
        if kind is VehicleState:
            self.finished = message.finished
        if not self.settings.realtime and kind in _ONE_PUBLISHER:
            self._turns.take(message, callback)
        else:
            callback(message)

    def rivals(self, *kinds: type) -> str:
        """Names the publishers of a state or command topic that has more than one; else empty.

        It covers these kinds, or all that the node hears or offers. It is cheap. In a message's callback it
        already counts that message's publisher; a rival of an output shows within a pulse.
        """
        for kind in kinds or _ONE_PUBLISHER:
            end = self._inputs.get(kind) or self._outputs.get(kind)
            if end and (text := end.rivals()):
                return text
        return ""

    def diagnostic_name(self, role: str) -> str:
        """The name in /diagnostics of a node of this graph: `ecu`, or `/car1/ecu` in a namespace."""
        namespace = self.get_namespace()
        return role if namespace == "/" else f"{namespace}/{role}"

    def role_of(self, status: DiagnosticStatus) -> str | None:
        """Which node of this graph a status is from, if it is from one."""
        role = str(status.name).rpartition("/")[2]
        return role if status.hardware_id == HARDWARE_ID and status.name == self.diagnostic_name(role) else None

    def call_the_roll(self) -> RollCall:
        """Of the other nodes in wait_for."""
        roll = RollCall(awaited_nodes(self.settings) - {self.role}, self.role_of)
        self.create_subscription(DiagnosticArray, DIAGNOSTICS, roll.hear, qos(None))
        return roll

    def health(self) -> Health:
        return OK, "running", {}

    def waiting_for(self) -> str:
        """The first input that the node cannot work without and does not get, with the cause; else empty."""
        now = time.monotonic()
        for kind in () if self.finished else ROLES[self.role].needs:
            heard = self._inputs.get(kind)
            if heard and (heard.heard_s is None or now - heard.heard_s > _SILENT_S):
                return f"{heard.topic}: {heard.why_silent()}"
        if self._roll and (missing := self._roll.missing()):
            return missing
        return "" if self.ready or self.finished else "other nodes to connect"

    def restart_patience(self) -> None:
        """No wait is logged for a moment, as after the node's own start."""
        self._first_pulse_s = time.monotonic()

    def try_to_start(self) -> bool:
        """Asked once the node is ready, and again until it has started."""
        if self._roll and self._roll.missing():
            return False
        self._turns.release()
        return True

    def pulse(self) -> None:
        """Called ten times a second."""

    def has_backlog(self) -> bool:
        """Asked once the node is done: whether to go on taking messages for a moment."""
        return False

    def close(self) -> None:
        """Called once, however the node ends."""

    def diagnose(self) -> None:
        level, text, values = self.health()
        if rivals := self.rivals():
            level, text = ERROR, rivals
        elif (level == OK or not self.ready) and (awaited := self.waiting_for()):
            level, text = WARN, f"waiting for {awaited}"
        pairs = [KeyValue(key=key, value=str(value)) for key, value in {"ready": self.ready, **values}.items()]
        name = self.diagnostic_name(self.role)
        status = DiagnosticStatus(level=level, name=name, message=text, hardware_id=HARDWARE_ID, values=pairs)
        report = DiagnosticArray(status=[status])
        report.header.stamp.sec, report.header.stamp.nanosec = divmod(self.stamp_ns(), 1_000_000_000)
        self._diagnosed_for = self._diagnostics.get_subscription_count()
        self._diagnostics.publish(report)

    def _approach_start(self) -> None:
        if not self.ready and not self._is_connected():
            return
        self._look_around()
        if not self.ready:
            self.ready = True
            self.diagnose()
        elif self.try_to_start():
            self.destroy_timer(self._starter)

    def _look_around(self) -> None:
        for end in (*self._inputs.values(), *self._outputs.values()):
            end.look_around()
        self._look_for_simulator()

    def _pulse(self) -> None:
        self._look_around()
        # A newcomer has missed that this node is ready, and would wait up to a second for it.
        has_newcomer = self._diagnostics.get_subscription_count() > self._diagnosed_for
        if self._tell_rivals() or has_newcomer or self._pulses % _PULSES_PER_DIAGNOSIS == 0:
            self.diagnose()
        if self._pulses % (_PULSES_PER_DIAGNOSIS // 2) == 0:
            self._tell_wait()
        self._pulses += 1
        self.pulse()

    def _tell_rivals(self) -> bool:
        """Whether there was news."""
        told, self._told_rivals = self._told_rivals, self.rivals()
        if self._told_rivals not in ("", told):
            self.get_logger().error(self._told_rivals)
        return self._told_rivals != told

    def _tell_wait(self) -> None:
        """Not everyone watches /diagnostics, so each new wait is logged once."""
        self._first_pulse_s = self._first_pulse_s or time.monotonic()
        if time.monotonic() - self._first_pulse_s < _SILENT_S:
            return
        states = self._inputs.get(VehicleState)
        if states and states.heard_s is None and any(each.node_name in SOURCES for each in states.publishers()):
            return  # our source holds the first state back, and says why
        told, self._told_wait = self._told_wait, self.waiting_for()
        if self._told_wait not in ("", told):
            self.get_logger().info(f"waiting for {self._told_wait}")

    def _is_connected(self) -> bool:
        """DDS drops what is sent before both ends have matched, so each node checks its own ends."""
        awaited = awaited_nodes(self.settings)
        for kind, output in self._outputs.items():
            hearers = 0 if kind in OPTIONAL else sum(kind in ROLES[name].hears for name in awaited)
            if not output.is_matched(hearers):
                return False
        return all(heard.is_matched(self._must_be_published(kind)) for kind, heard in self._inputs.items())

    def _must_be_published(self, kind: type) -> bool:
        if self.settings.wait_for is None:
            return kind not in OPTIONAL
        return kind is VehicleState and not self.settings.realtime
