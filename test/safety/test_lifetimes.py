import math
from dataclasses import replace

import numpy as np
import pytest
from ecu_rig import OFF, PERIOD_S, Rig

from ecocoast_ros.safety.clock import SimulatedTime, VehicleClock

FAR = {"valid_until_s": 5000.0}
FAR_COMMAND = {**FAR, "preview_valid_until_s": 5000.0}


def periods_until_handback(rig, each=None):
    """While states go on and the controller is silent."""
    for periods in range(1, 99):
        rig.state()
        if each:
            each()
        if not rig.tick().engaged:
            return periods
    return None


@pytest.mark.parametrize(("claim_s", "life_s"), [(5000.0, 0.25), (0.125, 0.125)])
def test_a_state_may_shorten_its_life_but_not_lengthen_it(claim_s, life_s):
    rig = Rig().engage()
    rig.cycle(valid_until_s=rig.time_s + PERIOD_S + claim_s)
    assert rig.wait(life_s).tick().engaged
    assert rig.wait(0.001).tick().reason == "state_stale"


@pytest.mark.parametrize(("claim_s", "periods"), [(5.0, 5), (0.125, 3)])
def test_a_command_may_shorten_its_life_but_not_lengthen_it(claim_s, periods):
    rig = Rig().engage()
    rig.cycle({"valid_until_s": rig.time_s + PERIOD_S + claim_s})
    assert (periods_until_handback(rig), rig.status.reason) == (periods, "command_stale")


@pytest.mark.parametrize(("planned", "periods"), [(False, 3), (True, 7)])
def test_repeating_a_command_or_a_plan_does_not_lengthen_its_life(planned, periods):
    rig = Rig().engage()
    rig.state()
    answers = rig.command(**FAR_COMMAND), rig.plan(**FAR) if planned else None
    rig.cycle(False, times=2)
    for answer in answers:
        rig.hear(answer)
    assert periods_until_handback(rig) == periods


def test_repeating_a_state_does_not_lengthen_its_life():
    rig = Rig().engage()
    state = rig.state(**FAR)
    rig.command()
    for _ in range(20):
        rig.wait(PERIOD_S).hear(state)
        rig.tick()
    assert (rig.status.reason, rig.status.blocked_by) == ("state_stale", "state_stale")
    rig.hear(state)
    assert rig.tick().blocked_by == "state_stale"


def test_a_second_command_for_a_state_replaces_the_first_but_an_older_one_does_not():
    rig = Rig().engage()
    rig.command(engine_torque_nm=70.0)
    rig.command(step=rig.step - 1, engine_torque_nm=90.0, **FAR)
    assert rig.tick().engaged and rig.sent.engine_torque_nm == 70


@pytest.mark.parametrize(("behind", "engaged"), [(4, True), (5, False)])
def test_a_command_must_answer_a_recent_state(behind, engaged):
    rig = Rig()
    rig.cycle(False, times=9)
    rig.command(step=rig.step - behind, **FAR_COMMAND)
    assert rig.tick(True).engaged == engaged


@pytest.mark.parametrize(("states", "remembered"), [(512, True), (513, False)])
def test_old_steps_are_forgotten(states, remembered):
    rig = Rig()
    rig.cycle(False)
    for _ in range(states - 1):
        rig.hear(rig.next_state())
    rig.command(step=0)
    assert rig.tick(True).engaged == remembered


def test_a_command_from_another_drive_is_ignored():
    rig = Rig().engage()
    rig.command(step=6000, engine_torque_nm=110.0, **FAR_COMMAND)
    assert rig.tick().engaged and rig.sent.engine_torque_nm == 50
    assert rig.cycle({"engine_torque_nm": 60.0}).engaged and rig.sent.engine_torque_nm == 60


def test_answers_may_overtake_their_state_and_live_from_their_own_arrival():
    rig = Rig().engage()
    rig.command(step=rig.step + 1, engine_torque_nm=70.0, **FAR_COMMAND)
    rig.plan(step=rig.step + 1, **FAR)
    assert rig.cycle(False, times=4).bridging is False and rig.sent.engine_torque_nm == 70
    assert periods_until_handback(rig) == 5


@pytest.mark.parametrize(
    ("lives", "periods"),
    [({"preview_valid_s": 0.75}, 13), ({"plan_valid_s": 1.0}, 17), ({"command_valid_s": 1.25}, 21)],
)
def test_a_preview_lasts_no_longer_than_the_longest_life(lives, periods):
    rig = Rig(**lives).engage(FAR_COMMAND)
    assert periods_until_handback(rig, lambda: rig.plan(**FAR)) == periods
    assert rig.status.reason == "preview_stale"


def test_the_plan_bridges_a_late_command_until_it_expires():
    rig = Rig().engage()
    rig.plan()
    course = [(rig.cycle(False).bridging, *rig.demand) for _ in range(9)]
    assert course == [(False, True, 50, 0, -1)] * 4 + [(True, False, 0, 30, -1)] * 4 + [(False, True, 0, 0, -1)]
    assert rig.status.reason == "command_stale"


def test_the_plan_is_read_at_the_vehicles_place_with_its_gears_until_it_ends():
    rig = Rig().engage()
    rig.plan(distance_m=rig.distance_m + np.array([2.0, 3, 4]), gear=np.array([6, 0], np.int8))
    late = {"valid_until_s": 0.0}
    course = [(rig.cycle(late).engaged, *rig.demand) for _ in range(4)]
    assert course == [(True, True, 55, 0, 6)] * 2 + [(True, False, 0, 30, 0), (False, True, 0, 0, -1)]


def test_a_plan_with_series_of_unequal_length_is_read_as_far_as_all_reach():
    rig = Rig().engage()
    rig.plan(engine_on=np.array([True]), gear=np.array([], np.int8))
    assert rig.cycle({"valid_until_s": 0.0}, times=4).bridging
    assert rig.cycle({"valid_until_s": 0.0}).reason == "command_stale"


def test_a_newer_plan_replaces_an_older_one_only():
    rig = Rig().engage()
    rig.plan(step=0)
    rig.plan(engine_torque_nm=np.array([66.0, 0]))
    rig.plan(step=0)
    rig.hear(None)
    assert rig.cycle({"valid_until_s": 0.0}).bridging and rig.sent.engine_torque_nm == 66


def test_a_plan_neither_engages_nor_overrules_a_late_release_nor_escapes_the_checks():
    late = {"valid_until_s": 0.0}
    rig = Rig()
    rig.state(), rig.plan()
    assert rig.cycle(late, request=True).blocked_by == "command_stale"
    rig = Rig().engage()
    rig.plan()
    assert rig.cycle({**late, "release": "climb"}).reason == "command_stale"
    rig = Rig().engage()
    rig.plan(engine_torque_nm=np.array([math.nan, 0]))
    assert rig.cycle(late).reason == "command_invalid"


def test_a_state_that_is_overtaken_is_ignored():
    rig = Rig().engage()
    overtaken = rig.next_state(brake_pedal=True)
    rig.cycle()
    rig.wait(0.25).hear(overtaken)
    assert rig.tick().engaged


def test_states_that_come_late_are_stale():
    rig = Rig().engage()
    rig.origin_s += 0.3
    assert rig.cycle().reason == "state_stale"


@pytest.mark.parametrize(("ahead_s", "reason"), [(0.25, "engaged"), (0.3, "state_invalid"), (300.0, "state_invalid")])
def test_a_state_from_the_future_hands_back_and_is_soon_forgotten(ahead_s, reason):
    rig = Rig().engage()
    future_s = rig.time_s + PERIOD_S + ahead_s
    assert rig.cycle({"valid_until_s": future_s + 1}, time_s=future_s, valid_until_s=future_s + 0.25).reason == reason
    rig.cycle(times=14)
    assert rig.cycle(request=True).engaged


def test_after_a_simulators_pause_it_can_engage_again_within_half_a_second():
    rig = Rig().engage(OFF)
    rig.origin_s += 1.0
    assert rig.tick().reason == "state_stale"
    assert rig.cycle(times=7).blocked_by == "" and not rig.status.engaged
    assert rig.cycle(engage_button=True).engaged


@pytest.mark.parametrize("pace", [0.8, 0.9, 1.0001, 3.0])
def test_a_vehicle_may_run_slow_or_fast(pace):
    rig = Rig().engage()
    for _ in range(100):
        rig.origin_s += PERIOD_S / pace - PERIOD_S
        assert rig.ecu.tick(rig.now_s + PERIOD_S - 1e-6)[1].engaged and rig.cycle().engaged


def test_a_vehicle_that_restarts_needs_a_new_request_and_new_answers():
    rig = Rig().engage()
    rig.cycle(times=20), rig.plan(**FAR)
    rig.origin_s, rig.time_s, rig.step, rig.distance_m = rig.now_s + 1, -PERIOD_S, -1, 5000.0
    assert rig.cycle(False).reason == "vehicle_restarted"
    assert rig.cycle(False, times=5).blocked_by == "command_stale"
    assert rig.cycle(times=3).blocked_by == "" and not rig.status.engaged
    assert rig.cycle(request=True).engaged


def test_a_clock_that_is_set_back_hands_back_once():
    rig = Rig().engage()
    rig.origin_s = 0.0
    assert rig.cycle().reason == "vehicle_restarted"
    assert rig.cycle(request=True).engaged
    rig.origin_s = -10.0
    assert (rig.tick().reason, rig.tick().blocked_by) == ("vehicle_restarted", "state_stale")


def test_a_vehicle_that_does_not_count_its_steps_is_followed_by_its_time():
    rig = Rig()
    for _ in range(20):
        rig.hear(replace(rig.wait(PERIOD_S).next_state(), step=0))
        rig.command(step=0, engine_torque_nm=float(rig.step))
        assert rig.tick(rig.step == 0 or None).engaged and rig.sent.engine_torque_nm == rig.step


def test_the_vehicles_clock_goes_by_the_quickest_state_of_the_last_window():
    clock = VehicleClock()
    arrivals = [(5.0, 1.0), (5.0, 1.125), (math.nan, 1.125), (5.0, 1.25), (5.25, 1.375), (5.25, 1.5), (6.0, 1.625)]
    course = [(clock.follow(*arrival), clock.ahead_s) for arrival in arrivals]
    assert course == [(0, 4), (-0.125, 4), (0, 4), (-0.25, 4), (-0.125, 4), (-0.25, 3.875), (0.5, 4.375)]


def test_simulated_time_follows_the_clock_and_the_states_where_the_clock_has_died():
    time = SimulatedTime()
    readings = [(7.0, 1.0), (7.0, 1.05), (7.5, 1.5), (7.5, 2.0), (7.5, 1.0), (7.5, math.inf), (7.5, 2.5), (8.0, 3.0)]
    assert [time.now_s(*reading) for reading in readings] == pytest.approx([7, 7, 7.5, 7.9, 7.9, 7.9, 8.4, 8.9])
