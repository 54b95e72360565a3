"""Whole drives on a simulated receiver, and the sources that put real ones on the vehicle's clock."""

import numpy as np
import pytest
from open_road import rmc, sentence

from ecocoast_ros.core.messages import EcuStatus, VehicleState
from ecocoast_ros.horizon.position.sources import FixClock, NmeaStream
from ecocoast_ros.records.log import DriveLog
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.simulation.loop import drive_states
from ecocoast_ros.wiring import load_road
from support import ecocoast

SIMULATED = Settings().changed({"route": "wuhan-like", "controller": "cruise", "gnss": "simulated", "from_m": 2000})


def test_the_hills_come_on_time_whatever_the_wheel_says():
    values = {"to_m": 6000, "receiver.wheel_error": 0.04, "receiver.outage_every_s": 100}
    drive, road = simulate(SIMULATED.changed(values)), load_road(SIMULATED)
    summary, trace = drive.summary, drive.trace
    assert 0.2 < summary["position_error_m"] < summary["worst_position_error_m"] < 6
    assert summary["completed"] and summary["handbacks"] == [] and set(summary["driver_m"]) == {"position_unknown"}
    assert summary["distance_m"] == pytest.approx(4000, abs=5)
    # The paper's plant takes 5 m for each row, so a row's number tells its true place.
    true_grade = road.grade[: len(trace["grade"])]
    assert np.mean(trace["grade"] == true_grade) > 0.9


def test_the_ecu_announces_the_hand_back_in_a_long_outage_and_control_returns():
    values = {"plant": "dynamic", "dynamic.state_period_s": 0.1, "to_m": 3300, "position.max_doubt_m": 6}
    settings = SIMULATED.changed(values | {"receiver.outage_every_s": 8, "receiver.outage_s": 40})
    log, statuses = DriveLog(lambda row: None, settings.step_m), []
    add = log.add
    log.add = lambda message: (add(message), isinstance(message, EcuStatus) and statuses.append(message))
    list(drive_states(load_road(settings), settings, log))
    (handback,) = log.finish()["handbacks"]
    warned_s = [status.time_s for status in statuses if status.warning == "position_uncertain"]
    assert (
        handback["reason"] == "position_uncertain" and handback["time_s"] - warned_s[0] >= settings.gate.warning_s - 0.3
    )
    assert handback["distance_m"] > 2200 and statuses[-1].engaged


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (("simulate", "--gnss", "simulatd"), "did you mean"),
        (("simulate", "--gnss", "ros"), "ros is for ecocoast run"),
        (("simulate", "--gnss", "simulated", "--controller", "heuristic"), "needs a typed start"),
        (("run", "--gnss", "ros"), "needs a route with latitude and longitude"),
        (("run", "--gnss", "bus"), "needs --can"),
        (("run", "--gnss", "nmea:/dev/null"), "add --realtime"),
        (("run", "--gnss", "simulated", "--can", "loopback"), "do not cross a bus"),
    ],
)
def test_a_source_that_cannot_work_is_refused(tmp_path, capsys, command, message):
    assert ecocoast(*command, "--route", "hill", "--out", tmp_path / "out") == 1
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


@pytest.fixture
def clock():
    """The vehicle's time is 990 s behind."""
    clock = FixClock()
    assert clock.fix(48, 11, now_s=999, stamp_s=None, doubt_m=0) is None
    clock.follow(VehicleState(7, 10.0, 10.2, 0.0, 20.0), now_s=1000.0)
    return clock


@pytest.mark.parametrize(("stamp_s", "time_s", "stamped"), [(999.5, 9.5, True), (3.0, 11, False), (1100, 11, False)])
def test_a_stamp_on_another_clock_gives_way_to_the_arrival(clock, stamp_s, time_s, stamped):
    fix = clock.fix(48, 11, now_s=1001.0, stamp_s=stamp_s, doubt_m=0)
    assert (fix.time_s, fix.stamped) == (time_s, stamped)


def test_sentences_in_pieces_give_fixes_without_jitter_and_without_extrapolated_ones(clock):
    stream, fixes = NmeaStream(clock), []
    for second, late_s in enumerate((0.1, 0.4, 0.2, 0.6)):
        gga = sentence(f"GPGGA,01000{second}.00,4800.00000,N,01100.00000,E,1,09,1.5,400,M,48,M,,")
        data = (gga + rmc(3600 + second, 48, 11, "E" if second == 2 else "A")).encode()
        for part, after_s in ((b"\xff$GPR\n" + data[:30], 0), (data[30:], 0), (b"", 0.35)):
            fixes += stream.feed(part, 1000 + second + late_s + after_s)
    assert [fix.time_s for fix in fixes] == pytest.approx([10.1, 11.1, 13.1])
    assert {(fix.latitude_deg, fix.doubt_m, fix.stamped) for fix in fixes} == {(48, 3, False)}
