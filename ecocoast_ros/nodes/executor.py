"""A lean loop for one node whose subscriptions and services do not change.

rclpy's executor builds a new wait set of every entity for each message, which costs more than a solve.
"""

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation as rcl
from rclpy.node import Node

_SPARE_TIMERS = 4


class LeanExecutor:
    def __init__(self, node: Node) -> None:
        self._node, self._subscriptions, self._services = node, list(node.subscriptions), list(node.services)
        timers = len(list(node.timers)) + _SPARE_TIMERS
        self._wait_set = rcl.WaitSet(
            len(self._subscriptions), 0, timers, 0, len(self._services), 0, node.context.handle
        )
        self._standard = SingleThreadedExecutor()
        self._standard.add_node(node)

    def spin_once(self, timeout_s: float) -> None:
        """One message from each subscription that has one, in the order of their creation; then timers and services."""
        wait_set, timers = self._wait_set, list(self._node.timers)
        wait_set.clear_entities()
        for subscription in self._subscriptions:
            wait_set.add_subscription(subscription.handle)
        for timer in timers:
            wait_set.add_timer(timer.handle)
        for service in self._services:
            wait_set.add_service(service.handle)
        wait_set.wait(int(timeout_s * 1e9))
        ready, called = wait_set.get_ready_entities("subscription"), wait_set.get_ready_entities("service")
        for subscription in self._subscriptions:
            if subscription.handle.pointer in ready and (
                taken := subscription.handle.take_message(subscription.msg_type, subscription.raw)
            ):
                subscription.callback(taken[0])
        for timer in timers:
            if timer.is_ready():
                timer.handle.call_timer()
                timer.callback()
        if called:
            self.serve()

    def serve(self) -> None:
        """Whatever else is due, such as a service call or a warning about a peer's QoS."""
        self._standard.spin_once(timeout_sec=0)
