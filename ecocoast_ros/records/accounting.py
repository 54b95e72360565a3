"""What a drive used, put so that it can be compared with another."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.records.trace import Row, Trace
from ecocoast_ros.vehicle import Vehicle

_SPEED_CELL_MPS, _TORQUE_CELL_NM = 0.25, 2.0


class Account(NamedTuple):
    fuel_g: float = 0.0  # corrected for the end speed, and with the restart that an engine stopped at the end owes
    time_s: float = 0.0
    distance_m: float = 0.0
    restarts: float = 0.0
    idle_g: float = 0.0  # what the running engine needs for itself, and its restarts
    braking_g: float = 0.0  # the fuel that would make up for the work of the brake and of engine drag


def end_speed_fuel_g(vehicle: Vehicle, end_mps: float, wanted_mps: float) -> float:
    """The fuel that it takes to get from one speed to another."""
    grams_per_joule = vehicle.powertrain.grams_per_joule((end_mps + wanted_mps) / 2)
    return grams_per_joule * vehicle.mass_kg * (wanted_mps**2 - end_mps**2) / 2


def account_of(trace: Trace, vehicle: Vehicle) -> Account:
    powertrain, speed = vehicle.powertrain, trace["speed_mps"]
    columns = (trace[name][:-1].tolist() for name in ("engine_on", "engine_torque_nm", "brake_torque_nm", "gear"))
    steps = [Actuation(on > 0, engine, brake, int(gear)) for on, engine, brake, gear in zip(*columns, strict=True)]
    lengths, seconds = np.diff(trace["distance_m"]).tolist(), np.diff(trace["time_s"]).tolist()
    idle_g = braking_j = 0.0
    for step, speed_mps, length_m, time_s in zip(steps, speed.tolist(), lengths, seconds, strict=False):
        idle_g += powertrain.fuel_rate_g_s(speed_mps, step._replace(engine_torque_nm=0.0)) * time_s
        dragged_n = -min(powertrain.clutch_nm(speed_mps, step), 0.0) * powertrain.newtons_per_nm(step.gear)
        braking_j += (step.brake_torque_nm / vehicle.wheel_radius_m + dragged_n) * length_m
    restarts = sum(before.stopped and not step.stopped for before, step in pairwise(steps))
    owed_g = steps[-1].stopped * powertrain.engine.restart_g
    return Account(
        fuel_g=trace["fuel_g"][-1] + owed_g + end_speed_fuel_g(vehicle, speed[-1], trace["reference_speed_mps"][-1]),
        time_s=trace["time_s"][-1],
        distance_m=sum(lengths),
        restarts=restarts,
        idle_g=idle_g + restarts * powertrain.engine.restart_g + owed_g,
        braking_g=braking_j * powertrain.grams_per_joule(float(speed.mean())),
    )


class TableWatch:
    """Where on its map the engine ran, in bounded memory, to tell how far a drive went beyond its fuel table."""

    def __init__(self) -> None:
        self._metres: defaultdict[tuple[int, int, int], float] = defaultdict(float)
        self._last: Row | None = None

    def add(self, row: Row) -> None:
        last, self._last = self._last, row
        if last and last.engine_on and last.gear > 0:
            point = last.gear, round(last.speed_mps / _SPEED_CELL_MPS), round(last.engine_torque_nm / _TORQUE_CELL_NM)
            self._metres[point] += row.distance_m - last.distance_m

    def warnings(self, vehicle: Vehicle) -> list[str]:
        powertrain, outside = vehicle.powertrain, []
        for (gear, speed, torque), metres in self._metres.items():
            rpm = max(powertrain.rpm(speed * _SPEED_CELL_MPS, min(gear, powertrain.top_gear)), vehicle.idle_speed_rpm)
            if not powertrain.engine.is_measured(rpm, torque * _TORQUE_CELL_NM):
                outside.append((metres, rpm, torque * _TORQUE_CELL_NM))
        if not outside:
            return []
        _, rpm, torque_nm = max(outside)
        return [
            f"For {sum(metres for metres, _, _ in outside):,.0f} m the engine ran outside its fuel table, most of all"
            f" near {rpm:,.0f} rpm and {torque_nm:,.0f} Nm. The fuel there is extrapolated."
        ]
