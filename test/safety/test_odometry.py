import math

import pytest
from ecu_rig import OFF, PERIOD_S, Rig

from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.safety.odometry import Odometry


def verdicts(*points):
    """For states of (time, place, speed)."""
    odometry = Odometry()
    return [odometry.follow(VehicleState(0, time_s, 0.0, place_m, speed)) for time_s, place_m, speed in points][1:]


@pytest.mark.parametrize("phase", range(8))
@pytest.mark.parametrize("speed_mps", [14.0, 25.0])
def test_a_position_that_freezes_in_a_glide_hands_back_within_a_second(phase, speed_mps):
    rig = Rig()
    rig.speed_mps = speed_mps
    rig.engage(OFF).cycle(OFF, times=phase)
    frozen_m = rig.distance_m
    status = rig.cycle(OFF, times=round(1 / PERIOD_S), distance_m=frozen_m)
    assert (status.reason, rig.sent.engine_on) == ("position_mismatch", True)
    assert not any(rig.cycle(request=True, distance_m=frozen_m).engaged for _ in range(20))
    assert rig.cycle(times=16).blocked_by == ""
    assert rig.engage().cycle(times=140).engaged  # the jump back to the true place is not held against it later


def test_a_speed_that_freezes_is_found():
    rig = Rig().engage(OFF)
    while rig.cycle(OFF, speed_mps=16.0).engaged and rig.speed_mps > 5:
        rig.speed_mps -= 0.3 * PERIOD_S
    assert rig.status.reason == "position_mismatch" and rig.speed_mps > 10


@pytest.mark.parametrize("between", [{"fault": "can_frames_bad", "distance_m": 0.0}, {"distance_m": math.nan}])
def test_no_comparison_reaches_across_a_state_that_is_not_believed(between):
    rig = Rig().engage()
    rig.cycle(**between)
    rig.distance_m += 50
    assert all(rig.cycle().blocked_by == "" for _ in range(16))


@pytest.mark.parametrize(
    ("moved_m", "disagrees"), [(4.4, True), (4.5, False), (15.5, False), (15.6, True), (-10, True)]
)
def test_the_quick_check_allows_35_percent_and_2_m(moved_m, disagrees):
    assert verdicts((1, 100, 20), (1.25, 100, 20), (1.5, 100 + moved_m, 20)) == [False, disagrees]


@pytest.mark.parametrize(("moved_m", "disagrees"), [(65.9, True), (66.1, False), (93.9, False), (94.1, True)])
def test_the_fine_check_allows_15_percent_and_2_m(moved_m, disagrees):
    assert verdicts(*((k / 2, moved_m * k / 8, 20) for k in range(9))) == [False] * 7 + [disagrees]


def test_a_verdict_stands_until_the_next_span_has_ended():
    assert verdicts((0, 0, 20), (0.4, 0, 20), (0.6, 4, 20), (0.8, 8, 20)) == [True, True, False]


@pytest.mark.parametrize("speeds", [(0, 3), (3, 0)])
def test_a_long_step_may_lie_anywhere_between_its_two_speeds(speeds):
    assert verdicts((0, 0, speeds[0]), (30, 5, speeds[1])) == [False]


def test_at_walking_pace_it_waits_for_5_m():
    assert verdicts((0, 0, 1), (4.5, 0, 1), (5, 0, 1)) == [False, True]
    assert verdicts((0, 0, 0), (1, -4.5, 0), (2, -5, 0)) == [False, True]


def test_a_time_that_runs_back_does_not_put_the_check_off():
    assert verdicts((30, 0, 20), (0, 0, 20), (0.5, 0, 20)) == [False, True]


def test_a_jump_within_no_time_counts():
    assert verdicts((0, 0, 20), (0, 50, 20), (0.5, 60, 20)) == [False, True]
