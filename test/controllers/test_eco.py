"""Eco on engines with maps, and at the edges of its settings."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ecocoast_ros.controllers.eco import Eco
from ecocoast_ros.controllers.pacing import Pacer, steady_price
from ecocoast_ros.core.arrays import runs
from ecocoast_ros.plants.dynamic import DynamicPlant
from ecocoast_ros.plants.paper import PaperPlant
from ecocoast_ros.records.accounting import account_of
from ecocoast_ros.routes import Route
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.solvers.lattice.planner import Planner
from ecocoast_ros.solvers.lattice.task import Comfort
from ecocoast_ros.vehicle import STRATEGIES, load_vehicle
from engines import assert_obeys_table, bumpy_vehicle
from support import road

LATE_S, WORSE, OUTSIDE_MPS = 0.1, 0.004, 0.06


@cache
def vehicles():
    maps = [bumpy_vehicle(1), bumpy_vehicle(2), bumpy_vehicle(3, "truck_diesel")]
    return [*maps, *map(load_vehicle, ("suv", "truck", "compact"))]


def drawn(seed):
    chance = random.Random(seed)
    vehicle = vehicles()[seed % len(vehicles())]
    limits = vehicle.min_speed_kmh, vehicle.max_speed_kmh
    kmh = chance.choice([*limits, *(chance.uniform(*limits) for _ in range(6))])
    steepest = chance.choice([0, 0.01, 0.03, 0.04]) * (0.6 if vehicle.mass_kg > 9000 else 1)
    pieces = [(chance.uniform(40, 700), chance.uniform(-steepest, steepest), kmh) for _ in range(chance.randint(1, 7))]
    options = {"strategy": STRATEGIES, "band_kmh": (0.5, 1, 2, 5, 5, 10, 20), "step_m": (2, 5, 5, 7, 10, 20)}
    chosen = {name: chance.choice(values) for name, values in options.items()}
    return Settings(vehicle=vehicle, controller="eco", set_speed_kmh=kmh, **chosen), road(*pieces)


def as_cruise(settings):
    return settings.changed(
        {"controller": "cruise", "strategy": "baseline" if settings.strategy == "baseline" else "fuel_cut"}
    )


def phases_s(trace):
    """How long each drive, fuel cut, idle and stop lasted, but for the first and the last."""
    kind = 2 * trace["engine_on"][:-1] + (trace["gear"][:-1] > 0)
    return np.diff(trace["time_s"][np.flatnonzero(np.diff(kind)) + 1])


@pytest.mark.parametrize("seed", range(30))
def test_eco_is_never_worse_than_cruise_never_later_and_inside_its_band(seed):
    settings, route = drawn(seed)
    vehicle, speed = settings.vehicle, settings.set_speed_kmh / 3.6
    eco, cruise = simulate(settings, route), simulate(as_cruise(settings), route)
    assert eco.summary["eco_share"] == cruise.summary["eco_share"] == 1
    ours, theirs = account_of(eco.trace, vehicle), account_of(cruise.trace, vehicle)
    model = vehicle.model(settings.strategy)
    price = steady_price(Planner(vehicle.powertrain, settings.strategy, Comfort()), model, speed)
    assert ours.time_s <= theirs.time_s + LATE_S
    assert ours.fuel_g + price * (ours.time_s - theirs.time_s) <= theirs.fuel_g + WORSE * abs(theirs.fuel_g) + 0.05
    low, high = model.band(speed, settings.band_kmh / 3.6)
    assert (eco.trace["speed_mps"] >= np.minimum(low, cruise.trace["speed_mps"]) - OUTSIDE_MPS).all()
    assert (eco.trace["speed_mps"] <= np.maximum(high, cruise.trace["speed_mps"]) + OUTSIDE_MPS).all()
    assert (phases_s(eco.trace) >= 3 - 1e-6).all()
    if vehicle.fuel_points:
        assert_obeys_table(eco.trace, vehicle, settings.strategy)


def test_each_strategy_uses_what_it_allows_and_saves_more():
    route = road((900, 0.0, 75), (500, 0.02, 75), (700, -0.045, 75), (900, 0.0, 75))
    fuel = []
    for strategy, modes in (("fuel_cut", {(0, 1)}), ("eco_roll", {(0, 1), (1, 0)}), ("start_stop", {(0, 1), (0, 0)})):
        trace = simulate(Settings(vehicle="suv_petrol", controller="eco", strategy=strategy), route).trace
        assert modes <= set(zip(trace["engine_on"].tolist(), (trace["gear"] > 0).tolist(), strict=True))
        fuel.append(account_of(trace, load_vehicle("suv_petrol")).fuel_g)
    assert fuel[0] > 1.02 * fuel[1] > 1.04 * fuel[2]


@pytest.mark.parametrize("strategy", ["eco_roll", "start_stop"])
def test_eco_couples_the_engine_before_it_brakes_for_long(strategy):
    route = road((500, 0.0, 80), (1200, -0.035, 80), (900, -0.005, 80))
    trace = simulate(Settings(vehicle="truck_diesel", controller="eco", strategy=strategy), route).trace
    seconds, braking, declutched = np.diff(trace["time_s"]), trace["brake_torque_nm"][:-1] > 0, trace["gear"][:-1] == 0
    assert seconds[braking].sum() > 25 and seconds[declutched].sum() > 20 and seconds[braking & declutched].sum() < 5


@pytest.mark.parametrize("plant", ["paper", "dynamic"])
@pytest.mark.parametrize("vehicle", ["suv", "suv_petrol"])
def test_the_torque_does_not_chatter_in_a_pulse(vehicle, plant):
    trace = simulate(
        Settings(vehicle=vehicle, controller="eco", route="wuhan-like", to_m=3000, set_speed_kmh=75, plant=plant)
    ).trace
    pulses = [
        trace["command_engine_torque_nm"][a + 2 : b - 1]
        for a, b in runs((trace["engine_on"] > 0) & (trace["gear"] > 0))
    ]
    assert len(pulses) >= 3
    for changes in map(np.diff, pulses):
        felt = np.flatnonzero(np.abs(changes) > 8)
        turns_back = np.sign(changes[felt][1:]) != np.sign(changes[felt][:-1])
        assert not (turns_back & (np.diff(felt) <= 4)).any()


def eco_on(route, /, **changes):
    return simulate(Settings(controller="eco").changed(changes), route)


def test_a_set_speed_at_the_lowest_limit_is_no_reason_to_hand_back():
    assert eco_on(road((1000, 0.0, 50)), plant="dynamic", set_speed_kmh=50).summary["handbacks"] == []


def test_a_set_speed_at_the_highest_limit_does_not_make_it_late():
    options = {"route": "chongqing-like", "to_m": 4000, "vehicle": "truck", "set_speed_kmh": 90}
    eco, cruise = (eco_on(None, controller=name, **options).summary["time_s"] for name in ("eco", "cruise"))
    assert eco <= cruise + 0.01


def test_short_steps_keep_the_band():
    options = {"plant": "dynamic", "band_kmh": 2, "step_m": 2, "eco.restart_price_idle_s": 0}
    level = eco_on(road((800, 0.0, 80)), **options)
    assert level.summary["restarts"] > 0 and 3.6 * level.trace["speed_mps"].min() > 77.8
    steep = eco_on(road((600, -0.085, 85)), plant="dynamic", step_m=1).summary
    assert (steep["restarts"], steep["handbacks"], steep["fallbacks"]) == (0, [], 0)


def test_a_wide_band_on_a_level_road_is_driven_steadily():
    trace = eco_on(road((800, 0.0, 85)), vehicle="truck", strategy="fuel_cut", band_kmh=20).trace
    assert np.ptp(trace["engine_torque_nm"][:-1]) < 1 and trace["fuel_g"][-1] == pytest.approx(188.5, abs=0.05)


def test_it_does_not_speed_up_towards_a_stop():
    route = Route(
        "stop", np.array([0.0, 525, 530, 535, 600]), np.full(5, -0.02), np.array([1, 1, 0, 0.5, 0.5]) * 75 / 3.6
    )
    eco, cruise = (eco_on(route, controller=name, strategy="fuel_cut") for name in ("eco", "cruise"))
    assert eco.summary["fuel_g"] <= cruise.summary["fuel_g"] + 0.01 and 3.6 * eco.trace["speed_mps"].max() < 75.5


def test_the_noise_of_the_speed_does_not_decide_its_fuel():
    options = {"route": "hill", "vehicle": "truck", "strategy": "eco_roll", "set_speed_kmh": 80}
    exact_g = eco_on(None, **options).summary["fuel_corrected_g"]
    for seed in range(4):
        noisy = eco_on(None, **options, plant="dynamic", dynamic={"seed": seed}).summary
        assert noisy["fuel_corrected_g"] == pytest.approx(exact_g, rel=0.02)


def test_a_dearer_restart_makes_for_fewer():
    level = road((3000, 0.0, 75))
    starts = [
        eco_on(level, **{"vehicle": "suv_petrol", "vehicle.restart_fuel_g": g}).summary["engine_starts"]
        for g in (0.6, 6)
    ]
    assert starts[0] >= 3 and starts[1] == 0


@pytest.mark.parametrize(("kind", "vehicle"), [(PaperPlant, "suv_petrol"), (DynamicPlant, "suv")])
def test_it_coasts_down_to_a_lower_set_speed_and_then_keeps_that(kind, vehicle):
    class Steered(kind):
        def advance(self, command):
            state = super().advance(command)
            return replace(state, set_speed_mps=(62 if state.distance_m > 300 else 85) / 3.6)

    settings = Settings(vehicle=vehicle, controller="eco", set_speed_kmh=85)
    trace = simulate(settings, road((3000, 0.0, 85)), plant=Steered(settings)).trace
    kmh, settled = 3.6 * trace["speed_mps"], trace["distance_m"] > 1200
    assert not trace["brake_torque_nm"].any() and np.ptp(trace["fuel_g"][(trace["distance_m"] > 400) & (kmh > 68)]) == 0
    assert kmh[settled].min() > 56.8 and kmh[settled].max() < 67.2 and kmh[settled].mean() == pytest.approx(62, abs=0.8)


SURPRISES = {
    "none": lambda seen: seen,
    "heavier": lambda seen: replace(seen, model=seen.model._replace(mass_kg=1.05 * seen.model.mass_kg)),
    "hill": lambda seen: replace(seen, grade=seen.grade + 0.002 * (seen.distance_m[1:] > 1500)),
    "slower": lambda seen: replace(seen, reference_speed_mps=seen.reference_speed_mps - (seen.distance_m > 1500)),
    "end": lambda seen: replace(seen, ends=True),
}


@pytest.mark.parametrize("surprise", SURPRISES)
def test_it_solves_every_250_m_and_within_50_m_of_a_surprise(surprise):
    solved_m = []

    class Surprised(Eco):
        def decide(self, situation):
            place_m = situation.distance_m[0]
            plan = super().decide(SURPRISES[surprise](situation) if place_m > 570 else situation)
            solved_m.extend([place_m] * plan.solved)
            return plan

    settings = Settings(set_speed_kmh=75)
    simulate(settings, road((2900, 0.0, 75)), controller=Surprised(settings))
    solved_m = [place_m for place_m in solved_m if place_m > 100]
    assert solved_m[:3] == pytest.approx([305, 555, 805 if surprise == "none" else 605], abs=5)


def test_being_late_is_urgent_only_while_the_price_can_still_rise():
    pacer = Pacer(0.0)
    urgent = [pacer.review(10.0 * k, late_s=6.0, room_s=1.0) for k in range(14)]
    assert all(urgent[:10]) and not any(urgent[11:]) and pacer.factor == pytest.approx(np.exp(4))
