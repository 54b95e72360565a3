"""The recorder node: every topic into a bag, and the drive's trace, summary and report."""

import math
import os
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rosgraph_msgs.msg import Clock

from ecocoast_ros.bags.definitions import full_definition
from ecocoast_ros.bags.writer import BagWriter, Qos
from ecocoast_ros.core.messages import (
    CAN_FRAMES_TOPIC,
    TOPICS,
    CanFrames,
    EcuCommand,
    Plan,
    RunInfo,
    VehicleState,
)
from ecocoast_ros.errors import OutputError
from ecocoast_ros.files import new_folder, refuse_existing, share_folder
from ecocoast_ros.nodes.bag_clock import BagClock
from ecocoast_ros.nodes.base import DIAGNOSTICS, ERROR, OK, GraphNode, Health, qos
from ecocoast_ros.nodes.conversion import ros_type
from ecocoast_ros.nodes.wire import stamp_of
from ecocoast_ros.reports.console import Progress, print_summary
from ecocoast_ros.reports.results import RESULT_FILES, Results

_FLUSH_S = 0.5
_QUIET_S = 0.15  # after the last state, for the answers that are still on their way
_DRAIN_S = 0.6
_CLOCK = "/clock"


class RecorderNode(GraphNode):
    gathers_s = 0.01

    def __init__(self) -> None:
        super().__init__("recorder")
        self.give_way()
        self._folder = Path(self.settings.out) if self.settings.out else new_folder(None, "recording")
        for name in ("bag", *RESULT_FILES):
            refuse_existing(self._folder / name)
        self._bag = BagWriter(self._folder / "bag")
        self._results = Results(self._folder, self.settings.step_m)
        self._errors: dict[str, OutputError] = {}
        self._progress: Progress | None = None
        self._messages, self._heard_s, self._bag_clock = 0, 0.0, BagClock()
        self._stop_by_s = math.inf
        for kind, name in TOPICS.items():
            topic = self.resolve_topic_name(name.lstrip("/"))
            self._add_topic(topic, ros_type(kind), kind)
            self.listen(kind, partial(self._on_message, topic, kind), raw=True)
        others: dict[str, Any] = {DIAGNOSTICS: DiagnosticArray}
        if not self.settings.realtime:
            others[_CLOCK] = Clock
        if self.settings.can:
            others[self.resolve_topic_name(CAN_FRAMES_TOPIC.lstrip("/"))] = ros_type(CanFrames)
        for topic, message_type in others.items():
            self._add_topic(topic, message_type, None)
            self.create_subscription(
                message_type, topic, partial(self._on_message, topic, None), qos(None, 5000), raw=True
            )
        self.every(_FLUSH_S, self._flush)

    def _add_topic(self, topic: str, message_type: Any, kind: type | None) -> None:
        name = f"{message_type.__module__.split('.')[0]}/msg/{message_type.__name__}"
        offered = Qos(transient_local=kind is RunInfo, depth=qos(kind).depth)
        self._bag.add_topic(topic, name, full_definition(name, _find_definition), offered)

    def _on_message(self, topic: str, kind: type | None, data: bytes) -> None:
        message = self.decoded(kind, data) if kind else None
        time_ns = time.time_ns() if self.settings.realtime else self._simulated_ns(topic, data, message)
        if time_ns is None:
            return
        self._messages += 1
        if "bag" not in self._errors:
            try:
                self._bag.write(topic, data, time_ns, time_ns)
            except OutputError as error:
                self._survive("bag", error)
        if message is not None and kind not in (Plan, EcuCommand):
            self._log(message)

    def _simulated_ns(self, topic: str, data: bytes, message: Any) -> int | None:
        """None for a repeated message."""
        clock = self._bag_clock
        if topic == _CLOCK:
            return clock.time_of(stamp_of(data))
        if (step := getattr(message, "step", None)) is None:
            return clock.now_ns
        if isinstance(message, VehicleState):
            clock.follow(step, message.time_s)
        time_ns = clock.time_of(stamp_of(data), step)
        return None if clock.is_repeat(topic, step, time_ns) else time_ns

    def _log(self, message: object) -> None:
        self._heard_s = time.monotonic()
        if isinstance(message, RunInfo) and not self._progress:
            self._progress = Progress(message.route, message.length_m)
        if isinstance(message, VehicleState):
            self.simulated_s, self.finished = message.time_s, self.finished or message.finished
            if self._progress:
                self._progress.reach(message.distance_m)
        if "trace" not in self._errors:
            try:
                self._results.log.add(message)
            except OutputError as error:
                self._survive("trace", error)

    def _survive(self, output: str, error: OutputError) -> None:
        """A full disk ends that output, but the node stays: its end would end the drive."""
        if output not in self._errors:
            self._errors[output] = error
            self.get_logger().error(f"{error}; the drive goes on without its {output}")

    def _flush(self) -> None:
        if "bag" not in self._errors:
            try:
                self._bag.flush()
            except OutputError as error:
                self._survive("bag", error)

    def pulse(self) -> None:
        if self.finished and time.monotonic() - self._heard_s > _QUIET_S:
            self.done = True

    def health(self) -> Health:
        level, text = (ERROR, str(next(iter(self._errors.values())))) if self._errors else (OK, "recording")
        return level, text, {"messages": self._messages, "folder": self._folder}

    def has_backlog(self) -> bool:
        now = time.monotonic()
        self._stop_by_s = min(self._stop_by_s, now + _DRAIN_S)
        return now < self._stop_by_s and now - self._heard_s < _QUIET_S / 3

    def close(self) -> None:
        if self._progress:
            self._progress.close()
        try:
            self._bag.close()
        except OutputError as error:
            self._survive("bag", error)
        if "trace" not in self._errors:
            print_summary(self._results.finish(), self._folder)
        if self._errors:
            raise next(iter(self._errors.values()))


def _find_definition(type_name: str) -> Path:
    package, _, name = type_name.split("/")
    prefixes = (*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix)
    folders = [share_folder()] if package == "ecocoast_ros" else [Path(prefix, "share", package) for prefix in prefixes]
    candidates = [folder / "msg" / f"{name}.msg" for folder in folders]
    return next((path for path in candidates if path.is_file()), candidates[-1])


create = RecorderNode
