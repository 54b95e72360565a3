"""The lean executor, on real DDS."""

import os
import time

import pytest
import rclpy
from rcl_interfaces.srv import ListParameters
from std_msgs.msg import String
from std_srvs.srv import SetBool

from ecocoast_ros.nodes.private_api import Executor


@pytest.fixture
def nodes():
    """Ours and a caller's."""
    context = rclpy.Context()
    rclpy.init(context=context, domain_id=20 + os.getpid() % 60, signal_handler_options=rclpy.SignalHandlerOptions.NO)
    both = [rclpy.create_node(name, context=context) for name in ("ours", "caller")]
    yield both
    for node in both:
        node.destroy_node()
    rclpy.shutdown(context=context)


def spin(executor, condition, meanwhile=lambda: None):
    """Each wait may be longer than the test, so it ends only because something is due."""
    deadline_s = time.monotonic() + 10
    while not condition():
        meanwhile()
        executor.spin_once(20)
        assert time.monotonic() < deadline_s
    assert executor._lean


def test_a_timer_may_replace_itself_and_add_a_subscription(nodes):
    ours, caller = nodes
    ticks, heard, publisher = [], [], caller.create_publisher(String, "late", 1)

    def replace():
        ticks.append("first")
        ours.destroy_timer(first)
        ours.create_timer(0.01, lambda: ticks.append("second"))
        ours.create_subscription(String, "late", heard.append, 1)

    first = ours.create_timer(0.01, replace)
    spin(Executor(ours), lambda: heard and len(ticks) > 3, lambda: publisher.publish(String()))
    assert ticks[:4] == ["first", "second", "second", "second"]


def test_a_timer_wakes_the_node_on_time_and_no_sooner(nodes):
    ticks, waits = [], []
    nodes[0].create_timer(0.02, lambda: ticks.append(time.monotonic()))
    spin(Executor(nodes[0]), lambda: len(ticks) == 20, lambda: waits.append(None))
    assert len(waits) < 100 and ticks[-1] - ticks[0] < 1.5


def test_an_unhurried_topic_is_heard_but_wakes_nobody(nodes):
    ours, caller = nodes
    heard, publisher = [], caller.create_publisher(String, "slow", 10)
    ours.create_subscription(String, "slow", heard.append, 10)
    started_s = time.monotonic()
    spin(Executor(ours, {"/slow"}), lambda: len(heard) >= 5, lambda: publisher.publish(String()))
    assert time.monotonic() - started_s > 0.2


@pytest.mark.parametrize(("kind", "name"), [(SetBool, "own"), (ListParameters, "ours/list_parameters")])
def test_a_service_is_answered(nodes, kind, name):
    ours, caller = nodes
    ours.create_service(SetBool, "own", lambda _, response: response)
    client, callers = caller.create_client(kind, name), rclpy.executors.SingleThreadedExecutor(context=caller.context)
    callers.add_node(caller)
    assert client.wait_for_service(10)
    spin(Executor(ours), client.call_async(kind.Request()).done, lambda: callers.spin_once(0))
