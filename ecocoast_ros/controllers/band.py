"""The band of speeds that eco-cruise and its ceiling keep, and the cruise control that they are measured against."""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.road import braking_curve
from ecocoast_ros.vehicle.physics import Model, holding_torque, net_force, next_speed, slope_force


def band(model: Model, distance_m: Floats, reference_mps: Floats, half_width_mps: float) -> tuple[Floats, Floats]:
    """Ahead of a speed that lies below the band, its bottom gives way to a coast."""
    low, high = model.band(reference_mps, half_width_mps)
    coasting_mps2 = holding_torque(model, model.min_speed_mps) * model.drive_n_per_nm / model.mass_kg
    return np.minimum(low, braking_curve(distance_m, high - (high - low) / 4, max(coasting_mps2, 0.01))), high


def lowest_allowed(model: Model, bottom_mps: Floats, cruise_mps: Floats) -> Floats:
    """Where cruise control falls out of the band at full torque, a plan may too, rather than pay for a run-up."""
    return np.maximum(np.minimum(bottom_mps, cruise_mps), model.min_speed_mps)


def cruise_speeds(model: Model, speed: float, length_m: Floats, grade: Floats, reference_mps: Floats) -> list[float]:
    """After each step: the reference, or as near as the torque limits allow."""
    speeds = []
    for length, slope, reference in zip(
        length_m.tolist(), slope_force(model, grade).tolist(), reference_mps.tolist(), strict=True
    ):
        slowest = next_speed(
            model, speed, net_force(model, speed, slope, False, 0.0, model.max_brake_nm), length, False
        )
        fastest = next_speed(
            model, speed, net_force(model, speed, slope, True, model.max_engine_nm, 0.0), length, False
        )
        speed = max(min(max(reference, slowest), fastest), 1.0)
        speeds.append(speed)
    return speeds
