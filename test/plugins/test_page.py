"""The page "Extending", followed as a newcomer would."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from fmus import write_fmu

from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate

PAGE = (Path(__file__).parents[2] / "docs" / "extending.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_its_classes_drive_and_pass_the_contracts(tmp_path, capsys):
    controller, plant, script, tests = blocks("python")
    (tmp_path / "mine.py").write_text(controller + plant)
    (tmp_path / "test_mine.py").write_text(tests)
    exec(script, runpy.run_path(str(tmp_path / "mine.py")))
    assert 5 < float(capsys.readouterr().out) < 30
    done = subprocess.run([sys.executable, "-P", "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and " passed" in done.stdout, done.stdout


def test_its_file_of_variables_is_read(tmp_path):
    (tmp_path / "car.yaml").write_text(blocks("yaml")[0].replace("2100}", "2100, per_mps: 3.6}"))
    names = {"engine_on": "ecu.injection", "speed_mps": "body.v", "start_speed_mps": "body.v0"}
    names |= {"brake_torque_nm": "brakes.tau", "mass_kg": "body.mass"}
    fmu = write_fmu(tmp_path / "car.fmu", **{ours: {"name": name} for ours, name in names.items()})
    settings = Settings(
        route="hill", to_m=50, controller="pi", plant=fmu, fmu={"variables": str(tmp_path / "car.yaml")}
    )
    trace = simulate(settings).trace
    assert trace["speed_mps"] == pytest.approx(trace["reference_speed_mps"], abs=0.5)
