"""Solvers by name."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ecocoast_ros.solvers.problem import Problem, Solution
from ecocoast_ros.vehicle import Vehicle, load_vehicle
from ecocoast_ros.vehicle.physics import Model

Solver = Callable[[Problem, Model], Solution]


def find_solver(name: str, time_limit_s: float, vehicle: Vehicle | None = None) -> Solver:
    # Numba and Pyomo each take a good part of a second to import, so only the chosen one is.
    if name == "fast" and vehicle and not vehicle.powertrain.is_papers:
        from ecocoast_ros.solvers.lattice.whole import solve_on_map

        return partial(solve_on_map, powertrain=vehicle.powertrain)
    if name == "fast":
        from ecocoast_ros.solvers.fast import solve_fast

        return solve_fast
    from ecocoast_ros.solvers.reference import check_solver, solve_reference

    check_solver(name)
    return partial(solve_reference, solver=name, time_limit_s=time_limit_s)


def solve(
    problem: Problem, vehicle: Vehicle | None = None, *, solver: str = "fast", time_limit_s: float = 10.0
) -> Solution:
    """Solve one problem, for the paper's SUV by default.

    The fast solver always returns a plan. One through Pyomo raises NoFeasiblePlan if it has none at its time limit.
    """
    return find_solver(solver, time_limit_s, vehicle)(problem, (vehicle or _SUV).model(problem.strategy))


def warm_up(vehicle: Vehicle | None = None) -> None:
    """Compile the fast solver, or load it from the disk, so that no step has to."""
    solve(Problem("start_stop", 0.5, 5.0, 4, 0, 20.0, np.zeros(40), np.full(40, 20.0)), vehicle)


_SUV = load_vehicle()
