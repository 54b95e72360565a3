"""The exact sweep from Python: a table of stages and a list of zooms give a path."""

import math
import threading
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.corridor import LIVE
from ecocoast_ros.solvers.grids import GRID_ROWS
from ecocoast_ros.solvers.problem import Solution
from ecocoast_ros.solvers.sketch import FRAME_ROWS, ROW, WALL
from ecocoast_ros.solvers.stages import (
    BRAKE,
    ENGINE,
    FIXED,
    FREE,
    GRADE,
    HIGH,
    LENGTH,
    LOW,
    ON,
    REFERENCE,
    SLOPE,
    SPEED,
    STRIDE,
    Terms,
)
from ecocoast_ros.solvers.sweep import PAIRS, SCRATCH_ROWS
from ecocoast_ros.solvers.zooming import capacity, zoom_in
from ecocoast_ros.vehicle.physics import Model

_MAX_TABLE_VALUES = 16_000_000  # beyond these 128 MB, stages are swept twice instead of kept
_USUAL_VALUES = 1_000_000
_SKETCH_ROWS = 1500  # one for each stage and mode; a longer problem does without a sketch


class Zoom(NamedTuple):
    """One sweep. Its speeds are in the unit of the search."""

    spacing: float
    nodes: int  # the most in one grid; a wider interval gets a coarser spacing
    tube: float = math.inf  # half the width, around the best plan so far, or at first around the reference
    keep_pattern: bool = False  # only the torques are free
    only_above: float = 0.0  # skipped unless the last free sweep mistook the cost by this share


class Method:
    """The sweeps of a search. With a tube for a sketch, one that succeeds replaces those that find the pattern."""

    def __init__(self, *zooms: Zoom, sketch_tube: float = 0.0) -> None:
        self.zooms, self.sketch_tube = np.array(zooms, float), sketch_tube
        self.nodes = max(zoom.nodes for zoom in zooms)


class Path(NamedTuple):
    rows: Floats  # indexed by ON, ENGINE, BRAKE and SPEED
    cost: float
    breach: int | None  # the first stage that breaks a speed limit

    def solution(self, terms: Terms) -> Solution:
        on = self.rows[ON] > -terms.idles
        return Solution(on, self.rows[ENGINE], self.rows[BRAKE], self.rows[SPEED], self.cost, self.breach is None)


def stage_table(
    length_m: Floats | float,
    grade: Floats,
    reference_mps: Floats | float,
    low_mps: Floats | float,
    high_mps: Floats | float,
    stride: Floats | float = 1.0,
    fixed: Floats | float = FREE,
) -> Floats:
    stages = np.empty((SLOPE + 1, len(grade)))
    stages[LENGTH], stages[GRADE], stages[REFERENCE] = length_m, grade, reference_mps
    stages[LOW], stages[HIGH], stages[STRIDE], stages[FIXED] = low_mps, high_mps, stride, fixed
    return stages


def search(
    model: Model, terms: Terms, stages: Floats, speed_mps: float, off_steps: int, method: Method, unit_mps: float = 1.0
) -> Path:
    """The cheapest path from a speed, with the engine off for the last `off_steps` steps.

    If no path keeps the speed limits, it is the one that breaks them least.
    """
    count, mode = stages.shape[1], min(off_steps, terms.min_off)
    path = np.empty((SPEED + 1, count))
    start = tuple(model), tuple(terms), stages, float(speed_mps), mode
    room = _workspace.tables(count, terms.min_off + 1, method.nodes)
    cost, breach = zoom_in(*start, unit_mps * method.sketch_tube, unit_mps, method.zooms, path, *room)
    return Path(path, cost, None if breach < 0 else breach)


class _Workspace(threading.local):
    """One buffer for all tables, kept from solve to solve, so that none waits for fresh memory."""

    def __init__(self) -> None:
        self._buffer = np.empty(0)
        self._rows = np.full((_SKETCH_ROWS, ROW), WALL, np.float32)
        self.tables = lru_cache(100)(self._carve)

    def _carve(self, count: int, modes: int, nodes: int) -> tuple[Any, ...]:
        stage = modes * GRID_ROWS * capacity(nodes)
        slots = min(count + 1, max(_MAX_TABLE_VALUES // stage, 2 * math.isqrt(count) + 6))
        shapes = [(SPEED + 1, count), (LIVE + modes, count), (2, 2, modes), (PAIRS + 1, count)]
        shapes += [(FRAME_ROWS, count), (SCRATCH_ROWS, capacity(nodes)), (slots * stage,)]
        ends = list(accumulate(map(math.prod, shapes)))
        if ends[-1] > len(self._buffer):
            self.tables.cache_clear()
            self._buffer = np.empty(max(ends[-1], _USUAL_VALUES))
            self._buffer[:_USUAL_VALUES] = 0.0  # touched now, rather than page by page in some later solve
        tables = [
            self._buffer[end - math.prod(shape) : end].reshape(shape) for shape, end in zip(shapes, ends, strict=True)
        ]
        return (*tables, self._rows)


_workspace = _Workspace()
