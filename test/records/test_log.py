"""From messages to rows and hand-backs. The vehicle does 5 m in each quarter of a second."""

import math
from dataclasses import replace

import numpy as np
import pytest

from ecocoast_ros.core.messages import EcuStatus, Preview, TcuCommand, VehicleState
from ecocoast_ros.core.reasons import Reason, code_of, is_fault
from ecocoast_ros.records.log import DriveLog
from ecocoast_ros.records.trace import Row


def state(k, **fields):
    return replace(VehicleState(k, 8 + k / 4, 8 + k / 4 + 0.5, 102.0 + 5 * k, 20.0), **fields)


def status(k, engaged=True, reason="engaged", **fields):
    return replace(EcuStatus(k, 8 + k / 4, 102.0 + 5 * k, engaged, reason), **fields)


def command(k, **fields):
    return replace(TcuCommand(k, 8 + k / 4 + 0.5, 0.0, True, 50.0 + k), **fields)


def preview(k, **fields):
    points = 97.0 + 5 * k + np.array([0.0, 10])
    return replace(Preview(k, 99.0, points, np.array([0.01 * (k + 1)]), np.array([19.0, 23])), **fields)


def logged(*streams):
    rows = []
    log = DriveLog(rows.append, 5.0)
    for stream in streams:
        for message in stream:
            log.add(message)
    return rows, log.finish()


def who_drove(followed, statuses, **fields):
    """`followed` has a 1 for each state in which the vehicle says that it follows."""
    rows, summary = logged([state(k, engaged=flag == "1", **fields) for k, flag in enumerate(followed)], statuses)
    assert all(row.engaged == (row.reason == 0) for row in rows)
    handbacks = [(each["time_s"], each["distance_m"], each["reason"]) for each in summary["handbacks"]]
    return [Reason(row.reason).name for row in rows], handbacks


def test_a_row_has_the_state_at_its_place_and_the_controls_from_there():
    acted = {"engine_on": False, "engine_torque_nm": 3.0, "brake_torque_nm": 40.0, "gear": 5, "engaged": True}
    states = [state(0, fuel_g=1.5), state(1, fuel_g=2.5, speed_mps=19.0, **acted)]
    asked = command(0, engine_on=False, brake_torque_nm=7.0, gear=4)
    rows, _ = logged(states, [preview(0), asked, status(0), "not a message"])
    assert rows[0] == Row(102, 8, 0.01, 20, 21, 0, 3, 40, 1.5, 1, 0, 0, 50, 7, 5, 4)
    assert rows[1:] == [Row(107, 8.25, 0.01, 19, 23, 0, 0, 0, 2.5, 1, 0, 0, 50, 7, 5, 4)]


def test_without_answers_the_columns_are_blank():
    rows, summary = logged([state(0, engaged=True), state(1, engaged=True)], [status(5), command(5), preview(5)])
    assert rows[0] == Row(102, 8, 0, 20, 0, 1, 0, 0, 0, 0, 1, 1, 0, 0, -1, -1) and summary["eco_share"] == 0


def test_the_order_of_the_topics_does_not_matter():
    streams = [[make(k) for k in range(6)] for make in (state, preview, command, status)]
    expected = logged(*zip(*streams, strict=True))
    assert [(row.grade, row.command_engine_torque_nm) for row in expected[0]] == [
        (0.01 * (k + 1), 50 + k) for k in range(6)
    ]
    for late in range(4):
        others = [stream for index, stream in enumerate(streams) if index != late]
        assert logged(*others[::-1], streams[late]) == logged(*zip(*others, strict=True), streams[late]) == expected


def test_the_last_of_several_answers_to_a_state_counts_however_late():
    first = [state(0), state(1), preview(1), status(1), command(0)]
    rows, _ = logged(first, [state(2), command(0, engine_torque_nm=9.0), command(1)])
    assert rows[0].command_engine_torque_nm == 9


@pytest.mark.parametrize(
    ("answers", "states", "written"), [((preview, command, status), 6, 3), ((), 2000, 0), ((), 2002, 1)]
)
def test_rows_are_written_on_the_way_also_when_a_node_has_died(answers, states, written):
    rows = []
    log = DriveLog(rows.append, 5.0)
    for k in range(states):
        for make in (state, *answers):
            log.add(make(k))
    assert len(rows) == written


def test_a_row_is_the_first_state_in_each_step_and_the_last_state_ends_the_trace():
    places = [102, 104, 106.5, 107, 111, 123, 124, 127, 127]
    rows, _ = logged([state(k, distance_m=place) for k, place in enumerate(places)])
    assert [(row.distance_m, row.time_s) for row in rows] == [(102, 8), (107, 8.75), (123, 9.25), (127, 10)]


def test_a_vehicle_that_never_moves_keeps_its_time_and_fuel():
    rows, summary = logged([state(k, distance_m=102.0, fuel_g=float(k)) for k in range(5)])
    assert ([row.time_s for row in rows], summary["time_s"], summary["fuel_g"]) == ([8, 9], 1, 4)


def test_a_watched_vehicles_torque_is_the_mean_over_time():
    course = [(8.0, 102, 0), (8.25, 103, 40), (9.0, 107, 80), (9.25, 108, 10), (9.5, 112, 30)]
    states = [
        state(k, time_s=time_s, distance_m=place_m, engine_torque_nm=torque_nm, unreported=("engaged",))
        for k, (time_s, place_m, torque_nm) in enumerate(course)
    ]
    assert [row.engine_torque_nm for row in logged(states)[0]] == [70, 20, 0]


def test_what_cannot_be_believed_is_left_out():
    states = [state(0), state(1, speed_mps=math.nan), state(2, fuel_g=math.inf), state(3), state(4)]
    rows, _ = logged(states, [preview(0), preview(3, grade=np.array([math.nan]))])
    assert [(row.distance_m, row.grade) for row in rows] == [(102, 0.01), (117, 0.01), (122, 0.01)]


def test_a_strangers_command_does_not_hide_the_controllers():
    rows, _ = logged([command(0), command(6000), command(1), command(2)], map(state, range(3)))
    assert [row.command_engine_torque_nm for row in rows] == [50, 51, 52]


@pytest.mark.parametrize(("until_s", "torques"), [(8.5, [50, 50, 50, 0]), (8.0, [50, 50, 0, 0])])
def test_a_silent_controller_asks_for_nothing(until_s, torques):
    rows, _ = logged(map(state, range(4)), [command(0, valid_until_s=until_s)])
    assert [row.command_engine_torque_nm for row in rows] == torques


def test_each_hand_back_is_told_with_its_place_and_reason():
    statuses = [
        status(0, False, "not_requested"),
        status(1),
        status(2, False, "stop", blocked_by="stop"),
        status(3, False, "stop", blocked_by="the moon"),
        status(4),
        status(5),
        status(6, False, "state_invalid", distance_m=math.nan),
    ]
    reasons, handbacks = who_drove("0010011", statuses)
    assert reasons == ["not_requested", "engaged", "stop", "unknown", "engaged", "engaged", "not_requested"]
    assert handbacks == [(8.5, 112, "stop"), (9.5, None, "state_invalid")]


def test_with_a_dead_ecu_the_vehicle_tells_where_control_ended():
    reasons, handbacks = who_drove("011000", [status(0), status(1), status(2)])
    assert (reasons, handbacks) == (["engaged"] * 3 + ["ecu_silent"] * 3, [(8.75, 117, "ecu_silent")])


@pytest.mark.parametrize("vehicle", [("0000000", {}), ("1111111", {"unreported": ("engaged",)})])
def test_where_the_vehicle_cannot_tell_a_status_lasts_as_long_as_a_state(vehicle):
    reasons, handbacks = who_drove(vehicle[0], [status(0), status(1)], **vehicle[1])
    assert (reasons, handbacks) == (["engaged"] * 4 + ["ecu_silent"] * 3, [(9, 122, "ecu_silent")])


def test_a_vehicle_that_follows_is_believed_where_statuses_are_missing():
    assert who_drove("0111111", [status(0)]) == (["engaged"] * 7, [])


def test_an_ecu_that_dies_while_the_driver_drives_hands_nothing_back():
    reasons, handbacks = who_drove("00000", [status(0, False, blocked_by="stop")])
    assert (reasons, handbacks) == (["stop"] * 3 + ["ecu_silent"] * 2, [])


def test_the_last_state_needs_no_answer():
    assert who_drove("00", [status(0, False, blocked_by="stop", time_s=0.0)])[0] == ["stop", "stop"]


def test_an_ecu_that_stalls_and_wakes_up_hands_back_once():
    before, after = [status(0), status(1, False, "climb"), status(2)], [status(7, False, "state_stale"), status(8)]
    _, handbacks = who_drove("0101000001", [*before, *after, status(9, False, "stop")])
    assert handbacks == [(8.25, 107, "climb"), (9, 122, "ecu_silent"), (10.25, 147, "stop")]


def test_a_vehicle_that_has_not_confirmed_is_not_under_eco_control():
    assert who_drove("000", [status(k, state="confirming") for k in range(3)]) == (["not_confirmed"] * 3, [])
    assert who_drove("1000", [status(0), status(1), status(2, state="confirming")])[0][1:] == ["not_confirmed"] * 3
    assert who_drove("10000", [status(0), status(1, state="confirming"), status(3, False)])[0][2] == "not_confirmed"


def test_faults_are_told_from_other_reasons():
    assert is_fault("state_stale") and is_fault("second_sender") and is_fault("the moon")
    assert not (is_fault("engaged") or is_fault("clutch_pedal") or is_fault("brake_energy"))
    assert (code_of("stop"), code_of("the moon")) == (2, 22)
