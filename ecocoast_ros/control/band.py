"""The band of speeds that eco-cruise and its ceiling keep, and the cruise control that they are measured against."""

import numpy as np

from ecocoast_ros.control.envelope import braking_curve
from ecocoast_ros.routes.route import Floats
from ecocoast_ros.solvers.problem import Model
from ecocoast_ros.vehicle.physics import Car, net_force, next_speed, slope_force


def holding_torque(car: Car, speed: float) -> float:
    """On a level road."""
    return float(-net_force(car, speed, slope_force(car, 0.0), True, 0.0, 0.0) / car.drive_n_per_nm)


def band(model: Model, distance_m: Floats, reference_mps: Floats, half_width_mps: float) -> tuple[Floats, Floats]:
    """Ahead of a speed that lies below the band, its bottom gives way to a coast."""
    car, (low, high) = model.car, model.band(reference_mps, half_width_mps)
    coasting_mps2 = holding_torque(car, model.min_speed_mps) * car.drive_n_per_nm / car.mass_kg
    return np.minimum(low, braking_curve(distance_m, high - (high - low) / 4, max(coasting_mps2, 0.01))), high


def lowest_allowed(model: Model, bottom_mps: Floats, cruise_mps: Floats) -> Floats:
    """Where cruise control falls out of the band at full torque, a plan may too, rather than pay for a run-up."""
    return np.maximum(np.minimum(bottom_mps, cruise_mps), model.min_speed_mps)


def cruise_speeds(car: Car, speed: float, length_m: Floats, grade: Floats, reference_mps: Floats) -> list[float]:
    """After each step: the reference, or as near as the torque limits allow."""
    speeds = []
    for length, slope, reference in zip(
        length_m.tolist(), slope_force(car, grade).tolist(), reference_mps.tolist(), strict=True
    ):
        slowest = next_speed(car, speed, net_force(car, speed, slope, False, 0.0, car.max_brake_nm), length, False)
        fastest = next_speed(car, speed, net_force(car, speed, slope, True, car.max_engine_nm, 0.0), length, False)
        speed = max(min(max(reference, slowest), fastest), 1.0)
        speeds.append(speed)
    return speeds
