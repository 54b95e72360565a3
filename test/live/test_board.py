"""What the page is given to show, on a clock that the tests move."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from ecocoast_ros.core.messages import EcuStatus, LeadVehicle, Plan, Preview, RunInfo, VehicleState
from ecocoast_ros.live.board import Board, NodeHealth
from ecocoast_ros.settings import Settings


class Drive:
    """At 20 m/s and 1 g/s up a slope of 2 %."""

    def __init__(self, **values):
        self.now_s, self.step = 100.0, 0
        self.board = Board(Settings().changed(values), ["map", "ecu"], lambda: self.now_s)

    def hear(self, *messages):
        for message in messages:
            self.board.hear(message, self.now_s)
        return self.board.picture()

    def go(self, seconds, with_ecu=True, **state):
        for _ in range(round(10 * seconds)):
            self.step, self.now_s = self.step + 1, self.now_s + 0.1
            time_s, place_m = self.step / 10, 2.0 * self.step
            ahead = 5 * (place_m // 5) + 5 * np.arange(41.0)
            self.hear(
                Preview(self.step, 0, ahead, np.full(40, 0.02), np.full(41, 24.0), band_mps=2.5, set_speed_mps=24.0),
                replace(VehicleState(self.step, time_s, 0, place_m, 20.0, fuel_g=time_s, engaged=True), **state),
                *([EcuStatus(self.step, time_s, place_m, True, "engaged", state="engaged")] if with_ecu else []),
            )
        return self.board.picture()


def test_speed_band_road_and_fuel():
    picture = Drive().go(5)
    vehicle, here = picture["vehicle"], picture["road"]["here"]
    assert (vehicle["speed_kmh"], vehicle["fuel_rate_g_s"]) == (72, 1)
    assert vehicle["fuel_l_per_100km"] == pytest.approx(5000 / 745, abs=0.01)
    # The top of the band is the vehicle's limit.
    assert (here["low_kmh"], here["reference_kmh"], here["high_kmh"]) == (77.4, 86.4, 90)
    assert (here["grade_percent"], here["altitude_m"], picture["road"]["points"][-1]["altitude_m"]) == (2, 2, 6)
    assert picture["road"]["set_speed_kmh"] == 86.4


@pytest.mark.parametrize(
    ("strategy", "on", "gear", "mode"),
    [
        ("eco_roll", True, 5, "fuelled"),
        ("eco_roll", False, 5, "fuel cut"),
        ("eco_roll", True, 0, "idling"),
        ("start_stop", False, 0, "engine off"),
        ("start_stop", False, -1, "engine off"),
        ("fuel_cut", False, -1, "fuel cut"),
    ],
)
def test_modes_of_the_vehicle_and_of_the_plan(strategy, on, gear, mode):
    drive = Drive(strategy=strategy)
    drive.go(0.1, engine_on=on, gear=gear)
    gears = np.array([gear] * (gear >= 0), np.int8)
    picture = drive.hear(
        Plan(1, 0, np.array([2.0, 7]), np.full(2, 20.0), np.array([on]), np.ones(1), np.ones(1), gears)
    )
    assert picture["vehicle"]["mode"] == picture["plan"][0]["mode"] == mode
    assert (picture["vehicle"]["rpm"] is not None) == (gear > 0)


def test_it_is_stale_before_the_first_state_and_soon_after_the_last():
    drive = Drive()
    assert drive.board.picture()["stale"] and not drive.go(1)["stale"]
    drive.now_s += 0.9
    assert drive.board.picture()["stale"] and not drive.go(0.1)["stale"]
    assert drive.go(1, speed_mps=math.nan)["stale"]


def test_a_dead_ecu_is_not_shown_as_engaged():
    drive = Drive()
    drive.board.hear_health("ecu", NodeHealth("ok", "engaged", {}))
    picture = drive.go(1)
    assert (picture["gate"]["state"], [node["level"] for node in picture["nodes"]]) == ("engaged", ["silent", "ok"])
    assert drive.go(1, with_ecu=False)["gate"] is None
    assert drive.go(2, with_ecu=False)["nodes"][1]["level"] == "silent"


def test_the_gate_tells_its_warning_and_its_reason():
    drive = Drive()
    assert "does not say that it follows" in drive.go(0.1, engaged=False)["gate"]["why"]
    warned = drive.hear(EcuStatus(1, 1, 20, True, "engaged", warning="climb", handback_in_s=4))["gate"]
    assert (warned["why"], warned["tone"]) == ("Hands back in 4 s: climb", "warn")
    picture = drive.hear(*[EcuStatus(2, 5, 100, False, "command_stale", "command_stale", state="standby")] * 2)
    assert (picture["gate"]["why"], picture["gate"]["tone"]) == ("Cannot engage: command_stale", "bad")
    assert [(event["reason"], event["distance_m"]) for event in picture["events"]] == [
        ("command_stale", 100),
        ("engaged", 2),
    ]


def test_a_leader_shows_while_its_source_reports():
    drive = Drive()
    assert drive.go(0.1)["leader"] is None
    leader = LeadVehicle(step=1, time_s=0.1, valid_until_s=1, present=True, gap_m=30, speed_mps=15)
    assert drive.hear(leader)["leader"] == {"gap_m": 30, "gap_s": 1.5, "speed_kmh": 54}
    assert drive.go(1)["leader"] is None


def test_nonsense_from_the_graph_leaves_a_picture():
    drive = Drive()
    drive.go(1, fuel_g=math.inf, gear=99)
    nan, none = np.full(3, math.nan), np.zeros(0)
    picture = drive.hear(
        Preview(1, 0, none, none, none),
        Plan(1, 0, nan, nan, np.ones(7, bool), none, none),
        EcuStatus(1, math.nan, math.nan, False, "<b>"),
        RunInfo("road", False, math.nan, "[]"),
    )
    assert json.loads(json.dumps(picture, allow_nan=False))["vehicle"]["speed_kmh"] == 72


def test_memory_does_not_grow_with_the_drive():
    drive = Drive()
    assert len(drive.go(41)["trail"]) == len(drive.go(5)["trail"])


REAL = {"can": "socketcan:can0", "bridge.transmit_ids": "0x210"}


@pytest.mark.parametrize(
    ("values", "only"),
    [
        ({}, False),
        (REAL, True),
        (REAL | {"can": "ros"}, True),
        (REAL | {"page.control_on_bus": True}, False),
        (REAL | {"can": "loopback"}, False),
        ({"can": "socketcan:can0"}, False),
    ],
)
def test_it_only_disengages_while_a_real_bus_is_written_to(values, only):
    assert Drive(**values).board.picture()["disengage_only"] is only


def test_a_page_that_was_started_by_itself_learns_of_the_bus():
    drive = Drive()
    allowing = Settings().changed({"can": "loopback", "page.control_on_bus": True}).to_dict()
    drive.board.expect_bridge()
    assert drive.hear(RunInfo("road", False, 1, json.dumps(allowing)))["disengage_only"]
    for shadow_mode, only in (("True", False), ("False", True)):
        drive.board.hear_health("can_bridge", NodeHealth("ok", "connected", {"shadow_mode": shadow_mode}))
        drive.board.expect_bridge()
        assert drive.board.picture()["disengage_only"] is only
