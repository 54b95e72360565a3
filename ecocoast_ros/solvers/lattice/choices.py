"""What each control costs from one speed over one leg, with all that follows. Sweep and policy share this.

A row of values has one entry for each level and for HOLD, and then for each coast one for each number of units that
it must still last.
"""

import math

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.compiling import helper, slope_force
from ecocoast_ros.solvers.lattice.layout import (
    BOTTOM,
    CUT,
    CUT_G_S,
    CUT_N,
    ENGINE_COLUMNS,
    ENGINE_SPACING_MPS,
    FIXED,
    FORBIDDEN,
    HIGH,
    HOLD,
    IDLE,
    LEAST_N,
    LEVELS,
    LOW,
    LOWER_G_S,
    LOWER_N,
    MOST_N,
    PLACE,
    REFERENCE,
    RISE,
    SHIFT,
    STOP,
    Leg,
    Nodes,
    Prices,
    Rules,
)
from ecocoast_ros.vehicle.physics import Model

_SHORTEST_FINE_M = 10.0  # a short leg must not make it cheap to leave the limits


@helper
def indices(first: int, last: int) -> range:
    """Without a sign. Numba tests any other index for one, which also keeps a loop from being vectorised."""
    return range(np.uint64(first), np.uint64(last))


@helper
def coast_row(rules: Rules, coast: int, waits: int) -> int:
    return CUT + (coast - CUT) * (rules.waits + 1) + waits


@helper
def may_coast(rules: Rules, coast: int) -> bool:
    return rules.may_cut if coast == CUT else rules.may_idle if coast == IDLE else rules.may_stop


@helper
def leaving_price(prices: Prices, control: int) -> float:
    return prices.change + (prices.leave_cut if control == CUT else prices.leave_stop if control == STOP else 0.0)


@helper
def read_engine(table: Floats, speed: float, engine: Floats) -> None:
    """Fills `engine` with the table's row for a speed."""
    place = min(speed / ENGINE_SPACING_MPS, len(table) - 1.000001)
    row = int(place)
    for column in range(ENGINE_COLUMNS):
        engine[column] = table[row, column] + (place - row) * (table[row + 1, column] - table[row, column])


@helper
def point_before(places: Floats, place_m: float) -> int:
    """The last point before a place; the first or the last but one for a place outside."""
    last, place_m = len(places) - 2, place_m - 1e-6
    # The points are nearly even, so a walk from this guess is shorter than a bisection.
    k = int(min(max((place_m - places[0]) / (places[1] - places[0]), 0.0), last))
    while k > 0 and places[k] >= place_m:
        k -= 1
    while k < last and places[k + 1] < place_m:
        k += 1
    return k


@helper
def _rise(course: Floats, place_m: float) -> float:
    k = point_before(course[PLACE], place_m)
    grade = (course[RISE, k + 1] - course[RISE, k]) / (course[PLACE, k + 1] - course[PLACE, k])
    return course[RISE, k] + grade * (place_m - course[PLACE, k])


@helper
def leg_between(model: Model, course: Floats, from_m: float, to_m: float) -> Leg:
    k = point_before(course[PLACE], to_m)
    share = min(max((to_m - course[PLACE, k]) / (course[PLACE, k + 1] - course[PLACE, k]), 0.0), 1.0)

    def at(row: int) -> float:
        return course[row, k] + share * (course[row, k + 1] - course[row, k])

    slope_n = slope_force(model, (_rise(course, to_m) - _rise(course, from_m)) / (to_m - from_m))
    return Leg(to_m - from_m, slope_n, at(BOTTOM), at(LOW), at(HIGH), at(REFERENCE), at(SHIFT), course[FIXED, k + 1])


@helper
def load_n(model: Model, leg: Leg, speed: float) -> float:
    return leg.slope_n + (model.aero_n_s2_m2 * speed + model.linear_n_s_m) * speed


@helper
def most_n(model: Model, rules: Rules, engine: Floats, leg: Leg, speed: float) -> float:
    """Near the band's bottom, the gearbox gives what it takes to stay above."""
    if speed >= leg.shift_mps:
        return engine[MOST_N]
    wanted = load_n(model, leg, speed) + model.mass_kg * (leg.shift_mps - speed) / rules.recovery_s
    return max(engine[MOST_N], min(engine[LOWER_N], wanted))


@helper
def level_n(engine: Floats, level: int) -> float:
    return engine[LEAST_N] + (engine[MOST_N] - engine[LEAST_N]) * (level / (LEVELS - 1))


@helper
def rate_g_s(engine: Floats, force_n: float) -> float:
    if force_n > engine[MOST_N]:
        share = (force_n - engine[MOST_N]) / max(engine[LOWER_N] - engine[MOST_N], 1e-9)
        return engine[LEVELS - 1] + min(share, 1.0) * (engine[LOWER_G_S] - engine[LEVELS - 1])
    place = max(force_n - engine[LEAST_N], 0.0) / max(engine[MOST_N] - engine[LEAST_N], 1e-9) * (LEVELS - 1)
    level = min(int(place), LEVELS - 2)
    return engine[level] + (place - level) * (engine[level + 1] - engine[level])


@helper
def coasting(rules: Rules, engine: Floats, coast: int) -> tuple[float, float]:
    """Its force and its fuel rate."""
    if coast == CUT:
        return engine[CUT_N], engine[CUT_G_S]
    return 0.0, rules.idle_g_s if coast == IDLE else rules.stopped_g_s


@helper
def locate(nodes: Nodes, square: float) -> tuple[np.uint32, float]:
    """The node below, without a sign, and the share of the way to the next. Beyond the lattice, its edge."""
    place = min(max((square - nodes.first) / nodes.spacing, 0.0), nodes.size - 1.000001)
    return np.uint32(place), place - np.floor(place)


@helper
def _arrival(prices: Prices, leg: Leg, low_mps: float, square: float) -> float:
    outside = max(low_mps * low_mps - square, 0.0) + max(square - leg.high_mps * leg.high_mps, 0.0)
    cost = prices.outside * max(leg.length_m, _SHORTEST_FINE_M) * outside
    if prices.tracking > 0:
        cost += prices.tracking * leg.length_m * (math.sqrt(max(square, 0.0)) - leg.reference_mps) ** 2
    return cost


@helper
def _onward(nodes: Nodes, ahead: Floats, square: float, row: int | np.uint64) -> float:
    node, share = locate(nodes, square)
    return ahead[node, row] + share * (ahead[node + 1, row] - ahead[node, row])


@helper
def price_drives(
    model: Model,
    prices: Prices,
    rules: Rules,
    nodes: Nodes,
    engine: Floats,
    leg: Leg,
    square: float,
    ahead: Floats,
    costs: Floats,
) -> None:
    """The levels and HOLD. Each yields to the band: it gives more force at the bottom, and less at the top."""
    speed = math.sqrt(square)
    seconds, gain, load = leg.length_m / speed, 2 * leg.length_m / model.mass_kg, load_n(model, leg, speed)
    least = engine[LEAST_N] - model.brake_n_per_nm * model.max_brake_nm
    upper = min(max(load + (leg.high_mps**2 - square) / gain, least), most_n(model, rules, engine, leg, speed))
    lower = min(load + (leg.bottom_mps**2 - square) / gain, upper)
    fixed_cost = prices.time * seconds + (FORBIDDEN if leg.fixed == 0 else 0.0)
    fixed_cost += prices.fuelled_braking * seconds if upper < engine[LEAST_N] else 0.0

    def price_alike(first: int, last: int, force_n: float) -> None:
        after = square + gain * (force_n - load)
        cost = fixed_cost + prices.fuel * seconds * rate_g_s(engine, force_n)
        cost += _arrival(prices, leg, leg.low_mps, after)
        for control in indices(first, last):
            costs[control] = cost + _onward(nodes, ahead, after, control)

    price_alike(HOLD, HOLD + 1, min(max(load, engine[LEAST_N], lower), upper))
    # The levels that yield to one limit are priced once. Those between lie evenly on the lattice.
    spacing_n = max(engine[MOST_N] - engine[LEAST_N], 1e-9) / (LEVELS - 1)
    first = min(max(math.ceil((lower - engine[LEAST_N]) / spacing_n), 0), LEVELS)
    last = min(max(math.floor((upper - engine[LEAST_N]) / spacing_n + 1e-9) + 1, first), LEVELS)
    if first > 0:
        price_alike(0, first, lower)
    if last < LEVELS:
        price_alike(last, LEVELS, upper)
    after = slowest = square + gain * (level_n(engine, first) - load)
    for level in indices(first, last):
        costs[level] = fixed_cost + prices.fuel * seconds * engine[level] + _onward(nodes, ahead, after, level)
        after += gain * spacing_n
    fastest = after - gain * spacing_n
    if prices.tracking > 0 or slowest < leg.low_mps**2 or fastest > leg.high_mps**2:  # or else arriving is free
        for level in range(first, last):
            costs[level] += _arrival(prices, leg, leg.low_mps, slowest + gain * spacing_n * (level - first))
    for control in range(rules.first_level):
        costs[control] += FORBIDDEN


@helper
def price_coast(
    model: Model,
    prices: Prices,
    rules: Rules,
    nodes: Nodes,
    engine: Floats,
    leg: Leg,
    square: float,
    ahead: Floats,
    coast: int,
    stride: int,
    costs: Floats,
) -> float:
    """For each number of units that it must last, of which this leg serves `stride`.

    It brakes at the top of the band. Returns the force with which it brakes sooner, for the sake of what follows.
    """
    speed = math.sqrt(square)
    seconds, gain = leg.length_m / speed, 2 * leg.length_m / model.mass_kg
    force, rate = coasting(rules, engine, coast)
    free = square + gain * (force - load_n(model, leg, speed))
    hardest = free - gain * model.brake_n_per_nm * model.max_brake_nm
    after = at_top = max(min(free, leg.high_mps**2), hardest)
    row = coast_row(rules, coast, 0)
    braking = prices.declutched_braking * seconds if coast != CUT else 0.0
    best = _arrival(prices, leg, leg.bottom_mps, after) + _onward(nodes, ahead, after, row)
    node = np.int64(locate(nodes, after)[0])
    while node >= 0 and after > hardest:
        slower = max(min(nodes.first + node * nodes.spacing, after), hardest)
        cost = _arrival(prices, leg, leg.bottom_mps, slower) + _onward(nodes, ahead, slower, row)
        if cost > best - 1e-9 and slower < after - 1e-9:
            break
        best, after, node = cost, slower, node - 1
    cost = (prices.fuel * rate + prices.time) * seconds + _arrival(prices, leg, leg.bottom_mps, after)
    # The price of braking comes in gradually, or it would be a cliff in the values.
    cost += braking * min((free - after) / (0.05 * gain * model.mass_kg), 1.0)
    cost += FORBIDDEN if leg.fixed == (1 if coast != IDLE else 0) else 0.0
    for entry in indices(row, row + rules.waits + 1):
        costs[entry] = cost + _onward(nodes, ahead, after, np.uint64(max(np.int64(entry) - stride, np.int64(row))))
    return (free - after) / gain if after < at_top - 1e-9 else 0.0
