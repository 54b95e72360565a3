"""A node's ends of the drive's topics: who is at the other end, and whether they speak."""

import time
from collections.abc import Callable
from copy import copy
from typing import Any

from rclpy.node import Node
from rclpy.qos import (
    DurabilityPolicy,
    QoSCompatibility,
    QoSPolicyKind,
    QoSProfile,
    ReliabilityPolicy,
    qos_check_compatible,
)
from rclpy.qos_overriding_options import QoSOverridingOptions

from ecocoast_ros.core.messages import TOPICS, RunInfo
from ecocoast_ros.errors import InputError
from ecocoast_ros.nodes.conversion import ros_type
from ecocoast_ros.nodes.private_api import publisher_count, raw_publish

_OVERRIDABLE = QoSOverridingOptions(
    (QoSPolicyKind.HISTORY, QoSPolicyKind.DEPTH, QoSPolicyKind.RELIABILITY, QoSPolicyKind.DURABILITY)
)
_RESTART_S = 0.5  # no node dies and is back within this time


def qos(kind: type | None, depth: int = 200) -> QoSProfile:
    """Reliable. Only the run's info is kept for late subscribers."""
    if kind is RunInfo:
        return QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    return QoSProfile(depth=depth)


def names_of(endpoints: list[Any]) -> list[str]:
    return sorted(f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in endpoints)


def _compatible(offered: QoSProfile, requested: QoSProfile) -> bool:
    return bool(qos_check_compatible(offered, requested)[0] != QoSCompatibility.ERROR)


class _End:
    def __init__(self, node: Node, kind: type) -> None:
        self._node, self._relative, self._type = node, TOPICS[kind].lstrip("/"), ros_type(kind)
        self._type_name = f"ecocoast_ros/msg/{kind.__name__}"
        self.topic: str = node.resolve_topic_name(self._relative)

    def look_around(self) -> None:
        """Called at each pulse, for what is too costly to ask at each message."""

    def publishers(self) -> list[Any]:
        return self._of_our_type(self._node.get_publishers_info_by_topic(self._relative))

    def _of_our_type(self, endpoints: list[Any]) -> list[Any]:
        return [each for each in endpoints if each.topic_type == self._type_name]

    def _create(self, create: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        try:
            return create(self._type, self._relative, *arguments, qos_overriding_options=_OVERRIDABLE, **options)
        except Exception as error:  # rclpy raises five unrelated kinds for a bad override
            raise InputError(f"qos_overrides.{self.topic}: {error}") from None

    def _rivalry(self, names: list[str]) -> str:
        return f"{self.topic} has {len(names)} publishers: {', '.join(names)}" if len(names) > 1 else ""


class Output(_End):
    def __init__(self, node: Node, kind: type) -> None:
        super().__init__(node, kind)
        self._publisher = self._create(node.create_publisher, qos(kind))
        self._publish = raw_publish(self._publisher)
        self._newest: tuple[bytes, int | None] = b"", None
        self._rivals = ""

    def publish(self, data: bytes, step: int | None) -> None:
        self._newest = data, step
        self._publish(data)

    def repeat(self, step: int) -> None:
        if self._newest[1] == step:
            self._publish(self._newest[0])

    def is_matched(self, hearers: int) -> bool:
        """With so many subscribers, and with all that are known. One that can never match is not waited for."""
        if (matched := self._publisher.get_subscription_count()) < hearers:
            return False
        known = self._of_our_type(self._node.get_subscriptions_info_by_topic(self._relative))
        able = sum(_compatible(self._publisher.qos_profile, each.qos_profile) for each in known)
        return bool(matched >= able)

    def rivals(self) -> str:
        return self._rivals

    def look_around(self) -> None:
        several = self._node.count_publishers(self.topic) > 1
        self._rivals = self._rivalry(names_of(self.publishers())) if several else ""


class Input(_End):
    def __init__(self, node: Node, kind: type, callback: Callable[[bytes], None], *, depth: int) -> None:
        super().__init__(node, kind)
        self._callback = callback
        self._subscription = self._create(node.create_subscription, self._receive, qos(kind, depth), raw=True)
        self._count_publishers = publisher_count(self._subscription)
        self.heard_s: float | None = None
        self._number: int | None = 0  # the publisher's count of its messages; not every middleware has it
        self._overlapped_s = -_RESTART_S

    def _receive(self, data: bytes, info: dict[str, Any]) -> None:
        now, number = time.monotonic(), info.get("publication_sequence_number")
        follows_on = number is not None and self._number is not None and number > self._number
        if not follows_on and self.heard_s is not None and now - self.heard_s < _RESTART_S:
            self._overlapped_s = now
        self.heard_s, self._number = now, number
        self._callback(data)

    def is_matched(self, publishers: int) -> bool:
        if (matched := self._count_publishers()) < publishers:
            return False
        able = sum(_compatible(each.qos_profile, self._subscription.qos_profile) for each in self.publishers())
        return bool(matched >= able)

    def rivals(self) -> str:
        """DDS lists a killed node for 20 s more, so namesakes count only while their messages interleave."""
        if (matched := self._count_publishers()) < 2:
            return ""
        names = names_of(self.publishers())
        names += ["one not yet named"] * (matched - len(names))
        restarted = len(set(names)) == 1 and time.monotonic() - self._overlapped_s > _RESTART_S
        return "" if restarted else self._rivalry(names)

    def look_around(self) -> None:
        """A reliable subscription gets nothing from a best-effort publisher, so it gives way to one that does."""
        node: Any = self._node
        profile = self._subscription.qos_profile
        if profile.reliability == ReliabilityPolicy.BEST_EFFORT or time.monotonic() - (self.heard_s or 0) < _RESTART_S:
            return
        if node.count_publishers(self.topic) <= self._count_publishers():
            return
        if any(each.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for each in self.publishers()):
            profile = copy(profile)
            profile.reliability = ReliabilityPolicy.BEST_EFFORT
            node.destroy_subscription(self._subscription)
            self._subscription = node.create_subscription(self._type, self._relative, self._receive, profile, raw=True)
            self._count_publishers = publisher_count(self._subscription)
            node.get_logger().info(f"{self.topic} has a best-effort publisher, so it is now heard as best effort")

    def why_silent(self) -> str:
        everyone = self._node.get_publishers_info_by_topic(self._relative)
        if not everyone:
            return "nothing publishes it"
        names = ", ".join(names_of(everyone))
        if not (ours := self._of_our_type(everyone)):
            return f"{names} publishes {everyone[0].topic_type}, not {self._type_name}"
        if not any(_compatible(each.qos_profile, self._subscription.qos_profile) for each in ours):
            return f"the QoS of {names} does not match ours"
        return f"{names} is silent"
