"""Dynamic programming on the corridor: the cost to go, from the last stage backwards.

grids[k - first, mode] holds the cost from before stage k onwards, including that of arriving there.
"""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.compiling import fuel_rate, helper, kernel, marginal_fuel
from ecocoast_ros.solvers.grids import (
    GRADIENT,
    HIGHEST,
    LOWEST,
    NODE,
    ONE,
    SIZE,
    VALUE,
    cheapest_near,
    find_jumps,
    finish,
    index,
    lay_nodes,
    walk,
)
from ecocoast_ros.solvers.stages import (
    CRAWL,
    FIXED,
    LENGTH,
    REFERENCE,
    ROUNDING,
    SLOPE,
    STRIDE,
    Terms,
    restarts,
    successor,
    switch_cost,
    window,
)
from ecocoast_ros.vehicle.physics import Model

# Finite, so that interpolating next to it gives a high cost and not NaN.
DEAD_END = 1e12
# Rows of the scratch table: for each node, one choice's window, fuel terms and best cost.
SCRATCH_ROWS = 6
_SLOWEST, _FASTEST, _NM_PER_MPS, _WEIGHT, _BEST, _JUMPS = range(SCRATCH_ROWS)


@kernel
def sweep_back(
    model: Model,
    terms: Terms,
    stages: Floats,
    ends: Floats,
    first: int,
    last: int,
    grids: Floats,
    spacing: float,
    most_nodes: int,
    scratch: Floats,
) -> None:
    """Fill the grids from stage `last` back to `first`. Before the problem's end, those of `last` must be there."""
    count = stages.shape[1]
    jumps = scratch[_JUMPS, : (grids.shape[3] - most_nodes - 1) // 2]
    for k in range(last if last == count else last - 1, max(first, 1) - 1, -1):
        ahead = grids[min(k + 1, last) - first]
        for mode in range(ends.shape[1]):
            low, high, grid = ends[k, mode, LOWEST], ends[k, mode, HIGHEST], grids[k - first, mode]
            if low > high:
                continue
            jump_count = find_jumps(model, terms, stages, ends, k, mode, ahead, jumps) if k < count else 0
            size = lay_nodes(low, high, min(int((high - low) / spacing) + 2, most_nodes), jumps, jump_count, grid[NODE])
            for i in range(size):
                grid[VALUE, i] = DEAD_END if k < count else 0.0
            for choice in range(2 if k < count else 0):
                on = choice == 1
                after = successor(terms, mode, on, stages[STRIDE, k], stages[FIXED, k])
                if after >= 0 and ends[k + 1, after, SIZE] > 0:
                    targets = int(ends[k + 1, after, SIZE])
                    if on:
                        _tabulate(model, terms, stages, k, restarts(mode, on), grid, size, scratch)
                        _try_torque_limits(model, ahead[after], targets, grid, size, scratch)
                        _try_part_torque(model, terms.fuel, ahead[after], targets, grid, size, scratch)
                    else:
                        _try_coasting(model, terms, stages, k, ahead[after], targets, grid, size, scratch)
                    switching = switch_cost(terms, mode, on)
                    for i in range(size):
                        grid[VALUE, i] = min(grid[VALUE, i], scratch[_BEST, i] + switching)
            time_cost = terms.time * stages[LENGTH, k] if k < count else 0.0
            weight, reference = terms.tracking * stages[LENGTH, k - 1], stages[REFERENCE, k - 1]
            for i in range(size):
                grid[VALUE, i] += time_cost / grid[NODE, i] + weight * (grid[NODE, i] - reference) ** 2
            ends[k, mode, SIZE] = finish(grid, size, jump_count)


@helper
def _tabulate(
    model: Model, terms: Terms, stages: Floats, k: int, restart: float, grid: Floats, size: int, scratch: Floats
) -> None:
    slope, length = stages[SLOPE, k], stages[LENGTH, k]
    weight, per_speed = terms.fuel * length, model.mass_kg / (length * model.drive_n_per_nm)
    for i in range(size):
        speed = grid[NODE, i]
        scratch[_SLOWEST, i], scratch[_FASTEST, i] = window(model, speed, slope, length, True, restart)
        scratch[_NM_PER_MPS, i], scratch[_WEIGHT, i] = per_speed * speed, weight / speed


@helper
def _fuel_cost(model: Model, grid: Floats, scratch: Floats, i: np.uint64, target: float) -> float:
    torque = (target - scratch[_SLOWEST, i]) * scratch[_NM_PER_MPS, i]
    return scratch[_WEIGHT, i] * fuel_rate(model, grid[NODE, i], torque)


@helper
def _try_torque_limits(model: Model, ahead: Floats, targets: int, grid: Floats, size: int, scratch: Floats) -> None:
    """No torque and full torque, or as near to them as the corridor allows."""
    lowest, highest = ahead[NODE, 0], ahead[NODE, targets - 1]
    lower = upper = index(0)
    for i in range(size):
        low = max(scratch[_SLOWEST, i], lowest)
        high = min(max(scratch[_FASTEST, i], CRAWL), highest)
        lower, at_low = walk(ahead, lower, min(low, highest))
        upper, at_high = walk(ahead, upper, high)
        at_low += _fuel_cost(model, grid, scratch, index(i), low)
        at_high += _fuel_cost(model, grid, scratch, index(i), high)
        scratch[_BEST, i] = min(at_low, at_high) if low <= high + ROUNDING else DEAD_END


@helper
def _try_part_torque(
    model: Model,
    fuel_weight: float,
    ahead: Floats,
    targets: int,
    grid: Floats,
    size: int,
    scratch: Floats,
) -> None:
    """A torque between the limits is best only where the value of speed crosses its price in fuel.

    That price hardly depends on the torque, so few nodes qualify, and only they are offered to those that reach them.
    """
    last, scale = size - 1, fuel_weight * model.mass_kg
    rise = max(scratch[_FASTEST, 0] - grid[NODE, 0], scratch[_FASTEST, last] - grid[NODE, last])
    drop = max(grid[NODE, 0] - scratch[_SLOWEST, 0], grid[NODE, last] - scratch[_SLOWEST, last])
    start = stop = index(0)
    for j in range(targets - 2):
        target = ahead[NODE, j + 1]
        slow, fast = target - rise, target + drop
        cheapest = scale * slow * marginal_fuel(model, slow, 0.0)
        if -ahead[GRADIENT, j] <= cheapest:
            continue
        dearest = scale * fast * marginal_fuel(model, fast, model.max_engine_nm)
        if -ahead[GRADIENT, j + 1] > dearest:
            continue
        price = min(max(-0.5 * (ahead[GRADIENT, j] + ahead[GRADIENT, j + 1]), cheapest), dearest)
        target, value = cheapest_near(ahead, index(j + 1), price)
        start, stop = _reaching(scratch, size, target, start, stop)
        for i in range(start, stop):
            scratch[_BEST, i] = min(scratch[_BEST, i], _fuel_cost(model, grid, scratch, index(i), target) + value)


@helper
def _try_coasting(
    model: Model,
    terms: Terms,
    stages: Floats,
    k: int,
    ahead: Floats,
    targets: int,
    grid: Floats,
    size: int,
    scratch: Floats,
) -> None:
    """Braking costs nothing itself, so the best is no brake, full brake, or the brake down to a valley of the value."""
    slope, length = stages[SLOPE, k], stages[LENGTH, k]
    lowest, highest = ahead[NODE, 0], ahead[NODE, targets - 1]
    for i in range(size):
        slowest, fastest = window(model, grid[NODE, i], slope, length, False, 0.0)
        scratch[_SLOWEST, i], scratch[_FASTEST, i] = max(slowest, lowest), min(max(fastest, CRAWL), highest)
    node = index(0)
    for i in range(size):
        node, value = walk(ahead, node, scratch[_FASTEST, i])
        scratch[_BEST, i] = value if scratch[_SLOWEST, i] <= scratch[_FASTEST, i] + ROUNDING else DEAD_END
    start = stop = index(0)
    for j in range(targets - 1):
        if ahead[GRADIENT, j] >= 0.0 and (j == 0 or ahead[GRADIENT, j - 1] < 0.0):
            target, value = cheapest_near(ahead, index(j), 0.0) if j else (lowest, ahead[VALUE, 0])
            start, stop = _reaching(scratch, size, target, start, stop)
            for i in range(start, stop):
                scratch[_BEST, i] = min(scratch[_BEST, i], value)
    node = index(0)
    for i in range(size):
        if lowest < scratch[_SLOWEST, i] <= scratch[_FASTEST, i]:
            node, value = walk(ahead, node, scratch[_SLOWEST, i])
            scratch[_BEST, i] = min(scratch[_BEST, i], value)
    for i in range(size if terms.idles else 0):
        scratch[_BEST, i] += terms.fuel * model.idle_gps * length / grid[NODE, i]


@helper
def _reaching(
    scratch: Floats, size: int, target: float, start: np.uint64, stop: np.uint64
) -> tuple[np.uint64, np.uint64]:
    """The range of nodes whose window holds a speed, searching up from that of a lower speed."""
    while start < index(size) and scratch[_FASTEST, start] < target:
        start += ONE
    while stop < index(size) and scratch[_SLOWEST, stop] <= target:
        stop += ONE
    return start, stop
