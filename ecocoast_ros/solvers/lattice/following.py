"""Drives by a sweep's values: at each step the best control, carried out exactly by the vehicle's model."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.core.arrays import Codes, Floats
from ecocoast_ros.core.controls import DECLUTCHED
from ecocoast_ros.solvers.compiling import helper, kernel
from ecocoast_ros.solvers.lattice.choices import (
    coast_row,
    coasting,
    leaving_price,
    leg_between,
    level_n,
    load_n,
    may_coast,
    most_n,
    point_before,
    price_coast,
    price_drives,
    rate_g_s,
    read_engine,
)
from ecocoast_ros.solvers.lattice.layout import (
    BRAKE_N,
    CONTROL,
    CUT,
    DRIVE_N,
    FUEL_G,
    HOLD,
    IDLE,
    LEAST_N,
    MOST_N,
    SECONDS,
    SPEED,
    SPIN_IDLE_J,
    SPIN_STOP_J,
    STOP,
    Leg,
    Nodes,
    Prices,
    Rules,
)
from ecocoast_ros.vehicle.physics import Model

_CRAWL_MPS = 1.0  # a model in distance cannot stand still


class Start(NamedTuple):
    speed_mps: float
    control: int
    wait_s: float  # before the phase may end
    wait_m: float
    drive_n: float  # as last commanded
    elapsed_s: float  # since then


@kernel
def follow(
    model_values: Any,
    policy_values: Any,
    start_values: Any,
    first_table: Floats,
    table: Floats,
    course: Floats,
    stages_m: Floats,
    values: Floats,
    places_m: Floats,
    path: Floats,
    engine: Floats,
    costs: Floats,
) -> tuple[float, int]:
    """Fills a path from one of the places to the next. Returns its fuel, and how often it starts the engine.

    The first step has a table of its own, for the gear in use. The named tuples come as plain ones, which numba takes
    several times as fast.
    """
    model, (speed, control, wait_s, wait_m, drive, elapsed) = Model(*model_values), Start(*start_values)
    prices, rules, nodes = Prices(*policy_values[0]), Rules(*policy_values[1]), Nodes(*policy_values[2])
    fuel_g, starts = 0.0, 0
    for k in range(len(places_m) - 1):
        read_engine(first_table if k == 0 else table, speed, engine)
        step = leg_between(model, course, places_m[k], places_m[k + 1])
        # A control is judged up to the next stage, where there are values.
        stage = point_before(stages_m, places_m[k + 1]) + 1
        leg = leg_between(model, course, places_m[k], max(stages_m[stage], places_m[k + 1]))
        spin = 2 * engine[SPIN_IDLE_J if control == IDLE else SPIN_STOP_J] / model.mass_kg if control > CUT else 0.0
        coupled = math.sqrt(max(speed * speed - spin, _CRAWL_MPS))
        waiting_m = max(wait_s * speed, wait_m)
        chosen, early_brake = _choose(
            model, prices, rules, nodes, engine, leg, values[stage], speed, coupled, control, waiting_m, costs
        )
        if chosen != control and max(chosen, control) > HOLD:
            wait_s, wait_m = (rules.min_off_s, rules.min_off_m) if chosen > HOLD else (rules.min_on_s, 0.0)
        begins = coupled if chosen <= CUT else speed
        if chosen <= HOLD:
            drive, brake = _drive(model, rules, engine, step, speed, begins, chosen, drive, elapsed)
            rate = rate_g_s(engine, drive)
        else:
            drive, rate = coasting(rules, engine, chosen)
            brake = max(drive - _force_to(model, rules, engine, step, speed, begins, step.high_mps), early_brake)
        brake = min(max(brake, 0.0), model.brake_n_per_nm * model.max_brake_nm)
        elapsed, work = step.length_m / speed, (drive - brake - load_n(model, step, speed)) * step.length_m
        if rules.conserves_energy:
            speed = math.sqrt(max(begins * begins + 2 * work / model.mass_kg, _CRAWL_MPS))
        else:
            speed = max(begins + work / (model.mass_kg * speed), _CRAWL_MPS)
        fuel_g, starts = fuel_g + rate * elapsed, starts + (control == STOP and chosen != STOP)
        control, wait_s, wait_m = chosen, wait_s - elapsed, wait_m - step.length_m
        path[CONTROL, k], path[DRIVE_N, k], path[BRAKE_N, k] = control, drive, brake
        path[SPEED, k], path[FUEL_G, k], path[SECONDS, k] = speed, rate * elapsed, elapsed
    return fuel_g, starts


@kernel
def as_torques(
    path: Floats,
    last_driven: int,
    gear: int,
    engine_limits: tuple[float, float, float],
    brake_limits: tuple[float, float],
    engine_on: NDArray[np.bool_],
    engine_nm: Floats,
    brake_nm: Floats,
    gears: Codes,
) -> tuple[float, float]:
    """Fills the last four, and returns the path's lowest and highest speed.

    Controls up to `last_driven` are fuelled and in gear. The limits are in Nm, after the newtons that one Nm gives.
    """
    (drive_n_per_nm, least_nm, most_nm), (brake_n_per_nm, most_brake_nm) = engine_limits, brake_limits
    slowest = fastest = path[SPEED, 0]
    for k in range(len(gears)):
        control = path[CONTROL, k]
        engine_on[k], gears[k] = control <= last_driven or control == IDLE, DECLUTCHED if control > CUT else gear
        engine_nm[k] = min(max(path[DRIVE_N, k] / drive_n_per_nm, least_nm), most_nm) if control <= last_driven else 0.0
        brake_nm[k] = min(path[BRAKE_N, k] / brake_n_per_nm, most_brake_nm)
        slowest, fastest = min(slowest, path[SPEED, k]), max(fastest, path[SPEED, k])
    return slowest, fastest


@helper
def _choose(
    model: Model,
    prices: Prices,
    rules: Rules,
    nodes: Nodes,
    engine: Floats,
    leg: Leg,
    ahead: Floats,
    speed: float,
    coupled_mps: float,
    control: int,
    waiting_m: float,
    costs: Floats,
) -> tuple[int, float]:
    """The best control, and the force with which it brakes before it must."""
    may_switch, leaving = waiting_m <= 1e-6, leaving_price(prices, control)
    best, chosen, early_brake = math.inf, control, 0.0
    if may_switch or control <= HOLD:
        price_drives(model, prices, rules, nodes, engine, leg, coupled_mps * coupled_mps, ahead, costs)
        for other in range(HOLD + 1):
            cost = costs[other] + (0.0 if other == control else leaving)
            if cost < best:
                best, chosen = cost, other
    for coast in range(CUT, STOP + 1):
        if may_coast(rules, coast) and (may_switch or coast == control):
            begins = coupled_mps if coast == CUT else speed
            brake = price_coast(model, prices, rules, nodes, engine, leg, begins * begins, ahead, coast, 0, costs)
            left_m = (waiting_m if coast == control else rules.waits * rules.unit_m) - leg.length_m
            waits = min(max(math.ceil(left_m / rules.unit_m - 1e-6), 0), rules.waits)
            cost = costs[coast_row(rules, coast, waits)] + (0.0 if coast == control else leaving)
            if cost < best:
                best, chosen, early_brake = cost, coast, brake
    return chosen, early_brake


@helper
def _force_to(
    model: Model, rules: Rules, engine: Floats, step: Leg, speed: float, begins: float, target: float
) -> float:
    """The force at the wheels that ends the step at a speed. `begins` is the speed after a coupling."""
    mean = (begins + target) / 2 if rules.conserves_energy else speed
    newtons_per_mps = model.mass_kg * mean / step.length_m
    if rules.soft_mps > 0:
        newtons_per_mps = min(newtons_per_mps, engine[MOST_N] / rules.soft_mps)
    return load_n(model, step, speed) + newtons_per_mps * (target - begins)


@helper
def _drive(
    model: Model,
    rules: Rules,
    engine: Floats,
    step: Leg,
    speed: float,
    begins: float,
    control: int,
    last_n: float,
    elapsed_s: float,
) -> tuple[float, float]:
    """The engine's force and the brake's. The limit of the force's rate yields to the band."""
    wanted = level_n(engine, control) if control < HOLD else max(load_n(model, step, speed), engine[LEAST_N])
    change = rules.force_rate_per_s * engine[MOST_N] * elapsed_s
    force = max(min(max(wanted, last_n - change), last_n + change), engine[LEAST_N])
    force = max(force, _force_to(model, rules, engine, step, speed, begins, step.bottom_mps))
    force = min(force, _force_to(model, rules, engine, step, speed, begins, step.high_mps))
    drive = min(max(force, engine[LEAST_N]), most_n(model, rules, engine, step, speed))
    return drive, drive - force
