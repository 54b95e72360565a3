"""The model's equations, once.

They are plain arithmetic and do not call each other, so the same functions run on floats, on arrays, inside the
compiled solver and on Pyomo's symbols.
"""

from typing import Any, NamedTuple

import numpy as np


class Car(NamedTuple):
    """A vehicle in one gear under one strategy, reduced to the constants of its equations."""

    mass_kg: float
    weight_n: float
    rolling: float
    aero_n_s2_m2: float
    extra_load_n: float  # what the other terms miss, such as wind
    drive_n_per_nm: float
    brake_n_per_nm: float
    krpm_per_mps: float
    max_engine_nm: float
    max_brake_nm: float
    off_drag_nm: float
    restart_loss: float  # share of the speed
    idle_gps: float
    fuel_n_t: float
    fuel_n2_t: float
    fuel_n_t2: float


def slope_force(car: Car, grade: Any) -> Any:
    """The part of the road force that does not depend on speed, in N."""
    return car.weight_n * (grade + car.rolling) / np.sqrt(1.0 + grade * grade) + car.extra_load_n


def net_force(car: Car, speed: Any, slope_n: Any, on: Any, engine_nm: Any, brake_nm: Any) -> Any:
    drive = car.drive_n_per_nm * (engine_nm - car.off_drag_nm * (1 - on))
    return drive - car.brake_n_per_nm * brake_nm - slope_n - car.aero_n_s2_m2 * speed * speed


def next_speed(car: Car, speed: Any, force_n: Any, step_m: Any, restart: Any) -> Any:
    """One Euler step in distance."""
    return speed + force_n * step_m / (car.mass_kg * speed) - car.restart_loss * restart * speed


def force_to_reach(car: Car, speed: Any, target: Any, step_m: Any, restart: Any) -> Any:
    """The inverse of next_speed: the net force that ends a step at the target speed."""
    return (target - speed + car.restart_loss * restart * speed) * car.mass_kg * speed / step_m


def speed_before(car: Car, target: Any, standing_force_n: Any, step_m: Any, restart: Any) -> Any:
    """The speed from which next_speed reaches the target, given the net force without air drag."""
    kept = 1.0 - car.restart_loss * restart - car.aero_n_s2_m2 * step_m / car.mass_kg
    root = np.sqrt(np.maximum(target * target - 4.0 * kept * standing_force_n * step_m / car.mass_kg, 0.0))
    return (target + root) / (2.0 * kept)


def fuel_rate(car: Car, speed: Any, engine_nm: Any) -> Any:
    """Grams a second while fuelled."""
    n = car.krpm_per_mps * speed
    return car.idle_gps + n * engine_nm * (car.fuel_n_t + car.fuel_n2_t * n + car.fuel_n_t2 * engine_nm)


def marginal_fuel(car: Car, speed: Any, engine_nm: Any) -> Any:
    """Grams for one more joule at the wheels."""
    per_nm = car.fuel_n_t + car.fuel_n2_t * car.krpm_per_mps * speed + 2.0 * car.fuel_n_t2 * engine_nm
    return car.krpm_per_mps * per_nm / car.drive_n_per_nm
