from dataclasses import replace

import numpy as np
import pytest

from ecocoast_ros.contracts import ControllerContract
from ecocoast_ros.controllers.mimpc import Mimpc
from ecocoast_ros.core.arrays import runs
from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.core.timing import Timing
from ecocoast_ros.errors import NoFeasiblePlan
from ecocoast_ros.plants.checking import RunningPlant
from ecocoast_ros.routes import load_route
from ecocoast_ros.settings import CONTROLLERS, Settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.simulation.loop import ControlChain, drive_road
from ecocoast_ros.simulation.optimum import optimize
from ecocoast_ros.wiring import load_road, make_controller, make_plant, make_previewer, make_tcu, timing_of
from support import assert_obeys_model, road

ROLLING = road((300, 0.0, 77), (300, 0.02, 77), (400, -0.045, 77), (302.5, 0.0, 77))
ECO = Settings(controller="eco", set_speed_kmh=75)


class TestEveryController(ControllerContract):
    """The contract that users' controllers pass, and what ours promise beyond it."""

    @pytest.fixture(autouse=True, params=CONTROLLERS)
    def each(self, request):
        self.controller = request.param

    def test_it_obeys_the_model_keeps_its_speed_and_coasts(self, strategy):
        settings = self.settings(strategy=strategy)
        drive = simulate(settings, ROLLING)
        trace, summary = drive.trace, drive.summary
        assert_obeys_model(
            trace, settings, brake_while_on=self.controller in ("pi", "cruise", "rules", "rolling", "pulse")
        )
        assert trace["distance_m"][-1] == 1302.5 and summary["completed"]
        assert (summary["handbacks"], summary["fallbacks"], summary["eco_share"]) == ([], 0, 1)
        assert summary["rms_error_kmh"] < 5
        assert (trace["engine_on"].all() and trace["gear"].all()) == (strategy == "baseline")
        for name in ("engine_on", "engine_torque_nm", "brake_torque_nm"):  # the ECU never had to step in
            assert trace[name][:-1] == pytest.approx(trace[f"command_{name}"][:-1])


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_every_controller_drives_the_dynamic_plant(controller):
    paper, dynamic = (
        simulate(Settings(controller=controller, plant=plant), ROLLING).summary for plant in ("paper", "dynamic")
    )
    assert dynamic["handbacks"] == [] and dynamic["completed"]
    assert dynamic["fuel_corrected_g"] == pytest.approx(paper["fuel_corrected_g"], rel=0.05)


@pytest.mark.parametrize("controller", ["mimpc", "heuristic"])
def test_scip_drives_like_the_fast_solver(controller):
    settings = Settings(controller=controller, horizon_m=20, to_m=40, time_limit_s=2)
    fast, scip = (simulate(replace(settings, solver=name), ROLLING).summary for name in ("fast", "scip"))
    assert scip["fallbacks"] == 0 and scip["tracking_cost"] == pytest.approx(fast["tracking_cost"], rel=0.01)


def test_a_failed_solve_uses_the_rest_of_the_last_plan_and_then_holds_the_speed():
    class Failing(Mimpc):
        plan = None

        def decide(self, situation):
            if situation.distance_m[0] > 5:
                raise NoFeasiblePlan("late")
            self.plan = super().decide(situation)
            return self.plan

    settings = Settings(beta=0.9, to_m=300)
    controller = Failing(settings)
    drive = drive_road(load_road(settings, ROLLING), settings, controller)
    assert drive.summary["fallbacks"] == 58
    assert drive.trace["speed_mps"][2:42] == pytest.approx(controller.plan.speed_mps)
    assert drive.trace["speed_mps"][-1] == pytest.approx(77 / 3.6)
    assert_obeys_model(drive.trace, settings)


def test_a_long_preview_brings_the_mimpc_to_the_optimum():
    route, settings = road((500, 0.0, 70), (500, 0.05, 70), (300, 0.0, 70)), Settings(beta=0.7)
    best = optimize(settings, route).summary["cost"]
    assert simulate(settings, route).summary["tracking_cost"] > 1.05 * best
    assert best <= simulate(replace(settings, preview_m=2000), route).summary["tracking_cost"] <= 1.01 * best


def test_pi_goes_off_only_above_its_threshold_and_does_not_wind_up():
    settings = Settings(controller="pi").changed({"pi.integral_per_s2": 0.2})
    assert simulate(settings, road((600, -0.04, 70))).trace["engine_on"].all()
    trace = simulate(settings, road((500, 0.05, 80), (1500, 0.0, 80))).trace
    assert trace["speed_mps"].min() < 74 / 3.6 and trace["speed_mps"].max() < 81 / 3.6


def test_rules_slow_down_before_a_descent_and_let_the_speed_rise_on_it():
    route = road((600, 0.0, 75), (700, -0.05, 75), (700, 0.0, 75))
    cruise, rules = (simulate(Settings(controller=name), route) for name in ("cruise", "rules"))
    kmh = 3.6 * rules.trace["speed_mps"]
    assert 70 <= kmh[120] < 71 and kmh.max() == pytest.approx(80)
    assert rules.summary["fuel_g"] < 0.85 * cruise.summary["fuel_g"] and rules.summary["restarts"] == 1


def test_eco_roll_starts_after_two_seconds_of_gentle_descent():
    trace = simulate(Settings(controller="rules", preview_m=50), road((100, 0.0, 75), (300, -0.027, 75))).trace
    assert trace["time_s"][trace["engine_on"].argmin()] - trace["time_s"][20] == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize(
    ("name", "vehicle"), [("wuhan-like", "suv"), ("chongqing-like", "compact"), ("chongqing-like", "truck")]
)
def test_eco_saves_fuel_on_time_in_the_band_and_in_comfort(name, vehicle):
    settings = ECO.changed({"route": name, "vehicle": vehicle, "to_m": 6000})
    eco, cruise, rules = (simulate(replace(settings, controller=each)) for each in ("eco", "cruise", "rules"))
    assert eco.summary["time_s"] <= cruise.summary["time_s"] + 0.1
    assert eco.summary["fuel_corrected_g"] < min(
        0.97 * cruise.summary["fuel_corrected_g"], rules.summary["fuel_corrected_g"]
    )
    trace, on = eco.trace, eco.trace["engine_on"][:-1] > 0
    assert all(
        trace["time_s"][b] - trace["time_s"][a] >= 3 for a, b in (*runs(on), *runs(~on)) if a > 0 and b < len(on)
    )
    kmh, limits = 3.6 * trace["speed_mps"][1:], settings.vehicle
    assert (trace["engine_torque_nm"][:-1][kmh < 69.999] > limits.max_engine_torque_nm - 0.1).all()
    assert (trace["brake_torque_nm"][:-1][kmh > 80.001] > limits.max_brake_torque_nm - 0.1).all()


def test_eco_obeys_its_comfort_parameters():
    level = road((3000, 0.0, 75))
    plain, dear, gentle = (
        simulate(ECO.changed({"eco": change}), level)
        for change in ({}, {"restart_price_idle_s": 60}, {"torque_rate_per_s": 1})
    )
    assert dear.summary["restarts"] == 0 < plain.summary["restarts"]
    rates = (np.diff(gentle.trace["engine_torque_nm"]) * gentle.trace["engine_on"][1:])[:-1] / np.diff(
        gentle.trace["time_s"]
    )[:-1]
    assert np.percentile(np.abs(rates), 99) <= 120.1


def test_eco_coasts_ahead_of_a_lower_speed():
    trace = simulate(Settings(controller="eco"), road((1500, 0.0, 85), (800, 0.0, 72))).trace
    assert trace["speed_mps"][300] <= 77.001 / 3.6
    assert not trace["engine_on"][280:298].any() and trace["brake_torque_nm"][:290].max() == 0


def test_eco_without_a_preview_is_cruise_control():
    blind, cruise = (
        simulate(replace(ECO, **change), ROLLING) for change in ({"preview_m": 0}, {"controller": "cruise"})
    )
    assert blind.trace["speed_mps"] == pytest.approx(cruise.trace["speed_mps"])


def test_a_stale_preview_ends_the_mimpc_but_not_eco_and_a_broken_one_ends_both():
    state = VehicleState(0, 0.0, 0.2, 0.0, 20.0)
    fresh = make_previewer(ECO, load_road(ECO, ROLLING), Timing()).preview(state)
    for settings, reason in ((Settings(), "preview_stale"), (ECO, "")):
        tcu = make_tcu(settings, make_controller(settings), Timing())
        assert tcu.answer(state, None)[0].release == reason
        assert tcu.answer(state, replace(fresh, valid_until_s=-1.0))[0].release == reason
        assert tcu.answer(state, replace(fresh, grade=fresh.grade * np.nan))[0].release == "preview_invalid"


@pytest.mark.parametrize("mass_error", [-0.15, 0.15])
def test_mass_and_wind_are_estimated(mass_error):
    settings = ECO.changed({"plant": "dynamic", "to_m": 2500, "dynamic": {"mass_error": mass_error, "headwind_mps": 3}})
    way = load_road(settings, load_route("wuhan-like"))
    chain = ControlChain(way, settings, make_controller(settings), timing_of(settings))
    plant = RunningPlant(make_plant(settings), way)
    while not plant.state.finished:
        plant.advance(chain.answer(plant.state, lambda _: None))
    model = chain.tcu.observer.model
    assert model.mass_kg == pytest.approx(1870 * (1 + mass_error), rel=0.03)
    assert model.extra_load_n == pytest.approx(0.58 * (23.83**2 - 20.83**2), abs=20)


@pytest.mark.parametrize(("strategy", "most"), [("fuel_cut", 605), ("start_stop", 586)])
def test_mimpc_on_the_measured_road(reference_data, strategy, most):
    settings = Settings(route=str(reference_data / "wuhan/route.csv"), strategy=strategy, beta=0.7)
    assert simulate(settings).summary["tracking_cost"] <= most


def test_eco_on_the_measured_road(reference_data):
    settings = replace(ECO, route=str(reference_data / "wuhan/route.csv"))
    cruise, eco = (
        simulate(replace(settings, controller="cruise", strategy="fuel_cut")).summary,
        simulate(settings).summary,
    )
    assert (cruise["fuel_g"], cruise["time_s"]) == pytest.approx((566.9, 702.0), abs=0.05)
    assert eco["fuel_corrected_g"] <= 0.89 * 566.9 and eco["time_s"] <= cruise["time_s"] and eco["restarts"] <= 24
