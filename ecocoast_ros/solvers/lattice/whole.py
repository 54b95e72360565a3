"""Plans from end to end: of one MIMPC problem, and of a road of any length."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ecocoast_ros.core.controls import DECLUTCHED, Actuation
from ecocoast_ros.solvers.lattice import layout
from ecocoast_ros.solvers.lattice.planner import Path, Phase, Planner, Policy
from ecocoast_ros.solvers.lattice.task import Comfort, Task, tracking_task
from ecocoast_ros.solvers.problem import Problem, Solution
from ecocoast_ros.vehicle.physics import Model
from ecocoast_ros.vehicle.powertrain import Powertrain

# Memory stays flat as a road is solved in windows. What lies further than the overlap ahead changes no decision.
_WINDOW_M, _OVERLAP_M = 4000.0, 2000.0


def solve_on_map(problem: Problem, model: Model, powertrain: Powertrain) -> Solution:
    distance = np.append(0.0, np.cumsum(problem.lengths_m))
    reference, speed = np.append(problem.speed_mps, problem.reference_speed_mps), problem.speed_mps
    task = tracking_task(powertrain, model, distance, problem.grade, reference, speed=speed, beta=problem.beta)
    if problem.engine_on is not None and problem.strategy != "baseline":
        task = replace(task, engine_on=problem.engine_on.astype(float))
    planner = Planner(powertrain, problem.strategy, Comfort(min_off_m=problem.min_off_steps * task.unit_m))
    gear, off = powertrain.usable_gears(speed)[-1], problem.off_steps > 0
    last = Actuation(not off, 0.0, 0.0, DECLUTCHED if off and planner.may_stop else gear)
    path = planner.solve(model, task).follow(
        model, distance, speed, Phase(last, held_m=problem.off_steps * task.unit_m), gear
    )
    error = float(problem.lengths_m @ (path.speed_mps - problem.reference_speed_mps) ** 2)
    return replace(in_gears(planner, model, path, speed), cost=problem.beta * path.fuel_g + (1 - problem.beta) * error)


def window(planner: Planner, model: Model, task: Task, first: int) -> tuple[Policy, int]:
    """The policy from a point on, and the point up to which it holds."""
    distance, end = task.distance_m, len(task.distance_m) - 1
    last, seen = (
        min(int(distance.searchsorted(distance[first] + ahead)), end) for ahead in (_WINDOW_M, _WINDOW_M + _OVERLAP_M)
    )
    return planner.solve(model, task.part(first, seen)), end if seen == end else last


def whole_path(planner: Planner, model: Model, task: Task, speed: float) -> Path:
    """It starts coupled, with the engine on."""
    paths = list(_paths(planner, model, task, speed))
    return Path(np.concatenate([path.rows for path in paths], axis=1), sum(path.fuel_g for path in paths))


def _paths(planner: Planner, model: Model, task: Task, speed: float) -> Iterator[Path]:
    top_gear, first = planner.powertrain.top_gear, 0
    phase = Phase(Actuation(True, 0.0, 0.0, top_gear))
    while first < len(task.grade):
        policy, last = window(planner, model, task, first)
        path = policy.follow(model, task.distance_m[first : last + 1], speed, phase, top_gear)
        yield path
        control = path.rows[layout.CONTROL]
        since = int(np.flatnonzero(np.append(True, control[1:] != control[:-1]))[-1])
        held_m, level = float(task.distance_m[last] - task.distance_m[first + since]), int(control[-1])
        on = level <= layout.HOLD or level == layout.IDLE
        phase = Phase(Actuation(on, 0.0, 0.0, top_gear * (level <= layout.CUT)), held_m=held_m, level=level)
        first, speed = last, float(path.speed_mps[-1])


def in_gears(planner: Planner, model: Model, path: Path, speed: float) -> Solution:
    """The path as torques, each in the highest gear that gives its force."""
    powertrain, rows = planner.powertrain, []
    speeds = [speed, *path.speed_mps[:-1].tolist()]
    for before, control, force_n in zip(speeds, *path.rows[[layout.CONTROL, layout.DRIVE_N]].tolist(), strict=True):
        gear = powertrain.gear_for(before, 0.999 * force_n) if control <= layout.CUT else DECLUTCHED
        least, most = powertrain.torque_range_nm(before, gear)
        on = control != layout.STOP and (control != layout.CUT or planner.baseline)
        rows.append((on, on * min(max(force_n / powertrain.newtons_per_nm(gear), least), most), gear))
    engine_on, torque_nm, gears = np.array(rows, float).T
    brake_nm, feasible = path.rows[layout.BRAKE_N] / model.brake_n_per_nm, model.allows(path.speed_mps)
    return Solution(
        engine_on > 0, torque_nm, brake_nm, path.speed_mps, path.fuel_g, feasible, gear=gears.astype(np.int8)
    )
