"""The live node: serves the page, and passes its commands on. No other node ever waits for it while driving."""

import time
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from ecocoast_ros.core.messages import (
    TOPICS,
    EcuStatus,
    LeadVehicle,
    Plan,
    Position,
    Preview,
    RunInfo,
    TcuCommand,
    VehicleState,
    from_ros,
)
from ecocoast_ros.launching.graph import ROLES, awaited_nodes
from ecocoast_ros.live.board import Board, NodeHealth
from ecocoast_ros.live.server import PageServer
from ecocoast_ros.nodes.base import DIAGNOSTICS, OK, WARN, GraphNode, Health
from ecocoast_ros.nodes.conversion import ros_type
from ecocoast_ros.nodes.remote import Remote
from ecocoast_ros.nodes.topics import qos

# The road comes before the vehicle on it.
_SHOWN = (RunInfo, Preview, Position, LeadVehicle, VehicleState, Plan, TcuCommand, EcuStatus)
_LEVELS = {OK: "ok", WARN: "warning"}
_COMMAND_S = 3.0
_LAST_LOOK_S = 0.4  # after the drive's end, for the browsers to hear of it


def _best_effort(depth: int) -> QoSProfile:
    """A publisher neither waits for such a subscriber nor repeats anything for it."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class _Commands:
    def __init__(self, namespace: str) -> None:
        # Disengaging has a remote of its own, so that it never queues behind a call to a dead map.
        self._remotes = [Remote(namespace, timeout_s=_COMMAND_S, name=name) for name in ("live_steer", "live_stop")]
        steer, stop = self._remotes
        self.engage, self.set_speed, self.disengage = steer.engage, steer.set_speed, stop.disengage

    def close(self) -> None:
        for remote in self._remotes:
            remote.close()


class LiveNode(GraphNode):
    def __init__(self) -> None:
        super().__init__("live")
        awaited = awaited_nodes(self.settings)
        self._board = Board(self.settings, [role for role in ROLES if role in awaited])
        self._unread: dict[type, tuple[bytes, float]] = {}
        for kind in (kind for kind in _SHOWN if kind in TOPICS):
            profile = qos(kind) if kind is RunInfo else _best_effort(1)
            topic = TOPICS[kind].lstrip("/")
            self.create_subscription(ros_type(kind), topic, partial(self._keep, kind), profile, raw=True)
        self.create_subscription(DiagnosticArray, DIAGNOSTICS, self._on_diagnostics, _best_effort(50))
        self._commands = _Commands(self.get_namespace())
        self.give_way()  # the server's threads inherit it
        self._server = PageServer(self.settings.page, self._board.picture, self._commands)
        self._ended_s: float | None = None
        print(f"The live page is at {self._server.address}", flush=True)

    def _keep(self, kind: type, data: bytes) -> None:
        """Only the newest message of each pulse is decoded."""
        self._unread[kind] = data, time.monotonic()

    def _on_diagnostics(self, report: DiagnosticArray) -> None:
        for status in report.status:
            if role := self.role_of(status):
                values = {pair.key: pair.value for pair in status.values if pair.key != "ready"}
                health = NodeHealth(_LEVELS.get(status.level, "error"), status.message, values)
                self._board.hear_health(role, health)

    def pulse(self) -> None:
        if ("can_bridge", self.get_namespace()) in self.get_node_names_and_namespaces():
            self._board.expect_bridge()
        for kind in (kind for kind in _SHOWN if kind in self._unread):
            data, arrived_s = self._unread.pop(kind)
            message: object = from_ros(kind, deserialize_message(data, ros_type(kind)))
            self._board.hear(message, arrived_s)
            if isinstance(message, VehicleState):
                self.simulated_s, self.finished = message.time_s, message.finished

    def health(self) -> Health:
        return OK, "serving the page", {"port": self._server.server_address[1]}

    def has_backlog(self) -> bool:
        self._ended_s = self._ended_s or time.monotonic()
        return (self.finished or bool(self._unread)) and time.monotonic() - self._ended_s < _LAST_LOOK_S

    def close(self) -> None:
        self._server.close()
        self._commands.close()


create = LiveNode
