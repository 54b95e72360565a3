"""A bus reached through the topics of an existing ros2_socketcan bridge."""

import time
from collections.abc import Callable, Iterable

import can
from can_msgs.msg import Frame
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile

from ecocoast_ros.can.stamps import StampedFrames
from ecocoast_ros.can.transport import Counters, permitted

_LIFESPAN = Duration(seconds=0.1)
_RELEASES = 3  # of each ID may follow each other at once


class TopicLink:
    """`on_frame` gets each frame with the monotonic time at which it was on the bus."""

    def __init__(
        self, node: Node, transmit_ids: frozenset[int], on_frame: Callable[[can.Message, float], None]
    ) -> None:
        self._node, self._transmit_ids, self._on_frame = node, transmit_ids, on_frame
        self.counters = Counters()
        self._stamped = StampedFrames(self.counters)
        self._subscription = node.create_subscription(Frame, "from_can_bus", self._receive, 500)
        # DDS throws a frame away rather than deliver it late. In shadow mode there is no publisher at all.
        sending = QoSProfile(depth=_RELEASES * max(len(transmit_ids), 1), lifespan=_LIFESPAN)
        self._publisher = node.create_publisher(Frame, "to_can_bus", sending) if transmit_ids else None

    @property
    def problem(self) -> str:
        if not self._subscription.get_publisher_count():
            return "nothing publishes from_can_bus"
        if self._publisher and not self._publisher.get_subscription_count():
            return "nothing reads to_can_bus"
        return self._stamped.problem(time.monotonic())

    def _receive(self, message: Frame) -> None:
        if taken := self._stamped.take(message, self._node.get_clock().now().nanoseconds / 1e9, time.monotonic()):
            self._on_frame(*taken)

    def send(self, frames: Iterable[can.Message]) -> None:
        for frame in permitted(frames, self._transmit_ids, self.counters):
            if self._publisher is None:
                continue
            message = Frame(id=frame.arbitration_id, is_extended=frame.is_extended_id, dlc=frame.dlc)
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.data = list(bytes(frame.data).ljust(8, b"\0"))
            self._publisher.publish(message)
            self.counters.sent += 1

    def close(self) -> None:
        """The node owns the topics."""
