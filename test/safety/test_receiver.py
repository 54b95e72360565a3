import math
from dataclasses import replace

import pytest

from ecocoast_ros.core.messages import EcuCommand, VehicleState
from ecocoast_ros.core.receiver import CommandReceiver


class Vehicle:
    """Reports every 1/16 s. Its receiver's clock is 64 s ahead of its own."""

    def __init__(self, **options):
        self.receiver, self.step = CommandReceiver(state_valid_s=0.25, command_valid_s=0.5, **options), -1
        self.report(times=10)

    @property
    def now_s(self):
        return 64 + self.step / 16

    def report(self, times=1, **fields):
        for _ in range(times):
            self.step += 1
            self.receiver.reported(VehicleState(self.step, self.step / 16, 0.0, 0.0, 20.0, **fields), self.now_s)

    def command(self, behind=0, life_s=0.5, **fields):
        return replace(EcuCommand(self.step - behind, self.step / 16 + life_s, True, False), **fields)

    def takes(self, command=None, **fields):
        return self.receiver.receive(command or self.command(**fields), self.now_s)

    def in_force(self, later_s=0.0):
        return self.receiver.in_force(self.now_s + later_s)


@pytest.fixture
def vehicle():
    return Vehicle(may_start_engaged=True)


@pytest.mark.parametrize(("claim_s", "life_s"), [(300.0, 0.5), (0.125, 0.125), (0.0, 0.0)])
def test_a_command_may_shorten_its_life_but_not_lengthen_it(vehicle, claim_s, life_s):
    assert (vehicle.in_force(), vehicle.receiver.lost) == (None, "")
    command = vehicle.command(behind=2, life_s=claim_s)
    assert vehicle.takes(command) and vehicle.in_force(life_s) is command
    assert (vehicle.in_force(life_s + 0.001), vehicle.receiver.lost, vehicle.receiver.refused) == (
        None,
        "command_stale",
        0,
    )


@pytest.mark.parametrize(
    "flaw",
    [
        {"behind": 5},
        {"behind": -1},
        {"step": 6000},
        {"life_s": -0.01},
        {"life_s": math.nan},
        {"engine_torque_nm": math.nan},
        {"brake_torque_nm": math.inf},
    ],
)
def test_an_unfounded_command_is_refused_and_does_no_harm(vehicle, flaw):
    assert not vehicle.takes(**flaw) and not vehicle.takes(**flaw)
    assert (vehicle.in_force(), vehicle.receiver.refused) == (None, 2)
    assert vehicle.takes(behind=4)


def test_a_step_grows_old_also_while_the_vehicle_reports_nothing(vehicle):
    assert not vehicle.receiver.receive(vehicle.command(), vehicle.now_s + 0.3)


def test_the_first_step_may_be_answered():
    receiver = CommandReceiver(state_valid_s=0.25, command_valid_s=0.25, may_start_engaged=True)
    receiver.reported(VehicleState(0, -1.0, 0.0, 0.0, 20.0), 0.0)
    assert receiver.receive(EcuCommand(0, -0.75, True), 0.0)


def test_a_repeated_or_overtaken_command_is_refused(vehicle):
    assert vehicle.takes() and not vehicle.takes() and not vehicle.takes(behind=1, life_s=9.0)
    assert not vehicle.takes(life_s=0.4) and vehicle.takes(life_s=0.6)


def test_a_sender_that_is_stuck_is_not_obeyed_when_its_step_comes(vehicle):
    stuck = vehicle.command(behind=-1)
    assert not vehicle.takes(stuck) and not vehicle.takes(behind=-2)
    vehicle.report()
    assert not vehicle.takes(stuck) and not vehicle.takes(life_s=9.0)


def test_it_remembers_only_so_many_unfounded_steps(vehicle):
    assert not any(vehicle.takes(behind=-ahead) for ahead in range(1, 130))
    vehicle.report()
    assert vehicle.takes()


def test_a_vehicle_that_has_just_started_waits_for_the_ecu_to_let_go():
    vehicle = Vehicle()
    assert not vehicle.takes() and vehicle.takes(engaged=False, behind=5) and not vehicle.takes()
    assert vehicle.receiver.lost == "vehicle_restarted"
    assert vehicle.takes(engaged=False) and vehicle.takes(life_s=0.6)


def test_after_a_time_out_the_ecu_must_let_go_before_it_is_obeyed_again(vehicle):
    vehicle.takes()
    vehicle.report(times=9)
    assert not vehicle.takes() and vehicle.receiver.lost == "command_stale"
    assert vehicle.takes(engaged=False, behind=5) and not vehicle.takes()
    assert vehicle.takes(engaged=False) and (vehicle.in_force(), vehicle.receiver.lost) == (None, "")
    assert not vehicle.takes(behind=1) and vehicle.takes(life_s=0.6)


@pytest.mark.parametrize("pedal", ["brake_pedal", "accelerator_pedal", "clutch_pedal", "factory_cruise"])
@pytest.mark.parametrize("in_control", [True, False])
def test_a_pedal_wins_without_the_ecu(vehicle, pedal, in_control):
    assert not in_control or vehicle.takes()
    vehicle.report(**{pedal: True})
    assert (vehicle.in_force(), vehicle.receiver.lost) == (None, pedal * in_control)
    assert not vehicle.takes() and vehicle.receiver.lost == pedal
    vehicle.report()
    assert not vehicle.takes()


def test_a_hand_back_acts_at_once_unless_it_was_overtaken(vehicle):
    vehicle.takes()
    assert not vehicle.takes(engaged=False, behind=1) and vehicle.in_force()
    assert vehicle.takes(engaged=False) and (vehicle.in_force(), vehicle.receiver.lost) == (None, "")


@pytest.mark.parametrize("doubt", [{"step": 6000}, {"life_s": 0.4}])
def test_a_doubtful_hand_back_acts_too_and_the_ecu_must_then_let_go(vehicle, doubt):
    vehicle.takes()
    assert vehicle.takes(engaged=False, **doubt)
    assert (vehicle.in_force(), vehicle.receiver.lost) == (None, "command_stale")


def test_the_caller_may_end_control(vehicle):
    vehicle.takes()
    vehicle.receiver.drop("second_publisher")
    assert (vehicle.in_force(), vehicle.receiver.lost) == (None, "second_publisher")
