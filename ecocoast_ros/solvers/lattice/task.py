"""What the lattice is asked: a road, the speeds allowed on it, and the weights of the cost."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.lattice.layout import FREE
from ecocoast_ros.vehicle.physics import Model, net_force, slope_force
from ecocoast_ros.vehicle.powertrain import Powertrain

UNIT_M = 10.0  # a stage of about this length loses nothing against one for each step
_NEAR_M, _FAR_M = 300.0, 2000.0  # beyond the first the stages are twice as long, and beyond the second longer still
_MOST_FAR_STAGES = 60
_TRACKING_TUBE_MPS, _TRACKING_SPACING_MPS = 2.0, 0.03


@dataclass(frozen=True, kw_only=True)
class Comfort:
    min_on_s: float = 0.0
    min_off_s: float = 0.0
    min_off_m: float = 0.0
    restart_price_g: float = 0.0  # counts where it is more than a restart's fuel
    switch_price: float = 0.0  # for each coast, in the unit of the cost
    torque_rate_per_s: float = math.inf


@dataclass(frozen=True, kw_only=True, eq=False)
class Task:
    """The arrays have a value for each of the n + 1 points, but for `grade` and `engine_on`, which have n."""

    distance_m: Floats
    grade: Floats
    bottom_mps: Floats | float  # below it only full force is allowed
    low_mps: Floats | float  # not even that excuses going below this
    high_mps: Floats | float
    shift_mps: Floats | float  # the band's bottom, as the gearbox knows it
    reference_mps: Floats | float = 0.0
    engine_on: Floats | float = FREE
    stages_m: Floats  # the places at which the sweep has values, from the first point to the last
    unit_m: float  # the shortest of those stages
    speeds_mps: tuple[float, float]  # the slowest and the fastest that a good plan may reach
    spacing_mps: float
    exact: bool = True  # the vehicle will do just what its model says
    fuel_price: float = 1.0
    time_price: float = 0.0
    tracking_price: float = 0.0
    end_mps: float = 0.0  # it ends no slower
    refunded_mps: float = 0.0  # speed at the end is worth its fuel up to this

    def part(self, first: int, last: int) -> "Task":
        """Between two points. If that is short of the end, the speed there is worth its fuel and nothing more."""
        count, values = len(self.distance_m), {item.name: getattr(self, item.name) for item in fields(self)}
        arrays: dict[str, Any] = {
            name: value[first : last + 1 - (count - len(value))]
            for name, value in values.items()
            if isinstance(value, np.ndarray) and name != "stages_m"
        }
        from_m, to_m = self.distance_m[[first, last]]
        inside = self.stages_m[(self.stages_m > from_m + 1e-6) & (self.stages_m < to_m - 1e-6)]
        part = replace(self, stages_m=np.concatenate(([from_m], inside, [to_m])), **arrays)
        return part if last == count - 1 else replace(part, end_mps=0.0, refunded_mps=self.speeds_mps[1])


def unit_of(step_m: float) -> float:
    return step_m * max(round(UNIT_M / step_m), 1)


def even_stages(distance_m: Floats, unit_m: float) -> Floats:
    stride = max(round(unit_m / (distance_m[1] - distance_m[0])), 1)
    return np.append(distance_m[:-1:stride], distance_m[-1])


def thinning_stages(first_m: float, last_m: float, unit_m: float) -> Floats:
    """The long ones keep their place on the road, or the plan would jitter as they slide."""
    units = np.arange(round((last_m - first_m) / unit_m))
    far_stride = max(round((last_m - first_m - _FAR_M) / _MOST_FAR_STAGES / unit_m), 2)
    stride = np.where(units * unit_m <= _NEAR_M, 1, np.where(units * unit_m <= _FAR_M, 2, far_stride))
    kept = units[(units + round(first_m / unit_m)) % stride == 0]
    return np.append(first_m + unit_m * kept if len(kept) else first_m, last_m)


def tracking_task(
    powertrain: Powertrain,
    model: Model,
    distance_m: Floats,
    grade: Floats,
    reference_mps: Floats,
    *,
    speed: float,
    beta: float,
) -> Task:
    """The paper's tracking cost, with a stage for each step."""
    reference = reference_mps.clip(model.min_speed_mps, model.max_speed_mps)
    slowest, fastest = min(float(reference.min()), speed), max(float(reference.max()), speed)
    # How far the hills can push the square of the speed against full force, and against the brake.
    gain, load_n = (
        2 * np.diff(distance_m) / model.mass_kg,
        -net_force(model, slowest, slope_force(model, grade), True, 0.0, 0.0),
    )
    lost = _largest_rise(gain * (load_n - powertrain.most_force_n(slowest, powertrain.usable_gears(slowest)[-1])))
    gained = _largest_rise(gain * (-load_n - model.brake_n_per_nm * model.max_brake_nm))
    tube = _TRACKING_TUBE_MPS * max(beta / max(1 - beta, 0.02) / 2, 1.0) ** 0.5
    lowest = max(math.sqrt(max(slowest**2 - lost, 0.0)) - tube, min(model.min_speed_mps, speed))
    highest = min(math.sqrt(fastest**2 + gained) + tube, max(model.max_speed_mps, speed))
    return Task(
        distance_m=distance_m,
        grade=grade,
        bottom_mps=model.min_speed_mps,
        low_mps=model.min_speed_mps,
        high_mps=model.max_speed_mps,
        shift_mps=model.min_speed_mps,
        reference_mps=reference_mps,
        stages_m=distance_m,
        unit_m=float(np.diff(distance_m).max()),
        speeds_mps=(lowest, highest),
        spacing_mps=_TRACKING_SPACING_MPS,
        fuel_price=beta,
        tracking_price=1 - beta,
    )


def _largest_rise(changes: Floats) -> float:
    total = np.append(0.0, np.cumsum(changes))
    return float((total - np.minimum.accumulate(total)).max())
