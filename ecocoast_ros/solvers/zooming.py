"""A whole solve in one compiled call: the same sweep on finer and finer grids, each in a tube around the best plan."""

from typing import Any

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.compiling import helper, kernel, slope_force
from ecocoast_ros.solvers.corridor import (
    FASTEST,
    SLOWEST,
    TUBE_HIGH,
    TUBE_LOW,
    find_corridor,
    follow_reference,
    lay_tube,
)
from ecocoast_ros.solvers.grids import DEAD_END, GRID_ROWS
from ecocoast_ros.solvers.rollout import roll_forward
from ecocoast_ros.solvers.sketch import Rows, sketch
from ecocoast_ros.solvers.stages import GRADE, HIGH, LOW, SLOPE, SPEED, Terms
from ecocoast_ros.solvers.sweep import sweep_back
from ecocoast_ros.vehicle.physics import Model

# Columns of the zooms, which have a row for each sweep. See search.Zoom.
_SPACING, _NODES, _TUBE, _KEEP_PATTERN, _ONLY_ABOVE = range(5)
_MAX_RECENTRINGS = 4
_WORTHWHILE = 1e-4  # share of the cost
_LEANING = 0.85  # share of the tube's half width
_SKETCH_LEANING = 0.75  # less, since a plan turns away early from a sketch's hard walls
_LIMIT_TOLERANCE_MPS = 1e-5


def _capacity(nodes: int) -> int:
    """With room for a jump in every cell, the two limits, and the node that ends a walk."""
    return 3 * nodes + 3


capacity, _compiled_capacity = _capacity, helper(_capacity)


@kernel
def zoom_in(
    model_values: tuple[float, ...],
    terms_values: tuple[Any, ...],
    stages: Floats,
    speed: float,
    mode: int,
    sketch_mps: float,
    unit_mps: float,
    zooms: Floats,
    best: Floats,
    trial: Floats,
    corridor: Floats,
    reach: Floats,
    sizes: Floats,
    frames: Floats,
    scratch: Floats,
    room: Floats,
    rows: Rows,
) -> tuple[float, int]:
    """Fills the path `best`. Returns its cost, and the first stage that breaks a limit, or -1. The rest is room.

    The named tuples come as plain ones, which numba takes several times as fast.
    """
    model, terms = Model(*model_values), Terms(*terms_values)
    for k in range(stages.shape[1]):
        stages[SLOPE, k] = slope_force(model, stages[GRADE, k])
    find_corridor(model, terms, stages, speed, mode, corridor, reach)
    follow_reference(model, stages, corridor, speed, best)
    farthest = np.inf
    for _ in range(_MAX_RECENTRINGS if sketch_mps > 0 else 0):
        lay_tube(terms, stages, mode, best, sketch_mps, False, corridor)
        farthest = sketch(model, terms, stages, corridor, speed, mode, sketch_mps, best, frames, rows)
        if _first_breach(stages, best, 0.0) >= 0:
            farthest = np.inf
        if not _SKETCH_LEANING < farthest < np.inf:
            break
    sketched = farthest <= _SKETCH_LEANING
    cost = mistaken = np.inf
    for zoom in zooms:
        keeps_pattern, trusted = zoom[_KEEP_PATTERN] > 0, mistaken < zoom[_ONLY_ABOVE] * max(abs(cost), 1.0)
        if (sketched and not keeps_pattern) or (trusted and cost < DEAD_END):
            continue
        for _ in range(_MAX_RECENTRINGS):
            # A plan that found no way through the limits says nothing about where to look.
            half_mps = np.inf if DEAD_END <= cost < np.inf else unit_mps * zoom[_TUBE]
            lay_tube(terms, stages, mode, best, half_mps, keeps_pattern, corridor)
            grid = unit_mps * zoom[_SPACING], int(zoom[_NODES])
            found, error = _sweep(model, terms, stages, speed, mode, grid, trial, corridor, sizes, scratch, room)
            mistaken, gain = mistaken if keeps_pattern else error, cost - found
            if gain > 0:
                cost = found
                _copy(trial, best)
            # A plan that gained by leaning on the tube's wall may have a better one beyond it.
            gained = gain > _WORTHWHILE * max(abs(cost), 1.0) and _leans(best, corridor, half_mps)
            if half_mps == np.inf or not (gained or cost >= DEAD_END):
                break
    return cost, _first_breach(stages, best, _LIMIT_TOLERANCE_MPS)


@helper
def _first_breach(stages: Floats, path: Floats, tolerance_mps: float) -> int:
    for k in range(stages.shape[1]):
        if max(stages[LOW, k] - path[SPEED, k], path[SPEED, k] - stages[HIGH, k]) > tolerance_mps:
            return k
    return -1


@helper
def _leans(path: Floats, corridor: Floats, half_mps: float) -> bool:
    near = (1 - _LEANING) * half_mps
    for k in range(path.shape[1]):
        low, high, speed = corridor[TUBE_LOW, k], corridor[TUBE_HIGH, k], path[SPEED, k]
        if (low > corridor[SLOWEST, k] and speed < low + near) or (high < corridor[FASTEST, k] and speed > high - near):
            return True
    return False


@helper
def _copy(source: Floats, target: Floats) -> None:
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@helper
def _sweep(
    model: Model,
    terms: Terms,
    stages: Floats,
    speed: float,
    mode: int,
    grid: tuple[float, int],
    path: Floats,
    corridor: Floats,
    sizes: Floats,
    scratch: Floats,
    room: Floats,
) -> tuple[float, float]:
    """Where the room cannot hold every stage, it keeps each block's first one, and sweeps the blocks twice."""
    (spacing, nodes), count, modes = grid, stages.shape[1], terms.min_off + 1
    values = modes * GRID_ROWS * _compiled_capacity(nodes)
    slots = len(room) // values
    grids = room[: slots * values].reshape((slots, modes, GRID_ROWS, _compiled_capacity(nodes)))
    block = count if count < slots else slots // 2
    blocks = (count + block - 1) // block
    total = mistaken = 0.0
    for turn in range(1 - blocks, blocks):  # from the last block to the first, and then forwards
        number = abs(turn)
        first, last = number * block, min((number + 1) * block, count)
        if last < count:
            _copy(grids[block + number + 1], grids[block])
        sweep_back(model, terms, stages, corridor, sizes, first, last, grids, spacing, nodes, scratch)
        if turn < 0:
            _copy(grids[0], grids[block + number])
        else:
            cost, error, mode = roll_forward(
                model, terms, stages, corridor, sizes, first, last, grids, speed, mode, path
            )
            total, mistaken, speed = total + cost, mistaken + error, path[SPEED, last - 1]
    return total, mistaken
