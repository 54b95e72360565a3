"""Our plants and the examples pass the shipped contracts, and each contract fails what breaks it."""

import runpy
import sys
from dataclasses import replace

import pytest
from fmus import EXAMPLES

from ecocoast_ros.contracts import ControllerContract, PlantContract
from ecocoast_ros.controllers.cruise import Cruise
from ecocoast_ros.errors import NoFeasiblePlan
from ecocoast_ros.plants.dynamic import DynamicPlant

_examples = runpy.run_path(str(EXAMPLES / "steady" / "test_contracts.py"))
TestSteady, TestTowing = _examples["TestSteady"], _examples["TestTowing"]


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES / "steady")
    monkeypatch.setitem(sys.modules, "flawed", sys.modules[__name__])


class TestPaper(PlantContract):
    plant = "paper"


class TestDynamic(PlantContract):
    plant = "dynamic"


class Greedy(Cruise):
    def decide(self, situation):
        return situation.one_step((True, 121 if situation.distance_m[0] == 50 else 70, 0))


class Planless(Cruise):
    def decide(self, situation):
        raise NoFeasiblePlan


class Braking(Cruise):
    def decide(self, situation):
        return situation.one_step((False, 0, 500))


class Scribbling(Cruise):
    def decide(self, situation):
        situation.reference_speed_mps[0] = 0
        return super().decide(situation)


class Unforgetting(Cruise):
    calls = 0

    def decide(self, situation):
        self.calls += 1
        return situation.one_step((True, 60 + self.calls / 10, 0))


class InPercent(DynamicPlant):
    def start(self, road):
        return super().start(replace(road, grade=road.grade / 100))


class Brakeless(DynamicPlant):
    def move(self, actuation, grade, seconds):
        return super().move(actuation._replace(brake_torque_nm=0), grade, seconds)


class Leaking(DynamicPlant):
    def move(self, actuation, grade, seconds):
        return super().move(actuation, grade, seconds)._replace(fuel_rate_g_s=0.2)


class Leaping(DynamicPlant):
    def move(self, actuation, grade, seconds):
        return super().move(actuation, grade, seconds)._replace(covered_m=1.0)


class Unseeded(DynamicPlant):
    made = 0

    def __init__(self, settings):
        Unseeded.made += 1
        super().__init__(settings.changed({"dynamic.seed": self.made}))


@pytest.mark.parametrize(
    ("kind", "test", "text"),
    [
        (Greedy, "it_drives_its_own_model", "at 50 m the ECU changed its engine_torque_nm from 121"),
        (Planless, "it_drives_its_own_model", "no feasible plan"),
        (Braking, "it_drives_a_heavier", "went back to the driver"),
        (Scribbling, "it_leaves_the_situation", "changed the situation's reference_speed_mps"),
        (Unforgetting, "after_reset", "depends on what came before reset"),
        (InPercent, "torque_brake_and_grade", "a climb took 0.0"),
        (Brakeless, "torque_brake_and_grade", "did not slow it down"),
        (Leaking, "a_stopped_engine", "it burnt fuel"),
        (Leaping, "its_states_lead", "its speeds add up to"),
        (Unseeded, "cruise_control_drives_it", "two equal drives differ"),
    ],
)
def test_a_flaw_fails_its_test(kind, test, text):
    contract = ControllerContract() if issubclass(kind, Cruise) else PlantContract()
    contract.controller = contract.plant = f"flawed:{kind.__name__}"
    (name,) = (name for name in dir(contract) if name.startswith(f"test_{test}"))
    with pytest.raises(AssertionError, match=text):
        getattr(contract, name)(*(["start_stop"] if "own_model" in test else []))
