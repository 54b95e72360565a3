"""The cost to go of one stage and mode: parabolic pieces over speed, with a pair of nodes on each of its jumps.

It jumps where a choice becomes possible, such as the speed from which a coast ends exactly on the lower limit.
Optimal plans aim at just those speeds, and an even grid would blur them by a little more at every stage.

All modes of a stage share their nodes. The first and the last lie on the speed limits, and the others in the tube.
"""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.compiling import helper, speed_before
from ecocoast_ros.solvers.corridor import CEILING, FLOOR, LIVE, TUBE_HIGH, TUBE_LOW
from ecocoast_ros.solvers.stages import LENGTH, SLOPE, force_range
from ecocoast_ros.vehicle.physics import Model

# A grid's rows. The piece from a node to the next has the mean GRADIENT, and sags below its chord by BEND.
GRID_ROWS = 4
NODE, VALUE, GRADIENT, BEND = range(GRID_ROWS)
# Finite, so that interpolating next to it gives a high cost and not NaN.
DEAD_END = 1e12
_JUMP_WIDTH = 1e-8  # m/s
_NUDGE = 1e-12  # m/s; keeps a jump's cheap node on the cheap side despite rounding
_SMALLEST_JUMP = 2e-5  # in cost
_BEYOND = 1e9  # m/s; ends every walk along a grid
# An unsigned index spares numba its test for negative ones, which would stop loops from vectorising.
index = np.uint64
ONE = index(1)


@helper
def find_jumps(
    model: Model, stages: Floats, corridor: Floats, k: int, ahead: Floats, targets: int, pairs: bool, jumps: Floats
) -> int:
    """List, in order, the speeds in the tube before stage k that just reach a limit, or a jump of a grid in `ahead`."""
    count, modes = 0, len(ahead)
    for choice in range(3):  # coasting, driving on, and restarting
        on, restart = choice > 0, 1.0 if choice == 2 else 0.0
        first, last = (0, 1) if on else (1, modes)
        while first < last and not corridor[LIVE + first, k]:
            first += 1
        if first == last:
            continue
        least, most = force_range(model, 0.0, stages[SLOPE, k], on)
        for j in range(0, targets - 1, 1 if pairs else targets - 2):
            falls, rises = j == 0, j == targets - 2
            below, above = ahead[first, NODE, j], ahead[first, NODE, j + 1]
            if falls or rises:
                below, above = corridor[CEILING, k], corridor[FLOOR, k]
            elif above - below < 2 * _JUMP_WIDTH:
                for mode in range(first, last):
                    change = ahead[mode, VALUE, j + 1] - ahead[mode, VALUE, j] if corridor[LIVE + mode, k] else 0.0
                    falls, rises = falls or change < -_SMALLEST_JUMP, rises or change > _SMALLEST_JUMP
            if falls:
                start = speed_before(model, above, most, stages[LENGTH, k], restart) + _NUDGE - _JUMP_WIDTH
                count = _insert(corridor, k - 1, start, jumps, count)
            if rises:
                start = speed_before(model, below, least, stages[LENGTH, k], restart) - _NUDGE
                count = _insert(corridor, k - 1, start, jumps, count)
    return count


@helper
def _insert(corridor: Floats, k: int, start: float, jumps: Floats, count: int) -> int:
    if not corridor[TUBE_LOW, k] < start < corridor[TUBE_HIGH, k] - _JUMP_WIDTH or count == len(jumps):
        return count
    place = count
    while place > 0 and jumps[place - 1] > start:
        jumps[place] = jumps[place - 1]
        place -= 1
    jumps[place] = start
    return count + 1


@helper
def lay_nodes(low: float, high: float, even: int, jumps: Floats, jump_count: int, nodes: Floats) -> int:
    """Merge `even` evenly spaced nodes with a pair for each jump. Returns their number."""
    spacing, size, done = (high - low) / (even - 1), 0, 0
    for j in range(jump_count + 1):
        until = even if j == jump_count else min(int((jumps[j] - low) / spacing) + 1, even - 1)
        for i in range(until - done):
            nodes[index(size + i)] = low + (done + i) * spacing
        size, done = size + max(until - done, 0), max(done, until)
        if j < jump_count and nodes[size - 1] < jumps[j]:
            nodes[size], nodes[size + 1] = jumps[j], jumps[j] + _JUMP_WIDTH
            size += 2
            if done < even - 1 and low + done * spacing <= nodes[size - 1]:
                done += 1
    return size


@helper
def measure_pieces(nodes: Floats, size: int, per_width: Floats, per_span: Floats) -> None:
    """The inverse widths of each piece and of each two, which all modes share."""
    for i in range(size - 1):
        per_width[i] = 1.0 / max(nodes[i + 1] - nodes[i], _NUDGE)
    for i in range(size - 2):
        per_span[i] = 1.0 / max(nodes[i + 2] - nodes[i], _NUDGE)


@helper
def fit_pieces(grid: Floats, size: int, per_width: Floats, per_span: Floats, wall: float) -> None:
    """Between tube and limit the value is only a guess, and rises by `wall` more than it would seem to.

    A hard wall would put jumps into every earlier grid.
    """
    for edge, inner, outer in ((1, 2, 0), (size - 2, size - 3, size - 1)):
        outward = (grid[VALUE, edge] - grid[VALUE, inner]) * per_width[min(edge, inner)]
        rise = (2 * max(outward, 0.0) + wall) * abs(grid[NODE, outer] - grid[NODE, edge])
        grid[VALUE, outer] = min(grid[VALUE, edge] + rise, DEAD_END)
    for i in range(size - 1):
        grid[GRADIENT, i] = (grid[VALUE, i + 1] - grid[VALUE, i]) * per_width[i]
    # The lesser of the two ends' curvatures, and none if either is concave, keeps kinks and jumps from ringing.
    for i in range(size - 3):
        left = (grid[GRADIENT, i + 1] - grid[GRADIENT, i]) * per_span[i]
        right = (grid[GRADIENT, i + 2] - grid[GRADIENT, i + 1]) * per_span[i + 1]
        grid[BEND, i + 1] = max(min(left, right), 0.0)
    grid[BEND, 0] = grid[BEND, size - 2] = grid[BEND, size - 1] = 0.0
    grid[GRADIENT, size - 1], grid[NODE, size] = 0.0, _BEYOND


@helper
def walk(grid: Floats, node: np.uint64, speed: float) -> tuple[np.uint64, float]:
    """The node at or below a speed, searching up from one that is, and the value at that speed."""
    while grid[NODE, node + ONE] <= speed:
        node += ONE
    return node, value_on(grid, node, speed)


@helper
def value_on(grid: Floats, piece: np.uint64, speed: float) -> float:
    gradient = grid[GRADIENT, piece] - grid[BEND, piece] * (grid[NODE, piece + ONE] - speed)
    return grid[VALUE, piece] + gradient * max(speed - grid[NODE, piece], 0.0)


@helper
def cheapest_on(grid: Floats, piece: np.uint64, slowest: float, fastest: float, price: float, curve: float) -> float:
    """The speed on a piece, and in a window, at which the value and the fuel to get there are least.

    For x more than the slowest speed, that fuel costs price * x + curve * x². A tie goes to the faster speed.
    """
    left, right, bend = grid[NODE, piece], grid[NODE, piece + ONE], grid[BEND, piece]
    slope = grid[GRADIENT, piece] + bend * (right - left) + price + 2 * curve * (right - slowest)
    return min(max(right - slope / (2 * max(bend + curve, _NUDGE)), left, slowest), right, fastest)
