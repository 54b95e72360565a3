"""The model's equations, once.

They are plain arithmetic and do not call each other, so the same functions run on floats, on arrays, inside the
compiled solver and on Pyomo's symbols.
"""

from typing import Any, NamedTuple

import numpy as np


class Model(NamedTuple):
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
    min_speed_mps: float
    max_speed_mps: float
    linear_n_s_m: float = 0.0  # the B of coast-down coefficients
    min_engine_nm: float = 0.0  # while fuelled

    @property
    def car(self) -> "Model":
        """For controllers written against release 0.1, where the constants stood one level down."""
        return self

    def laden(self, mass_kg: float, weight_n: float, extra_load_n: float) -> "Model":
        """As _replace would, at a third of its cost."""
        return Model._make((mass_kg, weight_n, self.rolling, self.aero_n_s2_m2, extra_load_n, *self[5:]))

    def allows(self, speed_mps: Any) -> bool:
        return bool(self.min_speed_mps - 1e-4 <= speed_mps.min() and speed_mps.max() <= self.max_speed_mps + 1e-4)

    def band(self, reference_mps: Any, half_width_mps: float) -> tuple[Any, Any]:
        """The speeds around a reference that are within the limits too."""
        centre = np.clip(reference_mps, self.min_speed_mps, self.max_speed_mps)
        low, high = centre - half_width_mps, centre + half_width_mps
        return np.maximum(low, self.min_speed_mps), np.minimum(high, self.max_speed_mps)


def slope_force(model: Model, grade: Any) -> Any:
    """The part of the road force that does not depend on speed, in N."""
    return model.weight_n * (grade + model.rolling) / np.sqrt(1.0 + grade * grade) + model.extra_load_n


def net_force(model: Model, speed: Any, slope_n: Any, on: Any, engine_nm: Any, brake_nm: Any) -> Any:
    drive = model.drive_n_per_nm * (engine_nm - model.off_drag_nm * (1 - on))
    resistance = model.aero_n_s2_m2 * speed * speed + model.linear_n_s_m * speed
    return drive - model.brake_n_per_nm * brake_nm - slope_n - resistance


def next_speed(model: Model, speed: Any, force_n: Any, step_m: Any, restart: Any) -> Any:
    """One Euler step in distance."""
    return speed + force_n * step_m / (model.mass_kg * speed) - model.restart_loss * restart * speed


def force_to_reach(model: Model, speed: Any, target: Any, step_m: Any, restart: Any) -> Any:
    """The inverse of next_speed: the net force that ends a step at the target speed."""
    return (target - speed + model.restart_loss * restart * speed) * model.mass_kg * speed / step_m


def speed_before(model: Model, target: Any, standing_force_n: Any, step_m: Any, restart: Any) -> Any:
    """The speed from which next_speed reaches the target, given the net force at a standstill."""
    target = target + model.linear_n_s_m * step_m / model.mass_kg
    kept = 1.0 - model.restart_loss * restart - model.aero_n_s2_m2 * step_m / model.mass_kg
    root = np.sqrt(np.maximum(target * target - 4.0 * kept * standing_force_n * step_m / model.mass_kg, 0.0))
    return (target + root) / (2.0 * kept)


def fuel_rate(model: Model, speed: Any, engine_nm: Any) -> Any:
    """Grams a second while fuelled, by the paper's four terms."""
    n = model.krpm_per_mps * speed
    return model.idle_gps + n * engine_nm * (model.fuel_n_t + model.fuel_n2_t * n + model.fuel_n_t2 * engine_nm)


def marginal_fuel(model: Model, speed: Any, engine_nm: Any) -> Any:
    """Grams for one more joule at the wheels."""
    per_nm = model.fuel_n_t + model.fuel_n2_t * model.krpm_per_mps * speed + 2.0 * model.fuel_n_t2 * engine_nm
    return model.krpm_per_mps * per_nm / model.drive_n_per_nm


def holding_torque(model: Model, speed: float) -> float:
    """On a level road."""
    return float(-net_force(model, speed, slope_force(model, 0.0), True, 0.0, 0.0) / model.drive_n_per_nm)
