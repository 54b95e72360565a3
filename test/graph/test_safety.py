"""The ECU node among others. Its logic is tested on a fake clock in test/safety; this is about the real wiring."""

import os
import signal
import time

import pytest
import rclpy
from rosgraph_msgs.msg import Clock

from ecocoast_ros.msg import EcuCommand, EcuStatus, TcuCommand, VehicleState
from ecocoast_ros.routes import write_route
from support import read_summary, read_trace, road

# Longer lives than the defaults, so that a busy machine causes no hand-back of its own.
PATIENT = {"gate.state_valid_s": 1.0, "gate.command_valid_s": 1.0, "gate.preview_valid_s": 2.0, "gate.confirm_s": 5.0}
ALONE = {"realtime": "true", "wait_for": "none", **PATIENT}


class OwnNodes:
    """A user's vehicle and controller as release 0.1 described them. The vehicle's time stands between its steps."""

    def __init__(self, context):
        self.node = rclpy.create_node("mine", context=context)
        self._executor = rclpy.executors.SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._states = self.node.create_publisher(VehicleState, "vehicle/state", 10)
        self._advice = self.node.create_publisher(TcuCommand, "tcu/command", 10)
        self.clock, self.commands, self.statuses, self.steps = None, [], [], 0
        self.node.create_subscription(EcuCommand, "ecu/command", self.commands.append, 100)
        self.node.create_subscription(EcuStatus, "ecu/status", self.statuses.append, 100)

    def spin(self, seconds):
        due = time.monotonic() + seconds
        while (left := due - time.monotonic()) > 0:
            self._executor.spin_once(left)

    def step(self, button=None, life_s=1.0):
        """Unless told, the driver presses twice a second."""
        self.steps += 1
        step, time_s = self.steps, self.steps / 20
        if self.clock:
            clock = Clock()
            clock.clock.sec, clock.clock.nanosec = divmod(50_000_000 * step, 10**9)
            self.clock.publish(clock)
        state = VehicleState(step=step, time_s=time_s, valid_until_s=time_s + 1, distance_m=float(step), speed_mps=20.0)
        state.engine_on, state.engage_button = True, step % 10 > 4 if button is None else button
        state.engaged = bool(self.commands) and self.commands[-1].engaged
        self._states.publish(state)
        if life_s:
            lives = {"valid_until_s": time_s + life_s, "preview_valid_until_s": time_s + life_s}
            self._advice.publish(TcuCommand(step=step, engine_on=True, engine_torque_nm=110.0, **lives))
        self.spin(0.05)

    def until(self, condition, **options):
        for _ in range(1200):
            self.step(**options)
            if self.statuses and condition(self.statuses[-1]):
                return self.statuses[-1]
        return pytest.fail(f"the condition never held: {self.statuses[-1:]}")


@pytest.fixture
def mine(start):
    context = rclpy.Context()
    arguments = ["--ros-args", "--disable-external-lib-logs"]
    rclpy.init(args=arguments, context=context, signal_handler_options=rclpy.SignalHandlerOptions.NO)
    nodes = OwnNodes(context)
    yield nodes
    nodes.node.destroy_node()  # or its publishers would stay in DDS, as rivals of the next test's
    context.shutdown()


def is_engaged(status):
    return status.state == "engaged"


def test_the_ecu_takes_nothing_on_trust_from_a_users_own_nodes(node, mine, request):
    ecu = node("ecu", ALONE)
    ready = mine.until(lambda status: not status.blocked_by, button=True)
    mine.until(lambda status: status.step > ready.step + 5, button=True)
    assert not any(command.engaged for command in mine.commands)
    mine.until(is_engaged)

    mine.step(life_s=60.0)
    sent_s = mine.steps / 20
    ended = mine.until(lambda status: not status.engaged, button=False, life_s=None)
    assert ended.reason == "command_stale" and ended.time_s - sent_s < 10

    mine.until(is_engaged)
    mine.spin(1.5)  # a simulator without /clock pauses
    assert mine.until(lambda status: not status.engaged, button=False).reason in ("state_stale", "command_stale")
    mine.until(is_engaged)

    stranger = rclpy.create_node("stranger", context=mine.node.context)
    request.addfinalizer(stranger.destroy_node)
    stranger.create_publisher(TcuCommand, "tcu/command", 10)
    assert mine.until(lambda status: not status.engaged).reason == "second_publisher"
    refused = mine.steps
    assert not mine.until(lambda status: status.step > refused + 20).engaged
    ecu.signal(signal.SIGTERM)
    ecu.finish()
    for line in ("standby -> confirming: engaged", "engaged -> standby: command_stale", "standby: second_publisher"):
        assert line in ecu.output
    assert "/tcu/command has 2 publishers" in ecu.output and "/stranger" in ecu.output


def test_with_sim_time_a_pause_is_no_time_out(node, mine):
    node("ecu", {**ALONE, "use_sim_time": "true"})
    mine.clock = mine.node.create_publisher(Clock, "/clock", 10)
    mine.until(lambda _: mine.clock.get_subscription_count(), button=False)
    mine.until(is_engaged)
    mine.statuses.clear()
    mine.spin(1.3)
    resumed = mine.steps
    mine.until(lambda status: status.step > resumed + 3)
    assert all(status.engaged for status in mine.statuses)


def test_the_summary_tells_when_the_ecu_died(run, tmp_path):
    write_route(road((120, -0.04, 75)), tmp_path / "descent.csv")
    lives = [f"--param={name}={value}" for name, value in PATIENT.items()]
    process = run("--realtime", "--controller", "cruise", "--route", tmp_path / "descent.csv", *lives)
    process.until(lambda state: state.engaged and not state.engine_on)
    os.kill(process.pid("ecu"), signal.SIGKILL)
    assert process.finish() == 1 and "ecu node was killed" in process.output
    summary, trace = read_summary(process.out), read_trace(process.out)
    (handback,) = summary["handbacks"]
    assert handback["reason"] == "ecu_silent" and summary["eco_share"] < (handback["distance_m"] + 5) / 120
    after = trace[trace["distance_m"] > handback["distance_m"]]
    assert summary["completed"] and after["engine_on"].all() and not after["engaged"].any() and len(after)
