"""`ecocoast solve`: single MIMPC problems from a file."""

import argparse
import gc
import json
import statistics
import time
from pathlib import Path

from ecocoast_ros.cli.options import SOLVER, add_settings, settings_from
from ecocoast_ros.errors import NoFeasiblePlan
from ecocoast_ros.files import new_file, refuse_existing


def add_parser(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("solve", help="solve single MIMPC problems")
    parser.add_argument("problems", type=Path, metavar="PROBLEMS.json")
    parser.add_argument("--out", type=Path, metavar="PLANS.json", required=True, help="A new file for the plans")
    add_settings(parser, SOLVER)
    parser.set_defaults(handler=_solve)


def _solve(args: argparse.Namespace) -> None:
    from tqdm import tqdm

    from ecocoast_ros.solvers.choosing import find_solver, warm_up
    from ecocoast_ros.solvers.driving import holding_plan
    from ecocoast_ros.solvers.problem_files import plan_record, read_problems

    settings, problems = settings_from(args), read_problems(args.problems)
    refuse_existing(args.out)
    solve = find_solver(settings.solver, settings.time_limit_s, settings.vehicle)
    if settings.solver == "fast":
        warm_up(settings.vehicle)
    gc.freeze()
    plans = []
    for problem in tqdm(problems, unit="problem", disable=None, leave=False):
        started, fallback = time.perf_counter(), False
        model = settings.vehicle.model(problem.strategy)
        try:
            solution = solve(problem, model)
        except NoFeasiblePlan:
            solution, fallback = holding_plan(problem, model), True
        plans.append(plan_record(solution, time.perf_counter() - started, fallback))
    with new_file(args.out) as file:
        file.write(json.dumps(plans) + "\n")
    times = [1000 * plan["solve_time_s"] for plan in plans]
    print(
        f"{len(plans)} plans in {args.out}: median {statistics.median(times):.3g} ms, worst {max(times):.3g} ms,"
        f" {sum(plan['fallback'] for plan in plans)} fallbacks"
    )
