"""Dynamic programming on the corridor: the cost to go backwards, then the plan forwards.

grids[k - first, mode] holds the cost from before stage k onwards, including that of arriving there.
"""

import numpy as np

from ecocoast_ros.routes.route import Floats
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
    BRAKE,
    CRAWL,
    ENGINE,
    FIXED,
    HIGH,
    LENGTH,
    LOW,
    ON,
    REFERENCE,
    ROUNDING,
    SLOPE,
    SPEED,
    STRIDE,
    Terms,
    restarts,
    successor,
    switch_cost,
    window,
)
from ecocoast_ros.vehicle.physics import Car

# Finite, so that interpolating next to it gives a high cost and not NaN.
DEAD_END = 1e12
# Rows of the scratch table: for each node, one choice's window, fuel terms and best cost.
SCRATCH_ROWS = 6
_SLOWEST, _FASTEST, _NM_PER_MPS, _WEIGHT, _BEST, _JUMPS = range(SCRATCH_ROWS)


@kernel
def sweep_back(
    car: Car,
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
            jump_count = find_jumps(car, terms, stages, ends, k, mode, ahead, jumps) if k < count else 0
            size = lay_nodes(low, high, min(int((high - low) / spacing) + 2, most_nodes), jumps, jump_count, grid[NODE])
            for i in range(size):
                grid[VALUE, i] = DEAD_END if k < count else _end_cost(car, terms, grid[NODE, i])
            for choice in range(2 if k < count else 0):
                on = choice == 1
                after = successor(terms, mode, on, stages[STRIDE, k], stages[FIXED, k])
                if after >= 0 and ends[k + 1, after, SIZE] > 0:
                    targets = int(ends[k + 1, after, SIZE])
                    _tabulate(car, terms, stages, k, on, restarts(terms, mode, on), grid, size, scratch)
                    _try_window_ends(car, ahead[after], targets, grid, size, scratch)
                    _try_inner_nodes(car, terms.fuel * on, ahead[after], targets, grid, size, scratch)
                    switching = switch_cost(terms, mode, on)
                    for i in range(size):
                        grid[VALUE, i] = min(grid[VALUE, i], scratch[_BEST, i] + switching)
            time_cost = terms.time * stages[LENGTH, k] if k < count else 0.0
            weight, reference = terms.tracking * stages[LENGTH, k - 1], stages[REFERENCE, k - 1]
            for i in range(size):
                grid[VALUE, i] += time_cost / grid[NODE, i] + weight * (grid[NODE, i] - reference) ** 2
            ends[k, mode, SIZE] = finish(grid, size, jump_count)


@helper
def _end_cost(car: Car, terms: Terms, speed: float) -> float:
    return -terms.end_energy * 0.5 * car.mass_kg * speed * speed


@helper
def _tabulate(
    car: Car, terms: Terms, stages: Floats, k: int, on: bool, restart: float, grid: Floats, size: int, scratch: Floats
) -> None:
    slope, length = stages[SLOPE, k], stages[LENGTH, k]
    weight = terms.fuel * length * (1.0 if on else terms.idles)
    per_speed = car.mass_kg / (length * car.drive_n_per_nm) if on else 0.0
    for i in range(size):
        speed = grid[NODE, i]
        scratch[_SLOWEST, i], scratch[_FASTEST, i] = window(car, speed, slope, length, on, restart)
        scratch[_NM_PER_MPS, i], scratch[_WEIGHT, i] = per_speed * speed, weight / speed


@helper
def _fuel_cost(car: Car, grid: Floats, scratch: Floats, i: np.uint64, target: float) -> float:
    torque = (target - scratch[_SLOWEST, i]) * scratch[_NM_PER_MPS, i]
    return scratch[_WEIGHT, i] * fuel_rate(car, grid[NODE, i], torque)


@helper
def _try_window_ends(car: Car, ahead: Floats, targets: int, grid: Floats, size: int, scratch: Floats) -> None:
    """No torque and full torque, or as near to them as the corridor allows."""
    lowest, highest = ahead[NODE, 0], ahead[NODE, targets - 1]
    lower = upper = index(0)
    for i in range(size):
        low, high = max(scratch[_SLOWEST, i], lowest), min(max(scratch[_FASTEST, i], CRAWL), highest)
        lower, at_low = walk(ahead, lower, min(low, highest))
        upper, at_high = walk(ahead, upper, high)
        at_low += _fuel_cost(car, grid, scratch, index(i), low)
        at_high += _fuel_cost(car, grid, scratch, index(i), high)
        scratch[_BEST, i] = min(at_low, at_high) if low <= high + ROUNDING else DEAD_END


@helper
def _try_inner_nodes(
    car: Car, fuel_weight: float, ahead: Floats, targets: int, grid: Floats, size: int, scratch: Floats
) -> None:
    """A torque between the limits is best only where the value of speed crosses its price in fuel.

    That price hardly depends on the torque, so few nodes qualify, and only they are offered to those that reach them.
    """
    last, scale = size - 1, fuel_weight * car.mass_kg
    rise = max(scratch[_FASTEST, 0] - grid[NODE, 0], scratch[_FASTEST, last] - grid[NODE, last])
    drop = max(grid[NODE, 0] - scratch[_SLOWEST, 0], grid[NODE, last] - scratch[_SLOWEST, last])
    start = stop = index(0)
    for j in range(targets - 2):
        target = ahead[NODE, j + 1]
        slow, fast = target - rise, target + drop
        cheapest = scale * slow * marginal_fuel(car, slow, 0.0)
        if -ahead[GRADIENT, j] <= cheapest:
            continue
        dearest = scale * fast * marginal_fuel(car, fast, car.max_engine_nm)
        if -ahead[GRADIENT, j + 1] > dearest:
            continue
        price = min(max(-0.5 * (ahead[GRADIENT, j] + ahead[GRADIENT, j + 1]), cheapest), dearest)
        target, value = cheapest_near(ahead, index(j + 1), price)
        while start < index(size) and scratch[_FASTEST, start] < target:
            start += ONE
        while stop < index(size) and scratch[_SLOWEST, stop] <= target:
            stop += ONE
        for i in range(start, stop):
            scratch[_BEST, i] = min(scratch[_BEST, i], _fuel_cost(car, grid, scratch, i, target) + value)


@kernel
def roll_forward(
    car: Car,
    terms: Terms,
    stages: Floats,
    ends: Floats,
    first: int,
    last: int,
    grids: Floats,
    speed: float,
    mode: int,
    path: Floats,
) -> tuple[float, float, int]:
    """Drive the model along the values, off the grid, so that the plan obeys it exactly.

    Returns the cost, by how much the grids mistook it over all stages, and the last mode.
    """
    total = mistaken = expected = 0.0
    for k in range(first, last):
        length = stages[LENGTH, k]
        best, chosen = np.inf, (False, 0, 0.0, 0.0, 0.0)
        for choice in range(2):
            on = choice == 1
            after = successor(terms, mode, on, stages[STRIDE, k], stages[FIXED, k])
            if after < 0:
                continue
            slowest, fastest = window(car, speed, stages[SLOPE, k], length, on, restarts(terms, mode, on))
            weight = terms.fuel * length / speed * (1.0 if on else terms.idles)
            ahead, targets = grids[k + 1 - first, after], int(ends[k + 1, after, SIZE])
            cost, target = _choose(car, ahead, targets, speed, slowest, fastest, on, weight)
            if cost >= DEAD_END:
                # A gap inside the corridor's interval: steer for the middle of the limits.
                middle = 0.5 * (stages[LOW, k] + stages[HIGH, k])
                target = min(max(middle, slowest), fastest)
                cost = DEAD_END * (2.0 + abs(target - middle))
            cost += switch_cost(terms, mode, on)
            if cost < best:
                share = min(max((target - slowest) / (fastest - slowest), 0.0), 1.0) if fastest > slowest else 1.0
                best, chosen = cost, (on, after, min(max(target, slowest), fastest), share, weight)
        on, after, target, share, weight = chosen
        foreseen = total + terms.time * length / speed + best
        mistaken, expected = mistaken + (abs(foreseen - expected) if k > first else 0.0), foreseen
        path[ON, k], path[SPEED, k] = on, max(target, CRAWL)
        path[ENGINE, k] = car.max_engine_nm * share if on else 0.0
        path[BRAKE, k] = 0.0 if on else car.max_brake_nm * (1.0 - share)
        total += weight * fuel_rate(car, speed, path[ENGINE, k]) + terms.time * length / speed
        total += switch_cost(terms, mode, on)
        speed, mode = path[SPEED, k], after
        total += terms.tracking * length * (speed - stages[REFERENCE, k]) ** 2
        if max(stages[LOW, k] - speed, speed - stages[HIGH, k]) > 1e-6:
            total += DEAD_END
    return total + (_end_cost(car, terms, speed) if last == stages.shape[1] else 0.0), mistaken, mode


@helper
def _choose(
    car: Car, ahead: Floats, targets: int, speed: float, slowest: float, fastest: float, on: bool, weight: float
) -> tuple[float, float]:
    """The cheapest next speed in a window, and its cost. A tie goes to the faster, which brakes less."""
    best, choice = DEAD_END, speed
    if targets == 0:
        return best, choice
    target, high = max(slowest, ahead[NODE, 0]), min(max(fastest, CRAWL), ahead[NODE, targets - 1])
    nm_per_mps = car.max_engine_nm / (fastest - slowest) if on else 0.0
    node = best_node = index(0)
    while target <= high + ROUNDING:
        node, cost = walk(ahead, node, target)
        cost += weight * fuel_rate(car, speed, (target - slowest) * nm_per_mps)
        if cost <= best:
            best, choice, best_node = cost, target, node
        if target >= high:
            break
        target = min(ahead[NODE, node + ONE], high)
    if 0 < best_node < index(targets - 1):
        torque = (choice - slowest) * nm_per_mps
        price = weight * nm_per_mps * car.drive_n_per_nm * speed * marginal_fuel(car, speed, torque)
        target, cost = cheapest_near(ahead, best_node, price)
        cost += weight * fuel_rate(car, speed, (target - slowest) * nm_per_mps)
        if slowest <= target <= high and cost < best:
            best, choice = cost, target
    return best, choice
