"""Dynamic programming in a tube: the cost to go, from the last stage backwards.

grids[k - first, mode] holds the cost from after stage k onwards, including that of arriving there.
"""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.compiling import helper
from ecocoast_ros.solvers.corridor import CEILING, FLOOR, LIVE, PATTERN, TUBE_HIGH, TUBE_LOW
from ecocoast_ros.solvers.grids import (
    BEND,
    DEAD_END,
    GRADIENT,
    NODE,
    ONE,
    VALUE,
    cheapest_on,
    find_jumps,
    fit_pieces,
    index,
    lay_nodes,
    measure_pieces,
    value_on,
    walk,
)
from ecocoast_ros.solvers.stages import (
    CRAWL,
    LENGTH,
    REFERENCE,
    ROUNDING,
    SLOPE,
    STRIDE,
    Terms,
    fuel_terms,
    restarts,
    speed_price,
    successor,
    switch_cost,
    window,
)
from ecocoast_ros.vehicle.physics import Model

# Rows of the sizes, which have a column for each stage: its nodes, and whether some of them are pairs.
SIZE, PAIRS = range(2)
# Rows of the scratch table. From _SLOWEST on they hold, for each node in the tube, one choice's window, the terms of
# its fuel and its best cost.
SCRATCH_ROWS = 11
_NODES, _PER_WIDTH, _PER_SPAN, _JUMPS, _SLOWEST, _FASTEST, _BASE, _PRICE, _CURVE, _BEST, _ARRIVAL = range(SCRATCH_ROWS)


@helper
def sweep_back(
    model: Model,
    terms: Terms,
    stages: Floats,
    corridor: Floats,
    sizes: Floats,
    first: int,
    last: int,
    grids: Floats,
    spacing: float,
    most_nodes: int,
    scratch: Floats,
) -> None:
    """Fill the grids of the stages from before `last` back to `first`. Those of `last` must be there, if it exists."""
    jumps, nodes = scratch[_JUMPS, : (grids.shape[3] - most_nodes - 3) // 2], scratch[_NODES]
    for k in range(last - 1, first - 1, -1):
        ends, here = k + 1 == stages.shape[1], grids[k - first]
        ahead, targets = grids[k + 1 - first], 0 if ends else int(sizes[SIZE, k + 1])
        pairs = (
            0 if ends else find_jumps(model, stages, corridor, k + 1, ahead, targets, sizes[PAIRS, k + 1] > 0, jumps)
        )
        low, high = corridor[TUBE_LOW, k], corridor[TUBE_HIGH, k]
        count = lay_nodes(low, high, min(int((high - low) / spacing) + 2, most_nodes), jumps, pairs, nodes[1:])
        nodes[0], nodes[count + 1] = corridor[FLOOR, k], corridor[CEILING, k]
        sizes[SIZE, k], sizes[PAIRS, k] = count + 2, pairs
        weight, time_cost = terms.tracking * stages[LENGTH, k], 0.0 if ends else terms.time * stages[LENGTH, k + 1]
        for i in range(count):
            scratch[_ARRIVAL, i] = weight * (nodes[i + 1] - stages[REFERENCE, k]) ** 2 + time_cost / nodes[i + 1]
        for mode in range(len(here)):
            for i in range(count + 2 if corridor[LIVE + mode, k] else 0):
                here[mode, NODE, i] = nodes[i]
                here[mode, VALUE, i] = DEAD_END
            for i in range(count if ends else 0):
                here[mode, VALUE, i + 1] = scratch[_ARRIVAL, i]
        if not ends:
            _try_choice(model, terms, stages, corridor, k + 1, False, ahead, targets, here, count, scratch)
            _try_choice(model, terms, stages, corridor, k + 1, True, ahead, targets, here, count, scratch)
        measure_pieces(nodes, count + 2, scratch[_PER_WIDTH], scratch[_PER_SPAN])
        wall = speed_price(model, terms, high, 0.0) + weight
        for mode in range(len(here)):
            if corridor[LIVE + mode, k]:
                fit_pieces(here[mode], count + 2, scratch[_PER_WIDTH], scratch[_PER_SPAN], wall)


@helper
def _try_choice(
    model: Model,
    terms: Terms,
    stages: Floats,
    corridor: Floats,
    k: int,
    on: bool,
    ahead: Floats,
    targets: int,
    grids: Floats,
    count: int,
    scratch: Floats,
) -> None:
    """Lower the values before stage k to those of driving it, or of coasting. Modes that do the same share the work."""
    tabulated, searched = -1.0, -1
    for mode in range(len(grids)):
        after, restart = successor(terms, mode, on, stages[STRIDE, k], corridor[PATTERN, k]), restarts(mode, on)
        if after < 0 or not corridor[LIVE + mode, k - 1]:
            continue
        if restart != tabulated:
            _tabulate(model, terms, stages, k, on, restart, count, scratch)
            tabulated, searched = restart, -1
        if after != searched:
            _try_fastest(on, ahead[after], targets, count, scratch)
            first_valley = _try_valleys(model, terms, on, ahead[after], targets, count, scratch)
            _try_slowest(ahead[after], targets, first_valley, count, scratch)
            searched = after
        switching = switch_cost(terms, mode, on)
        for i in range(count):
            cost = scratch[_BEST, i] + scratch[_BASE, i] + scratch[_ARRIVAL, i] + switching
            grids[mode, VALUE, i + 1] = min(grids[mode, VALUE, i + 1], cost)


@helper
def _tabulate(
    model: Model, terms: Terms, stages: Floats, k: int, on: bool, restart: float, count: int, scratch: Floats
) -> None:
    slope, length = stages[SLOPE, k], stages[LENGTH, k]
    for i in range(count):
        speed = scratch[_NODES, i + 1]
        slowest, fastest = window(model, speed, slope, length, on, restart)
        scratch[_SLOWEST, i], scratch[_FASTEST, i] = slowest, max(fastest, CRAWL)
        scratch[_BASE, i], scratch[_PRICE, i], scratch[_CURVE, i] = fuel_terms(model, terms, speed, length, on)


@helper
def _fuel(on: bool, scratch: Floats, i: np.uint64, target: float) -> float:
    gain = target - scratch[_SLOWEST, i]
    return gain * (scratch[_PRICE, i] + gain * scratch[_CURVE, i]) if on else 0.0


@helper
def _try_fastest(on: bool, ahead: Floats, targets: int, count: int, scratch: Floats) -> None:
    """Full torque or no brake, or as near to that as the limit allows."""
    lowest, highest, node = ahead[NODE, 0], ahead[NODE, targets - 1], index(0)
    for i in range(count):
        target = min(scratch[_FASTEST, i], highest)
        node, value = walk(ahead, node, target)
        possible = max(scratch[_SLOWEST, i], lowest) <= target + ROUNDING
        scratch[_BEST, i] = value + _fuel(on, scratch, index(i), target) if possible else DEAD_END


@helper
def _try_valleys(
    model: Model, terms: Terms, on: bool, ahead: Floats, targets: int, count: int, scratch: Floats
) -> np.uint64:
    """A torque between its limits is best only where the value of speed crosses its price. The brake's price is zero.

    That price hardly depends on the torque, so few pieces qualify, and only they are offered to the nodes that reach
    them. Returns the first of them.
    """
    rise = max(scratch[_FASTEST, 0] - scratch[_NODES, 1], scratch[_FASTEST, count - 1] - scratch[_NODES, count])
    drop = max(scratch[_NODES, 1] - scratch[_SLOWEST, 0], scratch[_NODES, count] - scratch[_SLOWEST, count - 1])
    first, start, slope_before = index(targets), index(0), -np.inf
    for j in range(targets - 1):
        left, right = ahead[NODE, j], ahead[NODE, j + 1]
        sag = ahead[BEND, j] * (right - left)
        steepest, slope_before = min(slope_before, ahead[GRADIENT, j] - sag), ahead[GRADIENT, j] + sag
        if -steepest <= (speed_price(model, terms, left - rise, 0.0) if on else 0.0):
            continue
        if -slope_before > (speed_price(model, terms, right + drop, model.max_engine_nm) if on else 0.0):
            continue
        first = min(first, index(j))
        while start < index(count) and scratch[_FASTEST, start] < left:
            start += ONE
        i = start
        while i < index(count) and scratch[_SLOWEST, i] <= right:
            price, curve = (scratch[_PRICE, i], scratch[_CURVE, i]) if on else (0.0, 0.0)
            target = cheapest_on(ahead, index(j), scratch[_SLOWEST, i], scratch[_FASTEST, i], price, curve)
            scratch[_BEST, i] = min(
                scratch[_BEST, i], value_on(ahead, index(j), target) + _fuel(on, scratch, i, target)
            )
            i += ONE
    return first


@helper
def _try_slowest(ahead: Floats, targets: int, first_valley: np.uint64, count: int, scratch: Floats) -> None:
    """No torque or full brake. That can be best only beyond a valley."""
    node, beyond, highest = first_valley, ahead[NODE, first_valley], ahead[NODE, targets - 1]
    start = count
    while start > 0 and scratch[_SLOWEST, start - 1] > beyond:
        start -= 1
    for i in range(index(start), index(count)):
        if scratch[_SLOWEST, i] <= highest:
            node, value = walk(ahead, node, scratch[_SLOWEST, i])
            scratch[_BEST, i] = min(scratch[_BEST, i], value)
