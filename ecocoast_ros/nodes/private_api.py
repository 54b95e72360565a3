"""All that rests on rclpy's private API. Each use falls back on the public one, should a release of ROS change it."""

import time
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

_SERVICE_PERIOD_S = 0.01
_Call = tuple[Any, tuple[Any, ...]]  # a callback and its arguments


def given_parameters(node: Node) -> dict[str, Any]:
    """Every parameter that the node was started with, declared or not."""
    given: Any = getattr(node, "_parameter_overrides", None)
    if given is None:
        twin = Node(
            node.get_name(),
            context=node.context,
            enable_rosout=False,
            start_parameter_services=False,
            automatically_declare_parameters_from_overrides=True,
        )
        given = twin.get_parameters_by_prefix("")
        twin.destroy_node()
    return {name: parameter.value for name, parameter in given.items()}


class Executor:
    """Runs one node. rclpy's executor builds a new wait set for each message, which costs more than a solve."""

    def __init__(self, node: Node) -> None:
        self._node, self._lean = node, True
        self._entities: tuple[list[Any], ...] = ()
        self._wait_set: Any = None
        self._served_s = 0.0
        self._standard = SingleThreadedExecutor(context=node.context)
        self._standard.add_node(node)

    def spin_once(self, timeout_s: float, batch: int = 1) -> bool:
        """Up to `batch` messages of each subscription, in the order of their creation; then timers and services.

        Returns whether more messages may be waiting.
        """
        if not self._lean:
            self._standard.spin_once(timeout_sec=timeout_s)
            return True
        try:
            calls, is_behind = self._wait(timeout_s, batch)
        except (AttributeError, ImportError, TypeError) as error:
            self._node.get_logger().warning(f"this rclpy is new to us ({error}), so its slower executor is used")
            self._lean = False
            return True
        for callback, arguments in calls:
            callback(*arguments)
        return is_behind

    def serve(self) -> None:
        """Whatever else is due, such as a service call or a warning about a peer's QoS."""
        self._standard.spin_once(timeout_sec=0)

    def _wait(self, timeout_s: float, batch: int) -> tuple[list[_Call], bool]:
        node = self._node
        subscriptions, timers, services = entities = list(node.subscriptions), list(node.timers), list(node.services)
        if entities != self._entities:  # also a change of use_sim_time does this
            from rclpy.impl.implementation_singleton import rclpy_implementation as rcl

            self._entities = entities
            self._wait_set = rcl.WaitSet(len(subscriptions), 0, len(timers), 0, len(services), 0, node.context.handle)
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        for timer in timers:
            wait_set.add_timer(timer.handle)
        # Each node has seven services or more, and listening to them is most of a wait's cost.
        if with_services := time.monotonic() - self._served_s > _SERVICE_PERIOD_S:
            self._served_s = time.monotonic()
            for service in services:
                wait_set.add_service(service.handle)
        wait_set.wait(int(timeout_s * 1e9))
        ready = wait_set.get_ready_entities("subscription")
        taken = [_take(each, batch) for each in subscriptions if each.handle.pointer in ready]
        calls = [call for messages in taken for call in messages]
        ready = wait_set.get_ready_entities("timer")
        for timer in timers:
            if ready and timer.handle.pointer in ready and timer.is_ready():
                timer.handle.call_timer()
                calls.append((timer.callback, ()))
        if with_services and wait_set.get_ready_entities("service"):
            self._served_s = 0.0
            calls.append((self.serve, ()))
        return calls, any(len(messages) == batch for messages in taken)


def _take(subscription: Any, most: int) -> list[_Call]:
    with_info = subscription._callback_type is subscription.CallbackType.WithMessageInfo
    calls: list[_Call] = []
    while len(calls) < most and (taken := subscription.handle.take_message(subscription.msg_type, subscription.raw)):
        calls.append((subscription.callback, taken if with_info else taken[:1]))
    return calls
