"""The kernels' view of a problem: a table of stages, a mode counter, and the speeds that one step can reach."""

from typing import NamedTuple

from ecocoast_ros.solvers.compiling import fuel_rate, helper, marginal_fuel, net_force, next_speed
from ecocoast_ros.vehicle.physics import Model

# Rows of the stage table. REFERENCE, LOW and HIGH are for the speed after the stage. The solver fills in SLOPE.
LENGTH, GRADE, REFERENCE, LOW, HIGH, STRIDE, FIXED, SLOPE = range(8)
# Rows of a path: the controls of each stage, and the speed after it.
ON, ENGINE, BRAKE, SPEED = range(4)
FREE = -1.0  # in FIXED: the solver chooses between on (1) and off (0)
ROUNDING = 1e-9  # m/s
CRAWL = 1.0  # m/s; a model in distance cannot stand still


class Terms(NamedTuple):
    """The weights of the cost, and the rules of switching."""

    fuel: float  # per g
    tracking: float = 0.0  # per (m/s)² and m
    time: float = 0.0  # per s
    switch: float = 0.0  # per change between on and off
    idles: float = 0.0  # 1 for the baseline, whose "off" only means that it may brake
    min_off: int = 1


@helper
def successor(terms: Terms, mode: int, on: bool, stride: float, fixed: float) -> int:
    """The mode after a stage of `stride` steps, or -1 if that choice is not allowed.

    A mode counts the steps for which the engine has been off, up to the minimum.
    """
    if fixed != FREE and on != (fixed > 0):
        return -1
    if on:
        return 0 if mode == 0 or mode == terms.min_off else -1
    return min(mode + int(stride), terms.min_off)


@helper
def force_range(model: Model, speed: float, slope_n: float, on: bool) -> tuple[float, float]:
    """From no torque to full torque while on; from full brake to no brake while off."""
    flag = 1.0 if on else 0.0
    least = net_force(model, speed, slope_n, flag, 0.0, model.max_brake_nm * (1.0 - flag))
    return least, net_force(model, speed, slope_n, flag, model.max_engine_nm * flag, 0.0)


@helper
def window(
    model: Model, speed: float, slope_n: float, length_m: float, on: bool, restart: float
) -> tuple[float, float]:
    """The slowest and the fastest speed after a stage. Speed is linear in the torque between them."""
    least, most = force_range(model, speed, slope_n, on)
    return next_speed(model, speed, least, length_m, restart), next_speed(model, speed, most, length_m, restart)


@helper
def speed_price(model: Model, terms: Terms, speed: float, engine_nm: float) -> float:
    """The cost of the fuel for one more m/s."""
    return terms.fuel * model.mass_kg * speed * marginal_fuel(model, speed, engine_nm)


@helper
def fuel_terms(model: Model, terms: Terms, speed: float, length_m: float, on: bool) -> tuple[float, float, float]:
    """A stage that ends x above its window's slowest speed costs base + price * x + curve * x² in fuel."""
    idling = terms.fuel * fuel_rate(model, speed, 0.0) * length_m / speed
    if not on:
        return idling * terms.idles, 0.0, 0.0
    price, nm_per_mps = speed_price(model, terms, speed, 0.0), model.mass_kg * speed / (length_m * model.drive_n_per_nm)
    return idling, price, (speed_price(model, terms, speed, nm_per_mps) - price) / 2


@helper
def restarts(mode: int, on: bool) -> float:
    return 1.0 if on and mode > 0 else 0.0


@helper
def switch_cost(terms: Terms, mode: int, on: bool) -> float:
    return terms.switch * (on != (mode == 0))
