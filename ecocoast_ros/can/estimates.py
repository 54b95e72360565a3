"""What follows from the vehicle's file where the bus does not say it."""

import math

from ecocoast_ros.core.controls import NO_GEAR
from ecocoast_ros.vehicle import Vehicle

GEAR_TOLERANCE = 0.05  # tyres wear and slip, and wheel speeds read a little high
_LEAST_SPEED_MPS = 1.0


def nearest_gear(vehicle: Vehicle, rpm_per_mps: float) -> tuple[int, float]:
    """And the share by which the engine turns faster than it would in that gear."""
    gears = range(1, len(vehicle.gear_ratios) + 1)
    gear = min(gears, key=lambda each: abs(math.log(rpm_per_mps / vehicle.engine_rpm(1.0, each))))
    return gear, rpm_per_mps / vehicle.engine_rpm(1.0, gear) - 1


def gear_in_use(vehicle: Vehicle, speed_mps: float, rpm: float) -> int:
    """Not known while the clutch is open or slips, or the file has no such gear."""
    if speed_mps < _LEAST_SPEED_MPS or rpm <= 0:
        return NO_GEAR
    gear, error = nearest_gear(vehicle, rpm / speed_mps)
    return gear if abs(error) <= GEAR_TOLERANCE else NO_GEAR


def estimated_fuel_g_s(vehicle: Vehicle, speed_mps: float, rpm: float | None, torque_nm: float) -> float:
    """Without an engine speed, in top gear."""
    rpm = vehicle.engine_rpm(speed_mps, len(vehicle.gear_ratios)) if rpm is None else rpm
    return vehicle.fuel_rate_g_s(max(rpm, 1.0), torque_nm)
