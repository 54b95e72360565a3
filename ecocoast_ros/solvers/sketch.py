"""The on/off pattern for the tracking cost, from a dense sweep that ignores the speed limits.

Over the square of the speed, a stage moves all nodes alike, once their spacing shrinks as air drag has it. So no node
searches, and every loop is a few vector instructions on whole rows of float32.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.compiling import helper, marginal_fuel
from ecocoast_ros.solvers.corridor import GIVEN, LIVE
from ecocoast_ros.solvers.grids import index
from ecocoast_ros.solvers.stages import (
    LENGTH,
    ON,
    REFERENCE,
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
from ecocoast_ros.vehicle.physics import Model

Rows = NDArray[np.float32]
single = np.float32

# A row has its nodes between two walls of the same length, which are never written, so any shift can be read.
NODES = 128
ROW = 3 * NODES + 16
WALL = 1e9
_FIRST = NODES + 8
# The rows before the stages' values: room for one stage's work.
_ARRIVAL, _IDLING, _DEARER, _DRIVEN, _WORK, _MORE_WORK, SPARE_ROWS = range(7)
# Rows of the frames, which have a column for each stage: its first node, their spacing, and by how many nodes a coast
# moves up in this stage.
FRAME_ROWS = 3
_ORIGIN, _SPACING, _COAST = range(FRAME_ROWS)
_LEAST_KEPT = 0.4  # of the first spacing
_SLOWEST_MPS = 4.0
_ON_A_NODE = 1e-3  # of a spacing; any share of a wall next to it would be dear


@helper
def sketch(
    model: Model,
    terms: Terms,
    stages: Floats,
    corridor: Floats,
    speed: float,
    mode: int,
    half_mps: float,
    plan: Floats,
    frames: Floats,
    rows: Rows,
) -> float:
    """Replace a plan's pattern and speeds with the best ones in a tube around it.

    Returns how far out they go, as a share of the tube's half width. That is infinite if there are none.
    """
    count, modes = stages.shape[1], terms.min_off + 1
    if SPARE_ROWS + count * modes > len(rows) or not _lay_frames(model, stages, plan, half_mps, frames):
        return np.inf
    for k in range(count - 1, -1, -1):
        here = rows[SPARE_ROWS + k * modes :]
        _price_nodes(model, terms, stages, frames, k, plan[SPEED, k], rows)
        for each in range(modes):
            _fill(here[each], rows[_ARRIVAL], k + 1 == count)
        if k + 1 < count:
            _try_coasting(model, terms, stages, corridor, frames, k + 1, plan[SPEED, k], here, rows)
            _try_driving(model, terms, stages, corridor, frames, k + 1, plan[SPEED, k], here, rows)
    return _follow(model, terms, stages, corridor, frames, speed, mode, plan, rows)


@helper
def _lay_frames(model: Model, stages: Floats, plan: Floats, half_mps: float, frames: Floats) -> bool:
    """A coast leads from node to node, so that long ones blur nothing."""
    first = spacing = 4 * half_mps * plan[SPEED, 0] / NODES
    landing = 0.0
    for k in range(stages.shape[1]):
        if k:
            before = plan[SPEED, k - 1]
            kept = (_coasted(model, stages, k, before + 0.5) - _coasted(model, stages, k, before - 0.5)) / (2 * before)
            landing = _coasted(model, stages, k, before) + kept * (frames[_ORIGIN, k - 1] - before**2)
            spacing *= kept
        wanted = plan[SPEED, k] ** 2 - spacing * NODES / 2
        if wanted < _SLOWEST_MPS**2 or not _LEAST_KEPT * first < spacing <= first:
            return False
        shift = np.floor((landing - wanted) / spacing + 0.5)
        frames[_ORIGIN, k], frames[_SPACING, k], frames[_COAST, k] = landing - shift * spacing, spacing, shift
    return True


@helper
def _coasted(model: Model, stages: Floats, k: int, speed: float) -> float:
    return window(model, speed, stages[SLOPE, k], stages[LENGTH, k], False, 0.0)[1] ** 2


@helper
def _price_nodes(model: Model, terms: Terms, stages: Floats, frames: Floats, k: int, centre: float, rows: Rows) -> None:
    """What it costs to arrive after stage k, to idle through the next, and how much dearer a joule is than mid-tube."""
    length = stages[LENGTH, min(k + 1, stages.shape[1] - 1)]
    idling = single(fuel_terms(model, terms, centre, length, True)[0] * centre)
    rise = single(marginal_fuel(model, centre + 1, 0.0) / max(marginal_fuel(model, centre, 0.0), 1e-30) - 1)
    origin, spacing, middle = single(frames[_ORIGIN, k]), single(frames[_SPACING, k]), single(centre)
    weight, reference = single(terms.tracking * stages[LENGTH, k]), single(stages[REFERENCE, k])
    for i in range(NODES):
        speed = np.sqrt(origin + spacing * single(np.int32(i)))
        rows[_ARRIVAL, _FIRST + i] = weight * (speed - reference) * (speed - reference)
        rows[_IDLING, _FIRST + i] = idling / speed
        rows[_DEARER, _FIRST + i] = single(1) + rise * (speed - middle)


@helper
def _fill(row: Rows, arrival: Rows, ends: bool) -> None:
    for i in range(NODES):
        row[_FIRST + i] = arrival[_FIRST + i] if ends else single(WALL)


@helper
def _offer(row: Rows, onward: Rows, idles: float, extra: float, rows: Rows) -> None:
    share, more = single(idles), single(extra)
    for i in range(_FIRST, _FIRST + NODES):
        row[i] = min(row[i], onward[i] + rows[_ARRIVAL, i] + share * rows[_IDLING, i] + more)


@helper
def _at(shift: float) -> np.uint64:
    """Where a row is read from to see it shifted. A shift beyond its nodes sees only wall."""
    return index(_FIRST + int(min(max(shift, -NODES - 1.0), NODES + 1.0)))


@helper
def _try_coasting(
    model: Model,
    terms: Terms,
    stages: Floats,
    corridor: Floats,
    frames: Floats,
    k: int,
    centre: float,
    here: Rows,
    rows: Rows,
) -> None:
    """Braking is free, so a coast finds the least value in its window. Each pass makes that four times as wide."""
    modes, searched, best = terms.min_off + 1, -1, rows[_WORK]
    slowest, fastest = window(model, centre, stages[SLOPE, k], stages[LENGTH, k], False, 0.0)
    braked = min(np.floor((fastest**2 - max(slowest, 0.0) ** 2) / frames[_SPACING, k] + 0.5), NODES)
    for mode in range(modes):
        after = successor(terms, mode, False, stages[STRIDE, k], corridor[GIVEN, k])
        if after < 0 or not corridor[LIVE + mode, k - 1]:
            continue
        if after != searched:
            best, shift, covered, spare, searched = here[modes + after], frames[_COAST, k], 0.0, _WORK, after
            while True:
                step = min(covered + 1, np.ceil((braked - covered) / 3))
                further = min(3 * step, braked - covered)
                a, b, c, d = _at(shift), _at(shift - step), _at(shift - min(2 * step, further)), _at(shift - further)
                wider = rows[spare]
                for i in range(index(NODES)):
                    wider[index(_FIRST) + i] = min(best[a + i], best[b + i], best[c + i], best[d + i])
                best, shift, covered, spare = wider, 0.0, covered + further, _WORK + _MORE_WORK - spare
                if covered >= braked:
                    break
        _offer(here[mode], best, terms.idles, switch_cost(terms, mode, False), rows)


@helper
def _try_driving(
    model: Model,
    terms: Terms,
    stages: Floats,
    corridor: Floats,
    frames: Floats,
    k: int,
    centre: float,
    here: Rows,
    rows: Rows,
) -> None:
    """No torque, full torque, and each torque between them that ends on a node. A restart is a slower start."""
    if corridor[GIVEN, k] == 0 or not corridor[LIVE, k]:
        return
    ahead, driven, dearer, work = here[terms.min_off + 1], rows[_DRIVEN], rows[_DEARER], rows[_WORK]
    slowest, fastest = window(model, centre, stages[SLOPE, k], stages[LENGTH, k], True, 0.0)
    _, price, curve = fuel_terms(model, terms, centre, stages[LENGTH, k], True)
    spacing = frames[_SPACING, k]
    unshifted = _coasted(model, stages, k, centre) - frames[_COAST, k] * spacing
    least, most = (slowest**2 - unshifted) / spacing, (fastest**2 - unshifted) / spacing

    def fuel(shift: float) -> np.float32:
        gain = math.sqrt(unshifted + shift * spacing) - slowest
        return single(gain * (price + gain * curve))

    bend = _most_bend(terms, stages, k, spacing, centre)
    _read_between(ahead, least, 0.0, bend, driven)
    _read_between(ahead, most, 0.0, bend, work)
    full = fuel(most)
    for i in range(_FIRST, _FIRST + NODES):
        driven[i] = min(driven[i], work[i] + full * dearer[i])
    first, last = max(math.ceil(least), -NODES), min(math.floor(most), NODES)
    for one in range(first, last + 1, 4):
        two, three, four = min(one + 1, last), min(one + 2, last), min(one + 3, last)
        a, b, c, d = _at(one), _at(two), _at(three), _at(four)
        for_a, for_b, for_c, for_d = fuel(one), fuel(two), fuel(three), fuel(four)
        for j in range(index(NODES)):
            node = index(_FIRST) + j
            factor = dearer[node]
            lower = min(ahead[a + j] + for_a * factor, ahead[b + j] + for_b * factor)
            driven[node] = min(driven[node], lower, ahead[c + j] + for_c * factor, ahead[d + j] + for_d * factor)
    if corridor[LIVE, k - 1]:
        _offer(here[0], driven, 1.0, 0.0, rows)
    if corridor[LIVE + terms.min_off, k - 1]:
        lost = fastest**2 - window(model, centre, stages[SLOPE, k], stages[LENGTH, k], True, 1.0)[1] ** 2
        _read_between(driven, -lost / spacing, -lost / centre**2, bend, work)
        _offer(here[terms.min_off], work, 1.0, terms.switch, rows)


@helper
def _most_bend(terms: Terms, stages: Floats, k: int, spacing: float, speed: float) -> np.float32:
    """The second difference of the value, if an error of speed lasted to the end. Only a kink or a wall has more."""
    return single(2 * terms.tracking * stages[LENGTH, k] * (stages.shape[1] - k) * (spacing / (2 * speed)) ** 2)


@helper
def _between(row: Rows, below: np.uint64, share: np.float32, most_bend: np.float32) -> np.float32:
    """The parabola through three nodes, at up to one node from the middle. A chord would overrate every pulse."""
    lower, middle, upper = row[below], row[below + index(1)], row[below + index(2)]
    bend, far = min(max(lower + upper - middle - middle, single(0)), most_bend), abs(share)
    return (single(1) - far) * (middle - single(0.5) * far * bend) + far * (upper if share > 0 else lower)  # type: ignore[no-any-return]


@helper
def _read_between(row: Rows, shift: float, growth: float, most_bend: np.float32, out: Rows) -> None:
    """A row shifted by a fraction of a node, which grows from the middle node outwards."""
    whole = np.floor(shift + 0.5)
    start, step, below = single(shift - whole - growth * NODES / 2), single(growth), _at(whole) - index(1)
    for i in range(index(NODES)):
        share = min(max(start + step * single(np.int32(i)), single(-1)), single(1))
        out[index(_FIRST) + i] = _between(row, below + i, share, most_bend)


@helper
def _follow(
    model: Model,
    terms: Terms,
    stages: Floats,
    corridor: Floats,
    frames: Floats,
    speed: float,
    mode: int,
    plan: Floats,
    rows: Rows,
) -> float:
    """By the exact model."""
    farthest = 0.0
    for k in range(stages.shape[1]):
        origin, spacing, best, chosen = frames[_ORIGIN, k], frames[_SPACING, k], np.inf, (False, 0, 0.0)
        bend = _most_bend(terms, stages, k, spacing, speed)
        for choice in range(2):
            on = choice == 1
            after = successor(terms, mode, on, stages[STRIDE, k], corridor[GIVEN, k])
            if after < 0:
                continue
            row = rows[SPARE_ROWS + k * (terms.min_off + 1) + after]
            slowest, fastest = window(model, speed, stages[SLOPE, k], stages[LENGTH, k], on, restarts(mode, on))
            base, price, curve = fuel_terms(model, terms, speed, stages[LENGTH, k], on)
            base += switch_cost(terms, mode, on)
            least, most = (max(slowest, 0.0) ** 2 - origin) / spacing, (fastest**2 - origin) / spacing
            for node in range(max(math.floor(least), -1), min(math.ceil(most), NODES) + 1):
                place = min(max(node, least), most)
                value = row[_at(node)]
                if place != node:
                    nearest = np.floor(place + 0.5)
                    share = place - nearest if abs(place - nearest) > _ON_A_NODE else 0.0
                    value = _between(row, _at(nearest) - index(1), single(share), bend)
                squared = origin + place * spacing
                gain = math.sqrt(squared) - slowest if on else 0.0
                cost = base + gain * (price + gain * curve) + value
                if cost <= best:
                    best, chosen = cost, (on, after, squared)
        if best > WALL / 1000:
            return np.inf
        plan[ON, k], mode, squared = chosen
        plan[SPEED, k] = speed = math.sqrt(squared)
        farthest = max(farthest, abs(2 * (squared - origin) / (spacing * NODES) - 1))
    return farthest
