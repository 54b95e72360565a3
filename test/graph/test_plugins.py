"""Users' controllers, plants and FMUs across the graph."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from fmus import install_example, write_fmu, write_variables

from ecocoast_ros.settings import NODES, load_settings
from ecocoast_ros.simulation import simulate
from support import read_summary, read_trace

# Longer lives than the defaults, so that a busy machine causes no hand-back of its own.
PATIENT = [f"--param=gate.{name}_valid_s=2" for name in ("state", "command", "plan", "preview")]
ROAD = ("--route", "hill", "--set-speed-kmh", 75, "--to-m", 60)
MINE = """
import json
from pathlib import Path

from ecocoast_ros.controllers import Controller

Path("imported").touch()


class Failing(Controller):
    def decide(self, situation):
        Path("seen.json").write_text(json.dumps(dict(self.settings.custom)))
        if situation.distance_m[0] >= 30:
            return eval(self.settings.custom["then"])
        return situation.one_step((False, 0.0, 0.0))
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return install_example(tmp_path_factory.mktemp("site"))


@pytest.fixture(autouse=True)
def in_a_users_folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def installed(site, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep if os.environ.get("PYTHONPATH") else None)
    monkeypatch.syspath_prepend(site)


def finish_with_tracebacks(process, count):
    process.output += process.popen.communicate(timeout=180)[0]
    assert process.output.count("Traceback") == count, process.output
    return process.popen.returncode


def assert_as_simulated(folder):
    expected, trace = simulate(load_settings(folder / "summary.json")).trace, read_trace(folder)
    for name in ("speed_mps", "fuel_g", "engine_torque_nm"):
        assert trace[name] == pytest.approx(expected[name], abs=1e-4)


def test_the_installed_example_drives_across_ros(run, installed):
    own = ("-p", "custom.gain=200", "-p", "custom.trailer_kg=900.5")
    process = run("--controller", "steady", "--plant", "towing", *own, *ROAD)
    assert process.finish() == 0, process.output
    summary = read_summary(process.out)
    assert summary["completed"] and summary["eco_share"] == 1 and summary["controller"] == "steady"
    assert summary["configuration"]["custom"] == {"gain": 200, "trailer_kg": 900.5}
    assert_as_simulated(process.out)


def test_the_launch_files_take_names_and_parameters(launch, installed, tmp_path):
    own = ["controller:=steady", f"plant:={Path(write_fmu('car.fmu'))}", "custom.gain:=2e2"]
    process = launch("ecocoast_ros", "route.launch.py", "route:=hill", "to_m:=60", "out:=out", *own)
    assert process.finish() == 0, process.output
    assert read_summary(tmp_path / "out")["configuration"]["custom"] == {"gain": 200.0}
    assert_as_simulated(tmp_path / "out")


def test_a_controller_that_raises_in_lockstep_ends_the_run_and_analyze_does_not_import_it(run, start):
    own = {"then": "1 / 0", "tiny": 1e-7, "round": 3.0, "digits": "007", "empty": "", "pid.gains": [1.0, 2.5]}
    own |= {"flags": [True, False], "words": ["a", "1"], "counts": [1, 2], "large": 2**40}
    Path("own.json").write_text(json.dumps({"custom": own}))
    process = run("--controller", "mine:Failing", "--config", "own.json", *ROAD)
    assert finish_with_tracebacks(process, 1) == 1
    assert "mine:Failing failed at 30 m" in process.output and "ZeroDivisionError" in process.output
    assert json.dumps(own, sort_keys=True) == json.dumps(json.loads(Path("seen.json").read_text()), sort_keys=True)
    assert not read_summary(process.out)["completed"] and read_trace(process.out)["distance_m"][-1] == 30

    Path("imported").unlink()
    analysis = start([sys.executable, "-m", "ecocoast_ros", "analyze", process.out, "--out", "analysis"])
    assert analysis.finish() == 0 and not Path("imported").exists()
    assert read_summary(Path("analysis"))["controller"] == "mine:Failing"


@pytest.mark.parametrize(
    ("then", "text", "tracebacks"),
    [("1 / 0", "ZeroDivisionError", 1), ("situation.one_step((True, 1e999, 0))", "holds inf", 0)],
)
def test_raising_and_nonsense_in_real_time_are_a_hand_back(run, then, text, tracebacks):
    process = run("--realtime", "--controller", "mine:Failing", "-p", f"custom.then={then}", *ROAD, *PATIENT)
    finish_with_tracebacks(process, tracebacks)
    summary = read_summary(process.out)
    assert "mine:Failing failed at" in process.output and text in process.output
    assert summary["completed"] and summary["restarts"] == 1
    assert [handback["reason"] for handback in summary["handbacks"]] == ["controller_failed"]


def test_only_the_plant_node_loads_an_fmu_and_analyze_needs_neither_it_nor_fmpy(run, start, tmp_path, monkeypatch):
    write_variables(tmp_path, per_g_s=2)
    monkeypatch.setenv("FMU_LOADS", str(tmp_path / "loads"))
    process = run("--plant", write_fmu("car.fmu", 3), "-p", "fmu.variables=variables.yaml", "--controller", "pi", *ROAD)
    assert process.finish() == 0, process.output
    nodes = [name for name in Path("loads").read_text().splitlines() if name in (*NODES, "nursery")]
    assert nodes == ["plant"] and read_summary(process.out)["configuration"]["plant"] == str(tmp_path / "car.fmu")
    assert_as_simulated(process.out)

    Path("car.fmu").unlink()
    code = "import sys; sys.modules['fmpy'] = None; from ecocoast_ros.cli import main; sys.exit(main())"
    analysis = start([sys.executable, "-c", code, "analyze", process.out, "--out", "analysis"])
    assert analysis.finish() == 0, analysis.output
    assert read_summary(Path("analysis"))["fuel_g"] == read_summary(process.out)["fuel_g"]


def test_an_fmu_drives_behind_the_loopback_bus(run, tmp_path):
    variables = f"fmu.variables={write_variables(tmp_path, per_g_s=10)}"
    process = run(
        "--can", "loopback", "--plant", write_fmu("car.fmu"), "-p", variables, "--controller", "pi", *ROAD, *PATIENT
    )
    assert process.finish() == 0, process.output
    summary = read_summary(process.out)
    assert summary["completed"] and summary["handbacks"] == [] and summary["eco_share"] > 0.5
    assert 5 < summary["fuel_g"] / summary["time_s"] < 20  # ten times the described vehicle's


def test_an_fmu_that_fails_in_real_time_ends_the_run_and_the_drive_is_kept(run, tmp_path):
    variables = f"fmu.variables={write_variables(tmp_path, fault='fails', fault_at_s=1.5)}"
    process = run("--realtime", "--plant", write_fmu("car.fmu"), "-p", variables, "--controller", "pi", *ROAD, *PATIENT)
    assert process.finish() == 1 and "car.fmu: failed at 3" in process.output, process.output
    assert "the solver diverged" in process.output
    summary = read_summary(process.out)
    assert not summary["completed"] and 15 < summary["distance_m"] < 33
    assert np.isfinite(read_trace(process.out)["fuel_g"]).all()
