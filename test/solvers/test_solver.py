import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from ecocoast_ros.errors import InputError, NoFeasiblePlan
from ecocoast_ros.solvers import Problem, fast, search, solve
from ecocoast_ros.solvers.reference import build_model
from ecocoast_ros.vehicle import load_vehicle
from support import assert_allowed, ecocoast, model_step

SUV = load_vehicle()
FLAT = Problem("start_stop", 0.7, 5.0, 4, 0, 20.0, np.zeros(8), np.full(8, 20.0))


def random_case(seed, steps, strategies=("fuel_cut", "start_stop")):
    """A vehicle, a road and a history. Half of them start near a speed limit."""
    chance = np.random.default_rng(seed)
    vehicle = load_vehicle(chance.choice(["suv", "compact", "truck"]))
    scaled = ("mass_kg", "drag_coefficient", "engine_drag_nm", "engine_inertia_kg_m2", "max_brake_torque_nm")
    vehicle = replace(vehicle, **{name: getattr(vehicle, name) * chance.uniform(0.6, 1.4) for name in scaled})
    vehicle = replace(vehicle, fuel_coefficients=tuple(vehicle.fuel_coefficients * chance.uniform(0.3, 2, 4)))
    low, high = vehicle.min_speed_mps, vehicle.max_speed_mps
    speed = chance.choice([*chance.uniform(low, high, 2), low + chance.uniform(0, 0.5), high - chance.uniform(0, 0.3)])
    problem = Problem(
        str(chance.choice(strategies)),
        chance.choice([0.16, 0.7, 0.9, 0.99, 0.9985]),
        5.0,
        int(chance.choice([1, 2, 4, 4])),
        int(chance.choice([0, 0, 1, 2, 3, 9])),
        speed,
        chance.normal(-0.003, 0.012) + np.cumsum(chance.normal(0, 0.001, steps)),
        speed + chance.normal(0, 0.1) + np.cumsum(chance.normal(0, 0.03, steps)),
    )
    return vehicle, replace(problem, off_steps=0) if problem.strategy == "baseline" else problem


def replay(vehicle, problem, on, engine_nm, brake_nm):
    """The cost and the speeds."""
    speed, was_on, cost, speeds = problem.speed_mps, problem.off_steps == 0, 0.0, []
    for k, grade in enumerate(problem.grade):
        speed, fuel = model_step(vehicle, problem.strategy, speed, grade, 5.0, was_on, on[k], engine_nm[k], brake_nm[k])
        cost += problem.beta * fuel + (1 - problem.beta) * 5.0 * (speed - problem.reference_speed_mps[k]) ** 2
        was_on = on[k]
        speeds.append(speed)
    return cost, np.array(speeds)


def breach(vehicle, speeds):
    return np.maximum(vehicle.min_speed_mps - speeds, speeds - vehicle.max_speed_mps)


@pytest.mark.parametrize("seed", range(12))
def test_every_plan_obeys_the_model_and_its_constraints(seed):
    for case in range(25):
        vehicle, problem = random_case(
            [seed, case], (1, 7, 40, 40, 120)[case % 5], ("baseline", "fuel_cut", "start_stop")
        )
        plan = solve(problem, vehicle)
        controls = plan.engine_on, plan.engine_torque_nm, plan.brake_torque_nm
        assert_allowed(vehicle, problem.strategy, *controls, problem.min_off_steps, problem.off_steps)
        cost, speeds = replay(vehicle, problem, *controls)
        assert plan.speed_mps == pytest.approx(speeds, abs=1e-8)
        assert plan.cost == pytest.approx(cost, rel=1e-7, abs=1e-7)
        assert plan.feasible == (breach(vehicle, speeds).max() <= 1e-5)


def best_torques(vehicle, problem, on):
    """The cost of one on/off pattern by SciPy, or infinity."""

    def driven(shares):
        return replay(
            vehicle, problem, on, vehicle.max_engine_torque_nm * shares * on, vehicle.max_brake_torque_nm * shares * ~on
        )

    limits = {"type": "ineq", "fun": lambda shares: -breach(vehicle, driven(shares)[1])}
    found = minimize(lambda x: driven(x)[0], 0.3 * on, bounds=[(0, 1)] * len(on), constraints=limits, tol=1e-10)
    return found.fun if breach(vehicle, driven(found.x)[1]).max() < 1e-6 else np.inf


@pytest.mark.parametrize("seed", range(30))
def test_short_horizons_match_an_enumeration_of_the_patterns(seed):
    vehicle, problem = random_case([1, seed], 6)
    costs = []
    for pattern in itertools.product("01", repeat=6):
        finished_off_phases = ("0" * problem.off_steps + "".join(pattern)).split("1")[:-1]
        if all(not phase or len(phase) >= problem.min_off_steps for phase in finished_off_phases):
            costs.append(best_torques(vehicle, problem, np.array(pattern) == "1"))
    plan = solve(problem, vehicle)
    assert plan.feasible == np.isfinite(min(costs))
    assert not plan.feasible or plan.cost == pytest.approx(min(costs), rel=1e-3, abs=1e-5)


@pytest.mark.parametrize("seed", range(16))
def test_the_cost_lies_between_scips_bound_and_its_incumbent(seed):
    cases = (random_case([2, seed, attempt], 5 + seed % 4) for attempt in itertools.count())
    vehicle, problem = next(case for case in cases if solve(case[1], case[0]).feasible)
    ours, theirs = solve(problem, vehicle), solve(problem, vehicle, solver="scip", time_limit_s=4)
    assert theirs.bound - 1e-5 <= ours.cost <= theirs.cost * 1.001 + 1e-5
    controls = theirs.engine_on, theirs.engine_torque_nm, theirs.brake_torque_nm
    assert_allowed(vehicle, problem.strategy, *controls, problem.min_off_steps, problem.off_steps)


def test_the_reference_problems_are_solved_to_their_best_known_cost(reference_data, tmp_path):
    source = reference_data / "mimpc_problems.json"
    assert ecocoast("solve", source, "--out", tmp_path / "plans.json") == 0
    pairs = zip(json.loads(source.read_text()), json.loads((tmp_path / "plans.json").read_text()), strict=True)
    gaps = [(plan["cost"] - problem["best_known_cost"]) / max(problem["best_known_cost"], 1) for problem, plan in pairs]
    assert np.abs(gaps).max() < 1e-3 and max(gaps) < 5e-4 and np.median(gaps) < 1e-4


@pytest.mark.parametrize(
    ("grade", "speed", "limit"), [(0.1, 14.5, "engine"), (0.35, 14.0, "engine"), (-0.2, 24.8, "brake")]
)
def test_without_a_feasible_plan_the_limits_are_broken_least(grade, speed, limit):
    plan = solve(replace(FLAT, speed_mps=speed, grade=np.full(40, grade), reference_speed_mps=np.full(40, speed)))
    assert not plan.feasible and np.isfinite(plan.speed_mps).all() and np.isfinite(plan.cost)
    moving = plan.speed_mps > 3
    assert getattr(plan, f"{limit}_torque_nm")[moving] == pytest.approx(
        getattr(SUV, f"max_{limit}_torque_nm"), abs=0.01
    )


@pytest.mark.parametrize("solver", ["fast", "scip", "scip_persistent"])
def test_a_given_sequence_is_followed_but_yields_to_the_minimum_off_time(solver):
    problem = replace(FLAT, off_steps=2, engine_on=[1, 1, 1, 0, 1, 1, 1, 1])
    plan = solve(problem, solver=solver, time_limit_s=3)
    assert plan.engine_on.tolist() == [0, 0, 1, 0, 0, 0, 0, 1]
    assert plan.cost == pytest.approx(solve(problem).cost, rel=1e-3)


EXACT = search.Method(
    search.Zoom(2 / 72, 74, 1.0), search.Zoom(2 / 298, 300, 1.0), search.Zoom(1 / 224, 30, 1 / 16, keep_pattern=True)
)


def test_the_sketch_finds_as_good_a_pattern_as_fine_exact_sweeps(monkeypatch):
    cases = [random_case([4, seed], 40)[::-1] for seed in range(200)]
    plans = [solve(*case) for case in cases]
    monkeypatch.setattr(fast, "_METHOD", EXACT)
    best = [solve(*case) for case in cases]
    assert [plan.feasible for plan in plans] == [plan.feasible for plan in best]
    gaps = [(a.cost - b.cost) / max(b.cost, 1) for a, b in zip(plans, best, strict=True) if b.feasible]
    assert np.max(gaps) < 1e-3 and np.median(gaps) < 1e-5


def test_away_from_the_limits_the_sketch_spares_the_free_sweeps(monkeypatch):
    grade = 0.01 * np.sin(np.arange(40) / 9)
    problem = replace(FLAT, grade=grade, reference_speed_mps=np.full(40, 20.0))
    best = solve(problem).cost
    useless = search.Zoom(1.0, 3, 1.0), search.Zoom(1 / 180, 10, 1 / 45, keep_pattern=True)
    monkeypatch.setattr(fast, "_METHOD", search.Method(*useless))
    assert solve(problem).cost > 1.001 * best
    monkeypatch.setattr(fast, "_METHOD", search.Method(*useless, sketch_tube=0.7))
    assert solve(problem).cost == best


def test_a_plan_depends_on_its_problem_alone():
    cases = [random_case([5, seed], (7, 40, 90)[seed % 3])[::-1] for seed in range(30)]
    forwards, backwards = ([solve(*case).cost for case in order] for order in (cases, cases[::-1]))
    assert forwards == backwards[::-1]


def test_sweeping_in_blocks_changes_nothing(monkeypatch):
    monkeypatch.setattr(fast, "_METHOD", EXACT)
    vehicle, problem = random_case(3, 200)
    whole = solve(problem, vehicle)
    monkeypatch.setattr(search, "_MAX_TABLE_VALUES", 1)
    monkeypatch.setattr(search, "_workspace", search._Workspace())
    assert solve(problem, vehicle).speed_mps.tolist() == whole.speed_mps.tolist()


def test_the_pyomo_model_has_a_binary_for_each_step():
    assert sum(variable.is_binary() for variable in build_model(FLAT).on.values()) == 8


def test_an_unknown_solver_and_an_infeasible_problem_have_names():
    with pytest.raises(InputError, match="'gurobbi' is not fast, scip"):
        solve(FLAT, solver="gurobbi")
    with pytest.raises(NoFeasiblePlan):
        solve(replace(FLAT, speed_mps=14.0, grade=np.full(8, 0.2)), solver="scip")


GOOD = {"strategy": "fuel_cut", "beta": 0.5, "step_m": 5, "min_off_steps": 4, "off_steps": 1, "speed_mps": 20}
GOOD |= {"grade": [0.0] * 40, "reference_speed_mps": [20] * 40}


def test_a_time_out_without_a_plan_takes_the_fallback(tmp_path):
    (tmp_path / "in.json").write_text(json.dumps([GOOD]))
    assert (
        ecocoast(
            "solve", tmp_path / "in.json", "--out", tmp_path / "out.json", "--solver", "scip", "--time-limit", 0.001
        )
        == 0
    )
    (plan,) = json.loads((tmp_path / "out.json").read_text())
    assert plan["fallback"] and plan["engine_on"] == [False] * 3 + [True] * 37


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"speed_mps": float("nan")}, "speed_mps: expected a finite number"),
        ({"grade": [0.0] * 39 + [float("inf")]}, "grade[39]: expected a finite number"),
        ({"grade": [0.0] * 39 + [None]}, "grade[39]"),
        ({"reference_speed_mps": [20]}, "reference_speed_mps: has 1 values, but grade has 40"),
        ({"grade": []}, "grade: has 0 values"),
        ({"grade": [0] * 100_000}, "a horizon has 1 to"),
        ({"grade": "flat"}, "grade: expected a list"),
        ({"strategy": "sail"}, "strategy: 'sail' is not one of"),
        ({"beta": 1.5}, "beta: 1.5 is outside 0 to 1"),
        ({"step_m": 0}, "step_m"),
        ({"off_steps": 1.5}, "off_steps: expected a whole number"),
    ],
)
def test_a_malformed_problem_is_named_with_its_field(tmp_path, capsys, change, words):
    (tmp_path / "in.json").write_text(json.dumps([GOOD, GOOD | change]))
    assert ecocoast("solve", tmp_path / "in.json", "--out", tmp_path / "out.json") == 1
    error = capsys.readouterr().err
    assert "in.json: problem 1" in error and words in error
    assert not (tmp_path / "out.json").exists()
