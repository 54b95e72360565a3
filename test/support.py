"""Roads for the tests, and the model written a second time, from the paper, to check the product against."""

import json
import math

import numpy as np
import pytest

from ecocoast_ros.cli import main
from ecocoast_ros.core.arrays import runs
from ecocoast_ros.routes import Route


def road(*pieces, name="test road"):
    """From pieces of (length in m, grade, km/h)."""
    distance = np.cumsum([0.0] + [part for length, *_ in pieces for part in (length - 1, 1)])
    grade = np.array([grade for _, grade, _ in pieces for _ in range(2)] + [pieces[-1][1]], float)
    speed = np.array([kmh / 3.6 for *_, kmh in pieces for _ in range(2)] + [pieces[-1][2] / 3.6])
    return Route(name, distance, grade, speed)


def model_step(vehicle, strategy, speed, grade, length, was_on, on, engine_nm, brake_nm):
    """The next speed, and the fuel."""
    ratio, radius, mass = vehicle.gear_ratios[-1] * vehicle.final_drive_ratio, vehicle.wheel_radius_m, vehicle.mass_kg
    angle = math.atan(grade)
    resistance = mass * vehicle.gravity_mps2 * (math.sin(angle) + vehicle.rolling_coefficient * math.cos(angle))
    resistance += vehicle.drag_coefficient * vehicle.air_density_kg_m3 * vehicle.frontal_area_m2 * speed**2 / 2
    drag = vehicle.engine_drag_nm if strategy in ("fuel_cut", "eco_roll") and not on else 0
    traction = (vehicle.driveline_efficiency * ratio * (engine_nm - drag) - brake_nm) / radius
    after = speed + (traction - resistance) * length / (mass * speed)
    if strategy == "start_stop" and on and not was_on:
        after -= speed - math.sqrt(speed**2 - vehicle.engine_inertia_kg_m2 * (speed * ratio / radius) ** 2 / mass)
    n, (a1, a2, a3, a4) = speed * ratio / radius * 60 / (2 * math.pi) / 1000, vehicle.fuel_coefficients
    return after, on * (a1 + a2 * n * engine_nm + a3 * n**2 * engine_nm + a4 * n * engine_nm**2) * length / speed


def assert_allowed(vehicle, strategy, on, engine_nm, brake_nm, min_off, off_steps=0, brake_while_on=False):
    on = np.asarray(on, bool)
    assert (engine_nm >= 0).all() and (engine_nm <= vehicle.max_engine_torque_nm * on + 1e-6).all()
    may_brake = ~on | brake_while_on | (strategy == "baseline")
    assert (brake_nm >= 0).all() and (brake_nm <= vehicle.max_brake_torque_nm * may_brake + 1e-6).all()
    assert on.all() or strategy != "baseline"
    history = np.concatenate((np.zeros(off_steps, bool), on))
    assert strategy == "baseline" or all(b - a >= min_off or b == len(history) for a, b in runs(~history))


def assert_obeys_model(trace, settings, brake_while_on=False):
    on, engine, brake, speed = (
        trace[name] for name in ("engine_on", "engine_torque_nm", "brake_torque_nm", "speed_mps")
    )
    vehicle, strategy = settings.vehicle, settings.strategy
    assert_allowed(vehicle, strategy, on[:-1], engine[:-1], brake[:-1], settings.min_off_steps, 0, brake_while_on)
    for k, length in enumerate(np.diff(trace["distance_m"])):
        controls = (k == 0 or on[k - 1], on[k], engine[k], brake[k])
        # A rival may cut the fuel where the strategy would let it stop the engine.
        dragged = any(not on[j] and trace["gear"][j] > 0 for j in (max(k - 1, 0), k))
        after, fuel = model_step(
            vehicle, "fuel_cut" if dragged else strategy, speed[k], trace["grade"][k], length, *controls
        )
        steps = [speed[k + 1], *(trace[name][k + 1] - trace[name][k] for name in ("fuel_g", "time_s"))]
        assert steps == pytest.approx([after, fuel, length / speed[k]], abs=1e-8)


def ecocoast(*arguments):
    """The exit code."""
    try:
        return main([str(argument) for argument in arguments])
    except SystemExit as stop:
        return stop.code


def read_summary(folder):
    return json.loads((folder / "summary.json").read_text())


def read_trace(folder):
    return np.genfromtxt(folder / "trace.csv", delimiter=",", names=True, ndmin=1)
