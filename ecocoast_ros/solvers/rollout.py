"""The plan that the swept grids imply."""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.compiling import fuel_rate, helper, kernel, marginal_fuel
from ecocoast_ros.solvers.grids import (
    NODE,
    ONE,
    SIZE,
    cheapest_near,
    index,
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
from ecocoast_ros.solvers.sweep import DEAD_END
from ecocoast_ros.vehicle.physics import Model


@kernel
def roll_forward(
    model: Model,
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
            slowest, fastest = window(model, speed, stages[SLOPE, k], length, on, restarts(mode, on))
            weight = terms.fuel * length / speed * (1.0 if on else terms.idles)
            ahead, targets = grids[k + 1 - first, after], int(ends[k + 1, after, SIZE])
            cost, target = _choose(model, ahead, targets, speed, slowest, fastest, on, weight)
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
        path[ENGINE, k] = model.max_engine_nm * share if on else 0.0
        path[BRAKE, k] = 0.0 if on else model.max_brake_nm * (1.0 - share)
        total += weight * fuel_rate(model, speed, path[ENGINE, k]) + terms.time * length / speed
        total += switch_cost(terms, mode, on)
        speed, mode = path[SPEED, k], after
        total += terms.tracking * length * (speed - stages[REFERENCE, k]) ** 2
        if max(stages[LOW, k] - speed, speed - stages[HIGH, k]) > 1e-6:
            total += DEAD_END
    return total, mistaken, mode


@helper
def _choose(
    model: Model,
    ahead: Floats,
    targets: int,
    speed: float,
    slowest: float,
    fastest: float,
    on: bool,
    weight: float,
) -> tuple[float, float]:
    """The cheapest next speed in a window, and its cost. A tie goes to the faster, which brakes less."""
    best, choice = DEAD_END, speed
    if targets == 0:
        return best, choice
    target = low = max(slowest, ahead[NODE, 0])
    high = min(max(fastest, CRAWL), ahead[NODE, targets - 1])
    nm_per_mps = model.max_engine_nm / (fastest - slowest) if on else 0.0
    node = best_node = index(0)
    while target <= high + ROUNDING:
        node, cost = walk(ahead, node, target)
        cost += weight * fuel_rate(model, speed, (target - slowest) * nm_per_mps)
        if cost <= best:
            best, choice, best_node = cost, target, node
        if target >= high:
            break
        target = min(ahead[NODE, node + ONE], high)
    if 0 < best_node < index(targets - 1):
        torque = (choice - slowest) * nm_per_mps
        price = weight * nm_per_mps * model.drive_n_per_nm * speed * marginal_fuel(model, speed, torque)
        target, cost = cheapest_near(ahead, best_node, price)
        cost += weight * fuel_rate(model, speed, (target - slowest) * nm_per_mps)
        if low <= target <= high and cost < best:
            best, choice = cost, target
    return best, choice
