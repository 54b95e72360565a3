"""What a controller used over the stretches under eco control, and the least that it could have."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecocoast_ros.controllers.eco import restart_price_g
from ecocoast_ros.controllers.offline import Objective, best_plan
from ecocoast_ros.controllers.pacing import ELASTICITY, steady_price
from ecocoast_ros.core.road import Road
from ecocoast_ros.horizon.envelope import classify
from ecocoast_ros.plants.dynamic import true_model
from ecocoast_ros.records.accounting import Account, account_of
from ecocoast_ros.records.trace import Trace
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation.loop import drive_road
from ecocoast_ros.solvers.fast import strategy_terms
from ecocoast_ros.solvers.problem import Solution
from ecocoast_ros.solvers.stages import Terms
from ecocoast_ros.vehicle.physics import Model, fuel_rate, holding_torque, marginal_fuel

_ON_TIME = 1e-3  # share of the trip; the price of time corrects for the rest
_MOST_PRICES = 7


class Outcome(NamedTuple):
    account: Account
    end_speeds_mps: tuple[float, ...]  # of each stretch
    sample: Trace  # of the longest stretch
    price_gps: float = 0.0  # of time, for the optimum


def cruising_stretches(road: Road, settings: Settings) -> tuple[Road, ...]:
    """Those on which cruise control, too, keeps the speed limits, so that all rivals drive the same road."""
    outside = classify(road.distance_m, road.grade, road.reference_speed_mps, settings.vehicle, run_up=False)
    road = replace(road, outside=outside)
    return tuple(road.part(first, last) for first, last in road.stretches)


def driven(stretches: tuple[Road, ...], settings: Settings) -> Outcome:
    return _outcome([drive_road(stretch, settings).trace for stretch in stretches], settings)


def ceiling(
    stretches: tuple[Road, ...], settings: Settings, time_s: float, end_speeds_mps: tuple[float, ...]
) -> Outcome:
    """The whole-route optimum for the true vehicle, in the band, in that time and ending no slower than that."""
    speed = float(np.mean(np.concatenate([stretch.reference_speed_mps for stretch in stretches])))
    model = _true_model_in_wind(settings, speed)
    terms = strategy_terms(
        settings.strategy, Terms(1.0, restart=restart_price_g(settings), min_off=settings.min_off_steps)
    )
    terms = terms._replace(end_energy=marginal_fuel(model, speed, holding_torque(model, speed)))
    log_price = math.log(steady_price(model, speed, glides=settings.strategy == "start_stop"))
    low, high = -math.inf, math.inf
    tried = []
    for _ in range(_MOST_PRICES):
        objective = Objective(terms._replace(time=math.exp(log_price)), band_mps=settings.band_kmh / 3.6)
        pairs = zip(stretches, end_speeds_mps, strict=True)
        traces = [_plan_trace(road, model, best_plan(road, model, objective, least_end_mps=end)) for road, end in pairs]
        tried.append(_outcome(traces, settings)._replace(price_gps=math.exp(log_price)))
        late = tried[-1].account.time_s / time_s - 1
        if abs(late) < _ON_TIME:
            break
        low, high = (log_price, high) if late > 0 else (low, log_price)
        log_price += (
            late / ELASTICITY * 2 ** (len(tried) - 1) if math.isinf(high - low) else (low + high) / 2 - log_price
        )
    return min(tried, key=lambda outcome: abs(outcome.account.time_s - time_s))


def _true_model_in_wind(settings: Settings, speed: float) -> Model:
    """The drag in wind, c (v + w)², as c' v² and a constant that agree with it in value and slope at this speed."""
    if settings.plant == "paper":
        return settings.vehicle.model(settings.strategy)
    model, wind = true_model(settings), settings.dynamic.headwind_mps
    load_n = model.aero_n_s2_m2 * (speed + wind) * wind + model.weight_n * settings.dynamic.grade_error
    return model._replace(aero_n_s2_m2=model.aero_n_s2_m2 * (speed + wind) / speed, extra_load_n=load_n)


def _plan_trace(road: Road, model: Model, plan: Solution) -> Trace:
    speed = np.append(road.reference_speed_mps[0], plan.speed_mps)
    seconds = np.diff(road.distance_m) / speed[:-1]
    grams = plan.engine_on * fuel_rate(model, speed[:-1], plan.engine_torque_nm) * seconds
    steps = {
        "grade": road.grade,
        "engine_on": plan.engine_on,
        "engine_torque_nm": plan.engine_torque_nm,
        "brake_torque_nm": plan.brake_torque_nm,
    }
    return {name: np.append(values, values[-1]).astype(float) for name, values in steps.items()} | {
        "distance_m": road.distance_m,
        "reference_speed_mps": road.reference_speed_mps,
        "speed_mps": speed,
        "time_s": np.append(0.0, seconds.cumsum()),
        "fuel_g": np.append(0.0, grams.cumsum()),
        "engaged": np.ones_like(speed),
    }


def _outcome(traces: list[Trace], settings: Settings) -> Outcome:
    account = Account(
        *np.sum([account_of(trace, settings.vehicle, settings.strategy) for trace in traces], axis=0).tolist()
    )
    ends = tuple(float(trace["speed_mps"][-1]) for trace in traces)
    return Outcome(account, ends, max(traces, key=lambda trace: len(trace["grade"])))
