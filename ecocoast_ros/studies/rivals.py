"""What a controller used over the stretches under eco control, and the least that it could have."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecocoast_ros.controllers.band import ImaginedCruise, band
from ecocoast_ros.controllers.eco import comfort_of
from ecocoast_ros.controllers.eco_task import band_task
from ecocoast_ros.controllers.pacing import steady_price
from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.core.road import Road
from ecocoast_ros.horizon.envelope import classify
from ecocoast_ros.plants.dynamic import true_model
from ecocoast_ros.records.accounting import Account, account_of
from ecocoast_ros.records.trace import Trace
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation.loop import drive_road
from ecocoast_ros.solvers.lattice.planner import Planner
from ecocoast_ros.solvers.lattice.task import Comfort, Task, even_stages, unit_of
from ecocoast_ros.solvers.lattice.whole import in_gears, whole_path
from ecocoast_ros.vehicle.physics import Model

_ON_TIME = 3e-4  # share of the trip; the price of time corrects for the rest
_MOST_PRICES = 9
_WIDEST_PRICE = 4.0  # times the steady one, either way


class Outcome(NamedTuple):
    account: Account
    sample: Trace  # of the longest stretch
    price_gps: float = 0.0  # of time, for the optimum
    warnings: tuple[str, ...] = ()


def cruising_stretches(road: Road, settings: Settings) -> tuple[Road, ...]:
    """Those on which cruise control, too, keeps the speed limits, so that all rivals drive the same road."""
    outside = classify(road.distance_m, road.grade, road.reference_speed_mps, settings.vehicle, run_up=False)
    road = replace(road, outside=outside)
    return tuple(road.part(first, last) for first, last in road.stretches)


def driven(stretches: tuple[Road, ...], settings: Settings) -> Outcome:
    drives = [drive_road(stretch, settings) for stretch in stretches]
    longest = max(drives, key=lambda drive: drive.summary["distance_m"])
    return _outcome([drive.trace for drive in drives], settings)._replace(
        warnings=tuple(longest.summary.get("warnings", ()))
    )


def ceiling(stretches: tuple[Road, ...], settings: Settings, time_s: float) -> Outcome:
    """The whole-route optimum for the true vehicle, in the band and in that time. It has no shortest phases."""
    powertrain = settings.vehicle.powertrain
    speed = float(np.mean(np.concatenate([stretch.reference_speed_mps for stretch in stretches])))
    model = _true_model_in_wind(settings, speed)
    planner = Planner(powertrain, settings.strategy, Comfort(restart_price_g=comfort_of(settings).restart_price_g))
    tasks = [_in_band(stretch, settings, model) for stretch in stretches]
    steady = steady_price(planner, model, speed)
    low, high, tried = steady / _WIDEST_PRICE, steady * _WIDEST_PRICE, []
    for _ in range(_MOST_PRICES):
        price = math.sqrt(low * high)
        traces = [
            _optimum_trace(stretch, planner, model, replace(task, time_price=price))
            for stretch, task in zip(stretches, tasks, strict=True)
        ]
        tried.append(_outcome(traces, settings)._replace(price_gps=price))
        late = tried[-1].account.time_s / time_s - 1
        if abs(late) < _ON_TIME:
            break
        low, high = (price, high) if late > 0 else (low, price)
    return min(tried, key=lambda outcome: abs(outcome.account.time_s - time_s))


def _in_band(stretch: Road, settings: Settings, model: Model) -> Task:
    distance, reference, half_width = stretch.distance_m, stretch.reference_speed_mps, settings.band_kmh / 3.6
    cruise = ImaginedCruise(settings.vehicle.powertrain, float(distance[0]), float(reference[0]))
    cruise_mps = cruise.drive(model, distance, stretch.grade, reference, half_width)
    bottom, high = band(model, distance, reference, half_width)
    task = band_task(model, distance, stretch.grade, reference, bottom, high, cruise_mps, half_width, ends=True)
    return replace(task, stages_m=even_stages(distance, unit_of(settings.step_m)), unit_m=unit_of(settings.step_m))


def _true_model_in_wind(settings: Settings, speed: float) -> Model:
    """The drag in wind, c (v + w)², as c' v² and a constant that agree with it in value and slope at this speed."""
    if settings.plant == "paper":
        return settings.vehicle.model(settings.strategy)
    model, wind = true_model(settings), settings.dynamic.headwind_mps
    load_n = model.aero_n_s2_m2 * (speed + wind) * wind + model.weight_n * settings.dynamic.grade_error
    return model._replace(aero_n_s2_m2=model.aero_n_s2_m2 * (speed + wind) / speed, extra_load_n=load_n)


def _optimum_trace(road: Road, planner: Planner, model: Model, task: Task) -> Trace:
    powertrain, start = planner.powertrain, float(road.reference_speed_mps[0])
    plan = in_gears(planner, model, whole_path(planner, model, task, start), start)
    assert plan.gear is not None
    speed = np.append(start, plan.speed_mps)
    seconds = np.diff(road.distance_m) / speed[:-1]
    columns = (each.tolist() for each in (plan.engine_on, plan.engine_torque_nm, plan.brake_torque_nm, plan.gear))
    done = [Actuation(True, 0.0, 0.0, powertrain.top_gear), *map(Actuation, *columns)]
    grams = np.array([
        powertrain.fuel_rate_g_s(before_mps, now) * time_s + powertrain.restart_fuel_g(before, now)
        for before_mps, time_s, (before, now) in zip(speed.tolist(), seconds.tolist(), pairwise(done), strict=False)
    ])  # fmt: skip
    steps = {
        "grade": road.grade,
        "engine_on": plan.engine_on,
        "engine_torque_nm": plan.engine_torque_nm,
        "brake_torque_nm": plan.brake_torque_nm,
        "gear": plan.gear,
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
    account = Account(*np.sum([account_of(trace, settings.vehicle) for trace in traces], axis=0).tolist())
    return Outcome(account, max(traces, key=lambda trace: len(trace["grade"])))
