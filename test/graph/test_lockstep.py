import resource
import signal
import subprocess
import sys
from collections import Counter

import psutil
import pytest
from rosbags.highlevel import AnyReader

from support import ecocoast, read_summary, read_trace


def test_two_runs_at_once_each_match_their_simulation_and_their_bag(run, tmp_path):
    cases = {
        "paper": ("--route", "hill", "--beta", 0.7),
        "dynamic": ("--route", "wuhan-like", "--to-m", 400, "--plant", "dynamic", "--controller", "eco"),
    }
    for process in [run(*options, name=name) for name, options in cases.items()]:
        assert process.pid("recorder") and process.finish() == 0, process.output
        assert "the known road ends in" in process.output and "hand-back" not in process.output
    for name, options in cases.items():
        ran, simulated, analysed = tmp_path / name, tmp_path / f"{name}-simulated", tmp_path / f"{name}-analysed"
        assert (
            ecocoast("simulate", *options, "--out", simulated)
            == ecocoast("analyze", ran / "bag", "--out", analysed)
            == 0
        )
        assert len({(folder / "trace.csv").read_text() for folder in (ran, simulated, analysed)}) == 1
        assert read_summary(analysed) == read_summary(ran)
        assert read_summary(simulated) | {"solve_ms": 0} == read_summary(ran) | {"solve_ms": 0}

    with AnyReader([tmp_path / "paper/bag"]) as bag:
        timed = [(each.topic, bag.deserialize(data, each.msgtype), ns) for each, ns, data in bag.messages()]
        assert bag.duration / 1e9 == pytest.approx(read_summary(tmp_path / "paper")["time_s"])
    messages = [(name, message) for name, message, _ in timed]
    state_ns = {message.step: round(message.time_s * 1e9) for name, message, _ in timed if name == "/vehicle/state"}
    assert all(ns == state_ns[message.step] for _, message, ns in timed if hasattr(message, "step"))
    for topic in ("/vehicle/state", "/map/preview", "/tcu/command", "/tcu/plan", "/ecu/command", "/ecu/status"):
        assert [message.step for name, message in messages if name == topic][:200] == list(range(200))
    assert Counter(name for name, _ in messages).items() >= {"/run/info": 1, "/clock": 201}.items()
    heard = {message.status[0].name for name, message in messages if name == "/diagnostics"}
    assert heard == {"map", "controller", "ecu", "plant", "recorder"}


def test_ctrl_c_leaves_readable_results_and_no_process(run, tmp_path):
    process = run("--route", "wuhan-like")
    process.pid("recorder")
    process.until(lambda state: state.step > 20)
    process.signal(signal.SIGINT)
    assert process.finish() == 130
    assert not read_summary(process.out)["completed"] and 100 < read_trace(process.out)["distance_m"][-1] < 14600
    assert ecocoast("analyze", process.out, "--out", tmp_path / "analysed") == 0
    assert read_summary(tmp_path / "analysed") == read_summary(process.out)


def test_ctrl_c_during_the_start_is_quiet(run):
    process = run("--route", "hill")
    process.pid("recorder")
    process.signal(signal.SIGINT)
    assert process.finish() == 130


@pytest.mark.parametrize(
    ("victim", "blow", "words"),
    [
        ("controller", signal.SIGKILL, "the controller node was killed by SIGKILL"),
        ("plant", signal.SIGTERM, "the plant node stopped before the end"),
        ("ecu", signal.SIGSTOP, "silent nodes: ecu"),
    ],
)
def test_a_lost_node_is_named(run, victim, blow, words):
    process = run("--route", "wuhan-like")
    process.pid("recorder")
    process.until(lambda state: state.step > 5)
    psutil.Process(process.pid(victim)).send_signal(blow)
    assert process.finish() == 1 and words in process.output
    assert len(read_trace(process.out)) > 5


def test_a_killed_run_is_recovered_from_its_bag(run, tmp_path):
    process = run("--route", "wuhan-like")
    reached = process.until(lambda state: state.step > 50)
    process.signal(signal.SIGKILL)
    process.finish()
    assert ecocoast("analyze", process.out / "bag", "--out", tmp_path / "analysed") == 0
    assert read_summary(tmp_path / "analysed")["distance_m"] >= reached.distance_m


def test_nodes_do_not_outlive_a_killed_supervisor(run):
    process = run("--route", "wuhan-like")
    process.pid("recorder")
    process.until(lambda state: state.step > 5)
    process.popen.kill()
    process.finish()
    assert not read_summary(process.out)["completed"]


def test_sigterm_to_the_whole_group_ends_the_run_in_order(run):
    process = run("--route", "wuhan-like")
    process.pid("recorder")
    process.until(lambda state: state.step > 5)
    nursery = psutil.Process(process.pid("ecu")).parent()
    nursery.terminate()
    assert not psutil.wait_procs([nursery], 0.2)[0]
    process.signal(signal.SIGTERM)
    process.popen.wait(60)
    assert not read_summary(process.out)["completed"]
    assert process.finish() == 130, process.output


def test_no_node_outlives_a_killed_nursery_even_if_it_hangs(run):
    process = run("--route", "wuhan-like")
    process.pid("recorder")
    process.until(lambda state: state.step > 5)
    ecu = psutil.Process(process.pid("ecu"))
    assert ecu.name() == "ecu" and ecu.parent().name() == "nursery"
    ecu.suspend()
    ecu.parent().kill()
    process.popen.wait(60)
    assert not read_summary(process.out)["completed"]
    assert process.finish() == 1 and "the nodes' parent process ended with exit code -9" in process.output


def test_a_full_disk_ends_the_recording_but_not_the_drive(run):
    process = run("--route", "wuhan-like", "--to-m", 2500)
    # A limit on the size of files fails a write as a full disk does. DDS has made its own files by then.
    process.until(lambda state: True)
    resource.prlimit(process.pid("recorder"), resource.RLIMIT_FSIZE, (150_000, 150_000))
    assert process.finish() == 1 and "the drive goes on without its bag" in process.output
    assert read_summary(process.out)["completed"]


@pytest.mark.parametrize(
    ("parameters", "words"), [({"horizonm": 50}, "did you mean 'horizon_m'"), ({"beta": 2}, "outside 0 to 1")]
)
def test_a_node_refuses_a_bad_parameter(node, parameters, words):
    process = node("controller", parameters)
    assert process.finish() == 1 and words in process.output


def test_the_library_loads_no_ros():
    code = "import sys, ecocoast_ros.cli.run, ecocoast_ros.studies.running; sys.exit('rclpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-P", "-c", code]).returncode == 0
