"""Vehicles with invented engine maps, and their model written a second time to check the product against."""

import math
import random

import numpy as np

from ecocoast_ros.vehicle import load_vehicle


def bumpy_vehicle(seed, body="suv_petrol", **changes):
    """A shipped body with a map whose fuel is off by up to 6 % in waves, so that it is not convex."""
    chance, vehicle = random.Random(seed), load_vehicle(body)
    rpm, torque, fuel = np.reshape(vehicle.fuel_points, (-1, 3)).T
    waves = np.sin(chance.uniform(4, 12) * torque / torque.max() + chance.uniform(0, 6) + rpm / 1500)
    points = np.column_stack((rpm, torque, fuel * (1 + chance.uniform(0, 0.06) * waves)))
    values = {"fuel_points": tuple(points.ravel().tolist()), "mass_kg": vehicle.mass_kg * chance.uniform(0.7, 1.1)}
    values["restart_fuel_g"] = vehicle.restart_fuel_g * chance.uniform(0.3, 2)
    return type(vehicle)(**{name: getattr(vehicle, name) for name in vehicle.__dataclass_fields__} | values | changes)


def table_rate(vehicle, rpm, torque_nm):
    """In g/s: linear in torque on each line of the table, and in fuel per revolution between two lines."""
    points = np.reshape(vehicle.fuel_points, (-1, 3))
    if torque_nm <= motoring_nm(vehicle, rpm) + 1e-9:
        return 0.0
    speeds = np.unique(points[:, 0])
    per_revolution = []
    for speed in speeds:
        torque, fuel = points[points[:, 0] == speed, 1:].T
        beyond = max(torque_nm - torque[-1], 0) * (fuel[-1] - fuel[-3]) / (torque[-1] - torque[-3])
        per_revolution.append((np.interp(torque_nm, torque, fuel) + beyond) / speed)
    return rpm * np.interp(rpm, speeds, per_revolution)


def motoring_nm(vehicle, rpm):
    return np.interp(rpm, vehicle.motoring_points[::2], vehicle.motoring_points[1::2])


def assert_obeys_table(trace, vehicle, strategy):
    """Each step keeps the balance of energy and the engine's limits, and is charged the table's fuel."""
    speed, gear, on = trace["speed_mps"], trace["gear"].astype(int), trace["engine_on"] > 0
    radius, mass = vehicle.wheel_radius_m, vehicle.mass_kg
    drag = vehicle.drag_coefficient * vehicle.air_density_kg_m3 * vehicle.frontal_area_m2 / 2
    assert gear.all() or strategy in ("eco_roll", "start_stop")
    assert on[gear == 0].all() or strategy == "start_stop"
    for k, length in enumerate(np.diff(trace["distance_m"])):
        angle, per_m = (
            math.atan(trace["grade"][k]),
            vehicle.gear_ratios[gear[k] - 1] * vehicle.final_drive_ratio / radius,
        )
        rpm = speed[k] * per_m * 30 / math.pi
        torque = 0.0 if gear[k] == 0 else trace["engine_torque_nm"][k] if on[k] else motoring_nm(vehicle, rpm)
        full = np.interp(rpm, vehicle.full_load_points[::2], vehicle.full_load_points[1::2])
        assert motoring_nm(vehicle, rpm) - 1e-6 <= torque <= min(full, vehicle.max_engine_torque_nm) + 1e-6
        force = (
            vehicle.driveline_efficiency * per_m * torque - trace["brake_torque_nm"][k] / radius - drag * speed[k] ** 2
        )
        force -= mass * vehicle.gravity_mps2 * (math.sin(angle) + vehicle.rolling_coefficient * math.cos(angle))
        was_open, was_stopped = k > 0 and gear[k - 1] == 0, k > 0 and gear[k - 1] == 0 and not on[k - 1]
        from_rad_s = 0 if was_stopped else vehicle.idle_speed_rpm * math.pi / 30
        spin = (was_open and gear[k] > 0) * vehicle.engine_inertia_kg_m2 * ((speed[k] * per_m) ** 2 - from_rad_s**2) / 2
        assert math.isclose(mass * (speed[k + 1] ** 2 - speed[k] ** 2) / 2, force * length - spin, abs_tol=1e-3)
        rate = on[k] * (table_rate(vehicle, rpm, torque) if gear[k] else vehicle.idle_fuel_g_s)
        fuel = rate * length / speed[k] + (was_stopped and (on[k] or gear[k] > 0)) * vehicle.restart_fuel_g
        assert math.isclose(trace["fuel_g"][k + 1] - trace["fuel_g"][k], fuel, rel_tol=1e-6, abs_tol=5e-4)
