"""Our solver against another program that solves the same files, as ratios in one run.

    python benchmarks/baseline.py "python other.py" [--problems FILE.json] [--count 60] [--seed 0] [--rounds 5]

The command gets two more arguments: the problems, and where to write its plans, as `ecocoast solve` does.
The two programs take turns, each in a fresh process. A problem's time is its median over the rounds. A plan's cost
comes from driving its controls. A gap is to the lower of the two costs, or to the file's best_known_cost if that is
lower, as a share of it (of 1 where it is smaller).
"""

import argparse
import json
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from solvers import SUV, generate

from ecocoast_ros.reports.table import Table
from ecocoast_ros.solvers import Problem
from ecocoast_ros.solvers.driving import drive
from ecocoast_ros.solvers.problem_files import read_problems


def generated(count: int, seed: int) -> list[dict]:
    chance = np.random.default_rng(seed)
    problems = (generate(chance, int(chance.choice([10, 20, 40, 40, 40, 40]))) for _ in range(count))
    return [{key: np.asarray(value).tolist() for key, value in vars(problem).items()} for problem in problems]


def cost_of(problem: Problem, plan: dict) -> float:
    controls = list(zip(plan["engine_on"], plan["engine_torque_nm"], plan["brake_torque_nm"], strict=True))
    driven = drive(problem, SUV.model(problem.strategy), lambda k, *_: controls[k])
    return driven.cost if driven.feasible else np.inf


def costs_and_times(command: list[str], source: Path, out: Path) -> list[tuple[float, float]]:
    subprocess.run([*command, str(out)], check=True, stdout=subprocess.DEVNULL)
    pairs = zip(read_problems(source), json.loads(out.read_bytes()), strict=True)
    return [(cost_of(problem, plan), 1000 * plan["solve_time_s"]) for problem, plan in pairs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("command", type=shlex.split)
    parser.add_argument("--problems", type=Path)
    parser.add_argument("--count", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    problems = json.loads(args.problems.read_bytes()) if args.problems else generated(args.count, args.seed)
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "problems.json")
        source.write_text(json.dumps(problems))
        commands = {
            "ours": [sys.executable, "-m", "ecocoast_ros", "solve", str(source), "--out"],
            "other": [*args.command, str(source)],
        }
        rounds = [
            [
                costs_and_times(command, source, Path(folder, f"{name}-{turn}.json"))
                for name, command in commands.items()
            ]
            for turn in range(args.rounds)
        ]
    costs, times = np.moveaxis(np.median(rounds, axis=0), -1, 0)
    best = np.minimum(costs.min(axis=0), [problem.get("best_known_cost", np.inf) for problem in problems])
    gaps = 100 * (costs - best) / np.maximum(best, 1)
    rows = [
        [name, np.median(ms), ms.max(), np.median(gap), gap.max()]
        for name, ms, gap in zip(commands, times, gaps, strict=True)
    ]
    rows.append(["other / ours", rows[1][1] / rows[0][1], rows[1][2] / rows[0][2], None, None])
    print(Table("solvers", ["solver", "median ms", "worst ms", "median gap %", "worst gap %"], rows).text())


if __name__ == "__main__":
    main()
