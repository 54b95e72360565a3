"""The fast solver: the same sweep on finer and finer grids, each in a tube around the best plan so far."""

import math
import threading
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.corridor import find_corridor
from ecocoast_ros.solvers.grids import GRID_ROWS, SIZE
from ecocoast_ros.solvers.problem import Solution
from ecocoast_ros.solvers.rollout import roll_forward
from ecocoast_ros.solvers.stages import BRAKE, ENGINE, FIXED, FREE, HIGH, LENGTH, LOW, ON, SPEED, STRIDE, Terms
from ecocoast_ros.solvers.sweep import DEAD_END, SCRATCH_ROWS, sweep_back
from ecocoast_ros.vehicle.physics import Model, slope_force

_MAX_TABLE_VALUES = 16_000_000  # beyond these 128 MB, stages are swept twice instead of kept
_USUAL_VALUES = 2_000_000
_MAX_RECENTRINGS = 4
_WORTHWHILE = 1e-4  # share of the cost
_LIMIT_TOLERANCE_MPS = 1e-5


class Zoom(NamedTuple):
    """One sweep."""

    spacing_mps: float
    nodes: int  # the most in one grid; a wider interval gets a coarser spacing
    tube_mps: float = math.inf  # half the width, around the best plan so far
    keep_pattern: bool = False  # only the torques are free
    only_above: float = 0.0  # skipped unless the last free sweep mistook the cost by this share


@dataclass(frozen=True, eq=False)
class Path:
    rows: Floats  # indexed by ON, ENGINE, BRAKE and SPEED
    cost: float
    breach: int | None  # the first stage that breaks a speed limit

    def solution(self, terms: Terms) -> Solution:
        on = self.rows[ON] + terms.idles > 0
        return Solution(on, self.rows[ENGINE], self.rows[BRAKE], self.rows[SPEED], self.cost, self.breach is None)


def stage_table(
    model: Model,
    length_m: Floats | float,
    grade: Floats,
    reference_mps: Floats | float,
    low_mps: Floats | float,
    high_mps: Floats | float,
    stride: Floats | float = 1.0,
    fixed: Floats | float = FREE,
) -> Floats:
    stages = np.empty((FIXED + 1, len(grade)))
    rows = length_m, slope_force(model, grade), reference_mps, low_mps, high_mps, stride, fixed
    for row, values in enumerate(rows):
        stages[row] = values
    return stages


def search(model: Model, terms: Terms, stages: Floats, speed_mps: float, off_steps: int, zooms: list[Zoom]) -> Path:
    """The cheapest path from a speed, with the engine off for the last `off_steps` steps.

    If no path keeps the speed limits, it is the one that breaks them least.
    """
    terms = Terms._make((*map(float, terms[:-1]), int(terms[-1])))  # other types would compile anew
    speed, mode = float(speed_mps), min(off_steps, terms.min_off)
    relaxed = stages.copy()
    _obey_history(terms, relaxed, mode)
    cost, mistaken, best = _sweep(model, terms, relaxed, speed, mode, zooms[0])
    for zoom in zooms[1:]:
        if mistaken < zoom.only_above * max(abs(cost), 1.0):
            continue
        for _ in range(_MAX_RECENTRINGS):
            centre = best
            new_cost, error, rows = _sweep(model, terms, _tube(relaxed, centre, cost, zoom), speed, mode, zoom)
            mistaken = mistaken if zoom.keep_pattern else error
            gain = cost - new_cost
            if gain > 0:
                cost, best = new_cost, rows
            # A plan that gained by leaning on the tube's wall may have a better one beyond it.
            if (
                gain < _WORTHWHILE * max(abs(cost), 1.0)
                or abs(rows[SPEED] - centre[SPEED]).max() < 0.98 * zoom.tube_mps
            ):
                break
    broken = np.maximum(stages[LOW] - best[SPEED], best[SPEED] - stages[HIGH]) > _LIMIT_TOLERANCE_MPS
    first = int(broken.argmax())
    return Path(best, cost, first if broken[first] else None)


def _tube(stages: Floats, centre: Floats, cost: float, zoom: Zoom) -> Floats:
    tube = stages.copy()
    if cost < DEAD_END:
        np.maximum(tube[LOW], centre[SPEED] - zoom.tube_mps, out=tube[LOW])
        np.minimum(tube[HIGH], centre[SPEED] + zoom.tube_mps, out=tube[HIGH])
    if zoom.keep_pattern:
        tube[FIXED] = centre[ON]
    return tube


def _obey_history(terms: Terms, stages: Floats, mode: int) -> None:
    """A given pattern yields to the minimum times, since no path could follow it otherwise."""
    if stages[FIXED].max() == FREE:
        return
    off_steps = mode
    for k, (stride, fixed) in enumerate(stages[[STRIDE, FIXED]].T.tolist()):
        if fixed == 1 and 0 < off_steps < terms.min_off:
            stages[FIXED, k] = fixed = 0
        off_steps = off_steps + stride if fixed == 0 else 0


def _sweep(
    model: Model, terms: Terms, stages: Floats, speed: float, mode: int, zoom: Zoom
) -> tuple[float, float, Floats]:
    count, modes = len(stages[LENGTH]), 1 + terms.min_off
    capacity = 3 * zoom.nodes + 1  # room for a jump in every cell
    block = min(count, max(_MAX_TABLE_VALUES // (modes * GRID_ROWS * capacity), math.isqrt(count)))
    ends, grids, scratch = _workspace.tables(
        (count + 1, modes, SIZE + 1), (block + 1, modes, GRID_ROWS, capacity), (SCRATCH_ROWS, capacity)
    )
    find_corridor(model, terms, stages, speed, mode, ends)
    checkpoints: dict[int, Floats] = {}

    def fill(first: int, last: int) -> None:
        if last < count:
            grids[last - first] = checkpoints[last]
        sweep_back(model, terms, stages, ends, first, last, grids, zoom.spacing_mps, zoom.nodes, scratch)

    blocks = [(first, min(first + block, count)) for first in range(0, count, block)]
    for first, last in blocks[:0:-1]:
        fill(first, last)
        checkpoints[first] = grids[0].copy()
    total, mistaken, path = 0.0, 0.0, np.empty((SPEED + 1, count))
    for first, last in blocks:
        fill(first, last)
        cost, error, mode = roll_forward(model, terms, stages, ends, first, last, grids, speed, mode, path)
        total, mistaken, speed = total + cost, mistaken + error, float(path[SPEED, last - 1])
    return total, mistaken, path


class _Workspace(threading.local):
    """One buffer for all tables, kept from solve to solve, so that none waits for fresh memory."""

    def __init__(self) -> None:
        self._buffer = np.empty(0)
        self._views: dict[tuple[tuple[int, ...], ...], list[Floats]] = {}

    def tables(self, *shapes: tuple[int, ...]) -> list[Floats]:
        if shapes not in self._views:
            ends = list(accumulate(map(math.prod, shapes)))
            if ends[-1] > len(self._buffer):
                self._buffer, self._views = np.empty(max(ends[-1], _USUAL_VALUES)), {}
                self._buffer[:_USUAL_VALUES] = 0.0  # touched now, rather than page by page in some later solve
            if len(self._views) > 100:
                self._views.clear()
            self._views[shapes] = [
                self._buffer[end - math.prod(shape) : end].reshape(shape)
                for shape, end in zip(shapes, ends, strict=True)
            ]
        return self._views[shapes]


_workspace = _Workspace()
