"""What a drive used, put so that it can be compared with another."""

from typing import NamedTuple

import numpy as np

from ecocoast_ros.records.trace import Trace
from ecocoast_ros.vehicle import Vehicle
from ecocoast_ros.vehicle.physics import marginal_fuel


class Account(NamedTuple):
    fuel_g: float = 0.0  # corrected for the end speed
    time_s: float = 0.0
    distance_m: float = 0.0
    restarts: float = 0.0
    idle_g: float = 0.0  # the fuel rate's constant term
    braking_g: float = 0.0  # the fuel that would make up for the work of the brake and of engine drag


def end_speed_fuel_g(vehicle: Vehicle, end_mps: float, wanted_mps: float) -> float:
    """The fuel that it takes to get from one speed to another."""
    grams_per_joule = vehicle.powertrain.grams_per_joule((end_mps + wanted_mps) / 2)
    return grams_per_joule * vehicle.mass_kg * (wanted_mps**2 - end_mps**2) / 2


def account_of(trace: Trace, vehicle: Vehicle, strategy: str) -> Account:
    model, on, speed = vehicle.model(strategy), trace["engine_on"][:-1], trace["speed_mps"]
    length = np.diff(trace["distance_m"])
    braking_n = model.brake_n_per_nm * trace["brake_torque_nm"][:-1] + model.drive_n_per_nm * model.off_drag_nm * (
        1 - on
    )
    return Account(
        trace["fuel_g"][-1] + end_speed_fuel_g(vehicle, speed[-1], trace["reference_speed_mps"][-1]),
        trace["time_s"][-1],
        length.sum(),
        float(np.count_nonzero(np.diff(on) > 0)),
        model.idle_gps * float(np.diff(trace["time_s"]) @ on),
        (marginal_fuel(model, speed[:-1], model.max_engine_nm / 2) * braking_n) @ length,
    )
