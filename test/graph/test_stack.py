"""Our nodes among other people's, and under an operator's hand."""

import os
import signal
import sys
import time
from contextlib import closing

import pytest
import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import ReliabilityPolicy, qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from ecocoast_ros.bags.reader import read_bag
from ecocoast_ros.core import messages as core
from ecocoast_ros.errors import RunFailed
from ecocoast_ros.launching.claiming import Claim
from ecocoast_ros.launching.place import Place
from ecocoast_ros.msg import EcuCommand, TcuCommand, VehicleState
from ecocoast_ros.nodes import private_api
from ecocoast_ros.routes import write_route
from ecocoast_ros.settings import load_settings
from support import read_summary, road

# Longer lives than the defaults, so that a busy machine causes no hand-back of its own.
PATIENT = {"gate.state_valid_s": 2.0, "gate.command_valid_s": 2.0, "gate.preview_valid_s": 4.0, "gate.confirm_s": 5.0}


class User:
    """A node of the user's, in the test's own process."""

    def __init__(self, context):
        self.node = rclpy.create_node("mine", context=context)
        self.nodes = [self.node]
        self._executor = rclpy.executors.SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)

    def hear(self, kind, topic, qos=100):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def until(self, condition, meanwhile=lambda: None):
        """`meanwhile` is called twenty times a second."""
        deadline, due = time.monotonic() + 120, 0.0
        while not condition():
            assert time.monotonic() < deadline, "the condition never held"
            if time.monotonic() > due:
                due = time.monotonic() + 0.05
                meanwhile()
            self._executor.spin_once(0.02)

    def call(self, kind, name, **request):
        client = self.node.create_client(kind, name)
        assert client.wait_for_service(60)
        answer = client.call_async(kind.Request(**request))
        self.until(answer.done)
        return answer.result()

    def set(self, node, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(SetParameters, f"{node}/set_parameters", parameters=parameters).results[0]

    def dump(self, node):
        names = self.call(ListParameters, f"{node}/list_parameters").result.names
        values = self.call(GetParameters, f"{node}/get_parameters", names=names).values
        plain = (parameter_value_to_python(value) for value in values)
        return {name: list(v) if hasattr(v, "tolist") else v for name, v in zip(names, plain, strict=True)}


@pytest.fixture
def user(start):
    context = rclpy.Context()
    arguments = ["--ros-args", "--disable-external-lib-logs", "-p", "a.b:=3"]
    rclpy.init(args=arguments, context=context, signal_handler_options=rclpy.SignalHandlerOptions.NO)
    user = User(context)
    yield user
    for each in user.nodes:
        each.destroy_node()  # else DDS keeps its publishers, in the next test's way
    context.shutdown()


@pytest.fixture
def level(tmp_path):
    write_route(road((4000, 0.0, 72)), tmp_path / "level.csv")
    return tmp_path / "level.csv"


def newest_health(reports):
    return {status.name: status for report in reports for status in report.status}


def test_a_users_controller_may_come_late_to_lockstep(run, user, level):
    user.hear(String, "ego/map/preview")  # somebody's mistake, which must hold nobody up
    reports = user.hear(DiagnosticArray, "/diagnostics")
    process = run("--route", level, "--to-m", 100, "--namespace", "ego", "--leave-out", "controller")
    process.until_it_says("[ego.ecu]: waiting for /ego/tcu/command: nothing publishes it")
    user.until(lambda: "tcu/command" in getattr(newest_health(reports).get("/ego/ecu"), "message", ""))
    assert newest_health(reports)["/ego/ecu"].level == DiagnosticStatus.WARN

    advice = user.node.create_publisher(TcuCommand, "ego/tcu/command", 10)

    def answer(state):
        lives = {"valid_until_s": state.time_s + 0.2, "preview_valid_until_s": state.time_s + 0.2}
        advice.publish(TcuCommand(step=state.step, engine_on=True, engine_torque_nm=61.0, **lives))

    user.node.create_subscription(VehicleState, "ego/vehicle/state", answer, 10)
    user.until(lambda: process.popen.poll() is not None)
    assert process.finish() == 0 and read_summary(process.out)["eco_share"] == 1, process.output
    records = list(read_bag(process.out, (core.VehicleState, core.TcuCommand)))
    states = [record for record in records if isinstance(record.message, core.VehicleState)]
    assert [record.message.step for record in states] == list(range(21)) and len(records) in (41, 42)
    assert all(record.log_time_ns == states[record.message.step].log_time_ns for record in records)


def test_a_users_best_effort_vehicle_may_come_first_to_lockstep(run, user, level):
    states = user.node.create_publisher(VehicleState, "vehicle/state", qos_profile_sensor_data)
    commands = user.hear(EcuCommand, "ecu/command")

    def report():
        step = commands[-1].step + 1 if commands else 0
        state = VehicleState(step=step, time_s=step / 4, valid_until_s=step / 4 + 1, distance_m=5.0 * step)
        state.speed_mps, state.engine_on, state.engage_button, state.engaged = 20.0, True, True, step > 0
        state.finished = step == 20
        states.publish(state)

    process = run("--route", level, "--to-m", 100, "--controller", "cruise", "--leave-out", "plant")
    user.until(lambda: process.popen.poll() is not None, report)
    assert process.finish() == 0, process.output
    assert {command.step for command in commands if command.engaged} == set(range(20))
    assert read_summary(process.out)["completed"] and read_summary(process.out)["distance_m"] >= 95


def test_a_rig_is_steered_and_no_other_run_touches_it(node, run, start, user, level, tmp_path):
    def ecocoast(*arguments):
        process = start([sys.executable, "-P", "-m", "ecocoast_ros", *arguments])
        user.until(lambda: process.popen.poll() is not None)
        return process.finish(), process.output.strip()

    parameters = {"route": level, "realtime": "true", "controller": "cruise", "auto_engage": "false", **PATIENT}
    parameters |= {"wait_for": "map,controller,ecu", "use_sim_time": "true", "wheel_base": 2.7}
    rig = {name: node(name, parameters) for name in ("map", "controller", "ecu", "plant")}
    states = user.hear(VehicleState, "vehicle/state", 1)
    user.until(lambda: len(states) > 5)
    assert ecocoast("set-speed", "69") == (0, "set speed 69 km/h")
    user.until(lambda: states[-1].speed_mps < 69.5 / 3.6)
    assert not any(state.engaged for state in states)  # that was the driver

    for name in rig:
        assert user.set(name, "use_sim_time", False).successful
    assert ecocoast("engage") == (0, "engaged")
    user.until(lambda: states[-1].engaged)
    states.clear()
    short = ("--route", "hill", "--to-m", 20, "--controller", "cruise")
    desk, beside = run(*short), run(*short, "--namespace", "b", name="b")
    part = run("--route", "hill", "--leave-out", "plant", name="part")
    assert user.set("map", "set_speed_kmh", 73).successful and user.set("map", "band_kmh", 2.5).successful
    assert "outside 5 to 250" in user.set("map", "set_speed_kmh", 400).reason
    assert not user.set("map", "set_speed_kmh", "fast").successful and not user.set("map", "beta", 0.5).successful
    user.until(lambda: states and states[-1].speed_mps > 72.5 / 3.6)
    assert desk.finish() == 0 and "so this one uses ROS_DOMAIN_ID=" in desk.output
    assert beside.finish() == 0 and "Another run" not in beside.output
    assert part.finish() == 1 and "another graph drives in ROS domain" in part.output and not part.pids
    count = len(states)
    user.until(lambda: len(states) > count + 1)
    assert all(state.engaged and state.engine_on for state in states)

    dump = user.dump("map")
    assert (dump["set_speed_kmh"], dump["band_kmh"], dump["to_m"]) == (73, 2.5, None)
    (tmp_path / "dump.yaml").write_text(yaml.safe_dump({"/again/map": {"ros__parameters": dump}}))
    assert load_settings(tmp_path / "dump.yaml").set_speed_kmh == 73
    command = [sys.executable, "-P", "-m", "ecocoast_ros.nodes", "map", "--ros-args", "--disable-external-lib-logs"]
    start([*command, "-r", "__ns:=/again", "--params-file", tmp_path / "dump.yaml"])
    assert user.dump("again/map") == {
        name.replace("qos_overrides./", "qos_overrides./again/") if "/" in name else name: value
        for name, value in dump.items()
    }

    assert ecocoast("disengage") == (0, "disengaged")
    user.until(lambda: not states[-1].engaged)
    for process in rig.values():
        process.signal(signal.SIGTERM)
        assert process.finish() == 0 and "2 publishers" not in process.output


def test_a_run_keeps_away_from_publishers_that_are_not_ours(user):
    user.node.create_publisher(EcuCommand, "car/actuators", 1)
    place = Place("/car", remaps=(("ecu/command", "actuators"),), may_move=False)
    with closing(Claim(place, ["map", "controller"])) as claim:
        assert claim.domain() == int(os.environ["ROS_DOMAIN_ID"])
    with closing(Claim(place, ["ecu"])) as claim, pytest.raises(RunFailed, match="publishes /car/actuators"):
        claim.domain()


def test_a_run_waits_for_a_neighbour_that_is_slow_to_answer(start):
    code = """if True:
        import rclpy, time
        from ecocoast_ros.msg import EcuCommand
        rclpy.init()
        node = rclpy.create_node("theirs")
        node.create_publisher(EcuCommand, "ecu/command", 1)
        print("there", flush=True)
        time.sleep(120)
    """
    neighbour = start([sys.executable, "-P", "-c", code])
    neighbour.until_it_says("there")
    neighbour.signal(signal.SIGSTOP)
    with closing(Claim(Place(may_move=False), ["ecu"])) as claim, pytest.raises(RunFailed, match="/ecu/command"):
        time.sleep(2.5)
        neighbour.signal(signal.SIGCONT)
        claim.domain()


def test_the_plant_follows_a_simulators_clock_and_bounds_a_commands_life(node, user, level):
    best_effort = {"qos_overrides./vehicle/state.publisher.reliability": "best_effort"}
    plant = node(
        "plant", {"route": level, "realtime": "true", "wait_for": "none", "use_sim_time": "true"} | best_effort
    )
    clock, ticks = user.node.create_publisher(Clock, "/clock", 10), [1]
    orders = user.node.create_publisher(EcuCommand, "ecu/command", 10)
    states = user.hear(VehicleState, "vehicle/state", qos_profile_sensor_data)

    def tick(steps=1):
        ticks[0] += steps
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(50_000_000 * ticks[0], 10**9)
        clock.publish(message)

    def wait(seconds, meanwhile=lambda: None):
        end_s = time.monotonic() + seconds
        user.until(lambda: time.monotonic() > end_s, meanwhile)

    def order(step_back=0):
        """While the simulator pauses, so that it is on time however busy the machine is."""
        rested_s = states[-1].time_s + 3  # after a hand-back the driver keeps a foot on a pedal
        user.until(lambda: states[-1].time_s > rested_s, lambda: tick(4))
        wait(0.4)
        newest = states[-1]
        assert not (newest.accelerator_pedal or newest.brake_pedal)
        orders.publish(EcuCommand(step=newest.step, valid_until_s=newest.time_s + 0.2))
        step = newest.step - step_back
        orders.publish(EcuCommand(step=step, valid_until_s=newest.time_s + 60, engaged=True, engine_on=True))
        wait(0.4)
        assert states[-1].step == newest.step
        user.until(lambda: states[-1].time_s > newest.time_s + 0.5, tick)
        return [state.time_s - newest.time_s for state in states if state.engaged and state.step > newest.step]

    user.until(lambda: len(states) > 12 and clock.get_subscription_count() and orders.get_subscription_count(), tick)
    (publisher,) = user.node.get_publishers_info_by_topic("vehicle/state")
    assert publisher.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
    acted_s = order()
    assert acted_s and max(acted_s) < 0.25
    assert order(step_back=10) == []
    user.nodes.append(rclpy.create_node("player", context=user.node.context))
    user.nodes[-1].create_publisher(EcuCommand, "ecu/command", 10)
    plant.until_it_says("/ecu/command has 2 publishers: /mine, /player")
    assert order() == []
    before_s, started_s = states[-1].time_s, time.monotonic()
    user.until(lambda: states[-1].time_s > before_s + 30, lambda: tick(100))
    assert time.monotonic() - started_s < 25
    user.node.destroy_publisher(clock)  # the simulator ends
    wait(0.5)
    before_s = states[-1].time_s
    user.until(lambda: states[-1].time_s > before_s + 0.3)


def test_without_rclpys_private_names_the_public_ones_serve(user, monkeypatch):
    node = rclpy.create_node("old", context=user.node.context)
    user.nodes.append(node)
    monkeypatch.delattr(node, "_parameter_overrides")
    assert private_api.given_parameters(node)["a.b"] == 3
    monkeypatch.delattr("rclpy.impl.implementation_singleton.rclpy_implementation")
    heard, executor = [], private_api.Executor(node)
    node.create_subscription(String, "words", lambda message, _info: heard.append(message.data), 1)
    publisher = node.create_publisher(String, "words", 1)
    user.until(lambda: heard, lambda: (publisher.publish(String(data="hello")), executor.spin_once(0.01)))
    monkeypatch.undo()
    assert heard[0] == "hello" and not executor._lean
