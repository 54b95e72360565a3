"""Users' controllers and plants: how they are found, given their parameters, and named when they fail."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from ecocoast_ros.controllers import Controller
from ecocoast_ros.errors import InputError, PluginFailed
from ecocoast_ros.plants import Motion, TimedPlant
from ecocoast_ros.settings import Settings, load_settings
from ecocoast_ros.simulation import simulate
from support import ecocoast, read_summary, read_trace, road

LEVEL = road((100, 0.0, 75))
SHORT = ("--route", "hill", "--to-m", 60, "--out", "out")
MINE = """
from dataclasses import replace

import numpy as np

from ecocoast_ros.controllers import Controller
from ecocoast_ros.plants import Motion, Plant, TimedPlant
from ecocoast_ros.plants.paper import PaperPlant


class Fixed(Controller):
    def decide(self, situation):
        plan = situation.one_step((True, self.settings.custom.get("torque_nm", 60), 0.0))
        return eval(self.settings.custom.get("then", "plan")) if situation.distance_m[0] >= 20 else plan


class Sliding(TimedPlant):
    def begin(self, speed_mps, actuation):
        self.speed_mps = self.settings.custom.get("speed_mps", speed_mps)

    def move(self, actuation, grade, seconds):
        return eval(self.settings.custom.get("then", "Motion(20.0)")) if self.time_s >= 1 else Motion(self.speed_mps)


class Stepping(PaperPlant):
    def advance(self, command):
        state = super().advance(command)
        return eval(self.settings.custom["then"]) if state.distance_m > 20 else state


class Idle(Controller):
    pass


class Unmoved(TimedPlant):
    def begin(self, speed_mps, actuation):
        pass


class Fussy(Fixed):
    def __init__(self, settings):
        settings.custom["gain"]


thing = 3
"""


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    """In the working folder, where nothing has put it on the path."""
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "broken.py").write_text("import math\nmath.sqrt(-1)\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    yield
    sys.modules.pop("mine", None)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    (folder := tmp_path / "site" / "mine-1.dist-info").mkdir(parents=True)
    (folder / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    (folder / "entry_points.txt").write_text(
        "[ecocoast.controllers]\nfixed = mine:Fixed\npi = mine:Fixed\nextra = mine : Fixed [fast]\n"
        "[ecocoast.plants]\nsliding = mine:Sliding\n"
    )
    monkeypatch.syspath_prepend(folder.parent)


@pytest.mark.parametrize(
    ("controller", "plant"), [("mine:Fixed", "mine:Sliding"), ("fixed", "sliding"), ("extra", "sliding")]
)
def test_a_class_or_an_entry_point_drives_with_its_parameters(installed, controller, plant):
    own = {"torque_nm": 77, "speed_mps": 19.0}
    trace = simulate(Settings(controller=controller, plant=plant, custom=own), LEVEL).trace
    assert set(trace["command_engine_torque_nm"][:-1]) == {77}
    assert trace["speed_mps"][[2, -1]] == pytest.approx([19, 20], abs=0.1)


def test_an_entry_point_cannot_replace_one_of_ours(installed):
    simulate(Settings(controller="pi"), LEVEL)
    assert "mine" not in sys.modules


def test_settings_import_nothing(installed):
    assert Settings(controller="fixed", plant="mine:Sliding").controller == "fixed" and "mine" not in sys.modules
    with pytest.raises(InputError, match=r"'fixd' is not one of .*eco, .*fixed.*did you mean 'fixed'"):
        Settings(controller="fixd")


def test_objects_replace_what_the_settings_name():
    class Coasting(Controller):
        needs_whole_road = True

        def prepare(self, road):
            self.length_m, self.seen_m = road.length_m, 0

        @classmethod
        def preview_m(cls, settings):
            return 35

        def decide(self, situation):
            self.seen_m = max(self.seen_m, np.ptp(situation.distance_m))
            return situation.one_step((False, 0, 0))

    class Thirsty(TimedPlant):
        closed = 0

        def begin(self, speed_mps, actuation):
            self.speed_mps = speed_mps

        def move(self, actuation, grade, seconds):
            return Motion(self.speed_mps, fuel_rate_g_s=2.0)

        def close(self):
            self.closed += 1

    controller, plant = Coasting(), Thirsty()
    summary = simulate(Settings(), LEVEL, controller=controller, plant=plant).summary
    assert summary["fuel_g"] == pytest.approx(2 * summary["time_s"]) and summary["switches"] == 1
    assert summary["controller"].endswith("Coasting") and summary["configuration"]["plant"].endswith("Thirsty")
    assert (controller.length_m, plant.closed) == (100, 1) and 35 <= controller.seen_m <= 45.001
    for wrong in ({"controller": Coasting}, {"plant": controller}):
        with pytest.raises(InputError, match="expected an object of a subclass"):
            simulate(Settings(), LEVEL, **wrong)


@pytest.mark.parametrize("command", ["simulate", "run"])
@pytest.mark.parametrize(
    ("flag", "name", "text"),
    [
        ("controller", "absent:Fixed", "cannot import absent: ModuleNotFoundError"),
        ("controller", "broken:Fixed", "broken.py: line 2: ValueError"),
        ("controller", "mine:Fxed", "mine has no Fxed; did you mean 'Fixed'"),
        ("controller", "./mine.py:Fixed", "expected module:name"),
        ("controller", "mine:thing", "is not a subclass of ecocoast_ros.controllers.Controller"),
        ("controller", "mine:Sliding", "is not a subclass of ecocoast_ros.controllers.Controller"),
        ("controller", "mine:Idle", "has no method decide"),
        ("plant", "mine:Fixed", "is not a subclass of ecocoast_ros.plants.Plant"),
        ("plant", "mine:Unmoved", "has no method move"),
        ("plant", "car", "is not one of paper, dynamic, nor a class given as module:Class, nor a FILE.fmu"),
    ],
)
def test_a_wrong_class_is_refused_before_anything_starts(capsys, command, flag, name, text):
    assert ecocoast(command, "--controller", "pi", f"--{flag}", name, *SHORT) == 1
    printed = capsys.readouterr()
    assert text in printed.err and printed.err.count("\n") == 1 and printed.out == "" and not Path("out").exists()


def test_a_plant_without_a_clock_is_refused_in_real_time(capsys):
    assert ecocoast("run", "--realtime", "--plant", "mine:Stepping", *SHORT) == 1
    assert "only a subclass of ecocoast_ros.plants.TimedPlant" in capsys.readouterr().err and not Path("out").exists()


def test_a_class_that_cannot_be_made_is_named():
    with pytest.raises(PluginFailed, match=r"(?s)mine:Fussy failed when it was made.*mine.py.*KeyError: 'gain'"):
        simulate(Settings(controller="mine:Fussy"), LEVEL)


@pytest.mark.parametrize(
    ("kind", "then", "text"),
    [
        ("Fixed", "1 / 0", 'mine.py", line .*ZeroDivisionError'),
        ("Fixed", "__import__('sys').exit(0)", "SystemExit"),
        ("Fixed", "None", "returned None, not a Solution"),
        ("Fixed", "(True, 60, 0)", "not a Solution"),
        ("Fixed", "situation.one_step((True, np.nan, 0))", "engine_torque_nm holds nan"),
        ("Fixed", "situation.one_step((np.nan, 60, 0))", "expected a truth value"),
        ("Fixed", "situation.one_step((True, 60, 0, 262))", "a gear's number"),
        ("Fixed", "replace(plan, brake_torque_nm=[0])", "not an array"),
        ("Fixed", "replace(plan, speed_mps=np.ones(2))", "speed_mps has 2 steps"),
        ("Fixed", "plan.part(0, 0)", "has 0 steps"),
        ("Sliding", "1 / 0", 'mine.py", line .*ZeroDivisionError'),
        ("Sliding", "20.0", "not a Motion"),
        ("Sliding", "Motion(np.nan)", "speed_mps is nan"),
        ("Sliding", "Motion(20.0, 1.0, 0.0, np.inf)", "brake_torque_nm is inf"),
        ("Sliding", "Motion(500.0, 1.0, 0.0, 0.0)", "speed_mps is 500"),
        ("Sliding", "Motion(1e6)", r"speed_mps is 1e\+06"),
        ("Sliding", "Motion(20, 'much')", "fuel_rate_g_s is 'much'"),
        ("Stepping", "None", "not a VehicleState"),
        ("Stepping", "replace(state, speed_mps=np.inf)", "not that of a vehicle"),
        ("Stepping", "replace(state, fuel_g=None)", "other than numbers"),
        ("Stepping", "replace(state, step=2)", "does not follow"),
    ],
)
def test_raising_and_nonsense_are_named(kind, then, text):
    names = {"controller": "mine:Fixed"} if kind == "Fixed" else {"controller": "pi", "plant": f"mine:{kind}"}
    with pytest.raises(PluginFailed, match=rf"(?s)^mine:{kind} failed at 2\d m.*{text}"):
        simulate(Settings(**names, custom={"then": then}), LEVEL)


def test_a_failure_shows_the_users_traceback_and_keeps_the_drive(capsys):
    assert ecocoast("simulate", "--controller", "mine:Fixed", "-p", "custom.then=1 / 0", *SHORT) == 1
    error = capsys.readouterr().err
    assert "mine:Fixed failed at 20 m:\nTraceback" in error and "ecocoast_ros/" not in error
    assert not read_summary(Path("out"))["completed"] and read_trace(Path("out"))["distance_m"][-1] == 20


def test_parameters_keep_their_types_through_flags_files_and_summaries():
    given = {"whole": "3", "round": "3.0", "tiny": "1e-7", "huge": "1e22", "flag": "true", "digits": "'007'"}
    given |= {"text": "a: b=ü", "exponent": "'1e3'", "gains": "[1, 2e-7]", "deep.er.names": "[a, b]", "empty": ""}
    values = {"whole": 3, "round": 3.0, "tiny": 1e-7, "huge": 1e22, "flag": True, "digits": "007"}
    values |= {"text": "a: b=ü", "exponent": "1e3", "gains": (1.0, 2e-7), "deep.er.names": ("a", "b"), "empty": ""}
    flags = [f"--param=custom.{name}={text}" for name, text in given.items()]
    assert ecocoast("simulate", "--controller", "mine:Fixed", *flags, *SHORT) == 0
    for name in ("summary.json", "parameters.yaml"):
        assert repr(dict(load_settings(Path("out", name)).custom)) == repr(values)


def test_parameters_nest_and_later_ones_add_to_earlier_ones():
    Path("own.json").write_text(json.dumps({"custom": {"pid": {"p": 1, "i": 2}}}))
    settings = load_settings("own.json", {"custom.pid.i": np.float32(0.5)})
    assert dict(settings.custom) == {"pid.p": 1, "pid.i": 0.5}
    assert hash(settings) == hash(Settings().changed(settings.to_dict()))


@pytest.mark.parametrize(
    "own", [{"a b": 1}, {"a": None}, {"a": []}, {"a": [1, "b"]}, {"a": float("nan")}, {"a": 2**63}]
)
def test_a_parameter_that_ros_cannot_carry_is_refused(own):
    with pytest.raises(InputError, match=r"^custom\.a"):
        Settings(custom=own)
