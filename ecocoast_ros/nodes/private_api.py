"""All that rests on rclpy's private API. Each use falls back on the public one, should a release of ROS change it."""

import time
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.subscription import Subscription

_LOOK_PERIOD_S = 0.05
_LONGEST_WAIT_NS = 100_000_000
_UNHURRIED_BATCH = 10
_ROS_OWN = ("rcl_interfaces.", "type_description_interfaces.")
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


def raw_publish(publisher: Publisher) -> Callable[[bytes], None]:
    """Its `publish` for serialized messages, without the layers of Python around it."""
    return getattr(publisher.handle, "publish_raw", publisher.publish)  # type: ignore[no-any-return]


def publisher_count(subscription: Subscription) -> Callable[[], int]:
    """Its `get_publisher_count`, likewise."""
    return getattr(subscription.handle, "get_publisher_count", subscription.get_publisher_count)  # type: ignore[no-any-return]


class _Reader:
    """What each message would otherwise ask of rclpy's subscription."""

    def __init__(self, subscription: Any) -> None:
        self.handle, self.pointer = subscription.handle, subscription.handle.pointer
        self._take = partial(self.handle.take_message, subscription.msg_type, subscription.raw)
        self._callback = subscription.callback
        self._arguments = 2 if subscription._callback_type is subscription.CallbackType.WithMessageInfo else 1

    def take(self, most: int, calls: list[_Call]) -> bool:
        """Returns whether more may be waiting."""
        for _ in range(most):
            if not (taken := self._take()):
                return False
            calls.append((self._callback, taken[: self._arguments]))
        return True


class Executor:
    """Runs one node. rclpy's executor builds a new wait set for each message, which costs more than a solve.

    A wait pays for each thing that it listens to, so it has only the subscriptions and the node's own services. The
    timers set its time-out. ROS's seven services of each node, and the `unhurried` topics, are looked at when a timer
    is due. Only timers and services may add or remove any of these.
    """

    def __init__(self, node: Node, unhurried: Collection[str] = ()) -> None:
        self._node, self._unhurried, self._lean = node, unhurried, True
        self._entities: tuple[list[Any], ...] = ()
        self._timers: list[Any] = []
        self._due_s = self._looked_s = 0.0
        self._may_have_changed = True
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
        self._may_have_changed = True
        self._standard.spin_once(timeout_sec=0)

    def _wait(self, timeout_s: float, batch: int) -> tuple[list[_Call], bool]:
        if self._may_have_changed:
            self._take_stock()
        wait_set = self._wait_set
        wait_set.clear_entities()
        for reader in self._readers:
            wait_set.add_subscription(reader.handle)
        for service in self._own_services:
            wait_set.add_service(service)
        wait_set.wait(max(int(min(timeout_s, self._due_s - time.monotonic()) * 1e9), 0))
        calls: list[_Call] = []
        ready, is_behind = wait_set.get_ready_entities("subscription"), False
        for reader in self._readers:
            if reader.pointer in ready:
                is_behind |= reader.take(batch, calls)
        is_called = bool(self._own_services and wait_set.get_ready_entities("service"))
        if (now_s := time.monotonic()) >= self._due_s:
            self._take_timers(calls)
            if now_s - self._looked_s > _LOOK_PERIOD_S:
                self._looked_s = now_s
                is_called |= self._look_at_the_rest(calls)
        if is_called:
            self._looked_s = 0.0
            calls.append((self.serve, ()))
        return calls, is_behind

    def _take_timers(self, calls: list[_Call]) -> None:
        self._may_have_changed = True
        for timer in self._timers:
            if timer.handle.is_timer_ready():
                timer.handle.call_timer()
                calls.append((timer.callback, ()))

    def _look_at_the_rest(self, calls: list[_Call]) -> bool:
        """Returns whether one of ROS's services is called."""
        for reader in self._unhurried_readers:
            reader.take(_UNHURRIED_BATCH, calls)
        self._ros_wait_set.clear_entities()
        for service in self._ros_services:
            self._ros_wait_set.add_service(service)
        self._ros_wait_set.wait(0)
        return bool(self._ros_wait_set.get_ready_entities("service"))

    def _take_stock(self) -> None:
        node, self._may_have_changed = self._node, False
        self._timers = list(node.timers)
        waits_ns = [wait_ns for timer in self._timers if (wait_ns := timer.handle.time_until_next_call()) is not None]
        # The standard executor does one thing at a time, which may not have been the call.
        waits_ns.append(0 if self._looked_s == 0 else _LONGEST_WAIT_NS)
        self._due_s = time.monotonic() + min(waits_ns) / 1e9
        subscriptions, services = entities = list(node.subscriptions), list(node.services)
        if entities == self._entities:
            return
        from rclpy.impl.implementation_singleton import rclpy_implementation as rcl

        self._entities = entities
        self._readers = [_Reader(each) for each in subscriptions if each.topic_name not in self._unhurried]
        self._unhurried_readers = [_Reader(each) for each in subscriptions if each.topic_name in self._unhurried]
        self._ros_services = [each.handle for each in services if each.srv_type.__module__.startswith(_ROS_OWN)]
        self._own_services = [each.handle for each in services if each.handle not in self._ros_services]
        # rcl refuses to wait for nothing, so each set has room for a guard condition that it never gets.
        self._wait_set = rcl.WaitSet(len(self._readers), 1, 0, 0, len(self._own_services), 0, node.context.handle)
        self._ros_wait_set = rcl.WaitSet(0, 1, 0, 0, len(self._ros_services), 0, node.context.handle)
