"""The observer against the textbook's Kalman filter, and against a vehicle whose mass and load are known."""

import math
from dataclasses import replace

import numpy as np
import pytest
from ecu_rig import vehicle_named

from ecocoast_ros.controllers.observer import Observer
from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.core.timing import Timing

SUV = vehicle_named("suv")
TIMING = Timing(state_period_s=0.05, dead_time_s=0.25, lag_s=0.125, speed_noise_mps=0.02)
PULSE, GLIDE, BRAKE = Actuation(True, 110.0, 0.0, 6), Actuation(False, 0.0, 0.0, 0), Actuation(False, 0.0, 300.0, 0)
RESTART_LOSS = 1 - math.sqrt(1 - 0.15 * (0.672 * 4.103 / 0.364) ** 2 / 1870)


def push_n(acted, speed):
    wheels_nm = 0.94 * 0.672 * 4.103 * acted.engine_torque_nm - acted.brake_torque_nm
    return wheels_nm / 0.364 - 0.5 * 1.205 * 0.373 * 2.58 * speed**2


def slope_mps2(grade):
    return 9.8 * (grade + 0.011) / math.hypot(1, grade)


def state_at(time_s, speed_mps, engaged=True):
    return VehicleState(0, time_s, 0.0, 100.0, speed_mps, engaged=engaged)


def observer_with(timing=TIMING):
    return Observer(SUV.model("start_stop"), SUV.powertrain, timing)


def estimate_of(observer):
    speed = observer.predict(state_at(0.0, 0.0, engaged=False), 0.0)[2]
    return [speed, 1870 / observer.model.mass_kg, observer.model.extra_load_n / observer.model.mass_kg]


@pytest.mark.parametrize("noise_mps", [0.0, 0.02])
def test_it_is_a_kalman_filter_over_speed_lightness_and_load(noise_mps):
    observer, x = observer_with(replace(TIMING, speed_noise_mps=noise_mps)), np.array([20.0, 1, 0])
    p, h, before = np.diag([noise_mps, 0.15, 0.08]) ** 2, np.array([[1.0, 0, 0]]), GLIDE
    observer.update(state_at(3.0, 20.0), before, 0.01)
    for k, (acted, measured) in enumerate([(BRAKE, 19.9), (PULSE, 19.95), (PULSE, 20.1), (GLIDE, 20.0)], 1):
        observer.update(state_at(3 + k / 4, measured), acted, 0.01)
        push = push_n(acted, x[0]) / 1870
        x[0] += (x[1] * push - slope_mps2(0.01) - x[2]) / 4 - RESTART_LOSS * x[0] * x[1] * (acted.gear > before.gear)
        f = np.array([[1, push / 4, -1 / 4], [0, 1, 0], [0, 0, 1]])
        p = f @ p @ f.T + np.diag([0.006, 0.0005, 0.002]) ** 2 / 4
        gain = p @ h.T / (h @ p @ h.T + max(noise_mps, 0.005) ** 2)
        x, p, before = x + gain[:, 0] * (measured - x[0]), (np.eye(3) - gain @ h) @ p, acted
        assert estimate_of(observer) == pytest.approx(x, abs=1e-9)


def test_it_finds_the_mass_and_the_load():
    observer, speed = observer_with(), 20.0
    for k in range(240):
        acted = PULSE if k // 40 % 2 == 0 else Actuation(True, 0.0, 0.0, 6)
        speed += (k > 0) * ((push_n(acted, speed) - 90) / 2200 - slope_mps2(0.0)) / 4
        observer.update(state_at(k / 4, speed), acted, 0.0)
    model = observer.model
    assert (model.mass_kg, model.weight_n, model.extra_load_n) == pytest.approx((2200, 2200 * 9.8, 90), rel=0.01)


def test_no_estimate_leaves_its_range():
    for jump_mps, expected in ((30.0, [3.5, -1]), (-15.0, [0.3, 1])):
        observer = observer_with()
        observer.update(state_at(0.0, 20.0), PULSE, 0.0)
        observer.update(state_at(0.5, 20.0 + jump_mps), PULSE, 0.0)
        assert estimate_of(observer)[1:] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("state", "grade"),
    [
        (state_at(5.5, 23.0, False), 0.0),
        (state_at(5.5, 23.0), None),
        (state_at(6.0, 23.0), 0.0),
        (state_at(5.0, 23.0), 0.0),
    ],
)
def test_it_learns_nothing_from_the_driver_from_an_unknown_grade_or_across_a_gap(state, grade):
    observer = observer_with()
    observer.update(state_at(4.5, 20.0), PULSE, 0.0)
    observer.update(state_at(5.0, 20.0), PULSE, 0.0)
    learnt = estimate_of(observer)[1:]
    observer.update(state, PULSE, grade)
    assert estimate_of(observer) == [23, *learnt]
    # An instant later, a surprise in the speed says nothing yet about mass and load.
    observer.update(state_at(state.time_s + 1e-9, 23.1), PULSE, 0.0)
    assert estimate_of(observer) == pytest.approx([23.05, *learnt])


def test_the_prediction_adds_the_commands_on_their_way_and_the_lag():
    observer = observer_with()
    observer.update(state_at(9.0, 20.0), GLIDE, 0.02)
    for time_s, controls in ((9.0, GLIDE), (9.6875, BRAKE), (9.8125, PULSE), (9.9375, GLIDE)):
        observer.commanded(time_s, controls)
    seconds = {BRAKE: 0.0625, PULSE: 0.125, GLIDE: 0.0625 + 0.125}
    gain_mps = sum((push_n(acted, 20) / 1870 - slope_mps2(0.02)) * span for acted, span in seconds.items())
    assert observer.predict(state_at(10.0, 99.0), 0.02) == pytest.approx((10.375, 107.5, 20 + gain_mps), abs=1e-9)
    assert observer.predict(state_at(10.0, 99.0, engaged=False), 0.02) == (10, 100, 20)


def test_commands_from_before_a_restart_of_the_vehicle_are_forgotten():
    restarted, fresh = observer_with(), observer_with()
    restarted.update(state_at(50.0, 20.0), GLIDE, 0.0)
    restarted.commanded(0.0, PULSE)
    for observer in (restarted, fresh):
        observer.update(state_at(1.0, 20.0), GLIDE, 0.0)
    assert restarted.predict(state_at(1.0, 20.0), 0.0) == fresh.predict(state_at(1.0, 20.0), 0.0)
