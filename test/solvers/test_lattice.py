"""The lattice against the exact solver, where both apply, and as the MIMPC and the optimum on an engine's map."""

import random

import numpy as np
import pytest

from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.simulation.optimum import optimize
from ecocoast_ros.solvers import Problem, solve
from ecocoast_ros.solvers.lattice import choices, layout
from ecocoast_ros.solvers.lattice.planner import Planner
from ecocoast_ros.solvers.lattice.task import Comfort, tracking_task
from ecocoast_ros.solvers.lattice.whole import solve_on_map
from ecocoast_ros.vehicle import STRATEGIES, load_vehicle
from engines import assert_obeys_table, bumpy_vehicle
from support import assert_allowed, road

ROLLING = road((200, 0.0, 75), (200, 0.02, 75), (300, -0.05, 75), (200, 0.0, 75))


@pytest.mark.parametrize("seed", range(12))
def test_on_the_papers_model_it_comes_close_to_the_exact_solver(seed):
    chance, suv, strategy = random.Random(seed), load_vehicle(), STRATEGIES[seed % 3]
    grade = np.repeat([chance.uniform(-0.05, 0.02) for _ in range(4)], 10)
    off_steps = chance.choice([0, 2]) * (strategy != "baseline")
    problem = Problem(strategy, 0.7, 5.0, 4, off_steps, chance.uniform(19, 21), grade, np.full(40, 20.0))
    exact, plan = solve(problem), solve_on_map(problem, suv.model(strategy), suv.powertrain)
    assert_allowed(suv, strategy, plan.engine_on, plan.engine_torque_nm, plan.brake_torque_nm, 4, off_steps)
    assert exact.cost * (1 - 1e-3) <= plan.cost <= exact.cost * 1.02 + 0.03


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_mimpc_on_a_map_beats_cruise_control_and_not_the_optimum(strategy):
    settings = Settings(vehicle=bumpy_vehicle(1), strategy=strategy, beta=0.8, horizon_m=150)
    best, mimpc = optimize(settings, ROLLING), simulate(settings, ROLLING)
    cruise = simulate(settings.changed({"controller": "cruise"}), ROLLING)
    for drive in (best, mimpc):
        assert_obeys_table(drive.trace, settings.vehicle, strategy)
    assert 0.995 * best.summary["cost"] <= mimpc.summary["tracking_cost"] < cruise.summary["tracking_cost"]


def test_the_time_optimum_on_a_map_ends_at_its_speed_and_gains_by_each_freedom():
    costs = []
    for strategy in ("fuel_cut", "eco_roll", "start_stop"):
        settings = Settings(vehicle="suv_petrol", strategy=strategy, beta=0.6)
        drive = optimize(settings, road((4000, 0.0, 75), (3000, 0.004, 75)), objective="time")
        assert 3.6 * drive.trace["speed_mps"][-1] == pytest.approx(75, abs=0.3)
        costs.append(drive.summary["cost"])
    assert costs[0] > costs[1] > costs[2]


def test_the_heuristic_on_a_map_keeps_to_the_optimums_sequence():
    settings = Settings(vehicle="suv_petrol", beta=0.8, horizon_m=100)
    best, heuristic = optimize(settings, ROLLING), simulate(settings.changed({"controller": "heuristic"}), ROLLING)
    assert not best.trace["engine_on"].all() and (heuristic.trace["engine_on"] == best.trace["engine_on"]).mean() > 0.98


@pytest.mark.parametrize("brake_nm", [0.0, 500.0])
def test_each_level_is_priced_for_the_force_that_the_band_leaves_it(brake_nm):
    chance, vehicle, places = np.random.default_rng(0), bumpy_vehicle(1), np.array([0.0, 10.0])
    model = vehicle.model("fuel_cut")._replace(max_brake_nm=brake_nm)
    task = tracking_task(vehicle.powertrain, model, places, np.zeros(1), np.full(2, 20.0), speed=20.0, beta=1.0)
    policy = Planner(vehicle.powertrain, "fuel_cut", Comfort()).solve(model, task)
    prices, rules, nodes = policy.prices, policy.rules._replace(first_level=0), policy.nodes
    ahead, costs = chance.random(policy.values.shape[1:]), np.empty(policy.values.shape[2])
    squares, engine = nodes.first + nodes.spacing * np.arange(nodes.size), policy.planner.tables[0][200]
    least, most = engine[layout.LEAST_N], engine[layout.MOST_N]
    levels, gain = np.linspace(least, most, layout.LEVELS), 2 * 10.0 / model.mass_kg
    for _ in range(200):
        bottom, low, high = np.sort(chance.uniform(19.2, 20.8, 3))
        leg = layout.Leg(10.0, chance.uniform(-900, 900), bottom, low, high, 20.0, 0.0, layout.FREE)
        choices.price_drives(model, prices, rules, nodes, engine, leg, 400.0, ahead, costs)
        load = choices.load_n(model, leg, 20.0)
        force = levels.clip(load + (bottom**2 - 400) / gain, load + (high**2 - 400) / gain)
        force = force.clip(least - model.brake_n_per_nm * brake_nm, most)
        after = 400 + gain * (force - load)
        wanted = 0.5 * (np.interp(force, levels, engine[: layout.LEVELS]) + prices.fuelled_braking * (force < least))
        wanted += 10 * prices.outside * abs(after - after.clip(low**2, high**2))
        wanted += [np.interp(square, squares, ahead[:, level]) for level, square in enumerate(after)]
        assert costs[: layout.LEVELS] == pytest.approx(wanted, abs=1e-5)
