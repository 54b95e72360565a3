"""What the TCU and the ECU rely on in a controller."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np

from ecocoast_ros.contracts.roads import level, rolling
from ecocoast_ros.controllers import Controller, Situation
from ecocoast_ros.controllers.checking import checked_decision
from ecocoast_ros.errors import NoFeasiblePlan
from ecocoast_ros.records.drive import Drive
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.solvers import Solution
from ecocoast_ros.vehicle import STRATEGIES
from ecocoast_ros.wiring import load_road, make_controller

_CONTROLS = ("engine_on", "engine_torque_nm", "brake_torque_nm")


class ControllerContract:
    """Subclass it under a name that starts with Test, and set `controller`."""

    controller: str  # as for --controller
    parameters: Mapping[str, Any] = {}  # by dotted name
    strategies: Sequence[str] = STRATEGIES

    def pytest_generate_tests(self, metafunc: Any) -> None:
        if "strategy" in metafunc.fixturenames:
            metafunc.parametrize("strategy", self.strategies)

    def settings(self, **changes: Any) -> Settings:
        own = {"controller": self.controller, "strategy": self.strategies[-1]}
        return Settings().changed({**own, **self.parameters, **changes})

    def test_it_drives_its_own_model_and_the_ecu_never_steps_in(self, strategy: str) -> None:
        settings = self.settings(strategy=strategy)
        drive = simulate(settings, rolling(settings.vehicle))
        _assert_kept_control(drive)
        assert drive.summary["fallbacks"] == 0, "it found no feasible plan on an easy road"
        for name in _CONTROLS:
            asked, allowed = drive.trace[f"command_{name}"][:-1], drive.trace[name][:-1]
            for row in np.flatnonzero(~np.isclose(asked, allowed))[:1]:
                place_m = drive.trace["distance_m"][row]
                raise AssertionError(f"at {place_m:g} m the ECU changed its {name} from {asked[row]} to {allowed[row]}")

    def test_it_drives_a_heavier_vehicle_with_delays_and_noise(self) -> None:
        settings = self.settings(plant="dynamic", dynamic={"mass_error": 0.07})
        _assert_kept_control(simulate(settings, rolling(settings.vehicle)))

    def test_it_decides_on_a_road_of_one_step(self) -> None:
        settings = self.settings()
        _assert_kept_control(simulate(settings, level(settings.vehicle, settings.step_m)))

    def test_it_leaves_the_situation_as_it_was(self) -> None:
        """Its arrays are the map's own."""
        _, decisions = self._decisions()
        for before, after, _plan in decisions:
            for name in ("distance_m", "grade", "reference_speed_mps"):
                assert np.array_equal(getattr(before, name), getattr(after, name)), f"it changed the situation's {name}"

    def test_after_reset_it_decides_as_it_did_at_first(self) -> None:
        controller, decisions = self._decisions()
        controller.reset()
        for situation, _, first in decisions:
            again = _decision(controller, situation)
            for name in _CONTROLS:
                same = (
                    np.allclose(getattr(first, name)[0], getattr(again, name)[0]) if first and again else first is again
                )
                assert same, (
                    f"at {situation.distance_m[0]:g} m its {name} depends on what came before reset, or on luck"
                )

    def _decisions(self) -> tuple[Controller, list[tuple[Situation, Situation, Solution | None]]]:
        """Of a short drive: each situation before and after the decision, and the plan."""
        settings = self.settings(to_m=250)
        route = rolling(settings.vehicle)
        recorder = _Recorder(make_controller(settings, load_road(settings, route)))
        preview_m = settings.preview_m or recorder.inner.preview_m(settings)
        simulate(settings.changed({"preview_m": preview_m}), route, controller=recorder)
        assert recorder.decisions, "it was never asked"
        return recorder.inner, recorder.decisions


class _Recorder(Controller):
    def __init__(self, inner: Controller) -> None:
        self.inner = inner
        self.decisions: list[tuple[Situation, Situation, Solution | None]] = []

    def reset(self) -> None:
        self.inner.reset()
        self.decisions.clear()

    def decide(self, situation: Situation) -> Solution:
        lent = deepcopy(situation)
        plan = _decision(self.inner, lent)
        self.decisions.append((situation, lent, deepcopy(plan)))
        if plan is None:
            raise NoFeasiblePlan
        return plan


def _decision(controller: Controller, situation: Situation) -> Solution | None:
    try:
        return checked_decision(controller, situation)
    except NoFeasiblePlan:
        return None


def _assert_kept_control(drive: Drive) -> None:
    summary = drive.summary
    assert summary["handbacks"] == [], f"control went back to the driver: {summary['handbacks']}"
    assert summary["completed"] and summary["eco_share"] > 0.95, f"the driver drove: {summary['driver_m']}"
