"""The ECU behind a leader, on the bench."""

import math
from dataclasses import replace

import pytest
from ecu_rig import OFF, Rig

from ecocoast_ros.core.messages import LeadVehicle
from ecocoast_ros.core.reasons import is_fault
from ecocoast_ros.safety.ecu import Ecu


class Radar(Rig):
    """Each state comes with the fields of `lead`, unless that is None."""

    def __init__(self, vehicle="suv", **gate):
        super().__init__(vehicle, **gate)
        self.ecu, self.lead = Ecu(replace(self.settings, has_traffic=True)), {}

    def see(self, gap_m, speed_mps):
        self.lead = {"present": True, "gap_m": gap_m, "speed_mps": speed_mps}
        return self

    def state(self, **fields):
        holding_nm = (201.6 + 0.58 * self.speed_mps**2) / 7.119
        state = super().state(**{"engine_torque_nm": holding_nm, **fields})
        if self.lead is not None:
            self.hear(replace(LeadVehicle(self.step, self.time_s, self.time_s + 0.25), **self.lead))
        return state

    @property
    def braking_mps2(self):
        vehicle = self.settings.vehicle
        road_n = 0.011 * 9.8 * vehicle.mass_kg + 0.58 * self.speed_mps**2
        return (self.sent.brake_torque_nm / vehicle.wheel_radius_m + road_n) / vehicle.mass_kg


def test_an_empty_road_and_a_far_leader_change_nothing():
    rig = Radar().engage()
    assert rig.cycle(times=8).limits == () and rig.demand[:3] == (True, 50.0, 0.0)
    assert rig.see(60.0, 16.0).cycle(times=3).limits == () and rig.demand[:3] == (True, 50.0, 0.0)


@pytest.mark.parametrize(
    ("lead", "reason"),
    [
        (None, "lead_stale"),
        ({"time_s": 0.0, "valid_until_s": 1e9}, "lead_stale"),
        ({"time_s": 1e6, "valid_until_s": 1e9}, "lead_stale"),
        ({"valid_until_s": 0.0}, "lead_stale"),
        ({"present": True, "gap_m": math.nan}, "lead_invalid"),
        ({"present": True, "gap_m": -1.0}, "lead_invalid"),
        ({"present": True, "gap_m": 90.0, "speed_mps": math.inf}, "lead_invalid"),
    ],
)
def test_a_silent_or_senseless_source_is_a_fault_and_no_empty_road(lead, reason):
    rig = Radar().engage()
    rig.lead = lead
    status = rig.cycle(times=6)
    assert (status.engaged, status.reason) == (False, reason) and is_fault(reason)
    assert not rig.cycle(request=True).engaged


def test_it_restarts_the_engine_at_once_and_brakes_no_harder_than_allowed():
    rig = Radar(limit_rates=True).engage(OFF)
    assert not rig.sent.engine_on
    status = rig.see(25.0, 0.0).cycle(OFF)
    assert rig.sent.engine_on and rig.sent.gear > 0 and "leader" in status.limits
    assert rig.braking_mps2 == pytest.approx(3.5, abs=0.05)
    assert (status.engaged, status.warning) == (True, "collision_risk")


def test_a_controller_may_brake_beyond_the_eco_limit_only_behind_a_leader():
    rig, hard = Radar().engage(), OFF | {"brake_torque_nm": 1500.0}
    rig.cycle(hard)
    assert rig.demand[::2] == (False, 500.0)
    rig.see(100.0, 16.0).cycle(hard)
    assert rig.demand[::2] == (True, 1500.0)


@pytest.mark.parametrize("pedal", ["brake_pedal", "accelerator_pedal"])
def test_without_a_controller_it_brakes_on_and_then_stands_until_a_pedal(pedal):
    rig = Radar(brake_hold_s=0.5).engage().see(80.0, 0.0)
    status = rig.cycle(False, times=32)
    assert (status.reason, status.state) == ("command_stale", "easing") and rig.braking_mps2 > 1.5
    rig.speed_mps, rig.lead = 0.0, {}
    assert rig.cycle(False, times=32).state == "easing" and rig.sent.engaged and rig.braking_mps2 > 1.5
    assert rig.cycle(False, **{pedal: True}).state == "standby" and rig.sent.brake_torque_nm == 0


def test_only_a_vehicle_with_gears_crawls_and_only_behind_a_leader():
    for vehicle, gap_m, engaged in (("suv_petrol", 40.0, True), ("suv_petrol", 200.0, False), ("suv", 40.0, False)):
        rig = Radar(vehicle).see(gap_m, 16.0).engage()
        rig.speed_mps = 8.0
        assert rig.cycle().engaged == engaged


def settled(gap_m, speed_mps, command=None, vehicle="suv", **state):
    """At 16 m/s, without a delay to allow for, and by one tick, so that the limits can be told by hand."""
    rig = Radar(vehicle)
    rig.ecu = Ecu(replace(rig.settings, has_traffic=True, response_s=0.0))
    rig.engage({"engine_torque_nm": 0.0})
    rig.see(gap_m, speed_mps).cycle(command, **state)
    return rig


@pytest.mark.parametrize(
    ("gap_m", "speed_mps", "braking_mps2"),
    [
        (15.8, 15.0, 1 / 0.8),  # at the least gap, closing by 1 m/s
        (25.8, 13.0, (3 - 0.2 * 10) / 0.8),
        (8.0, 16.0, 0.2 * 4 / 0.8),  # a cut-in counts as 4 m deep at most
        (30.0, 10.0, 2.0),
        (3 + 128 / 2.4, 0.0, 2.75 * (2.4 - 1.5)),  # 2.4 m/s² are needed
        (3 + 128 / 3.0, 0.0, 1.1 * 3.0),
    ],
)
def test_how_hard_it_brakes(gap_m, speed_mps, braking_mps2):
    rig = settled(gap_m, speed_mps)
    assert rig.braking_mps2 == pytest.approx(braking_mps2, abs=0.01)
    assert rig.demand[:2] == (True, 0.0) and rig.status.warning == ""


@pytest.mark.parametrize(("needed_mps2", "warning"), [(3.48, ""), (3.52, "collision_risk")])
def test_the_warning_begins_where_2_m_cannot_be_kept(needed_mps2, warning):
    status = settled(2 + 128 / needed_mps2, 0.0).status
    assert (status.warning, status.handback_in_s) == (warning, 0)


def test_the_warning_lasts_while_it_brakes_and_not_while_the_driver_drives():
    rig = settled(20.0, 0.0)
    assert rig.cycle({"release": "stop"}).warning == "collision_risk" and rig.status.limits == ("leader",)
    assert rig.braking_mps2 == pytest.approx(3.5, abs=0.01)
    assert rig.cycle(brake_pedal=True).warning == ""


def test_less_torque_comes_before_the_brake():
    rig = settled(15.8, 16.0)
    assert rig.sent.engine_torque_nm * 7.12 == pytest.approx(201.6 + 148.4, rel=0.01) and not rig.sent.brake_torque_nm


def test_an_engine_with_a_map_is_coupled_without_fuel_and_keeps_a_gear_that_was_named():
    for asked, gear in ((0, 6), (4, 4)):
        rig = settled(30.0, 10.0, OFF | {"gear": asked}, "suv_petrol")
        motoring_nm = rig.settings.vehicle.torque_range_nm(16.0, gear)[0]
        assert rig.demand[:2] == (True, pytest.approx(motoring_nm)) and motoring_nm < 0 and rig.sent.gear == gear


def test_a_coast_may_go_on_near_the_least_gap_but_not_begin_there():
    rig = settled(16.5, 16.0, OFF)
    assert rig.sent.engine_on
    rig.see(17.5, 16.0).cycle(OFF)
    assert not rig.sent.engine_on
    rig.see(16.5, 16.0).cycle(OFF)
    assert not rig.sent.engine_on


def test_a_pull_downhill_adds_to_the_brake_and_one_uphill_takes_nothing_from_it():
    for pull_mps2, more_mps2, unreported in (
        (0.5, 0.5, ()),
        (-0.5, 0, ()),
        (2.5, 1.5, ()),
        (0.5, 0, ("brake_torque_nm",)),
    ):
        rig = Radar().engage()
        rig.speed_mps = 16.0 - 4 * pull_mps2 * (pull_mps2 < 1)
        rig.ecu = Ecu(replace(rig.settings, has_traffic=True))
        for _ in range(64):
            rig.speed_mps += pull_mps2 / 16 * (pull_mps2 < 1)
            braked_nm = 1870 * 0.364 * pull_mps2 * (pull_mps2 > 1)
            rig.cycle(request=True, brake_torque_nm=braked_nm, unreported=unreported)
            rig.tick()  # a state counts once
        rig.see(10.0, 0.0).cycle(brake_torque_nm=braked_nm, unreported=unreported)
        assert rig.braking_mps2 == pytest.approx(3.5 + more_mps2, abs=0.05)


@pytest.mark.parametrize(
    ("own_mps", "gap_m", "speed_mps", "state"),
    [
        (16, 103, 11, "easing"),
        (16, 103, 12, "standby"),
        (10, 103, 9, "easing"),
        (10, 103, 10, "standby"),
        (10, 160, 9, "standby"),
    ],
)
def test_after_a_hand_back_it_stays_only_while_the_gap_closes(own_mps, gap_m, speed_mps, state):
    rig = settled(200.0, 30.0)
    rig.speed_mps = own_mps
    assert rig.see(gap_m, speed_mps).cycle({"release": "stop"}).state == state


def test_the_hold_begins_when_the_guard_has_done_and_ends_without_states():
    rig = Radar(brake_hold_s=0.5).engage().see(60.0, 0.0)
    rig.cycle({"release": "stop"}, times=16)
    rig.lead = {}
    assert rig.cycle({"release": "stop"}, times=7).state == "easing"
    assert rig.cycle({"release": "stop"}).state == "standby"
    rig = Radar(brake_hold_s=0).engage().see(60.0, 0.0)
    assert rig.cycle({"release": "stop"}).state == "easing"
    assert rig.cycle({"release": "stop"}, speed_mps=math.nan).state == "standby"
    rig = Radar(brake_hold_s=0).engage()
    rig.speed_mps = 0.0
    assert rig.cycle().state == "easing" and rig.braking_mps2 == pytest.approx(2.0, abs=0.01)
    assert rig.wait(0.5).tick().state == "standby"


def test_without_a_source_it_does_nothing():
    rig = Rig().engage()
    rig.hear(LeadVehicle(rig.step, rig.time_s, 9.0, True, 5.0, 0.0))
    assert rig.cycle().limits == () and rig.status.warning == ""


def test_an_older_leader_counts_only_once_the_newer_ones_have_dried_up():
    rig = Radar().engage()
    rig.hear(LeadVehicle(0, rig.time_s - 0.125, 9.0, True, 5.0, 0.0))
    assert rig.tick().warning == ""
    rig.hear(LeadVehicle(0, 1e6, 1e9))
    assert rig.cycle(times=5).engaged is True
    assert rig.see(5.0, 0.0).cycle().warning == "collision_risk"


def test_nothing_engages_before_the_first_leader_or_after_the_clock_was_set_back():
    rig = Radar()
    rig.lead = None
    assert rig.cycle(request=True).blocked_by == "lead_stale"
    rig.lead = {}
    rig.engage()
    rig.origin_s, rig.lead = 0.0, None
    assert rig.cycle(times=2).blocked_by == "lead_stale"
