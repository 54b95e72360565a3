"""Eco and the ECU's guard in traffic.

    python benchmarks/traffic.py leaders VEHICLE FILE... [--kmh 120]    eco against acc, on a level road
    python benchmarks/traffic.py gains VEHICLE FILE... [--kmh 120]      acc with other gains
    python benchmarks/traffic.py manoeuvres [VEHICLE...]                each danger, begun at eight phases
    python benchmarks/traffic.py sumo [--km 1000] [--keep FILE]         SUV and truck at three densities

`sumo` drives pairs of acc and eco on the two generated highways, with a state every 0.1 s. With --keep it stores each
pair as it ends, and goes on from those that are there. A collision or a late warning gives the exit code 1.
"""

import argparse
import gc
import json
import sys
import time
from itertools import count, product
from pathlib import Path
from typing import Any

import numpy as np

from ecocoast_ros.controllers import Situation
from ecocoast_ros.controllers.acc import Acc
from ecocoast_ros.controllers.eco import Eco
from ecocoast_ros.core.following import HARDEST_BRAKING_MPS2, USUAL_GAP
from ecocoast_ros.reports.table import Cell, Table
from ecocoast_ros.routes import Route, load_route
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.solvers import Solution
from ecocoast_ros.studies.manoeuvres import MANOEUVRES, meet
from ecocoast_ros.studies.traffic import match, rival_of

GAINS = ((0.2, 0.7), (0.1, 0.65), (0.04, 0.4), (0.02, 0.3))
PHASES_S = np.arange(0.5, 24.0, 3.0).tolist()
SET_KMH = {"suv_petrol": 110, "truck_diesel": 84}
FLOWS_PER_H = (500, 1100, 1700)
ROUTES = ("wuhan-like", "chongqing-like")


class TimedEco(Eco):
    """By the processor's time, which other programs do not lengthen."""

    worst_ms = 0.0

    def decide(self, situation: Situation) -> Solution:
        started = time.thread_time()
        solution = super().decide(situation)
        self.worst_ms = max(self.worst_ms, 1000 * (time.thread_time() - started))
        return solution


def behind(args: argparse.Namespace, file: str) -> tuple[Settings, Route]:
    values = {"vehicle": args.vehicle, "controller": "eco", "set_speed_kmh": args.kmh, "traffic": file}
    return Settings().changed(values), Route("level", np.array([0.0, 5e4]), np.zeros(2), np.full(2, args.kmh / 3.6))


def leaders(args: argparse.Namespace) -> bool:
    rows: list[list[Cell]] = []
    for file in args.files:
        settings, route = behind(args, file)
        acc = simulate(rival_of(settings), route)
        for strategy in ("start_stop", "eco_roll"):
            case = settings.changed({"strategy": strategy})
            controller = TimedEco(case)
            gc.freeze()
            eco = simulate(case, route, controller=controller)
            found, summary = match(acc, eco, settings.vehicle), eco.summary
            raw = 100 * (1 - summary["fuel_g"] / found.acc_g)
            figures = [found.acc_g, found.saved_percent, raw, found.behind_m, summary["least_time_gap_s"]]
            rows.append([Path(file).stem, strategy, *figures, controller.worst_ms])
    columns = ["leader", "strategy", "acc (g)", "saving (%)", "uncorrected (%)", "behind (m)", "least time gap (s)"]
    print(Table("leaders", [*columns, "slowest step (ms)"], rows).text())
    return True


def gains(args: argparse.Namespace) -> bool:
    rows: list[list[Cell]] = []
    for file, pair in product(args.files, GAINS):
        settings, route = behind(args, file)
        controller = Acc(rival_of(settings))
        controller.gains = pair
        drive = simulate(rival_of(settings), route, controller=controller)
        error_m = drive.trace["gap_m"] - USUAL_GAP.at(drive.trace["speed_mps"])
        rows.append([Path(file).stem, *pair, drive.summary["fuel_corrected_g"], float(np.sqrt(np.mean(error_m**2)))])
    print(Table("gains", ["leader", "gap (1/s²)", "speed (1/s)", "fuel (g)", "gap error, rms (m)"], rows).text())
    return True


def manoeuvres(args: argparse.Namespace) -> bool:
    rows: list[list[Cell]] = []
    for name, manoeuvre in MANOEUVRES.items():
        outcomes = [
            meet(Settings().changed({"vehicle": vehicle, "controller": controller}), manoeuvre, begins_s)
            for vehicle in args.vehicles
            for controller, phases_s in (("eco", PHASES_S), ("acc", PHASES_S[:1]), ("pulse", PHASES_S[::4]))
            for begins_s in phases_s
        ]
        possible = [each.least_gap_m for each in outcomes if each.needed_mps2 <= HARDEST_BRAKING_MPS2]
        late_s = [each.warned_after_s for each in outcomes if each.needed_mps2 > HARDEST_BRAKING_MPS2]
        failed = sum(gap_m <= 2 for gap_m in possible) + sum(seconds > 0.2 for seconds in late_s)
        rows.append([name, len(possible), min(possible, default=None), len(late_s), max(late_s, default=None), failed])
    columns = ["the leader", "avoidable", "least gap (m)", "not avoidable", "latest warning (s)", "failed"]
    print(Table("manoeuvres", columns, rows).text())
    return not any(row[-1] for row in rows)


def drive_pair(vehicle: str, flow: int, seed: int) -> dict[str, Any]:
    values = {"vehicle": vehicle, "controller": "eco", "set_speed_kmh": SET_KMH[vehicle], "traffic": "sumo"}
    settings = Settings().changed(values | {"sumo": {"flow_per_h": flow, "seed": seed}, "dynamic.state_period_s": 0.1})
    route = load_route(ROUTES[seed % len(ROUTES)])
    acc, eco = simulate(rival_of(settings), route), simulate(settings, route)
    found, both = match(acc, eco, settings.vehicle), (acc.summary, eco.summary)
    return {
        "case": [vehicle, flow, seed],
        "km": sum(each["distance_m"] for each in both) / 1000,
        "saved_percent": found.saved_percent,
        "later_percent": 100 * found.later_s / acc.summary["time_s"],
        "least_gap_m": min((each["least_gap_m"] for each in both if each["least_gap_m"] is not None), default=np.inf),
        "warnings": sum(each["collision_warnings"] for each in both),
        "collisions": sum(each["collisions"] for each in both),
    }


def sumo(args: argparse.Namespace) -> bool:
    kept = args.keep.read_text().splitlines() if args.keep and args.keep.exists() else []
    pairs, cells = [json.loads(line) for line in kept], list(product(SET_KMH, FLOWS_PER_H))
    for case in ([*cell, seed] for seed in count() for cell in cells):
        if sum(pair["km"] for pair in pairs) >= args.km:
            break
        if all(pair["case"] != case for pair in pairs):
            pairs.append(drive_pair(*case))
            if args.keep:
                with args.keep.open("a") as file:
                    print(json.dumps(pairs[-1]), file=file)
    rows: list[list[Cell]] = []
    for cell in cells:
        if own := [pair for pair in pairs if tuple(pair["case"][:2]) == cell]:
            km, saved, later, gaps, warnings, collisions = ([pair[key] for pair in own] for key in list(own[0])[1:])
            savings = [float(np.mean(saved)), min(saved), max(saved), float(np.mean(later))]
            rows.append([*cell, sum(km), *savings, min(gaps), sum(warnings), sum(collisions)])
    columns = ["vehicle", "flow (1/h)", "km", "saving (%)", "least", "most", "later (%)", "least gap (m)"]
    print(Table("sumo", [*columns, "warnings", "collisions"], rows).text())
    return not any(pair["collisions"] for pair in pairs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(required=True)
    for run in (leaders, gains, manoeuvres, sumo):
        command = commands.add_parser(run.__name__)
        command.set_defaults(run=run)
        if run is sumo:
            command.add_argument("--km", type=float, default=1000.0)
            command.add_argument("--keep", type=Path)
        elif run is manoeuvres:
            command.add_argument("vehicles", nargs="*", default=["suv", "suv_petrol", "truck_diesel"])
        else:
            command.add_argument("vehicle")
            command.add_argument("files", nargs="+")
            command.add_argument("--kmh", type=float, default=120.0)
    args = parser.parse_args()
    return 0 if args.run(args) else 1


if __name__ == "__main__":
    sys.exit(main())
