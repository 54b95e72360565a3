from dataclasses import replace

import pytest
from ecu_rig import BRAKING, OFF, Rig, vehicle_named

# With a full-load curve, eco control may change gear.
GEARED = replace(vehicle_named("suv"), full_load_points=(500, 900, 8000, 900))
# Strong enough for the acceleration limits to matter.
STRONG = replace(GEARED, max_engine_torque_nm=900, full_engine_torque_nm=900, max_brake_torque_nm=5000)


def test_torques_are_cut_to_the_eco_limits():
    rig = Rig().engage({"engine_torque_nm": 200.0})
    assert (rig.demand, rig.status.limits) == ((True, 120, 0, -1), ("torque",))
    assert rig.cycle({"engine_torque_nm": -20.0}).limits == ("torque",) and rig.demand == (True, 0, 0, -1)
    assert rig.cycle({"brake_torque_nm": -1.0, "gear": 6}).limits == ("torque",) and rig.demand == (True, 50, 0, 6)
    assert rig.cycle({**OFF, "brake_torque_nm": 900.0}).limits == ("torque",) and rig.demand == (False, 0, 500, -1)


@pytest.mark.parametrize("command", [{"engine_on": False}, {"gear": 0}, {"gear": 0, "engine_torque_nm": -5.0}])
def test_no_torque_without_fuel_or_clutch(command):
    rig = Rig(limit_rates=True).engage()
    rig.cycle(command)
    assert rig.sent.engine_torque_nm == 0 and "torque" in rig.status.limits


def test_a_solvers_rounding_is_cut_but_not_named():
    rig = Rig().engage({"engine_torque_nm": 120 + 1e-7})
    assert (rig.sent.engine_torque_nm, rig.status.limits) == (120, ())


@pytest.mark.parametrize(
    ("engine_nm", "brake_nm", "passes"), [(120, 500, 0), (0.5, 1.5, 0), (120, 1, 120), (0, 500, 0)]
)
def test_the_brake_wins_over_torque(engine_nm, brake_nm, passes):
    rig = Rig().engage({"engine_torque_nm": engine_nm, "brake_torque_nm": brake_nm})
    assert (rig.demand, rig.status.limits) == ((True, passes, brake_nm, -1), ("brake_wins",) * (passes != engine_nm))


@pytest.mark.parametrize(
    ("strategy", "asked", "allowed"),
    [
        ("baseline", (False, -1), (True, -1)),
        ("baseline", (True, 0), (True, -1)),
        ("baseline", (False, 0), (True, -1)),
        ("baseline", (False, 5), (True, 5)),
        ("fuel_cut", (False, 0), (False, -1)),
        ("fuel_cut", (True, 0), (True, -1)),
        ("fuel_cut", (False, 5), (False, 5)),
        ("eco_roll", (False, 0), (True, 0)),
        ("eco_roll", (True, 0), (True, 0)),
        ("eco_roll", (False, 6), (False, 6)),
        ("start_stop", (False, 0), (False, 0)),
        ("start_stop", (True, 0), (True, 0)),
    ],
)
def test_each_strategy_allows_only_its_own_ways_to_coast(strategy, asked, allowed):
    rig = Rig(GEARED, strategy).engage({"engine_on": asked[0], "gear": asked[1], "engine_torque_nm": 0.0})
    assert ((rig.sent.engine_on, rig.sent.gear), rig.status.limits) == (allowed, ("strategy",) * (asked != allowed))


def test_a_gear_that_would_overspeed_the_engine_gives_way_to_the_nearest():
    rig = Rig(GEARED).engage({"gear": 1})  # 7,200 rpm
    assert (rig.demand, rig.status.limits) == ((True, 50, 0, 2), ("engine_speed",))
    rig.cycle({"gear": 1, **OFF}, speed_mps=24.0)
    assert rig.demand == (False, 0, 0, 3)


@pytest.mark.parametrize("gear", [6, -1])
def test_a_gear_that_would_stall_the_engine_gives_way_to_the_nearest(gear):
    rig = Rig(replace(GEARED, idle_speed_rpm=1000.0)).engage({"gear": gear})  # 1,160 rpm
    assert (rig.demand, rig.status.limits) == ((True, 50, 0, 5), ("engine_speed",))
    assert rig.cycle(OFF).limits == ()


@pytest.mark.parametrize(
    ("limit", "rpm", "gear", "allowed"),
    [
        ("max_engine_speed_rpm", 4030, 2, 2),
        ("max_engine_speed_rpm", 3990, 2, 3),
        ("idle_speed_rpm", 910, 6, 6),
        ("idle_speed_rpm", 920, 6, 5),
    ],
)
def test_a_gear_has_three_percent_of_slack(limit, rpm, gear, allowed):
    """Second gear turns 4,133 rpm. Sixth turns 1,157 rpm, and lugs below 1.3 times the idle speed."""
    assert Rig(replace(GEARED, **{limit: rpm})).engage({"gear": gear}).sent.gear == allowed


def test_without_a_full_load_curve_there_is_only_the_top_gear():
    assert Rig().engage({"gear": 5}).sent.gear == 6


@pytest.mark.parametrize(("asked_nm", "end"), [(-200.0, 0), (200.0, 1)])
def test_a_mapped_engine_keeps_to_its_curves_in_the_gear_that_is_asked(asked_nm, end):
    vehicle = replace(vehicle_named("suv_petrol"), max_engine_torque_nm=250, full_engine_torque_nm=250)
    rig = Rig(replace(vehicle, full_load_points=(500, 50, 8000, 200))).engage({"engine_torque_nm": asked_nm, "gear": 4})
    limit_nm = rig.settings.vehicle.torque_range_nm(16.0, 4)[end]
    assert (rig.sent.engine_torque_nm, rig.status.limits) == (limit_nm, ("torque",)) and 0 < limit_nm / asked_nm < 1


def test_the_engine_may_drag_beside_the_brake_and_counts_towards_the_deceleration():
    vehicle = replace(vehicle_named("suv_petrol"), max_brake_torque_nm=5000, full_brake_torque_nm=5000)
    brakes = []
    for engine_nm in (0.0, -10.0):
        command = {"engine_torque_nm": engine_nm, "brake_torque_nm": 5000.0, "gear": 4}
        rig = Rig(vehicle, limit_rates=True, torque_rate_per_s=100).engage(command)
        assert (rig.sent.engine_torque_nm, rig.status.limits) == (engine_nm, ("acceleration",))
        brakes.append(rig.sent.brake_torque_nm)
    ratio = vehicle.driveline_efficiency * vehicle.gear_ratios[3] * vehicle.final_drive_ratio
    assert brakes[0] - brakes[1] == pytest.approx(10 * ratio)


def test_the_engine_stays_off_for_the_minimum_distance():
    rig = Rig().engage()
    rig.cycle({**OFF, "gear": 0})
    for _ in range(19):
        assert rig.cycle({"gear": 6}).limits == ("min_off", "torque") and rig.demand == (False, 0, 0, 0)
    assert rig.cycle({"gear": 6}).limits == () and rig.demand == (True, 50, 0, 6)


def test_the_fuel_may_be_cut_in_another_gear_within_the_minimum_distance():
    rig = Rig(GEARED).engage({**OFF, "gear": 6})
    assert rig.cycle({**OFF, "gear": 5}).limits == () and rig.sent.gear == 5


def test_the_minimum_distance_also_ends_in_time():
    """The position creeps at the edge of what its check lets pass. 20 m at 50 km/h take 1.44 s."""
    rig = Rig().engage()
    rig.cycle(OFF)
    start_m, on = rig.distance_m, []
    for k in range(1, 25):
        assert rig.cycle(distance_m=start_m + 0.75 * k).engaged
        on.append(rig.sent.engine_on)
    assert on == [False] * 23 + [True]


def test_torques_rise_and_fall_at_a_limited_rate():
    rig = Rig(limit_rates=True, torque_rate_per_s=2)  # 15 Nm and 62.5 Nm in a period

    def course(command, times):
        return [(rig.cycle(command).limits, *rig.demand[1:3]) for _ in range(times)]

    limited = ("torque_rate",)
    rig.cycle(request=True, engine_torque_nm=45.2)
    assert course({"engine_torque_nm": 90.0}, 3) == [(limited, 65, 0), (limited, 80, 0), ((), 90, 0)]
    assert course({"engine_torque_nm": 65.0}, 2) == [(limited, 75, 0), ((), 65, 0)]
    assert course({**OFF, "brake_torque_nm": 150.0}, 3) == [(limited, 0, 62.5), (limited, 0, 125), ((), 0, 150)]
    assert course(OFF, 3) == [(limited, 0, 87.5), (limited, 0, 25), ((), 0, 0)]


def test_on_engaging_the_torques_go_on_from_the_drivers():
    rig = Rig(limit_rates=True)
    rig.cycle(times=3)
    rig.cycle(request=True, engine_torque_nm=100.0, brake_torque_nm=300.0)
    assert rig.demand == (True, pytest.approx(88), pytest.approx(250), -1)


def test_the_torque_goes_at_once_with_the_fuel():
    rig = Rig(limit_rates=True).engage()
    assert rig.cycle(OFF).limits == () and rig.demand == (False, 0, 0, -1)
    assert rig.wait(0.001).tick().limits == ()


def acceleration_of(rig, drag_nm=0.0):
    ratio = 4.103 * STRONG.gear_ratios[max(rig.sent.gear, 0) - 1]
    wheels_nm = 0.94 * ratio * (rig.sent.engine_torque_nm - drag_nm) - rig.sent.brake_torque_nm
    return (wheels_nm / 0.364 - 1870 * 9.8 * 0.011 - 0.5 * 1.205 * 0.373 * 2.58 * 16**2) / 1870


@pytest.mark.parametrize(
    ("strategy", "command", "drag_nm", "acceleration"),
    [
        ("start_stop", {"engine_torque_nm": 900.0}, 0, 2.0),
        ("start_stop", {"engine_torque_nm": 900.0, "gear": 3}, 0, 2.0),
        ("start_stop", {**BRAKING, "brake_torque_nm": 5000.0}, 0, -3.5),
        ("start_stop", {"engine_torque_nm": 0.0, "brake_torque_nm": 5000.0, "gear": 0}, 0, -3.5),
        ("fuel_cut", {"engine_torque_nm": 0.0, "brake_torque_nm": 5000.0}, 0, -3.5),
        ("fuel_cut", {**BRAKING, "brake_torque_nm": 5000.0, "gear": 3}, 30, -3.5),
        ("start_stop", {**BRAKING, "brake_torque_nm": 5000.0, "gear": 3}, 30, -3.5),
    ],
)
def test_acceleration_is_limited_in_the_gear_that_is_asked(strategy, command, drag_nm, acceleration):
    rig = Rig(STRONG, strategy, limit_rates=True, torque_rate_per_s=100).engage(command)
    assert (acceleration_of(rig, drag_nm), rig.status.limits) == (pytest.approx(acceleration), ("acceleration",))
    assert Rig(STRONG, strategy).engage(command).status.limits == ()
