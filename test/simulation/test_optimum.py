import numpy as np
import pytest

from ecocoast_ros.errors import NoFeasiblePlan
from ecocoast_ros.routes import load_route
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.simulation.optimum import optimize
from ecocoast_ros.vehicle import STRATEGIES
from support import assert_obeys_model, ecocoast, read_summary, road


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_time_optimum_obeys_the_model_and_ends_as_it_began(strategy):
    settings = Settings(route="hill", strategy=strategy, beta=0.7)
    drive = optimize(settings, objective="time")
    assert_obeys_model(drive.trace, settings)
    assert drive.trace["speed_mps"][[0, -1]] == pytest.approx(75 / 3.6, abs=1e-5)
    cruise = simulate(settings.changed({"controller": "cruise"})).summary
    assert drive.summary["cost"] < 0.7 * cruise["fuel_g"] + 0.3 * cruise["time_s"]


def test_constraints_and_penalties_cost_something():
    settings = Settings(route="wuhan-like", to_m=3000, beta=0.7)
    free, held, priced = (
        optimize(settings.changed({"min_off_steps": 1})),
        optimize(settings),
        optimize(settings, switch_cost=0.3),
    )
    assert free.summary["cost"] <= held.summary["cost"] < priced.summary["cost"]
    assert priced.summary["restarts"] < held.summary["restarts"]
    assert held.summary["cost"] <= simulate(settings).summary["tracking_cost"]


def test_an_impossible_route_is_reported_with_place_and_reason():
    with pytest.raises(NoFeasiblePlan, match=r"at 600 m: no plan is at the end speed of 75.0 km/h; full torque"):
        optimize(Settings(), road((50, 0.0, 75), (550, 0.045, 75)), objective="time")
    with pytest.raises(NoFeasiblePlan, match=r"no stretch .* at 0 m: climb \(grade 12.0 %"):
        optimize(Settings(), road((2000, 0.12, 75)))


@pytest.mark.parametrize("objective", ["time", "tracking"])
def test_the_driver_takes_what_is_outside_the_envelope(objective):
    route = road((800, 0.0, 75), (300, 0.0, 30), (900, 0.0, 75), (900, 0.1, 75), (900, -0.01, 75))
    summary = optimize(Settings(beta=0.7), route, objective=objective).summary
    assert [handback["reason"] for handback in summary["handbacks"]] == ["reference_below_limit", "climb"]
    assert summary["completed"] and 0.4 < summary["eco_share"] < 0.7


def test_a_sequence_is_saved_followed_and_refused_elsewhere(tmp_path, capsys):
    assert ecocoast("optimize", "--route", "hill", "--beta", 0.9, "--out", tmp_path / "best") == 0
    common = ("simulate", "--controller", "heuristic", "--sequence", tmp_path / "best/sequence.json")
    assert ecocoast(*common, "--route", "hill", "--out", tmp_path / "a") == 0
    assert read_summary(tmp_path / "a")["restarts"] == read_summary(tmp_path / "best")["restarts"] > 0
    assert ecocoast(*common, "--route", "wuhan-like", "--to-m", 1000, "--out", tmp_path / "b") == 1
    assert "made for another route (hill)" in capsys.readouterr().err and not (tmp_path / "b").exists()


@pytest.mark.parametrize(
    ("objective", "beta", "costs"),
    [
        ("time", 0.5, (619.98, 619.98, 595.28)),
        ("time", 0.6, (617.41, 617.41, 577.05)),
        ("time", 0.7, (604.09, 604.09, 543.00)),
        ("tracking", 0.16, (468.95, 467.37, 465.11)),
        ("tracking", 0.7, (546.64, 539.79, 520.24)),
    ],
)
def test_costs_on_the_measured_road_match_an_independent_grid_search(reference_data, objective, beta, costs):
    route = load_route(reference_data / "wuhan/route.csv")
    ours = [
        optimize(Settings(strategy=each, beta=beta), route, objective=objective).summary["cost"]
        for each in STRATEGIES[:3]
    ]
    assert np.array(ours) == pytest.approx(costs, rel=5e-4)
