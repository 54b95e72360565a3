"""The cost to go of one stage and mode: parabolic pieces over speed, with a pair of nodes on each of its jumps.

It jumps where a choice becomes possible, such as the speed from which a coast ends exactly on the lower limit.
Optimal plans aim at just those speeds, and an even grid would blur them by a little more at every stage.
"""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.compiling import helper, speed_before
from ecocoast_ros.solvers.stages import FIXED, LENGTH, SLOPE, STRIDE, Terms, force_range, restarts, successor
from ecocoast_ros.vehicle.physics import Model

# A grid's rows. The piece from a node to the next has the mean GRADIENT, and sags below its chord by BEND.
GRID_ROWS = 4
NODE, VALUE, GRADIENT, BEND = range(GRID_ROWS)
# Columns of ends[stage, mode]: the corridor's interval, and the number of nodes in it.
LOWEST, HIGHEST, SIZE = range(3)
_JUMP_WIDTH = 1e-8  # m/s
_NUDGE = 1e-12  # m/s; keeps a jump's cheap node on the cheap side despite rounding
_SMALLEST_JUMP = 1e-6  # in cost
_BEYOND = 1e9  # m/s; ends every walk along a grid
# An unsigned index spares numba its test for negative ones, which would stop loops from vectorising.
index = np.uint64
ONE = index(1)


@helper
def find_jumps(
    model: Model, terms: Terms, stages: Floats, ends: Floats, k: int, mode: int, ahead: Floats, jumps: Floats
) -> int:
    """List, in order, the speeds before stage k that just reach an end or a jump of a grid in `ahead`."""
    count = 0
    for choice in range(2):
        on = choice == 1
        after = successor(terms, mode, on, stages[STRIDE, k], stages[FIXED, k])
        if after < 0 or ends[k + 1, after, SIZE] == 0:
            continue
        least, most = force_range(model, 0.0, stages[SLOPE, k], on)
        length, restart, size = stages[LENGTH, k], restarts(mode, on), int(ends[k + 1, after, SIZE])
        for j in range(size + 1):
            if 0 < j < size and ahead[after, NODE, index(j)] - ahead[after, NODE, index(j - 1)] > 2 * _JUMP_WIDTH:
                continue
            if j == 0 or (j < size and ahead[after, VALUE, j] < ahead[after, VALUE, j - 1]):
                start = speed_before(model, ahead[after, NODE, j], most, length, restart) + _NUDGE - _JUMP_WIDTH
            else:
                start = speed_before(model, ahead[after, NODE, j - 1], least, length, restart) - _NUDGE
            if ends[k, mode, LOWEST] < start < ends[k, mode, HIGHEST] - _JUMP_WIDTH and count < len(jumps):
                place = count
                while place > 0 and jumps[place - 1] > start:
                    jumps[place] = jumps[place - 1]
                    place -= 1
                jumps[place] = start
                count += 1
    return count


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
def finish(grid: Floats, size: int, jump_count: int) -> int:
    """Drop the pairs that turned out not to straddle a jump, and fit the pieces. Returns the nodes left."""
    if jump_count:
        kept, i = 1, 1
        while i < size:
            paired = i < size - 2 and grid[NODE, index(i + 1)] - grid[NODE, index(i)] < 2 * _JUMP_WIDTH
            if paired and abs(grid[VALUE, i + 1] - grid[VALUE, i]) < _SMALLEST_JUMP:
                i += 2
            else:
                grid[NODE, index(kept)], grid[VALUE, index(kept)] = grid[NODE, index(i)], grid[VALUE, index(i)]
                kept, i = kept + 1, i + 1
        size = kept
    for i in range(size - 1):
        grid[GRADIENT, i] = (grid[VALUE, i + 1] - grid[VALUE, i]) / max(grid[NODE, i + 1] - grid[NODE, i], _NUDGE)
    # The lesser of the two ends' curvatures, and none if either is concave, keeps kinks and jumps from ringing.
    for i in range(size - 3):
        left = (grid[GRADIENT, i + 1] - grid[GRADIENT, i]) / max(grid[NODE, i + 2] - grid[NODE, i], _NUDGE)
        right = (grid[GRADIENT, i + 2] - grid[GRADIENT, i + 1]) / max(grid[NODE, i + 3] - grid[NODE, i + 1], _NUDGE)
        grid[BEND, i + 1] = max(min(left, right), 0.0)
    grid[BEND, 0] = grid[BEND, size - 2] = grid[BEND, size - 1] = 0.0
    grid[GRADIENT, size - 1], grid[NODE, size] = 0.0, _BEYOND
    return size


@helper
def walk(grid: Floats, node: np.uint64, speed: float) -> tuple[np.uint64, float]:
    """The node at or below a speed, searching up from one that is, and the value at that speed."""
    while grid[NODE, node + ONE] <= speed:
        node += ONE
    return node, _value(grid, node, speed)


@helper
def _value(grid: Floats, node: np.uint64, speed: float) -> float:
    gradient = grid[GRADIENT, node] - grid[BEND, node] * (grid[NODE, node + ONE] - speed)
    return grid[VALUE, node] + gradient * max(speed - grid[NODE, node], 0.0)


@helper
def cheapest_near(grid: Floats, node: np.uint64, price: float) -> tuple[float, float]:
    """The speed on the two pieces at a node where value plus price times speed is least, and the value there."""
    best, best_value = grid[NODE, node], grid[VALUE, node]
    for piece in (node - ONE, node):
        if grid[BEND, piece] > 0.0:
            left, right = grid[NODE, piece], grid[NODE, piece + ONE]
            speed = min(max(0.5 * (left + right - (grid[GRADIENT, piece] + price) / grid[BEND, piece]), left), right)
            value = _value(grid, piece, speed)
            if value + price * speed < best_value + price * best:
                best, best_value = speed, value
    return best, best_value
