import math

import pytest
from ecu_rig import BRAKING, OFF, PERIOD_S, Rig

DOWN = {"engage_button": True}
HANDED_BACK = (True, 0, 0, -1)
UNREPORTED = {"engaged": False, "unreported": ("engaged",)}


def test_it_starts_with_the_driver_and_waits_to_be_asked():
    rig = Rig()
    status = rig.tick(request=True)
    assert (status.state, status.reason, status.blocked_by) == ("standby", "not_requested", "state_stale")
    assert (status.step, rig.sent.step, rig.sent.valid_until_s) == (0, 0, rig.now_s + 0.25)
    status = rig.cycle(times=5)
    assert (status.engaged, status.state, status.reason, status.blocked_by) == (False, "standby", "not_requested", "")
    assert (rig.sent.engaged, rig.demand) == (False, HANDED_BACK)


def test_what_it_sends_is_on_the_vehicles_clock():
    rig = Rig().engage()
    status = rig.wait(0.125).tick()
    assert (status.step, status.time_s, status.distance_m) == (1, 0.1875, 101)
    assert (rig.sent.step, rig.sent.valid_until_s, rig.sent.engaged) == (1, 0.4375, True)
    assert (status.engaged, status.reason, status.blocked_by, status.limits) == (True, "engaged", "", ())
    assert (status.bridging, status.warning, status.handback_in_s) == (False, "", 0)


def test_a_press_engages_and_the_vehicle_confirms():
    rig = Rig()
    rig.cycle()
    status = rig.cycle(**DOWN)
    assert (status.engaged, status.state, status.reason, rig.demand) == (
        True,
        "confirming",
        "engaged",
        (True, 50, 0, -1),
    )
    assert rig.cycle().state == "engaged"


def test_a_button_that_is_down_at_the_start_is_no_press():
    rig = Rig()
    assert not any(rig.cycle(**DOWN).engaged for _ in range(20))
    rig.cycle()
    assert rig.cycle(**DOWN).engaged


@pytest.mark.parametrize("trouble", [{"fault": "vehicle_fault"}, {"speed_mps": math.nan}, {"brake_pedal": True}])
def test_a_press_that_meets_a_fault_or_a_pedal_is_spent(trouble):
    rig = Rig()
    rig.cycle()
    rig.cycle(**DOWN, **trouble)
    assert not any(rig.cycle(**DOWN).engaged for _ in range(5))
    rig.cycle()
    assert rig.cycle(**DOWN).engaged


def test_a_release_of_the_button_during_a_fault_is_not_believed():
    rig = Rig()
    rig.cycle(fault="can_frames_bad")
    assert not rig.cycle(**DOWN).engaged


def test_a_press_may_begin_as_the_foot_leaves_the_pedal():
    rig = Rig().engage()
    assert not rig.cycle(accelerator_pedal=True).engaged
    assert rig.cycle(**DOWN).engaged


@pytest.mark.parametrize("spoke_before", [False, True])
def test_a_press_may_begin_just_before_the_controllers_first_command_but_not_before_its_return(spoke_before):
    rig = Rig()
    rig.cycle({} if spoke_before else False)
    rig.cycle(False, times=6)
    rig.cycle(False, **DOWN)
    assert rig.cycle(**DOWN).engaged != spoke_before


def test_a_press_may_not_begin_as_a_fault_ends():
    rig = Rig().engage()
    assert not rig.cycle(fault="vehicle_fault").engaged
    assert not rig.cycle(**DOWN).engaged


@pytest.mark.parametrize(
    "cause", [{"brake_pedal": True}, {"command": {"release": "climb"}}, {"fault": "vehicle_fault"}]
)
def test_a_held_button_is_one_press(cause):
    rig = Rig()
    rig.cycle()
    assert rig.cycle(**DOWN).engaged and not rig.cycle(**DOWN, **cause).engaged
    assert not any(rig.cycle(**DOWN).engaged for _ in range(5))


@pytest.mark.parametrize(("refusals", "engages"), [(4, True), (5, False)])
def test_a_refused_press_does_not_lie_in_wait(refusals, engages):
    rig = Rig()
    rig.cycle()
    assert rig.cycle({"release": "climb"}, times=refusals, **DOWN).blocked_by == "climb"
    assert rig.cycle(**DOWN).engaged == engages


def test_a_refused_service_call_does_not_lie_in_wait():
    rig = Rig()
    assert rig.cycle(request=True, brake_pedal=True).blocked_by == "brake_pedal"
    assert not rig.cycle().engaged


def test_a_simulated_driver_may_start_with_the_button_down():
    assert Rig(simulated_start=True).cycle(**DOWN).engaged
    late = Rig(simulated_start=True)
    assert late.tick().state == "starting"
    assert late.cycle(False, times=16, **DOWN).state == "starting"
    assert late.cycle(**DOWN).engaged


@pytest.mark.parametrize(
    "before",
    [
        {"fault": "vehicle_fault", **DOWN},
        {"command": False, "times": 17, **DOWN},
        {"request": False, **DOWN},
    ],
)
def test_that_ends_with_a_fault_a_second_or_a_disengagement(before):
    rig = Rig(simulated_start=True)
    rig.cycle(**before)
    assert not rig.cycle(**DOWN).engaged and rig.status.state != "starting"


def test_it_also_ends_when_the_button_is_up():
    assert Rig(simulated_start=True).cycle(False).state == "standby"


def test_a_simulated_driver_who_does_not_press_is_left_alone():
    assert Rig(simulated_start=True).cycle().state == "standby"


@pytest.mark.parametrize("engaged", [True, False])
def test_only_the_operator_undoes_the_operators_disengagement(engaged):
    rig = Rig().engage() if engaged else Rig()
    status = rig.cycle(request=False)
    assert (status.state, status.blocked_by) == ("locked", "disengage_request")
    assert rig.cycle(request=True, brake_pedal=True).state == "locked"  # refused, so it changes nothing
    rig.cycle()
    assert rig.cycle(**DOWN).state == "locked"
    assert rig.cycle(request=True).engaged
    assert rig.cycle(brake_pedal=True).state == "standby"
    assert rig.cycle(**DOWN).engaged


def test_a_vehicle_that_does_not_confirm_in_time_gets_its_driver_back():
    rig = Rig()
    rig.cycle(request=True)
    assert all(rig.cycle(engaged=False).state == "confirming" for _ in range(16))
    status = rig.cycle(engaged=False)
    assert (status.state, status.reason, rig.sent.engaged) == ("standby", "not_confirmed", False)


def test_a_vehicle_that_stops_following_gets_its_driver_back_at_once():
    rig = Rig(limit_rates=True, torque_rate_per_s=100).engage(BRAKING)
    status = rig.cycle(BRAKING, engaged=False)
    assert (status.state, status.reason, rig.demand) == ("standby", "not_confirmed", HANDED_BACK)


def test_a_vehicle_that_cannot_confirm_need_not():
    rig = Rig()
    assert rig.cycle(request=True, **UNREPORTED).state == "engaged"
    assert rig.cycle(times=40, **UNREPORTED).state == "engaged"


def braking_rig(**gate):
    rig = Rig(limit_rates=True, torque_rate_per_s=100, **gate).engage(BRAKING)
    assert rig.demand == (False, 0, 400, -1)
    return rig


@pytest.mark.parametrize(
    ("cause", "reason"),
    [
        ({"command": {"release": "descent"}}, "descent"),
        ({"command": {"brake_torque_nm": math.nan}}, "command_invalid"),
        ({"fault": "brake_energy"}, "brake_energy"),
        ({"command": {"release": "stop"}, **UNREPORTED}, "stop"),
    ],
)
def test_a_hand_back_while_braking_holds_the_brake_and_then_eases_it(cause, reason):
    rig, brakes = braking_rig(), []
    while (status := rig.cycle(**cause)).state == "easing" and len(brakes) < 99:
        assert (status.engaged, status.reason, status.blocked_by) == (False, reason, reason)
        assert (rig.sent.engaged, rig.sent.engine_on, rig.sent.engine_torque_nm, rig.sent.gear) == (True, True, 0, -1)
        brakes.append(rig.sent.brake_torque_nm)
    assert brakes == pytest.approx([400] * 32 + [400 - 25 * k for k in range(16)])
    assert (status.state, status.reason, rig.sent.engaged, rig.demand) == ("standby", reason, False, HANDED_BACK)


ENDS_OF_BRAKING = [
    {"brake_pedal": True},
    {"accelerator_pedal": True},
    {"clutch_pedal": True},
    {"factory_cruise": True},
    {"engaged": False},
    {"fault": "second_sender"},
    {"fault": "vehicle_fault"},
]


@pytest.mark.parametrize("end", ENDS_OF_BRAKING)
@pytest.mark.parametrize("eased_for", [0, 3])
def test_the_driver_ends_the_braking_at_once(end, eased_for):
    rig = braking_rig()
    rig.cycle({"release": "stop"}, times=eased_for)
    assert rig.cycle({"release": "stop"}, **end).state == "standby"
    assert (rig.sent.engaged, rig.demand) == (False, HANDED_BACK)


def test_no_brake_is_held_against_a_second_publisher():
    assert braking_rig().tick(trouble="second_publisher").state == "standby"


def test_the_operators_disengagement_holds_the_brake_and_then_locks():
    rig = braking_rig(brake_hold_s=0.5)
    assert rig.cycle(request=False).state == "easing"
    assert rig.cycle(times=7).state == "easing" and rig.cycle().state == "locked"


@pytest.mark.parametrize(
    ("gate", "brake_nm", "state"),
    [
        ({"brake_hold_s": 0}, 400, "standby"),
        ({"limit_rates": False}, 400, "standby"),
        ({}, 1, "standby"),
        ({}, 2, "easing"),
    ],
)
def test_when_a_brake_is_held(gate, brake_nm, state):
    rig = Rig(**{"limit_rates": True, **gate}).engage({**OFF, "brake_torque_nm": brake_nm})
    assert rig.cycle({"release": "stop"}).state == state


def test_engaging_again_goes_on_from_the_held_brake():
    rig = Rig(limit_rates=True).engage(BRAKING)
    rig.cycle(BRAKING, times=3)
    rig.cycle({"release": "stop"})
    assert rig.cycle(OFF, **DOWN).engaged and rig.sent.brake_torque_nm == pytest.approx(400 - 50)


def test_the_controllers_warning_is_passed_on_while_engaged():
    warned, rig = {"warning": "stop", "release_in_s": 0.75}, Rig()
    assert (rig.cycle(warned).warning, rig.status.handback_in_s) == ("", 0)
    assert (rig.engage(warned).status.warning, rig.status.handback_in_s) == ("stop", 0.75)
    assert rig.cycle({**warned, "release_in_s": math.nan}).handback_in_s == 0


def test_the_vehicles_warning_counts_down_and_the_nearer_hand_back_is_told():
    rig, hot = Rig(), {"warning": "brake_energy"}
    assert rig.cycle(times=3, **hot).warning == ""
    rig.engage()
    assert (rig.cycle(**hot).warning, rig.status.handback_in_s) == ("brake_energy", 3)
    assert rig.cycle({"warning": "stop", "release_in_s": 3.0}, **hot).handback_in_s == 3 - PERIOD_S
    assert rig.cycle({"warning": "stop", "release_in_s": 1.0}, **hot).warning == "stop"
    assert rig.cycle(times=60, **hot).handback_in_s == 0
    assert rig.cycle().warning == "" and rig.cycle(**hot).handback_in_s == 3
