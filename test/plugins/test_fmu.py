import sys
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from fmus import build_example, compiled, write_fmu, write_variables

from ecocoast_ros.contracts import PlantContract
from ecocoast_ros.contracts.roads import town
from ecocoast_ros.core.messages import EcuCommand
from ecocoast_ros.errors import InputError, PluginFailed
from ecocoast_ros.plants.checking import RunningPlant
from ecocoast_ros.plants.fmu import FmuPlant
from ecocoast_ros.settings import Settings, load_settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.wiring import load_road
from support import ecocoast, read_summary, read_trace, road

# The engine pulls, stops and starts again, and the brake acts.
DIP = road((40, 0.02, 75), (60, -0.06, 75), (40, 0.0, 75))
BOTH = pytest.mark.parametrize("version", [2, 3])


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return build_example(tmp_path_factory.mktemp("example"))


@pytest.fixture(scope="module")
def expected(example):
    trace = drive(example).trace
    assert trace["brake_torque_nm"].max() > 100 and list(np.unique(trace["gear"])) == [0, 6]
    return trace


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path, monkeypatch):
    (unpacked := tmp_path / "unpacked").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(unpacked))
    monkeypatch.chdir(tmp_path)
    yield
    assert list(unpacked.iterdir()) == [] and Path.cwd() == tmp_path


def drive(fmu, variables=None, route=DIP, **more):
    return simulate(Settings(plant=fmu, controller="cruise").changed({"fmu.variables": variables, **more}), route)


def assert_same(trace, expected, within=1e-6):
    for name in ("speed_mps", "fuel_g"):
        assert trace[name] == pytest.approx(expected[name], abs=within)


class TestTheExample(PlantContract):
    @pytest.fixture(autouse=True)
    def built(self, example):
        self.plant = example


def test_eco_drives_the_heavier_example_with_its_lag(example):
    settings = Settings(plant=example, route="wuhan-like", to_m=4000, set_speed_kmh=75)
    eco, cruise = (simulate(settings.changed({"controller": name})) for name in ("eco", "cruise"))
    summary, kmh = eco.summary, 3.6 * eco.trace["speed_mps"]
    assert summary["completed"] and summary["distance_m"] == 4000
    assert (summary["handbacks"], summary["fallbacks"], summary["eco_share"]) == ([], 0, 1)
    assert kmh.min() > 69.5 and kmh.max() < 80.5 and summary["time_s"] < cruise.summary["time_s"] + 0.5
    assert summary["fuel_corrected_g"] < 0.95 * cruise.summary["fuel_corrected_g"]


def test_the_fuel_is_the_fmus_and_else_the_vehicle_files(tmp_path, expected):
    thirsty = drive(write_fmu("a.fmu"), write_variables(tmp_path, per_g_s=3)).trace
    assert thirsty["fuel_g"] == pytest.approx(3 * expected["fuel_g"])
    level = road((200, 0.0, 75))
    own, described = (drive(write_fmu("b.fmu", **more), route=level) for more in ({}, {"fuel_rate_g_s": None}))
    assert described.summary["fuel_g"] == pytest.approx(own.summary["fuel_g"], rel=0.01)


@pytest.mark.parametrize(
    ("version", "on", "gear", "speed"),
    [
        (2, "Boolean", "Enumeration", "Real"),
        (2, "Integer", "Real", "Real"),
        (2, "Real", "Integer", "Real"),
        (3, "Boolean", "Int32", "Float64"),
        (3, "Float64", "UInt8", "Float64"),
        (3, "UInt8", "Enumeration", "Float32"),
    ],
)
def test_every_type_of_number_gives_the_same_drive(expected, version, on, gear, speed):
    fmu = write_fmu("car.FMU", version, engine_on={"type": on}, gear={"type": gear}, speed_mps={"type": speed})
    assert_same(drive(fmu).trace, expected, 1e-4)


@BOTH
@pytest.mark.parametrize("stated_by", ["fmu", "file"])
@pytest.mark.parametrize(
    ("speed", "torque", "grade", "fuel"),
    [
        (("km/h", 3.6), ("N.m", 1), ("%", 100), ("kg/s", 0.001)),
        (("mph", 2.2369362921), ("kN.m", 0.001), ("deg", 0), ("l/h", 3600 / 745)),
    ],
)
def test_other_names_and_units_give_the_same_drive(tmp_path, expected, version, stated_by, speed, torque, grade, fuel):
    units = {"speed_mps": speed, "start_speed_mps": speed, "engine_torque_nm": torque, "brake_torque_nm": torque}
    units |= {"grade": grade, "fuel_rate_g_s": fuel}
    names = {ours: f"car.port[{number}]" for number, ours in enumerate(units)}
    full = {ours: {"name": name, "unit": units[ours][0]} for ours, name in names.items()}
    bare = {ours: {"name": name, "unit": "furlong"} for ours, name in names.items()}
    fmu = write_fmu("car.fmu", version, **(full if stated_by == "fmu" else bare))
    scales = {"per_mps": speed[1], "per_nm": torque[1], "per_grade": grade[1], "per_g_s": fuel[1]}
    assert_same(drive(fmu, write_variables(tmp_path, names if stated_by == "fmu" else full, **scales)).trace, expected)


def test_a_factor_an_alias_and_the_unit_of_a_declared_type(tmp_path, expected):
    fmu = write_fmu(
        "car.fmu",
        3,
        extra='<TypeDefinitions><Float64Type name="Slope" unit="%"/></TypeDefinitions>',
        edit=lambda xml: xml.replace('name="grade"', 'name="grade" declaredType="Slope"'),
        speed_mps={"name": "v", "inside": '<Alias name="speed_mps"/>'},
    )
    entries = {"engine_torque_nm": {"factor": -2}, "brake_torque_nm": {"factor": -2}}
    assert_same(drive(fmu, write_variables(tmp_path, entries, per_nm=-0.5, per_grade=100)).trace, expected)


@pytest.mark.parametrize(
    ("step_s", "described", "parameter"),
    [
        (0.004, {"extra": '<DefaultExperiment stepSize="0.004"/>'}, None),
        (0.1, {"version": 3, "interface": 'fixedInternalStepSize="0.1"'}, None),
        (0.025, {}, 0.025),
    ],
)
def test_an_fmu_is_stepped_in_whole_steps_of_its_own(tmp_path, example, step_s, described, parameter):
    def pulling(fmu, **own):
        settings = Settings(plant=fmu, fmu=own, dynamic={"speed_noise_mps": 0})
        with closing(RunningPlant(FmuPlant(settings), load_road(settings, road((100, 0.0, 75))))) as plant:
            states = [plant.advance(EcuCommand(step, 9.0, True, True, 120.0)) for step in range(60)]
        return np.array([(state.speed_mps, state.fuel_g) for state in states]).T

    variables = write_variables(tmp_path, own_step_s=step_s)
    speed, fuel = pulling(write_fmu("car.fmu", **described), variables=variables, step_s=parameter)
    fine_speed, fine_fuel = pulling(example)
    assert np.diff(speed) == pytest.approx(np.diff(fine_speed), abs=0.002)  # so it rises without stairs
    assert speed[-1] == pytest.approx(fine_speed[-1], abs=0.02) and fuel[-1] == pytest.approx(fine_fuel[-1], rel=0.01)


@pytest.mark.parametrize("creep_mps", [0.05, 0.5])
def test_the_driver_stops_and_starts_an_fmu_without_gears_that_never_quite_stands(tmp_path, example, creep_mps):
    geared = drive(example, route=town())
    plain = drive(write_fmu("top.fmu", gear=None), write_variables(tmp_path, creep_mps=creep_mps), town())
    assert geared.trace["gear"].min() < 3 and plain.summary["completed"]
    assert plain.summary["time_s"] == pytest.approx(geared.summary["time_s"], abs=0.5 + 2 * creep_mps)


def test_one_object_drives_twice(example, expected):
    settings = Settings(plant=example, controller="cruise")
    plant = FmuPlant(settings)
    for _ in range(2):
        assert_same(simulate(settings, DIP, plant=plant).trace, expected)


@BOTH
@pytest.mark.parametrize(
    ("fault", "text"),
    [
        ("fails", "DoStep failed with status 3 (error): the solver diverged"),
        ("fatal", "DoStep failed with status 4 (fatal): the solver diverged"),
        ("ends", ("(discard)", "asked to end the simulation")),
        ("nan_speed", "its output speed_mps is NaN"),
        ("nan_fuel", "its output fuel_rate_g_s is NaN"),
        ("runs_away", "its output speed_mps is -1e+09"),
    ],
)
def test_a_failure_on_the_road_is_named(tmp_path, version, fault, text):
    with pytest.raises(PluginFailed, match=r"car.fmu: failed at 2\d m, after 1.00 s") as raised:
        drive(write_fmu("car.fmu", version), write_variables(tmp_path, fault=fault, fault_at_s=0.999))
    assert (text if isinstance(text, str) else text[version - 2]) in str(raised.value)


def test_a_failure_keeps_the_drive_so_far(tmp_path, capsys):
    variables = write_variables(tmp_path, fault="nan_speed", fault_at_s=3)
    options = ("--route", "hill", "--controller", "cruise", "-p", f"fmu.variables={variables}", "--out", "out")
    assert ecocoast("simulate", "--plant", write_fmu("car.fmu"), *options) == 1
    error, summary = capsys.readouterr().err, read_summary(Path("out"))
    assert "is NaN; the drive up to there is in out" in error and "Traceback" not in error
    assert not summary["completed"] and summary["time_s"] == pytest.approx(3, abs=0.06) and summary["fuel_g"] > 0
    assert np.isfinite(read_trace(Path("out"))["speed_mps"]).all()


@pytest.mark.parametrize(
    ("parameters", "entries", "text"),
    [
        ({"fault": "no_start"}, {}, "ExitInitializationMode failed with status 3 .*: no start"),
        ({}, {"speed_mps": {"unit": "km/h"}}, "set to 20.8 m/s, but speed_mps starts at 5.8 m/s"),
    ],
)
def test_a_bad_start_is_named(tmp_path, parameters, entries, text):
    with pytest.raises(PluginFailed, match=text):
        drive(write_fmu("car.fmu"), write_variables(tmp_path, entries, **parameters))


def replacing(old, new):
    return {"edit": lambda xml: xml.replace(old, new)}


@pytest.mark.parametrize(
    ("described", "text"),
    [
        ({"grade": None, "speed_mps": {"name": "v"}}, "has no variable grade, speed_mps; .*fmu.variables.*gear, v, "),
        ({"start_speed_mps": None}, "has no variable start_speed_mps"),
        ({"grade": {"causality": "output"}}, "grade has the causality 'output', but must be the FMU's input"),
        ({"speed_mps": {"causality": "input"}}, "must be the FMU's output"),
        ({"grade": {"unit": "gon"}}, "grade is in 'gon'; give it a factor"),
        ({"gear": {"type": "String"}}, "gear is not a single number"),
        ({"version": 3, "grade": {"inside": '<Dimension start="2"/>'}}, "grade is not a single number"),
        ({"platform": "win64"}, "has no binary for this platform, .*only binaries/win64/car.dll"),
        ({"version": 3, "platform": "aarch64-darwin"}, "no binary for this platform, .*only binaries/aarch64-darwin"),
        ({"binary": b"MZ" + bytes(200)}, "car.so does not load on this platform: invalid ELF header"),
        ({"extra": '<DefaultExperiment stepSize="1"/>'}, "its step of 1 s is too long .*fmu.step_s"),
        (replacing("CoSimulation", "ModelExchange"), "is not for co-simulation"),
        (replacing('"2.0"', '"1.0" numberOfContinuousStates="1"'), "is for FMI 1.0"),
        (replacing("</ModelVariables>", ""), "modelDescription.xml cannot be read: .*line 1"),
        (replacing('guid="', 'guid="other'), "refused to be instantiated"),
    ],
)
def test_a_bad_fmu_is_refused(described, text):
    with pytest.raises(InputError, match=f"^car.fmu: .*{text}"):
        drive(write_fmu("car.fmu", **described))


@pytest.mark.parametrize(
    ("entries", "text"),
    [
        ({"speed": "v"}, "'speed' is not one of .*did you mean 'speed_mps'"),
        ({"gear": "gaer"}, "gear: car.fmu: has no variable 'gaer'; did you mean 'gear'"),
        ({"gear": 3}, "gear: expected a name"),
        ({"gear": {"unit": "m"}}, "it takes none"),
        ({"grade": {"units": "%"}}, "did you mean 'unit'"),
        ({"grade": {"unit": "km/h"}}, "the unit 'km/h' is unknown; it takes one of ratio, %"),
        ({"grade": {"factor": 0}}, "factor: must not be 0"),
        ({"parameters": {"mass": 1}}, "parameters: car.fmu: has no variable 'mass'; did you mean 'mass_kg'"),
        ({"parameters": {"mass_kg": "heavy"}}, "mass_kg: expected a finite number"),
        ({"parameters": {"speed_mps": 1}}, "must be the FMU's parameter"),
        ({"parameters": [1]}, "parameters: expected 'name: value'"),
    ],
)
def test_a_bad_file_of_variables_is_refused(tmp_path, entries, text):
    with pytest.raises(InputError, match=f"variables.yaml: .*{text}"):
        drive(write_fmu("car.fmu"), write_variables(tmp_path, entries))


@pytest.mark.parametrize("command", ["simulate", "run"])
def test_a_refusal_is_one_line_and_leaves_no_folder(command, capsys, example, monkeypatch):
    Path("text.fmu").write_text("hello")
    zipfile.ZipFile("empty.fmu", "w").close()

    def refusal(fmu, *more):
        assert ecocoast(command, "--route", "hill", "--controller", "pi", "--plant", fmu, "--out", "out", *more) == 1
        printed = capsys.readouterr()
        assert printed.out == "" and printed.err.count("\n") == 1 and not Path("out").exists()
        return printed.err

    assert "absent.fmu: No such file" in refusal("absent.fmu")
    assert "text.fmu: not an FMU" in refusal("text.fmu")
    assert "has no modelDescription.xml" in refusal("empty.fmu")
    assert "undefined symbol: fmi2" in refusal(write_fmu("bare.fmu", binary=compiled("int nothing;")))
    assert "dynamic.mass_error: does not reach into an FMU" in refusal(example, "--mass-error", 0.1)
    monkeypatch.setitem(sys.modules, "fmpy", None)
    assert "pip install 'ecocoast_ros[fmu]'" in refusal(example)


def test_files_are_found_beside_a_configuration_and_pinned(tmp_path):
    (folder := tmp_path / "rig").mkdir()
    fmu, variables = write_fmu(folder / "car.fmu"), write_variables(folder, per_g_s=2)
    (folder / "rig.yaml").write_text("{plant: car.fmu, fmu: {variables: variables.yaml}, controller: pi, to_m: 30}")
    assert ecocoast("simulate", "--config", "rig/rig.yaml", "--route", "hill", "--out", "first") == 0
    for name in ("parameters.yaml", "summary.json"):
        settings = load_settings(Path("first", name))
        assert (settings.plant, settings.fmu.variables) == (fmu, variables)
