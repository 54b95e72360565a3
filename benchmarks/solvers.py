"""Our solver, Bonmin and SCIP side by side, and how ours grows with the horizon.

    python benchmarks/solvers.py [--problems FILE.json] [--count 30] [--seed 0] [--time-limit 25]

Each solve is cold, on one thread. Ours and SCIP are timed around the whole Python call; Bonmin only around its search,
without building its model. A gap is to the best cost that any of the three found, or to a file's best_known_cost if
that is lower, as a share of that cost (of 1 where it is smaller).
"""

import argparse
import contextlib
import json
import os
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import casadi
import numpy as np
from tqdm import tqdm

from ecocoast_ros.errors import NoFeasiblePlan
from ecocoast_ros.reports.table import Table
from ecocoast_ros.solvers import Problem, solve
from ecocoast_ros.solvers.choosing import warm_up
from ecocoast_ros.solvers.driving import drive
from ecocoast_ros.solvers.problem_files import read_problems
from ecocoast_ros.vehicle import load_vehicle
from ecocoast_ros.vehicle.physics import fuel_rate, net_force, next_speed, slope_force

SUV = load_vehicle()
Result = tuple[float, float]  # cost, infinite without a feasible plan; seconds


def generate(chance: np.random.Generator, steps: int) -> Problem:
    """Rolling road, a wandering reference, and a history; some ride a speed limit."""
    low, high, metres = SUV.min_speed_mps, SUV.max_speed_mps, 5.0 * np.arange(steps)

    def wave(height: float, length_m: float) -> np.ndarray:
        return chance.uniform(0, height) * np.sin(metres / (length_m * chance.uniform(0.5, 2)) + chance.uniform(0, 7))

    while True:
        speed, reference = chance.uniform(low + 0.5, high - 0.3), wave(1.0, 150)
        problem = Problem(
            strategy=str(chance.choice(["fuel_cut", "start_stop"])),
            beta=chance.choice([0.16, 0.3, 0.7, 0.9, 0.99, 0.9985]),
            step_m=5.0,
            min_off_steps=4,
            off_steps=int(chance.choice([0, 0, 1, 2, 3, 4])),
            speed_mps=speed,
            grade=chance.normal(-0.003, 0.007) + wave(0.02, 100),
            reference_speed_mps=np.clip(speed + reference - reference[0] + chance.normal(0, 0.1), low, high),
        )
        if solve(problem).feasible:
            return problem


def timed(problem: Problem, solver: str, time_limit_s: float) -> Result:
    started = time.perf_counter()
    try:
        solution = solve(problem, SUV, solver=solver, time_limit_s=time_limit_s)
    except NoFeasiblePlan:
        return np.inf, time.perf_counter() - started
    return solution.cost if solution.feasible else np.inf, time.perf_counter() - started


def bonmin(problem: Problem, time_limit_s: float) -> Result:
    """Branch and bound over Ipopt, started from holding the speed with the engine on."""
    model, count = SUV.model(problem.strategy), len(problem.grade)
    least = problem.min_off_steps
    speed, engine, brake, on = (casadi.SX.sym(name, count) for name in ("speed", "engine", "brake", "on"))
    z = [float(k < -problem.off_steps) for k in range(-least - 1, 0)] + casadi.vertsplit(on)
    cost, equal, below = 0, [], []
    for k, (length, slope) in enumerate(zip(problem.lengths_m, slope_force(model, problem.grade), strict=True)):
        before, now, last = speed[k - 1] if k else problem.speed_mps, on[k], z[k + least]
        engine_nm, brake_nm = model.max_engine_nm * engine[k], model.max_brake_nm * brake[k]
        force = net_force(model, before, slope, now, engine_nm, brake_nm)
        equal.append(speed[k] - next_speed(model, before, force, length, now * (1 - last)))
        below += [engine[k] - now, brake[k] + now - 1]
        below += [now - 1 + z[j - 1] - z[j] for j in range(k + 2, k + least + 1)]
        cost += problem.beta * (fuel_rate(model, before, engine_nm) - model.idle_gps * (1 - now)) * length / before
        cost += (1 - problem.beta) * length * (speed[k] - problem.reference_speed_mps[k]) ** 2
    options = {"time_limit": time_limit_s, "bb_log_level": 0, "nlp_log_level": 0, "print_level": 0, "sb": "yes"}
    search = casadi.nlpsol(
        "mimpc",
        "bonmin",
        {"x": casadi.vertcat(speed, engine, brake, on), "f": cost, "g": casadi.vertcat(*equal, *below)},
        {"discrete": [False] * 3 * count + [True] * count, "print_time": False, "bonmin": options},
    )
    started = time.perf_counter()
    with Path(os.devnull).open("w") as nowhere, contextlib.redirect_stdout(nowhere):
        found = search(
            x0=np.repeat([problem.speed_mps, 0.5, 0, 1], count),
            lbx=np.repeat([model.min_speed_mps, 0, 0, 0], count),
            ubx=np.repeat([model.max_speed_mps, 1, 1, 1], count),
            lbg=[0] * len(equal) + [-np.inf] * len(below),
            ubg=0,
        )
    seconds, (_, engines, brakes, ons) = time.perf_counter() - started, found["x"].full().reshape(4, count)
    if not float(found["f"]) < 1e20:
        return np.inf, seconds
    plan = drive(
        problem, model, lambda k, *_: (ons[k] > 0.5, model.max_engine_nm * engines[k], model.max_brake_nm * brakes[k])
    )
    return plan.cost if plan.feasible else np.inf, seconds


def comparison(results: dict[str, list[Result]], known: list[float]) -> Table:
    costs, times = (np.array([[result[k] for result in each] for each in results.values()]) for k in (0, 1))
    best, rows = np.minimum(costs.min(axis=0), known), []
    for name, cost, ms in zip(results, costs, 1000 * times, strict=True):
        gap = (100 * (cost - best) / np.maximum(best, 1))[np.isfinite(cost)]
        gaps = [np.median(gap), gap.max()] if len(gap) else [None, None]
        spread = [np.median(ms), ms.mean(), np.percentile(ms, 99), ms.max()]
        rows.append([name, len(cost) - len(gap), *gaps, *spread, ms.mean() / (1000 * times[0].mean())])
    columns = ["solver", "no plan", "median gap %", "worst gap %", "median ms", "mean ms", "p99 ms", "worst ms"]
    return Table("solvers", [*columns, "mean / ours"], rows)


def growth(chance: np.random.Generator) -> Table:
    sets = {steps: [generate(chance, steps) for _ in range(100)] for steps in (10, 20, 40, 100, 200, 400)}
    times, rows = {steps: [] for steps in sets}, []
    for first in range(0, 100, 20):  # in turns, so that a slow spell of the machine hits every horizon
        for steps, problems in sets.items():
            times[steps] += [1000 * timed(problem, "fast", 0)[1] for problem in problems[first : first + 20]]
    for steps, problems in sets.items():
        ms = times[steps]
        tracemalloc.start()
        with ThreadPoolExecutor(1) as fresh:  # each thread has its own tables
            list(fresh.map(solve, problems))
        rows.append([steps, np.median(ms), np.mean(ms), max(ms), tracemalloc.get_traced_memory()[1] / 1e6])
        tracemalloc.stop()
    return Table("growth", ["steps", "median ms", "mean ms", "worst ms", "peak MB"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--problems", type=Path)
    parser.add_argument("--count", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=25.0, help="for Bonmin and SCIP, in s")
    parser.add_argument("--scip-time-limit", type=float, help="another one for SCIP, which mostly uses it up")
    args = parser.parse_args()
    warm_up()
    chance = np.random.default_rng(args.seed)
    if args.problems:
        problems = read_problems(args.problems)
        known = [item.get("best_known_cost", np.inf) for item in json.loads(args.problems.read_bytes())]
    else:
        problems = [generate(chance, int(chance.choice([10, 20, 40, 40, 40, 40]))) for _ in range(args.count)]
        known = [np.inf] * len(problems)
    solvers = {
        "ours": lambda problem: timed(problem, "fast", 0),
        "Bonmin": lambda problem: bonmin(problem, args.time_limit),
        "SCIP": lambda problem: timed(problem, "scip", args.scip_time_limit or args.time_limit),
    }
    results = {
        name: [run(each) for each in tqdm(problems, name, leave=False, disable=None)] for name, run in solvers.items()
    }
    print(comparison(results, known).text(), growth(chance).text(), sep="\n\n")


if __name__ == "__main__":
    main()
