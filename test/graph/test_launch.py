"""The launch files under the real `ros2 launch`, alone and inside a user's."""

import signal

import psutil
import pytest
import yaml

from support import read_summary

SHORT = {"route": "hill", "controller": "cruise", "to_m": 100}


def include(**arguments):
    given = "".join(f'<arg name="{name}" value="{value}"/>' for name, value in (SHORT | arguments).items())
    return f'<include file="$(find-pkg-share ecocoast_ros)/launch/route.launch.py">{given}</include>'


def parent(folder, *parts):
    (folder / "parent.launch.xml").write_text(f"<launch>{''.join(parts)}</launch>")
    return folder / "parent.launch.xml"


def topics_of(folder):
    topics = yaml.safe_load((folder / "bag/metadata.yaml").read_text())["rosbag2_bagfile_information"]
    return {each["topic_metadata"]["name"] for each in topics["topics_with_message_count"] if each["message_count"]}


@pytest.mark.parametrize("name", ["wuhan", "route", "eco", "hil"])
def test_launch_files_end_by_themselves(launch, tmp_path, name):
    process = launch("ecocoast_ros", f"{name}.launch.py", "to_m:=100", "horizon_m:=50", "out:=out")
    assert process.finish() == 0, process.output
    summary = read_summary(tmp_path / "out")
    assert summary["completed"] and summary["configuration"]["horizon_m"] == 50


@pytest.mark.parametrize(
    ("argument", "words"), [("horizonm:=50", "did you mean 'horizon_m'"), ("beta:=2", "outside 0 to 1")]
)
def test_bad_settings_start_no_node(launch, argument, words):
    process = launch("ecocoast_ros", "route.launch.py", argument)
    assert process.finish() == 1 and words in process.output and "process started" not in process.output


def test_the_arguments_show_their_defaults_and_choices(launch):
    process = launch("ecocoast_ros", "eco.launch.py", "--show-args")
    assert process.finish() == 0
    assert all(words in process.output for words in ("(default: 'eco')", "(default: '0.16')", "'fuel_cut', "))


def test_a_parent_keeps_its_names_and_its_processes(launch, tmp_path):
    (tmp_path / "stack.yaml").write_text("/ego/controller: {ros__parameters: {beta: 0.3}}")
    file = parent(
        tmp_path,
        '<arg name="vehicle_id" default="7"/><executable name="steering" cmd="sleep 200"/>',
        '<set_parameter name="wheel_base" value="2.7"/><set_parameter name="from_m" value="50"/>',
        '<set_remap from="vehicle/state" to="chassis/state"/>',
        include(namespace="ego", params_file="stack.yaml", shutdown_at_end="false", out="out"),
    )
    process = launch(file)
    process.pid("recorder")
    assert not psutil.wait_procs([psutil.Process(process.pid(name)) for name in ("map", "plant", "recorder")], 120)[1]
    assert not psutil.wait_procs([psutil.Process(process.pid("steering"))], 1.5)[0]
    process.signal(signal.SIGINT)
    process.finish()
    summary = read_summary(tmp_path / "out")
    assert summary["completed"] and summary["distance_m"] == 100 and summary["configuration"]["beta"] == 0.3
    assert "/ego/chassis/state" in topics_of(tmp_path / "out")


def test_a_launch_ends_with_its_last_drive(launch, tmp_path):
    cars = {"car1": {"to_m": 20}, "car2": {"to_m": 150, "realtime": "true"}}
    groups = (f'<group><push_ros_namespace namespace="{n}"/>{include(out=n, **own)}</group>' for n, own in cars.items())
    process = launch(parent(tmp_path, '<executable cmd="sleep 200"/>', *groups))
    assert process.finish() == 0 and "Another run" not in process.output, process.output
    for name, own in cars.items():
        assert read_summary(tmp_path / name)["distance_m"] == pytest.approx(own["to_m"], abs=1)
        assert f"/{name}/ecu/command" in topics_of(tmp_path / name)


def test_a_failed_node_fails_the_launch(launch, tmp_path):
    process = launch("ecocoast_ros", "route.launch.py", "out:=out", out=tmp_path / "out")
    process.pid("recorder")
    process.until(lambda state: state.step > 5)
    psutil.Process(process.pid("controller")).kill()
    assert process.finish() == 1 and "the controller node was killed by SIGKILL" in process.output


@pytest.mark.parametrize("blow", [signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_a_launch(launch, tmp_path, blow):
    process = launch("ecocoast_ros", "hil.launch.py", "can:=loopback", "out:=out", out=tmp_path / "out")
    process.until(lambda state: state.step > 5)
    children = psutil.Process(process.popen.pid).children(recursive=True)
    process.popen.send_signal(blow)
    alive = psutil.wait_procs(children, 20, callback=None)[1]
    assert len(children) == 7 and [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
    assert not read_summary(tmp_path / "out")["completed"]
