"""A bus reached through the topics of an existing ros2_socketcan bridge."""

from collections.abc import Callable, Iterable

import can
from can_msgs.msg import Frame
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile

from ecocoast_ros.can.transport import Counters, permitted

_MAX_AGE = Duration(seconds=0.1)


class TopicLink:
    def __init__(self, node: Node, transmit_ids: frozenset[int], on_frame: Callable[[can.Message], None]) -> None:
        self._node, self._transmit_ids, self._on_frame = node, transmit_ids, on_frame
        self.counters = Counters()
        self._subscription = node.create_subscription(Frame, "from_can_bus", self._receive, 500)
        # DDS throws a frame away rather than deliver it late. In shadow mode there is no publisher at all.
        sending = QoSProfile(depth=max(len(transmit_ids), 1), lifespan=_MAX_AGE)
        self._publisher = node.create_publisher(Frame, "to_can_bus", sending) if transmit_ids else None

    @property
    def problem(self) -> str:
        if not self._subscription.get_publisher_count():
            return "nothing publishes from_can_bus"
        return "nothing reads to_can_bus" if self._publisher and not self._publisher.get_subscription_count() else ""

    def _receive(self, frame: Frame) -> None:
        # That bridge's receiver also hears what its sender sends.
        if frame.id not in self._transmit_ids and not (frame.is_error or frame.is_rtr):
            self.counters.received += 1
            data = bytes(frame.data[: frame.dlc])
            self._on_frame(can.Message(arbitration_id=frame.id, is_extended_id=frame.is_extended, data=data))

    def send(self, frames: Iterable[can.Message]) -> None:
        for frame in permitted(frames, self._transmit_ids, self.counters):
            if self._publisher is None or frame.dlc > 8:
                self.counters.dropped += 1
                continue
            message = Frame(id=frame.arbitration_id, is_extended=frame.is_extended_id, dlc=frame.dlc)
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.data = list(bytes(frame.data).ljust(8, b"\0"))
            self._publisher.publish(message)
            self.counters.sent += 1

    def close(self) -> None:
        """The node owns the topics."""
