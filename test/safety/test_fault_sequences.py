"""A small part of benchmarks/faults.py, and the proof that it can fail."""

import re
import runpy
from pathlib import Path

import pytest

from ecocoast_ros.core.receiver import CommandReceiver
from ecocoast_ros.safety import checks, engagement

FAULTS = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "faults.py"))


@pytest.mark.parametrize(("vehicle", "sequences"), [("PointMass", 3000), ("Dynamic", 1000)])
def test_no_fault_outlasts_its_bound_and_none_engages_unasked(vehicle, sequences):
    findings = FAULTS["run"](sequences, vehicle=FAULTS[vehicle])
    assert findings.violations == []
    assert findings.counts["sequences with eco control"] > 0.4 * sequences
    assert all(findings.counts[f"{fault} under eco control"] for _, fault in FAULTS["FAULTS"])


def found(sequences=500, **options):
    return " ".join(FAULTS["run"](sequences, **options).violations)


def test_it_finds_longer_lives():
    violations = found(settings=FAULTS["SETTINGS"].changed({"gate": {"command_valid_s": 2, "state_valid_s": 2}}))
    assert "last new command of the ECU" in violations and "newest state" in violations


def test_it_finds_a_missing_check(monkeypatch):
    monkeypatch.setattr(checks, "CHECKS", [check for check in checks.CHECKS if check is not checks.position_disagrees])
    assert "position froze" in found(2000)


def test_it_finds_an_ecu_that_engages_by_itself(monkeypatch):
    monkeypatch.setattr(engagement, "_is_asked", lambda *_: True)
    assert "engaged unasked" in found()


def test_it_finds_a_vehicle_that_is_taken_back_after_a_time_out(monkeypatch):
    """The ECU's check of the confirmation and the receiver's latch each prevent it alone."""
    monkeypatch.setattr(engagement, "_unconfirmed", lambda *_: "")
    assert "engaged unasked" not in found(1000)
    monkeypatch.setattr(CommandReceiver, "drop", lambda receiver, _: setattr(receiver, "_held", None))
    assert "engaged unasked" in found(1000)


def test_the_manual_states_its_bounds():
    page = (Path(__file__).parents[2] / "docs" / "safety.md").read_text()
    assert all(f"| {name} | {seconds:g} s |" in page for name, seconds in FAULTS["BOUNDS_S"].items())


def test_each_test_that_the_manual_names_exists():
    root = Path(__file__).parents[2]
    named = set(re.findall(r"`(test_\w+)`", (root / "docs" / "safety.md").read_text()))
    written = {name for path in root.glob("test/**/test_*.py") for name in re.findall(r"def (\w+)", path.read_text())}
    assert named and named - written == set()
