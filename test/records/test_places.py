"""Rows and hand-backs at their place on the route. The odometer reads 20 m for each second."""

import math

import pytest

from ecocoast_ros.core.messages import EcuStatus, GnssFix, Position, Preview, TcuCommand, VehicleState
from ecocoast_ros.core.places import Status
from ecocoast_ros.records.log import DriveLog
from ecocoast_ros.records.places import PlacedRows
from ecocoast_ros.records.trace import Row


def position(k, place_m, status=Status.found, **fields):
    return Position(k, float(k), 20.0 * k, place_m, 1.0, status, **fields)


def placed(positions, count):
    """The places of the rows, and the distances driven."""
    rows, driven = [], []
    placer = PlacedRows(rows.append, driven.append)
    for each in positions:
        placer.add(each)
    for k in range(count):
        placer.add_row(Row._make([20.0 * k, float(k)] + [0] * (len(Row._fields) - 2)))
    placer.flush()
    return [row.distance_m for row in rows], [row.distance_m for row in driven], placer


def test_without_positions_the_odometer_is_the_place():
    assert placed([], 3)[:2] == ([0, 20, 40], [0, 20, 40])
    assert placed([position(2, 45.0), position(3, math.nan)], 4)[:2] == ([0, 20, 45, 65], [0, 20, 45, 65])


def test_between_positions_the_wheels_count():
    assert placed([position(0, 500.0, wheel_scale=1.25)], 3)[:2] == ([500, 525, 550], [0, 25, 50])


@pytest.mark.parametrize(
    ("second_m", "place_m", "driven_m"), [(540, 540, 40), (541, 541, 20), (500, 500, 0), (499, 499, 20)]
)
def test_a_jump_of_the_place_is_no_distance_driven(second_m, place_m, driven_m):
    assert placed([position(0, 500.0), position(1, second_m)], 2)[:2] == ([500, place_m], [0, driven_m])


def test_the_rows_of_a_search_are_counted_back_from_its_result():
    searching = [position(k, 0.0, Status.searching) for k in range(3)]
    assert placed([*searching, position(3, 50.0)], 4)[0] == [0, 10, 30, 50]
    assert placed(searching, 3)[:2] == ([0, 0, 0], [0, 20, 40])


def test_hand_backs_get_the_place_that_held_at_their_reading():
    *_, placer = placed([position(1, 520.0), position(2, 540.5), position(3, 562.0)], 4)
    events = [{"distance_m": metres, "reason": "stop"} for metres in (10.0, 20.0, 50.0, 61.0, None)]
    assert placer.placed(events) == [{"distance_m": metres, "reason": "stop"} for metres in (10, 520, 550, 563, None)]


def test_a_row_waits_for_its_position_and_the_summary_has_the_error():
    rows = []
    log = DriveLog(rows.append, 5.0)
    log.add(position(0, 500.0))
    for k in range(5):
        log.add(VehicleState(k, float(k), k + 1.0, 20.0 * k, 20.0))
        for answer in (Preview(k, 0.0, [], [], []), TcuCommand(k, 0.0, 0.0), EcuStatus(k, k, 20.0 * k, k < 2, "stop")):
            log.add(answer)
    for k, truth_m in ((0, -1.0), (2, 549.0), (3, 565.0), (4, 0.0)):
        log.add(GnssFix(k, float(k), 0.0, 0.0, true_distance_m=truth_m))
    for message in (position(1, 523.0), position(2, 546.0), position(3, 569.0)):
        log.add(message)
    summary = log.finish()
    assert [row.distance_m for row in rows] == [500, 523, 546, 569, 589] and summary["distance_m"] == 89
    assert summary["handbacks"][0]["distance_m"] == 546
    assert (summary["position_error_m"], summary["worst_position_error_m"]) == (math.sqrt(12.5), 4)
    blank = DriveLog(print, 5.0).finish()
    assert (blank["position_error_m"], blank["worst_position_error_m"]) == (None, None)
