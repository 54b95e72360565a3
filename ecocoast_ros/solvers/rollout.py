"""The plan that the swept grids imply."""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.compiling import helper
from ecocoast_ros.solvers.corridor import CEILING, FLOOR, PATTERN
from ecocoast_ros.solvers.grids import DEAD_END, NODE, ONE, cheapest_on, index, walk
from ecocoast_ros.solvers.stages import (
    BRAKE,
    CRAWL,
    ENGINE,
    LENGTH,
    ON,
    REFERENCE,
    ROUNDING,
    SLOPE,
    SPEED,
    STRIDE,
    Terms,
    fuel_terms,
    restarts,
    successor,
    switch_cost,
    window,
)
from ecocoast_ros.solvers.sweep import SIZE
from ecocoast_ros.vehicle.physics import Model


@helper
def roll_forward(
    model: Model,
    terms: Terms,
    stages: Floats,
    corridor: Floats,
    sizes: Floats,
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
            after = successor(terms, mode, on, stages[STRIDE, k], corridor[PATTERN, k])
            if after < 0:
                continue
            slowest, fastest = window(model, speed, stages[SLOPE, k], length, on, restarts(mode, on))
            base, price, curve = fuel_terms(model, terms, speed, length, on)
            value, target = _choose(grids[k - first, after], int(sizes[SIZE, k]), slowest, fastest, price, curve)
            if value >= DEAD_END:
                # No way on keeps the limits: steer for their middle.
                middle = 0.5 * (corridor[FLOOR, k] + corridor[CEILING, k])
                value, target = DEAD_END * (2.0 + max(slowest - middle, middle - fastest, 0.0)), middle
            gain = min(max(target, slowest), fastest) - slowest
            cost = base + gain * (price + gain * curve) + switch_cost(terms, mode, on) + terms.time * length / speed
            if cost + value < best:
                share = gain / (fastest - slowest) if fastest > slowest else 1.0
                best, chosen = cost + value, (on, after, slowest + gain, share, cost)
        on, mode, target, share, cost = chosen
        mistaken, expected = mistaken + (abs(total + best - expected) if k > first else 0.0), total + best
        speed = max(target, CRAWL)
        path[ON, k], path[SPEED, k] = on, speed
        path[ENGINE, k] = model.max_engine_nm * share if on else 0.0
        path[BRAKE, k] = 0.0 if on else model.max_brake_nm * (1.0 - share)
        total += cost + terms.tracking * length * (speed - stages[REFERENCE, k]) ** 2
        if max(corridor[FLOOR, k] - speed, speed - corridor[CEILING, k]) > 1e-6:
            total += DEAD_END
    return total, mistaken, mode


@helper
def _choose(
    ahead: Floats, targets: int, slowest: float, fastest: float, price: float, curve: float
) -> tuple[float, float]:
    """The value at the cheapest next speed in a window, and that speed. A tie goes to the faster, which brakes less."""
    low, high = max(slowest, ahead[NODE, 0]), min(max(fastest, CRAWL), ahead[NODE, targets - 1])
    best, choice = np.inf, (DEAD_END, low)
    if low > high + ROUNDING:
        return choice
    piece = walk(ahead, index(0), min(low, high))[0]
    while ahead[NODE, piece] <= max(high, ahead[NODE, 0]):
        target = cheapest_on(ahead, piece, slowest, high, price, curve) if piece < index(targets - 1) else high
        value, gain = walk(ahead, piece, target)[1], target - slowest
        cost = value + gain * (price + gain * curve)
        if cost <= best:
            best, choice = cost, (value, target)
        piece += ONE
    return choice
