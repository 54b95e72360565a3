"""Plans that come from driving the model rather than from a search."""

from collections.abc import Callable

import numpy as np

from ecocoast_ros.core.controls import Controls
from ecocoast_ros.solvers.problem import Problem, Solution
from ecocoast_ros.vehicle.physics import Model, force_to_reach, fuel_rate, net_force, next_speed, slope_force


def torques_for(model: Model, speed: float, slope_n: float, on: bool, force_n: float) -> Controls:
    """The torques within their limits that come nearest to a net force."""
    missing = force_n - net_force(model, speed, slope_n, on, 0.0, 0.0)
    engine = min(max(missing / model.drive_n_per_nm, model.min_engine_nm), model.max_engine_nm) if on else 0.0
    missing -= model.drive_n_per_nm * model.min_engine_nm * on
    return on, engine, min(max(-missing / model.brake_n_per_nm, 0.0), model.max_brake_nm)


def drive(problem: Problem, model: Model, policy: Callable[[int, float, float, int], Controls]) -> Solution:
    """Follow policy(step, speed, slope force, off steps) through a problem."""
    speed, off_steps, cost, rows = problem.speed_mps, problem.off_steps, 0.0, []
    steps = zip(problem.lengths_m, slope_force(model, problem.grade), problem.reference_speed_mps, strict=True)
    for k, (length, slope, reference) in enumerate(steps):
        on, engine, brake = policy(k, speed, slope, off_steps)
        cost += problem.beta * on * fuel_rate(model, speed, engine) * length / speed
        force = net_force(model, speed, slope, on, engine, brake)
        speed = max(next_speed(model, speed, force, length, on and off_steps > 0), 1.0)
        cost += (1 - problem.beta) * length * (speed - reference) ** 2
        off_steps = 0 if on else off_steps + 1
        rows.append((on, engine, brake, speed))
    ons, engines, brakes, speeds = np.array(rows, dtype=float).T
    return Solution(ons > 0, engines, brakes, speeds, float(cost), model.allows(speeds))


def holding_plan(problem: Problem, model: Model) -> Solution:
    """The last resort: follow the reference step by step, with the engine on unless it must brake or stay off."""

    def policy(k: int, speed: float, slope: float, off_steps: int) -> Controls:
        target = min(max(problem.reference_speed_mps[k], model.min_speed_mps), model.max_speed_mps)
        force = force_to_reach(model, speed, target, problem.lengths_m[k], False)
        on = problem.strategy == "baseline" or (
            not 0 < off_steps < problem.min_off_steps and force > net_force(model, speed, slope, False, 0.0, 0.0)
        )
        _, engine, brake = torques_for(model, speed, slope, on, force)
        return on, engine, 0.0 if on and problem.strategy != "baseline" else brake

    return drive(problem, model, policy)
