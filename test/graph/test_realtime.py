import os
import shutil
import signal
import subprocess
import time

import pytest
import rclpy
from rcl_interfaces.srv import DescribeParameters, GetParameters
from std_srvs.srv import SetBool

from ecocoast_ros.bags.reader import read_bag
from ecocoast_ros.can.link import Link
from ecocoast_ros.can.relay import PtyRelay
from ecocoast_ros.can.signal_map import load_binding
from ecocoast_ros.can.vehicle_port import VehiclePort
from ecocoast_ros.core.messages import EcuStatus, TcuCommand, VehicleState
from ecocoast_ros.routes import write_route
from support import read_summary, read_trace, road

# Longer lives than the defaults, so that a busy machine causes no hand-back of its own.
PATIENT = {
    "gate.state_valid_s": 1.0,
    "gate.command_valid_s": 1.0,
    "gate.plan_valid_s": 1.5,
    "gate.preview_valid_s": 2.0,
}
PATIENT_OPTIONS = [f"--param={name}={value}" for name, value in PATIENT.items()]


@pytest.fixture
def descent(tmp_path):
    write_route(road((160, -0.04, 75)), tmp_path / "descent.csv")
    return tmp_path / "descent.csv"


def messages(folder, kind):
    return [record.message for record in read_bag(folder / "bag", (kind,))]


def test_a_drive_behind_a_can_bus(run):
    process = run("--can", "loopback", "--route", "hill", "--from-m", 600, "--to-m", 720, *PATIENT_OPTIONS)
    assert process.pid("can_bridge") and process.finish() == 0, process.output
    summary, trace = read_summary(process.out), read_trace(process.out)
    assert summary["completed"] and summary["handbacks"] == [] and summary["eco_share"] > 0.8
    assert trace["distance_m"][[0, -1]] == pytest.approx([600, 720], abs=3) and not trace["engine_on"].all()


@pytest.mark.parametrize("bus", [("--realtime",), ("--can", "loopback")])
def test_killing_the_controller_restarts_the_engine_and_hands_back(run, descent, bus):
    process = run(*bus, "--route", descent, "--min-off-steps", 100, *PATIENT_OPTIONS)
    process.until(lambda state: not state.engine_on)
    os.kill(process.pid("controller"), signal.SIGKILL)
    assert process.finish() == 1 and "controller node was killed" in process.output
    summary, last = read_summary(process.out), messages(process.out, VehicleState)[-1]
    assert [handback["reason"] for handback in summary["handbacks"]] == ["command_stale"]
    assert summary["completed"] and summary["restarts"] == 1 and last.engine_on and not last.engaged
    assert any(status.bridging for status in messages(process.out, EcuStatus))


def test_the_service_engages_and_disengages_and_parameters_are_described(run):
    process = run("--realtime", "--route", "hill", "--horizon-m", 50, "-p", "auto_engage=false", *PATIENT_OPTIONS)
    assert not process.until(lambda state: state.step > 10).engaged
    context = rclpy.Context()
    rclpy.init(
        args=["--ros-args", "--disable-external-lib-logs"],
        context=context,
        signal_handler_options=rclpy.SignalHandlerOptions.NO,
    )
    client, executor = (
        rclpy.create_node("operator", context=context),
        rclpy.executors.SingleThreadedExecutor(context=context),
    )

    def call(kind, name, **request):
        service = client.create_client(kind, name)
        assert service.wait_for_service(20)
        answer = service.call_async(kind.Request(**request))
        rclpy.spin_until_future_complete(client, answer, executor, 20)
        return answer.result()

    try:
        assert call(SetBool, "/ecu/engage", data=True).success
        process.until(lambda state: state.engaged)
        assert call(SetBool, "/ecu/engage", data=False).success
        process.until(lambda state: not state.engaged)
        assert call(GetParameters, "/controller/get_parameters", names=["horizon_m"]).values[0].double_value == 50
        (beta,) = call(DescribeParameters, "/controller/describe_parameters", names=["beta"]).descriptors
        assert beta.description and beta.floating_point_range[0].to_value == 1
    finally:
        client.destroy_node()
        context.shutdown()
    process.signal(signal.SIGINT)
    process.finish()
    assert [handback["reason"] for handback in read_summary(process.out)["handbacks"]] == ["disengage_request"]


def test_shadow_mode_plans_and_sends_nothing(run):
    binding = load_binding()
    port = VehiclePort(binding, 0.2)
    with PtyRelay() as relay, Link(relay.ends[1], binding.state_ids) as vehicle:
        process = run("--can", relay.ends[0], "--route", "hill", "--to-m", 60, *PATIENT_OPTIONS)
        for step in range(2400):
            vehicle.send(port.frames(VehicleState(step, 0.0, 0.0, float(step), 20.0, engage_button=step % 8 > 3)))
            time.sleep(0.05)
            assert vehicle.recv(0) is None
            if process.popen.poll() is not None:
                break
        assert vehicle.counters.received == vehicle.counters.stale == 0
    assert process.finish() == 0 and "shadow mode" in process.output
    assert any(command.engine_torque_nm > 0 for command in messages(process.out, TcuCommand))
    assert read_trace(process.out)["engaged"].any()


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True, capture_output=True)


@pytest.fixture
def two_hosts():
    """Two network namespaces with a cable between them, and no way out."""
    hosts = [f"ecocoast-{os.getpid()}-{side}" for side in "ab"]
    if not shutil.which("ip") or subprocess.run(["ip", "netns", "add", hosts[0]], capture_output=True).returncode:
        pytest.skip("needs iproute2 and the privilege to make network namespaces")
    try:
        ip("netns", "add", hosts[1])
        ip("-n", hosts[0], "link", "add", "cable", "type", "veth", "peer", "name", "cable", "netns", hosts[1])
        for number, host in enumerate(hosts, 1):
            ip("-n", host, "address", "add", f"10.77.0.{number}/24", "dev", "cable")
            ip("-n", host, "link", "set", "lo", "up")
            ip("-n", host, "link", "set", "cable", "up")
            ip("-n", host, "route", "add", "224.0.0.0/4", "dev", "cable")
        yield hosts
    finally:
        for host in hosts:
            subprocess.run(["ip", "netns", "delete", host], capture_output=True)


def test_cutting_the_link_between_two_hosts_hands_back(two_hosts, node, descent, tmp_path):
    # Shared memory would bypass the cable.
    environment = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    parameters = {"route": descent, "realtime": "true", "out": tmp_path / "run", **PATIENT}
    places = {"map": 0, "controller": 0, "ecu": 1, "plant": 1, "recorder": 1}
    nodes = {
        name: node(name, parameters, ("ip", "netns", "exec", two_hosts[host]), tmp_path / "run", env=environment)
        for name, host in places.items()
    }
    nodes["recorder"].until(lambda state: state.engaged and not state.engine_on)
    ip("-n", two_hosts[0], "link", "set", "cable", "down")
    assert nodes["recorder"].finish() == 0
    summary = read_summary(tmp_path / "run")
    assert [handback["reason"] for handback in summary["handbacks"]] == ["command_stale"]
    assert summary["completed"] and summary["restarts"] == 1
    for process in nodes.values():
        process.signal(signal.SIGTERM)
