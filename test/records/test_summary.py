import json
import math

import numpy as np
import pytest

from ecocoast_ros import __version__
from ecocoast_ros.core.messages import RunInfo, TcuCommand, VehicleState
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.road import Road
from ecocoast_ros.records.accounting import end_speed_fuel_g
from ecocoast_ros.records.log import DriveLog
from ecocoast_ros.records.summary import Tally, run_info
from ecocoast_ros.records.trace import Row
from ecocoast_ros.settings import Settings

SETTINGS = Settings(controller="pi", strategy="fuel_cut", beta=0.25, out="somewhere").changed({"vehicle": "truck"})
ROAD = Road("Ring", True, np.array([5.0, 45]), *[np.zeros(2)] * 4, notes=("a note",), warnings=("a doubt",))
INFO = run_info(ROAD, SETTINGS)


def row(distance_m, reason="engaged", **fields):
    blank = Row._make([0] * len(Row._fields))
    return blank._replace(distance_m=distance_m, reason=Reason[reason].value, **fields)


def summary_of(rows=(), states=(), commands=(), info=None):
    tally = Tally()
    for add, items in ((tally.add_row, rows), (tally.add_state, states), (tally.add_command, commands)):
        for item in items:
            add(item)
    return tally.summary(info)


def test_the_runs_info_has_the_road_and_the_configuration_without_its_folder():
    info = run_info(ROAD, SETTINGS)
    assert info == RunInfo("Ring", True, 40, info.configuration, ("a note",), ("a doubt",))
    assert json.loads(info.configuration)["beta"] == 0.25 and "out" not in json.loads(info.configuration)
    assert run_info(ROAD, Settings()).route == "Ring"


def test_the_totals_of_a_drive():
    rows = [
        row(100, time_s=10, fuel_g=5, speed_mps=15, reference_speed_mps=20),
        row(130, "stop", speed_mps=23, reference_speed_mps=20),
        row(140, "climb", time_s=12, fuel_g=8, speed_mps=18, reference_speed_mps=20),
    ]
    summary = summary_of(rows, info=INFO)
    expected = {
        **{"format": 1, "version": __version__, "route": "Ring", "route_generated": True},
        **{"route_notes": ["a note"], "route_warnings": ["a doubt"], "configuration": json.loads(INFO.configuration)},
        **{"vehicle": SETTINGS.vehicle.name, "controller": "pi", "strategy": "fuel_cut"},
        **{"distance_m": 40, "time_s": 2, "fuel_g": 3, "eco_share": 0.75, "driver_m": {"stop": 10}, "advice": None},
        "fuel_corrected_g": 3 + end_speed_fuel_g(SETTINGS.vehicle, 18, 20),
        "fuel_l_per_100km": pytest.approx(3 / 835 / 0.04 * 100),
        "rms_error_kmh": pytest.approx(3.6 * math.sqrt((9 * 30 + 4 * 10) / 40)),
        "tracking_cost": 0.25 * 3 + 0.75 * 310,
    }
    assert {key: summary[key] for key in expected} == expected


def test_a_drive_of_nothing():
    summary = DriveLog(print, 5.0).finish()
    zero = "distance_m time_s fuel_g rms_error_kmh restarts switches fallbacks eco_share completed"
    none = "route route_generated vehicle controller strategy fuel_corrected_g fuel_l_per_100km tracking_cost advice"
    assert all(summary[key] == 0 for key in zero.split()) and all(summary[key] is None for key in none.split())
    assert (summary["route_notes"], summary["route_warnings"], summary["handbacks"], summary["warnings"]) == ([],) * 4
    assert (summary["solve_ms"], summary["configuration"]) == ({"median": 0, "p99": 0, "worst": 0}, {})
    log = DriveLog(print, 5.0)
    log.add(INFO)
    assert (log.finish()["fuel_l_per_100km"], log.finish()["route"]) == (0, "Ring")


def test_an_engine_that_left_its_fuel_table_is_warned_of():
    info = run_info(ROAD, Settings().changed({"vehicle": "suv_petrol"}))
    rows = [row(metres, engine_on=1, gear=5, speed_mps=20, engine_torque_nm=900) for metres in (0, 70)]
    (warning,) = summary_of(rows, info=info)["warnings"]
    assert warning.startswith("For 70 m the engine ran outside its fuel table")


def counts_of(*phases):
    log = DriveLog(lambda _: None, 5.0)
    for k, (on, gear) in enumerate(phases):
        log.add(VehicleState(k, k, k, k, 1.0, engine_on=on, gear=gear, finished=k == 8))
    return [log.finish()[key] for key in ("restarts", "switches", "couplings", "engine_starts", "completed")]


def test_restarts_couplings_and_starts_are_told_apart():
    pulse, cut, idle, stop = (True, 1), (False, 1), (True, 0), (False, 0)
    assert counts_of(pulse, cut, pulse, idle, pulse, stop, stop, pulse, pulse) == [2, 4, 2, 1, True]
    assert counts_of(stop, idle, stop, cut, (False, -1)) == [1, 3, 1, 2, False]
    assert counts_of((True, -1), (False, -1)) == [0, 1, None, None, False]


def test_solve_times_count_only_steps_that_solved():
    times_s = [0.0] * 300 + [0.001] * 99 + [0.0023456] + [0.003] * 97 + [0.004, 0.005, 0.06]
    log = DriveLog(print, 5.0)
    for k, time_s in enumerate(times_s[::-1]):
        log.add(TcuCommand(k, 0.0, 0.0, fallback=k < 3, solve_time_s=time_s))
    assert (log.finish()["solve_ms"], log.finish()["fallbacks"]) == ({"median": 2.35, "p99": 4, "worst": 60}, 3)


@pytest.mark.parametrize(("eco_m", "advice"), [(5000, None), (4999, "1.5 km went to the driver for climb: raise the")])
def test_advice_names_the_greatest_share_that_can_be_helped(eco_m, advice):
    rows = [row(0, "descent"), row(500, "climb"), row(2000, "stop"), row(3000, "stop"), row(5000), row(5000 + eco_m)]
    summary = summary_of(rows)
    assert list(summary["driver_m"].items()) == [("stop", 3000), ("climb", 1500), ("descent", 500)]
    assert summary["advice"] == advice or summary["advice"].startswith(advice)
