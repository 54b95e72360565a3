"""What the TCU makes of a lead vehicle."""

import numpy as np
import pytest
from ecu_rig import vehicle_named

from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.controllers.tcu import Tcu, TcuSettings
from ecocoast_ros.core.messages import LeadVehicle, Preview, VehicleState
from ecocoast_ros.core.timing import Timing
from ecocoast_ros.settings.gate import GateSettings


class Listener(Controller):
    def decide(self, situation):
        self.leader = situation.leader
        return situation.one_step((True, 0.0, 0.0))


def answer(speed_mps, gap_m, *, vehicle="suv_petrol", follows=True, **preview):
    """The leader does 5 m/s, and was seen 0.1 s before the state."""
    controller = Listener()
    controller.follows_leader = follows
    settings = TcuSettings(
        vehicle=vehicle_named(vehicle),
        strategy="fuel_cut",
        step_m=5.0,
        min_off_steps=4,
        set_speed_kmh=None,
        band_kmh=5.0,
        gate=GateSettings(),
        timing=Timing(state_period_s=0.05, dead_time_s=0.1, lag_s=0.15),
    )
    tcu = Tcu(settings, controller)
    tcu.hear(LeadVehicle(0, 9.9, 10.1, gap_m is not None, gap_m or 0.0, 5.0))
    road = Preview(0, 11.0, np.arange(0.0, 21, 5), np.zeros(4), np.full(5, 20.0), **preview)
    return tcu.answer(VehicleState(0, 10.0, 10.2, 0.0, speed_mps, engaged=True), road)[0], controller


def test_the_controller_gets_the_leader_as_it_will_be_when_the_command_acts():
    leader = answer(20.0, 60.0)[1].leader
    assert leader.gap_m == pytest.approx(60 - 15 * 0.35) and leader.speed_mps == 5
    assert 19.9 < leader.own_speed_mps < 20
    assert answer(20.0, None)[1].leader is None


def test_only_a_follower_with_gears_keeps_control_at_a_crawl_and_only_near_a_leader():
    assert answer(5.0, 149.0)[0].release == ""
    for command, _ in (
        answer(5.0, 151.0),
        answer(5.0, None),
        answer(5.0, 20.0, follows=False),
        answer(5.0, 20.0, vehicle="suv"),
    ):
        assert command.release == "speed_below_limit"


def test_it_can_stand_just_before_the_end_of_eco_control():
    command, controller = answer(0.0, 6.0, ends=True, outside_next="stop")
    assert (command.release, command.warning, command.release_in_s) == ("", "stop", 20)
    assert controller.leader.own_speed_mps == 0
