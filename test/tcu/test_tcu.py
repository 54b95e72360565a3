"""What the TCU tells a controller, and what it makes of the answer. No solver runs here."""

import math
from dataclasses import replace

import numpy as np
import pytest
from ecu_rig import vehicle_named

from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.controllers.tcu import Tcu, TcuSettings
from ecocoast_ros.core.messages import Preview, TcuCommand, VehicleState
from ecocoast_ros.core.timing import Timing
from ecocoast_ros.errors import NoFeasiblePlan
from ecocoast_ros.settings.gate import GateSettings
from ecocoast_ros.solvers.problem import Solution

SUV = vehicle_named("suv")
GEARED = replace(SUV, full_load_points=(500, 120, 8000, 120))
IN_TIME = Timing(state_period_s=0.05, dead_time_s=0.1, lag_s=0.15, speed_noise_mps=0.02)
GLIDE = (False, 0.0, 0.0)


class Scripted(Controller):
    """Answers with controls, a whole Solution or an exception, and keeps what it was told."""

    def __init__(self, needs_preview):
        self.needs_preview, self.script, self.resets, self.told = needs_preview, (True, 50.0, 0.0), 0, None

    def reset(self):
        self.resets += 1

    def decide(self, situation):
        self.told = situation
        if isinstance(self.script, Exception):
            raise self.script
        return self.script if isinstance(self.script, Solution) else situation.one_step(self.script)


def preview_at(start_m=100.0, steps=4, grade=0.0, speed_mps=20.0, until_s=1e3, **fields):
    points = start_m + 5.0 * np.arange(steps + 1)
    return Preview(0, until_s, points, np.zeros(steps) + grade, np.zeros(steps + 1) + speed_mps, **fields)


class Bench:
    def __init__(self, needs_preview=True, **settings):
        self.controller = Scripted(needs_preview)
        usual = {"vehicle": SUV, "strategy": "start_stop", "step_m": 5.0, "min_off_steps": 4, "band_kmh": 3.6}
        usual |= {"set_speed_kmh": None, "gate": GateSettings(), "timing": Timing()}
        self.tcu = Tcu(TcuSettings(**usual | settings), self.controller)

    def ask(self, script=None, time_s=10.0, distance_m=100.0, speed_mps=20.0, preview="fresh", **fields):
        self.controller.script = script or self.controller.script
        state = VehicleState(7, time_s, time_s + 0.2, distance_m, speed_mps, **{"engaged": True, **fields})
        command, self.plan = self.tcu.answer(state, preview_at(distance_m) if preview == "fresh" else preview)
        self.told = self.controller.told
        return command


def solution(*steps, **fields):
    on, engine, brake, speed = np.array(steps, float).T
    return Solution(on != 0, engine, brake, speed, 0.0, **fields)


THREE_STEPS = solution((1, 55, 3, 20.1), (0, 0, 30, 20.2), (1, 66, 0, 20.3))


def test_the_command_is_the_plans_first_step():
    bench = Bench()
    command = bench.ask(THREE_STEPS, preview=preview_at(until_s=10.3))
    assert 0 < command.solve_time_s < 60
    assert replace(command, solve_time_s=0) == TcuCommand(7, 10.2, 10.3, True, 55, 3, gear=6)
    plan = bench.plan
    assert (plan.step, plan.valid_until_s, plan.distance_m.tolist()) == (7, 10.4, [100, 105, 110, 115])
    assert (plan.speed_mps.tolist(), plan.engine_on.tolist()) == ([20, 20.1, 20.2, 20.3], [True, False, True])
    assert (plan.engine_torque_nm.tolist(), plan.brake_torque_nm.tolist()) == ([55, 0, 66], [3, 30, 0])
    assert (plan.gear.tolist(), plan.gear.dtype) == ([6, 0, 6], np.int8)
    assert bench.ask(GLIDE).engine_on is False


def test_a_step_that_only_follows_an_earlier_solve_has_no_solve_time():
    assert Bench().ask(replace(THREE_STEPS, solved=False)).solve_time_s == 0


def test_gears_follow_the_strategy_unless_the_controller_names_them():
    bench = Bench(strategy="fuel_cut")
    assert bench.ask(THREE_STEPS) and bench.plan.gear.tolist() == [6, 6, 6]
    assert bench.ask(replace(THREE_STEPS, gear=np.array([5, -1, 9]))).gear == 5
    assert (bench.plan.gear.tolist(), bench.plan.gear.dtype) == ([5, 0, 6], np.int8)


@pytest.mark.parametrize(("plan_valid_s", "until_s"), [(0.4, 10.4), (0.0, 10.2)])
def test_a_controller_that_needs_no_preview_does_not_rest_on_one(plan_valid_s, until_s):
    assert Bench(False, gate=GateSettings(plan_valid_s=plan_valid_s)).ask().preview_valid_until_s == until_s


def test_the_situation_on_an_exact_plant():
    bench, preview = Bench(), preview_at(grade=np.array([0.01, 0.02, 0, 0]), speed_mps=10.0, ends=True)
    bench.ask(preview=preview, engaged=False, engine_torque_nm=33.0)
    told = bench.told
    assert (told.time_s, told.speed_mps, told.engine_on, told.engine_torque_nm) == (10, 20, True, 33)
    assert (told.elapsed_s, told.period_s, told.band_mps, told.gear) == (0.25, 0.25, 1, 6)
    assert (told.ends, told.offered, told.exact, told.coupled, told.strategy) == (True, False, True, True, "start_stop")
    assert told.held_s > 1e3 and told.held_steps > 1e3 and told.model == SUV.model("start_stop")
    assert told.grade.tolist() == [0.01, 0.02, 0, 0] and told.reference_speed_mps.tolist() == [10] * 5
    bench.ask(time_s=10.5, preview=preview_at(band_mps=2.0), engine_torque_nm=1.0)
    assert (bench.told.elapsed_s, bench.told.engine_torque_nm, bench.told.band_mps) == (0.5, 50, 2)
    assert bench.told.offered and not bench.told.ends
    assert bench.ask(engaged=False, engage_button=True) and bench.told.offered


def test_a_tcu_that_starts_under_eco_control_assumes_a_running_engine_without_torque():
    bench = Bench()
    bench.ask()
    assert (bench.told.engine_on, bench.told.engine_torque_nm, bench.told.elapsed_s) == (True, 0, 0.25)
    assert bench.told.held_s > 1e3


def test_in_time_the_controller_plans_from_the_observers_prediction():
    bench = Bench(timing=IN_TIME)
    for k in range(40):  # it does not gain the speed that this torque promises
        preview = preview_at(100.0 + k, grade=0.01, speed_mps=10.0)
        bench.ask((True, 110.0, 0.0), 10 + k / 20, 100.0 + k, engine_torque_nm=110.0, preview=preview)
    told, observer = bench.told, bench.tcu.observer
    assert told.model.mass_kg == observer.model.mass_kg > 1900
    assert told.model.extra_load_n == observer.model.extra_load_n > 10
    assert (told.time_s, told.distance_m[0]) == pytest.approx((11.95 + 0.25, 139 + 5), abs=0.02)
    state = VehicleState(7, 11.95, 0.0, 139.0, 20.0, engaged=True)
    assert told.speed_mps == pytest.approx(observer.predict(state, 0.01)[2], abs=1e-9) and told.speed_mps != 20
    assert (told.period_s, told.exact) == (0.05, False)
    assert told.model.min_speed_mps == told.reference_speed_mps[0] == pytest.approx(50 / 3.6 + 0.15)


def test_commands_on_their_way_count_in_the_prediction():
    speeds = []
    for torque_nm in (0.0, 100.0):
        bench = Bench(timing=IN_TIME)
        bench.ask((True, torque_nm, 0.0))
        bench.ask(time_s=10.05)
        speeds.append(bench.told.speed_mps)
    assert speeds[1] - speeds[0] == pytest.approx(100 * 7.1203 / 1870 * 0.05, rel=0.02)


def test_between_two_points_the_preview_is_laid_anew_from_the_vehicle():
    bench = Bench()
    preview = preview_at(grade=np.array([0.1, 0.0, -0.1, 0.2]), speed_mps=np.arange(15.0, 20.0))
    bench.ask(distance_m=101.0, preview=preview)
    assert bench.told.distance_m.tolist() == [101, 106, 111, 116, 121]
    assert bench.told.grade == pytest.approx([0.08, -0.02, -0.04, 0.2])
    assert bench.told.reference_speed_mps == pytest.approx([15.2, 16.2, 17.2, 18.2, 19])
    assert bench.ask(distance_m=120.0, preview=preview) and bench.told.grade == pytest.approx([0.2])
    assert bench.ask(distance_m=104.0, preview=preview) and len(bench.told.grade) == 3


def test_a_phase_is_counted_from_its_command():
    bench = Bench()
    bench.ask(GLIDE)
    bench.ask(time_s=10.1, distance_m=102.0)  # the vehicle has not shown it yet
    assert (bench.told.engine_on, bench.told.coupled, bench.told.held_steps) == (False, False, 0)
    bench.ask(time_s=10.5, distance_m=110.0, engine_on=False)
    assert (bench.told.engine_on, bench.told.coupled, bench.told.held_steps, bench.told.held_s) == (
        False,
        False,
        2,
        0.5,
    )


def test_a_phase_grows_longer_though_the_position_stands():
    bench = Bench()
    bench.ask(GLIDE)
    assert bench.ask(time_s=11.5, engine_on=False) and bench.told.held_steps == 4


@pytest.mark.parametrize("later", [{"time_s": 10.2}, {"time_s": 10.05, "engaged": False}, {"time_s": 0.0}])
def test_a_switch_that_the_vehicle_did_not_make_is_forgotten(later):
    bench = Bench()
    bench.ask(GLIDE)
    bench.ask(**later)
    assert (bench.told.engine_on, bench.told.coupled, bench.told.held_s, bench.told.held_steps) == (True, True, 0, 0)


def test_a_vehicle_that_starts_anew_has_no_past():
    bench = Bench()
    bench.ask(GLIDE)
    assert bench.ask(time_s=0.0, engine_on=False) and bench.told.held_s > 1e3 < bench.told.held_steps


@pytest.mark.parametrize(
    ("shown", "coupled"), [({}, False), ({"gear": 0}, False), ({"gear": 6}, True), ({"engaged": False}, True)]
)
def test_the_clutch_is_as_the_vehicle_shows_or_else_as_commanded(shown, coupled):
    bench = Bench(strategy="eco_roll")
    bench.ask((True, 0.0, 0.0, 0))
    bench.ask(time_s=11.0, **shown)
    assert (bench.told.coupled, bench.told.held_s) == (coupled, 0 if coupled else 1)


@pytest.mark.parametrize(("strategy", "coupled"), [("start_stop", False), ("fuel_cut", True)])
def test_an_engine_that_is_off_unasked_is_declutched_by_the_strategy(strategy, coupled):
    bench = Bench(strategy=strategy)
    assert bench.ask(engine_on=False) and (bench.told.engine_on, bench.told.coupled) == (False, coupled)


def test_a_hand_back_resets_the_controller_and_drops_its_plan():
    bench = Bench()
    bench.ask(THREE_STEPS)
    bench.ask(time_s=10.25)
    assert bench.controller.resets == 0
    command = bench.ask(NoFeasiblePlan("late"), 12.0, 105.0, engaged=False)
    assert (bench.controller.resets, bench.told.elapsed_s, command.engine_on) == (1, 0.25, True)


@pytest.mark.parametrize(
    ("place_m", "steps", "torques"),
    [(99.0, 4, [55, 0, 66]), (100.0, 2, [55, 0]), (105.0, 4, [0, 66]), (114.0, 4, [66])],
)
def test_a_failed_solve_uses_the_rest_of_the_last_good_plan(place_m, steps, torques):
    bench = Bench(strategy="fuel_cut")
    bench.ask(replace(THREE_STEPS, gear=np.array([6, 5, 4])))
    for _ in range(2):
        assert bench.ask(NoFeasiblePlan("late"), distance_m=place_m, preview=preview_at(place_m, steps)).fallback
    first = [55, 0, 66].index(torques[0])
    assert bench.plan.engine_torque_nm.tolist() == torques and bench.plan.speed_mps[1] == THREE_STEPS.speed_mps[first]
    assert (bench.plan.brake_torque_nm[0], bench.plan.gear[0]) == ([3, 30, 0][first], 6 - first)


def test_beyond_that_plan_it_follows_the_reference_and_keeps_the_minimum_off_time():
    bench, failure = Bench(), NoFeasiblePlan("late")
    bench.ask(THREE_STEPS)
    preview = preview_at(115.0, grade=np.array([0.01, 0.05, 0, 0]), speed_mps=np.array([15, 20.01, 25, 25, 25]))
    command = bench.ask(failure, distance_m=115.0, preview=preview)
    assert command.fallback and bench.plan.speed_mps == pytest.approx([20, 20.01])
    assert command.engine_torque_nm == pytest.approx((1870 * 9.8 * 0.021 + 0.5798 * 400 + 74.8) / 7.1203, rel=1e-3)
    assert bench.ask(distance_m=116.0, preview=preview_at(116.0)).engine_torque_nm < 62  # that was no good plan
    bench.ask(GLIDE)
    assert not bench.ask(failure, 10.25, 105.0, engine_on=False).engine_on
    assert bench.ask(failure, 11.0, 120.0, engine_on=False).engine_on
    assert Bench(strategy="baseline").ask(failure, preview=preview_at(grade=-0.1)).engine_on


def test_a_plan_outside_the_limits_counts_as_a_fallback():
    assert Bench().ask(replace(THREE_STEPS, feasible=False)).fallback


@pytest.mark.parametrize(
    ("inputs", "reason"),
    [
        ({"speed_mps": math.nan}, "state_invalid"),
        ({"preview": preview_at(grade=math.nan)}, "preview_invalid"),
        ({"preview": None}, "preview_stale"),
        ({"preview": preview_at(until_s=9.99)}, "preview_stale"),
        ({"preview": preview_at(79.0)}, "preview_stale"),
        ({"preview": preview_at(outside="stop")}, "stop"),
        ({"preview": preview_at(0.0, outside="off_route")}, "off_route"),
        ({"preview": preview_at(79.0, ends=True, outside_next="stop")}, "stop"),
        ({"speed_mps": 49.99 / 3.6, "preview": preview_at(grade=0.029)}, "speed_below_limit"),
        ({"speed_mps": 49.99 / 3.6, "preview": preview_at(grade=0.0296)}, "climb"),
        ({"speed_mps": 91.01 / 3.6, "preview": preview_at(grade=-0.1064)}, "speed_above_limit"),
        ({"speed_mps": 91.01 / 3.6, "preview": preview_at(grade=-0.1068)}, "descent"),
    ],
)
def test_a_release_has_its_reason_and_no_plan(inputs, reason):
    bench = Bench()
    assert (bench.ask(**inputs), bench.plan) == (TcuCommand(7, 10.2, 10.2, release=reason), None)


@pytest.mark.parametrize(
    ("timing", "speed_mps", "reason"),
    [
        (Timing(), 50 / 3.6 - 1e-3, ""),
        (Timing(), 25 + 1 / 3.6, ""),
        (IN_TIME, 49.01 / 3.6, ""),
        (IN_TIME, 48.99 / 3.6, "speed_below_limit"),
        (IN_TIME, 26.0, "speed_above_limit"),
    ],
)
def test_the_speeds_at_which_it_lets_go(timing, speed_mps, reason):
    assert Bench(False, timing=timing).ask(speed_mps=speed_mps, preview=None).release == reason


def test_a_preview_holds_up_to_its_last_instant_and_point():
    assert Bench().ask(preview=preview_at(80.0, until_s=10.0)).release == ""


def test_giving_up():
    state = VehicleState(7, 10.0, 10.2, 0.0, 20.0)
    assert Bench().tcu.give_up(state) == TcuCommand(7, 10.2, 10.2, release="controller_failed")


@pytest.mark.parametrize(("timing", "ahead_m"), [(Timing(), 84.9), (IN_TIME, 77.0)])
@pytest.mark.parametrize(("outside_next", "reason"), [("stop", "stop"), ("", "off_route")])
def test_the_end_of_the_envelope_is_foreseen_three_seconds_ahead_at_the_highest_speed(
    timing, ahead_m, outside_next, reason
):
    bench, preview = Bench(timing=timing), preview_at(100.0, 20, ends=True, outside_next=outside_next)
    early, due = (bench.ask(distance_m=200 - left_m, preview=preview) for left_m in (ahead_m + 0.2, ahead_m))
    assert (early.warning, early.release_in_s) == ("", 0)
    assert (due.warning, due.release_in_s) == (reason, pytest.approx(ahead_m / 20))


def test_without_the_map_it_keeps_to_the_end_and_the_speeds_that_it_last_saw():
    bench, speeds = Bench(False, set_speed_kmh=90), np.array([20.0] * 39 + [16, 16])
    last = preview_at(100.0, 40, 0.05, speeds, until_s=10.0, ends=True, outside_next="stop")
    bench.ask(preview=last)
    assert bench.ask(time_s=11.0, distance_m=120.0, preview=last).release == ""
    assert bench.told.reference_speed_mps.tolist() == [20] * 4 and bench.told.grade.tolist() == [0] * 3
    assert bench.told.distance_m.tolist() == [120, 125, 130, 135] and not bench.told.ends
    assert bench.ask(time_s=19.0, distance_m=285.0, preview=None).warning == "stop"
    assert bench.told.reference_speed_mps == pytest.approx([math.sqrt(276), math.sqrt(266), 16, 16])
    for place_m, reason in ((299.9, ""), (300.0, "stop"), (900.0, "stop")):
        assert bench.ask(time_s=20.0, distance_m=place_m, preview=last).release == reason
    assert bench.ask(time_s=50.0, distance_m=900.0).release == ""


def test_a_map_that_is_lost_outside_the_envelope_does_not_open_it():
    assert Bench(False).ask(preview=preview_at(until_s=9.0, outside="stop")).release == "preview_stale"


@pytest.mark.parametrize(("set_speed_kmh", "held_mps"), [(54, 15), (None, 20)])
def test_with_no_map_at_all_it_holds_the_set_speed_or_else_the_first(set_speed_kmh, held_mps):
    bench = Bench(False, set_speed_kmh=set_speed_kmh)
    bench.ask(preview=None)
    bench.ask(preview=None, speed_mps=22.0)
    assert bench.told.reference_speed_mps == pytest.approx([held_mps] * 4)


@pytest.mark.parametrize(
    ("grade", "reference_mps", "gear"), [(0.0, 20, 6), (0.027, 20, 6), (0.027, 21.05, 5), (0.02, 22, 5), (0.0, 21, 6)]
)
def test_the_gearbox_is_told_the_load_and_the_bottom_of_the_band(grade, reference_mps, gear):
    bench = Bench(vehicle=GEARED)
    grades, speeds = np.array([grade, 0, 0, 0]), np.array([reference_mps, 15, 15, 15, 15])
    assert bench.ask(preview=preview_at(grade=grades, speed_mps=speeds)).gear == gear == bench.told.gear
    assert bench.told.model.drive_n_per_nm == GEARED.powertrain.newtons_per_nm(gear)


@pytest.mark.parametrize(("hill_at", "gear"), [(19, 5), (20, 6)])
def test_the_gearbox_does_not_shift_up_within_100_m_of_a_hill(hill_at, gear):
    bench = Bench(vehicle=GEARED)
    assert bench.ask(preview=preview_at(grade=0.027, speed_mps=21.05)).gear == 5
    assert bench.ask(time_s=20.0, preview=preview_at(steps=30, grade=0.027 * (np.arange(30) == hill_at))).gear == gear
