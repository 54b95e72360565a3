"""The MIMPC as the paper states it, in Pyomo, for any MINLP solver."""

import logging
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common import tee
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus

from ecocoast_ros.core.controls import Controls
from ecocoast_ros.errors import InputError, NoFeasiblePlan
from ecocoast_ros.solvers.driving import drive
from ecocoast_ros.solvers.problem import Problem, Solution
from ecocoast_ros.vehicle import Vehicle, load_vehicle
from ecocoast_ros.vehicle.physics import Model, force_to_reach, fuel_rate, net_force, slope_force

# Ctrl-C is for the program to handle.
_SCIP_OPTIONS = {"display/verblevel": 0, "misc/catchctrlc": False}
# Pyomo's own limit only kills these, which loses their incumbent.
_TIME_LIMIT_OPTIONS = {"baron": "MaxTime", "bonmin": "bonmin.time_limit"}


def build_model(problem: Problem, vehicle: Vehicle | None = None) -> Any:
    """A Pyomo model of the problem, to read, extend or hand to a solver."""
    return _build(problem, (vehicle or load_vehicle()).model(problem.strategy))


def _build(problem: Problem, model: Model) -> Any:
    count, beta = len(problem.grade), problem.beta
    length, slope = problem.lengths_m.tolist(), slope_force(model, problem.grade).tolist()
    baseline = problem.strategy == "baseline"

    m = pyo.ConcreteModel("MIMPC")
    m.steps = pyo.RangeSet(0, count - 1)
    m.speed = pyo.Var(m.steps, bounds=(model.min_speed_mps, model.max_speed_mps), doc="after the step")
    m.engine = pyo.Var(m.steps, bounds=(0, model.max_engine_nm))
    m.brake = pyo.Var(m.steps, bounds=(0, model.max_brake_nm))
    m.on = pyo.Var(m.steps, domain=pyo.Binary)
    m.restart = pyo.Var(m.steps, bounds=(0, 1))

    def before(k: int) -> Any:
        return m.speed[k - 1] if k else problem.speed_mps

    def z(k: int) -> Any:
        """The paper's extended vector: the history, then the horizon."""
        return m.on[k] if k >= 0 else int(k < -problem.off_steps)

    m.motion, m.torques, m.restarting, m.minimum_off = (pyo.ConstraintList() for _ in range(4))
    for k in m.steps:
        force = net_force(model, before(k), slope[k], z(k), m.engine[k], m.brake[k])
        m.motion.add(force_to_reach(model, before(k), m.speed[k], length[k], m.restart[k]) == force)
        m.torques.add(m.engine[k] <= model.max_engine_nm * z(k))
        if not baseline:
            m.torques.add(m.brake[k] <= model.max_brake_nm * (1 - z(k)))
        # restart = z(k) (1 - z(k - 1)), without the product
        m.restarting.add(m.restart[k] >= z(k) - z(k - 1))
        m.restarting.add(m.restart[k] <= z(k))
        m.restarting.add(m.restart[k] <= 1 - z(k - 1))
    if baseline:
        m.on.fix(1)
    else:
        for j in range(1 - problem.min_off_steps, count):
            for tau in range(max(j + 1, 0), min(j + problem.min_off_steps, count)):
                m.minimum_off.add(z(tau) <= 1 - (z(j - 1) - z(j)))
        if problem.engine_on is not None:
            _fix_sequence(m, problem, problem.engine_on.tolist())

    # The torque is 0 while off, so of the fuel rate only its idle term needs the binary.
    fuel = (
        (fuel_rate(model, before(k), m.engine[k]) - model.idle_gps * (1 - z(k))) * length[k] / before(k)
        for k in m.steps
    )
    error = ((m.speed[k] - float(problem.reference_speed_mps[k])) ** 2 * length[k] for k in m.steps)
    m.cost = pyo.Objective(expr=beta * sum(fuel) + (1 - beta) * sum(error))
    return m


def _fix_sequence(m: Any, problem: Problem, sequence: list[bool]) -> None:
    """The heuristic MPC. As in the fast solver, the sequence yields to the minimum off time."""
    off_steps = problem.off_steps
    for k, wanted in enumerate(sequence):
        on = wanted and not 0 < off_steps < problem.min_off_steps
        m.on[k].fix(int(on))
        off_steps = 0 if on else off_steps + 1
    m.minimum_off.deactivate()


def check_solver(name: str) -> None:
    # Pyomo logs a traceback for a name that it does not know.
    logging.disable(logging.WARNING)
    try:
        available = name == "scip" or pyo.SolverFactory(name).available(exception_flag=False)
    finally:
        logging.disable(logging.NOTSET)
    if not available:
        raise InputError(f"solver: '{name}' is not fast, scip, or a solver that Pyomo finds on this machine")


def solve_reference(problem: Problem, model: Model, solver: str, time_limit_s: float) -> Solution:
    """The solver's incumbent, driven through the model, with its bound."""
    m = _build(problem, model)
    with _silenced():
        bound = _run_scip(m, time_limit_s) if solver == "scip" else _run_other(m, solver, time_limit_s)

    def policy(k: int, *_: float) -> Controls:
        on = m.on[k].value > 0.5
        engine = min(max(m.engine[k].value, 0.0), model.max_engine_nm * on)
        may_brake = not on or problem.strategy == "baseline"
        return on, engine, min(max(m.brake[k].value, 0.0), model.max_brake_nm * may_brake)

    proved = isinstance(bound, float) and math.isfinite(bound)
    return replace(drive(problem, model, policy), bound=bound if proved else None)


@contextmanager
def _silenced() -> Iterator[None]:
    """Pyomo reads a solver's output from a pipe, in a thread that cannot run while SCIP holds the interpreter.

    SCIP's LP solver writes warnings even with the log off, and would block for ever once that pipe is full.
    """
    mode, saved = tee.OVERRIDE_CAPTURE_OUTPUT, {number: os.dup(number) for number in (1, 2)}
    tee.OVERRIDE_CAPTURE_OUTPUT = tee.CaptureOutputMode.DISABLE_FD_CAPTURE
    sys.stdout.flush()
    try:
        with Path(os.devnull).open("w") as nowhere:
            for number in saved:
                os.dup2(nowhere.fileno(), number)
        yield
    finally:
        tee.OVERRIDE_CAPTURE_OUTPUT = mode
        for number, copy in saved.items():
            os.dup2(copy, number)
            os.close(copy)


def _run_scip(m: Any, time_limit_s: float) -> Any:
    results = SolverFactory("scip_direct").solve(
        m,
        time_limit=time_limit_s,
        solver_options=_SCIP_OPTIONS,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if results.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
        raise NoFeasiblePlan(f"scip found no plan: {results.termination_condition.name}")
    results.solution_loader.load_vars()
    return results.objective_bound


def _run_other(m: Any, name: str, time_limit_s: float) -> Any:
    solver = pyo.SolverFactory(name)
    try:
        if name in _TIME_LIMIT_OPTIONS:
            results = solver.solve(m, load_solutions=False, options={_TIME_LIMIT_OPTIONS[name]: time_limit_s})
        else:
            results = solver.solve(m, load_solutions=False, timelimit=time_limit_s)
    except Exception as error:  # each of Pyomo's interfaces fails in its own way
        raise NoFeasiblePlan(f"{name} failed: {error}") from None
    if not len(results.solution) or results.solver.termination_condition == pyo.TerminationCondition.infeasible:
        raise NoFeasiblePlan(f"{name} found no plan: {results.solver.termination_condition}")
    m.solutions.load_from(results)
    return results.problem.lower_bound
