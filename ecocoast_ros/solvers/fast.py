"""The MIMPC by dynamic programming: which sweeps a tracking problem needs."""

import math

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.problem import Problem, Solution
from ecocoast_ros.solvers.search import Method, Zoom, search, stage_table
from ecocoast_ros.solvers.stages import FREE, LENGTH, Terms
from ecocoast_ros.vehicle.physics import Model

_COARSE_MARGIN_MPS = 0.5
_WIDEST_TUBE_MPS = 2.5
_METHOD = Method(  # in units of tube_width
    Zoom(1 / 72, 64, 1.0),
    Zoom(1 / 1000, 74, 1 / 4, only_above=1e-4),
    Zoom(1 / 1000, 74, 1 / 16, only_above=4e-4),
    Zoom(1 / 180, 10, 1 / 45, keep_pattern=True),
    sketch_tube=0.7,
)


def solve_fast(problem: Problem, model: Model, stride: Floats | float = 1.0) -> Solution:
    """`stride` says for how many steps each stage stands, where the far ones are coarse."""
    terms = strategy_terms(problem.strategy, Terms(problem.beta, 1 - problem.beta, min_off=problem.min_off_steps))
    fixed = FREE if problem.engine_on is None or terms.idles else problem.engine_on.astype(float)
    # A coarse stage underrates what a climb takes and can hide its crest, so it keeps something in hand.
    limits = model.min_speed_mps + _COARSE_MARGIN_MPS * (stride > 1), model.max_speed_mps
    stages = stage_table(problem.step_m, problem.grade, problem.reference_speed_mps, *limits, stride, fixed)
    tube = tube_width(model, terms, max(problem.speed_mps, model.min_speed_mps), stages.item(LENGTH, 0))
    return search(model, terms, stages, problem.speed_mps, problem.off_steps, _METHOD, tube).solution(terms)


def strategy_terms(strategy: str, terms: Terms) -> Terms:
    if strategy == "baseline":
        return terms._replace(idles=1.0, switch=0.0, min_off=1)
    return terms if terms.min_off else terms._replace(min_off=1)


def tube_width(model: Model, terms: Terms, speed_mps: float, step_m: float) -> float:
    """How far from a nearly optimal plan the optimum can lie: about one pulse and glide."""
    pull = model.drive_n_per_nm * model.max_engine_nm * step_m / (model.mass_kg * speed_mps)
    # At this error, tracking costs as much as switching the engine off saves.
    balance = math.sqrt(terms.fuel * model.idle_gps / speed_mps / max(terms.tracking, 1e-4))
    return max(min(max(0.75 * terms.min_off * pull, 2 * pull, 2.5 * balance), _WIDEST_TUBE_MPS), 0.01)
