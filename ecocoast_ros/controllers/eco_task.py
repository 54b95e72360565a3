"""What eco asks of the lattice: the road in stages, and the speeds that it may use there."""

from dataclasses import replace

import numpy as np

from ecocoast_ros.controllers.band import band, lowest_allowed
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.lattice.task import Task, thinning_stages, unit_of
from ecocoast_ros.vehicle.physics import Model, holding_torque, net_force, slope_force

_NODES_IN_BAND = 80
_WIDEST_SAG = 5.0  # times the room above the reference; time that is lost below must be made up there
_ABOVE_LIMIT_MPS = 0.06  # a coast may end a little below the band, but below the lowest speed that is a hand-back
_NOISE_MPS = 0.05  # a real vehicle need not hit the end speed more closely
_RESTART_S = 0.35  # from the command to the torque, on a real vehicle
_COASTING_SHARE = 0.7  # of the level road's deceleration, with which it comes down to a lower band


def eco_task(situation: Situation, cruise_mps: Floats, step_m: float, torque_rate_per_s: float) -> Task:
    """Without its price of time. `cruise_mps` is the imagined cruise control's speed at each point."""
    model, distance, speed = situation.model, situation.distance_m, situation.speed_mps
    reference = situation.reference_speed_mps.clip(model.min_speed_mps, model.max_speed_mps)
    bottom, high = band(model, distance, reference, situation.band_mps)
    at_limit = high >= model.max_speed_mps
    bottom = np.where(at_limit, np.maximum(bottom, reference - _WIDEST_SAG * (high - reference)), bottom)
    spare = np.maximum(_sag_mps(situation, torque_rate_per_s), model.min_speed_mps + _ABOVE_LIMIT_MPS - bottom)
    bottom = bottom + np.minimum(spare, (high - bottom) / 4)
    if speed > high[0]:
        high = np.maximum(high, _coasting_down(model, distance, speed))
    task = band_task(
        model, distance, situation.grade, reference, bottom, high, cruise_mps, situation.band_mps, ends=situation.ends
    )
    return replace(
        task,
        stages_m=thinning_stages(float(distance[0]), float(distance[-1]), unit_of(step_m)),
        unit_m=unit_of(step_m),
        speeds_mps=(min(task.speeds_mps[0], speed), max(task.speeds_mps[1], speed)),
        exact=situation.exact,
        end_mps=task.end_mps if situation.exact else max(task.end_mps - _NOISE_MPS, 0.0),
    )


def band_task(
    model: Model,
    distance_m: Floats,
    grade: Floats,
    reference_mps: Floats,
    bottom_mps: Floats,
    high_mps: Floats,
    cruise_mps: Floats,
    half_width_mps: float,
    *,
    ends: bool,
) -> Task:
    """Least fuel between two speeds. Where it ends, it hands over no slower than cruise control would."""
    low = lowest_allowed(model, bottom_mps, cruise_mps)
    return Task(
        distance_m=distance_m,
        grade=grade,
        bottom_mps=bottom_mps,
        low_mps=low,
        high_mps=high_mps,
        shift_mps=model.band(reference_mps, half_width_mps)[0],
        stages_m=distance_m,
        unit_m=float(distance_m[1] - distance_m[0]),
        speeds_mps=(float(min(low.min(), cruise_mps.min())), float(max(high_mps.max(), cruise_mps.max()))),
        spacing_mps=2 * half_width_mps / _NODES_IN_BAND,
        end_mps=float(min(cruise_mps[-1], reference_mps[-1])) if ends else 0.0,
        refunded_mps=float(cruise_mps[-1]) if ends else model.max_speed_mps,
    )


def _sag_mps(situation: Situation, torque_rate_per_s: float) -> Floats:
    """The speed that is lost between the end of a coast and enough torque. Plans leave room for it."""
    model = situation.model
    slope_n = slope_force(model, np.append(situation.grade, situation.grade[-1]))
    load_n = np.maximum(-net_force(model, situation.speed_mps, slope_n, True, 0.0, 0.0), 0.0)
    ramp_s = np.minimum(load_n / (model.drive_n_per_nm * model.max_engine_nm), 1.0) / torque_rate_per_s
    late_s = np.maximum(ramp_s - situation.period_s, 0.0) / 2 + (0.0 if situation.exact else _RESTART_S)
    return np.asarray(late_s * load_n / model.mass_kg)


def _coasting_down(model: Model, distance_m: Floats, speed: float) -> Floats:
    deceleration = _COASTING_SHARE * holding_torque(model, speed) * model.drive_n_per_nm / model.mass_kg
    return np.sqrt(np.maximum(speed**2 - 2 * max(deceleration, 0.02) * (distance_m - distance_m[0]), 0.0))
