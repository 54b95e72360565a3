"""The leader in the trace and the summary."""

import math

from ecocoast_ros.core.messages import EcuStatus, LeadVehicle, Preview, TcuCommand, VehicleState
from ecocoast_ros.records.log import DriveLog


def logged(gaps_m, *, late=False, speed_mps=10.0, warnings=()):
    """A state a second. None is an empty road."""
    rows, leads = [], []
    log = DriveLog(rows.append, 20.0)
    for step, gap_m in enumerate(gaps_m):
        leads.append(LeadVehicle(step, step, step + 0.2, gap_m is not None, gap_m or 0.0, 7.0 - step))
        if step == 0 or not late:
            log.add(leads.pop())
        log.add(VehicleState(step, step, step + 0.2, 10.0 * step, speed_mps))
        log.add(Preview(step, step + 1.0, [], [], []))
        log.add(TcuCommand(step, step + 1.0, step + 1.0))
        log.add(EcuStatus(step, step, 10.0 * step, False, "not_requested"))
    for message in leads:
        log.add(message)
    for time_s, warning in warnings:
        log.add(EcuStatus(len(gaps_m), time_s, 0.0, False, "not_requested", warning=warning))
    return log.finish(), [(row.gap_m, row.lead_speed_mps) for row in rows]


def test_the_least_gap_comes_from_every_state_however_late_the_leaders_are():
    for late in (False, True):
        summary, rows = logged([30.0, 12.0, None, 40.0, 20.0, 25.0, math.nan, 30.0, 14.0], late=late)
        assert rows == [(30, 7), (-1, -1), (20, 3), (-1, -1), (14, 0)]
        assert (summary["least_gap_m"], summary["least_time_gap_s"], summary["collisions"]) == (12, 1.2, 0)
    assert logged([30.0, 9.0])[0]["least_gap_m"] == 9


def test_there_is_no_time_gap_at_a_standstill_and_no_gap_on_an_empty_road():
    assert logged([5.0, 5.0], speed_mps=0.0)[0]["least_time_gap_s"] is None
    assert logged([5.0, 5.0], speed_mps=0.5)[0]["least_time_gap_s"] == 10
    assert logged([None, None])[0]["least_gap_m"] is None


def test_a_stale_leader_is_not_in_the_trace():
    rows = []
    log = DriveLog(rows.append, 5.0)
    log.add(LeadVehicle(0, 0.0, 1.0, True, 30.0, 9.0))
    for step in range(3):
        log.add(VehicleState(step, step, step + 0.2, 10.0 * step, 10.0))
    log.finish()
    assert [row.gap_m for row in rows] == [30, 30, -1]


def test_one_touch_is_one_collision():
    assert logged([0.0, 0.0, 0.5, 0.0, 1.0, 0.5, 0.0, None, 0.0])[0]["collisions"] == 3


def test_one_spell_is_one_warning():
    warnings = [(time_s, "collision_risk") for time_s in (0.0, 0.5, 1.5, 3.0)] + [(9.0, "stop")]
    assert logged([9.0, 9.0], warnings=warnings)[0]["collision_warnings"] == 2
