import math

import pytest
from ecu_rig import OFF, Rig


@pytest.mark.parametrize(
    ("cause", "reason"),
    [
        ({"request": False}, "disengage_request"),
        ({"valid_until_s": 0.0}, "state_stale"),
        ({"valid_until_s": math.nan}, "state_invalid"),
        ({"time_s": math.nan}, "state_invalid"),
        ({"distance_m": math.inf}, "state_invalid"),
        ({"speed_mps": math.nan}, "state_invalid"),
        ({"speed_mps": -1.0}, "state_invalid"),
        ({"speed_mps": 101.0}, "state_invalid"),
        ({"fault": "can_frames_bad"}, "can_frames_bad"),
        ({"fault": "second_sender"}, "second_sender"),
        ({"brake_pedal": True}, "brake_pedal"),
        ({"accelerator_pedal": True}, "accelerator_pedal"),
        ({"clutch_pedal": True}, "clutch_pedal"),
        ({"factory_cruise": True}, "factory_cruise"),
        ({"speed_mps": 49.99 / 3.6}, "speed_below_limit"),
        ({"speed_mps": 91.01 / 3.6}, "speed_above_limit"),
        ({"command": {"release": "climb"}}, "climb"),
        ({"command": {"release": "stop"}, "brake_pedal": True}, "stop"),
        ({"command": {"valid_until_s": 0.0}}, "command_stale"),
        ({"command": {"valid_until_s": math.nan}}, "command_invalid"),
        ({"command": {"preview_valid_until_s": math.nan}}, "command_invalid"),
        ({"command": {"engine_torque_nm": math.nan}}, "command_invalid"),
        ({"command": {"engine_torque_nm": 251.1}}, "command_invalid"),
        ({"command": {"engine_torque_nm": -251.1}}, "command_invalid"),
        ({"command": {"brake_torque_nm": 5501.1}}, "command_invalid"),
        ({"command": {"brake_torque_nm": -1.1}}, "command_invalid"),
        ({"command": {"gear": 7}}, "command_invalid"),
        ({"command": {"gear": -2}}, "command_invalid"),
        ({"command": {"preview_valid_until_s": 0.0}}, "preview_stale"),
    ],
)
def test_a_hand_back_has_a_reason_and_restarts_and_couples_the_engine_inside_the_minimum_off_time(cause, reason):
    rig = Rig().engage({**OFF, "gear": 0})
    status = rig.cycle(**cause)
    assert (status.engaged, status.reason, status.blocked_by, status.bridging) == (False, reason, reason, False)
    assert (rig.sent.engaged, rig.demand) == (False, (True, 0, 0, -1))
    assert rig.cycle().reason == reason


@pytest.mark.parametrize(
    "edge",
    [
        {"speed_mps": 50 / 3.6 - 1e-3},
        {"speed_mps": 90 / 3.6 + 1 / 3.6},
        {"command": {"engine_torque_nm": 251.0, "gear": 6}},
        {"command": {"brake_torque_nm": 5501.0}},
        {"command": {"brake_torque_nm": -1.0}},
    ],
)
def test_the_edges_are_allowed(edge):
    assert Rig().engage().cycle(**edge).engaged


def test_trouble_that_the_node_finds_hands_back_and_refuses():
    rig = Rig().engage()
    assert rig.tick(trouble="second_publisher").reason == "second_publisher"
    assert not rig.tick(True, trouble="second_publisher").engaged
    assert rig.tick(True).engaged


@pytest.mark.parametrize(
    ("kmh", "engages", "stays"),
    [(49.51, True, True), (49.49, False, True), (49.01, False, True), (48.99, False, False)],
)
def test_a_noisy_speed_may_dip_below_the_lowest(kmh, engages, stays):
    assert Rig(in_time=True).cycle(request=True, speed_mps=kmh / 3.6).engaged == engages
    assert Rig(in_time=True).engage().cycle(speed_mps=kmh / 3.6).engaged == stays
