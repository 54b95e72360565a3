import numpy as np
import pytest

from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from engines import assert_obeys_table
from support import road

CLIMB = road((400, 0.0, 80), (1500, 0.035, 80), (900, 0.0, 80))


def shifts_s(trace):
    coupled = trace["gear"] > 0
    return trace["time_s"][coupled][np.flatnonzero(np.diff(trace["gear"][coupled])) + 1]


@pytest.mark.parametrize("controller", ["eco", "cruise", "rolling", "pulse", "rules", "pi", "mimpc"])
def test_a_lower_gear_takes_a_climb_that_top_gear_cannot(controller):
    settings = Settings(vehicle="truck_diesel", controller=controller, strategy="eco_roll", horizon_m=50)
    drive = simulate(settings, CLIMB)
    gear = drive.trace["gear"]
    assert drive.summary["handbacks"] == [] and gear[gear > 0].min() < 12 == gear[gear > 0][-1]
    assert 3.6 * drive.trace["speed_mps"].min() > 65 and len(shifts_s(drive.trace)) <= 4
    assert_obeys_table(drive.trace, settings.vehicle, settings.strategy)


def test_without_a_full_load_curve_that_climb_is_the_drivers():
    drive = simulate(Settings(vehicle="truck", controller="cruise"), road((400, 0.0, 80), (2500, 0.045, 80)))
    assert [each["reason"] for each in drive.summary["handbacks"]] == ["climb"]


def test_only_a_climb_that_no_gear_holds_is_handed_back():
    settings = Settings(vehicle="truck_diesel", controller="cruise")
    held, too_steep = (simulate(settings, road((400, 0.0, 80), (2500, grade, 80))).summary for grade in (0.04, 0.06))
    assert held["handbacks"] == [] and [each["reason"] for each in too_steep["handbacks"]] == ["climb"]


@pytest.mark.parametrize("plant", ["paper", "dynamic"])
def test_it_does_not_hunt_where_top_gear_just_fails(plant):
    ripples = [(40, 0.036 + 0.014 * (-1) ** k, 75) for k in range(40)]
    drive = simulate(
        Settings(vehicle="suv_petrol", controller="cruise", plant=plant, band_kmh=1), road((100, 0.0, 75), *ripples)
    )
    assert 1 <= len(shifts_s(drive.trace)) <= 2 and drive.summary["handbacks"] == []


def test_the_engine_is_not_lugged():
    settings = Settings(vehicle="suv_petrol", controller="eco", strategy="fuel_cut").changed(
        {"vehicle.min_speed_kmh": 30}
    )
    trace = simulate(settings, road((1200, 0.0, 45))).trace
    rpm = [
        settings.vehicle.engine_rpm(speed, int(gear))
        for speed, gear in zip(trace["speed_mps"], trace["gear"], strict=True)
    ]
    assert trace["engaged"][:-1].all() and min(rpm[:-1]) >= 975 and (np.diff(shifts_s(trace)) > 3).all()


@pytest.mark.parametrize("strategy", ["eco_roll", "start_stop"])
def test_a_hand_back_closes_the_driveline(strategy):
    trace = simulate(
        Settings(vehicle="suv_petrol", controller="pulse", strategy=strategy), road((700, -0.028, 75), (300, 0.0, 30))
    ).trace
    last = int(trace["engaged"].argmin()) - 1
    assert trace["gear"][last] == 0 and (trace["gear"][last + 1 :] > 0).all() and trace["engine_on"][last + 1 :].all()
