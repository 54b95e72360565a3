"""Messages come, or fail to, with any values and in any order. After each tick the rules must hold."""

import math
import random
from dataclasses import replace

import pytest
from ecu_rig import Rig, vehicle_named

# Strong enough for the acceleration limits to matter.
STRONG = replace(vehicle_named("suv"), max_engine_torque_nm=900, full_engine_torque_nm=900, max_brake_torque_nm=5000)


@pytest.mark.parametrize("seed", range(4))
def test_the_rules_hold_whatever_comes(seed):
    chance, rig = random.Random(seed), Rig(STRONG, limit_rates=True)

    def mostly(low, high):
        return chance.choice([math.nan, math.inf, -math.inf, -1e7, 1e7]) if rarely() else chance.uniform(low, high)

    def rarely():
        return chance.random() < 0.01

    state, unused_press, off_since_s, engaged_ticks = rig.state(engage_button=True), False, 0.0, 0
    state_s = rig.tick().time_s
    for _ in range(600):
        if chance.random() < 0.8:
            button = chance.random() < 0.5
            unused_press = button and (unused_press or not state.engage_button)
            pedals = {"brake_pedal": rarely(), "accelerator_pedal": rarely(), "engage_button": button}
            state, state_s = rig.state(speed_mps=mostly(15.9, 16.1), **pedals), rig.time_s
        else:
            rig.wait(chance.choice([0.0, 0.0625, 0.0625, 0.5]))
        if chance.random() < 0.8:
            torques = {"engine_torque_nm": mostly(0, 900), "brake_torque_nm": mostly(0, 5500) * (chance.random() < 0.3)}
            rig.command(engine_on=chance.random() < 0.95, valid_until_s=rig.time_s + mostly(0, 1), **torques)
            rig.plan(valid_until_s=rig.time_s + mostly(0, 1))
        request, before, sent_before = chance.choice([None] * 30 + [True] * 3 + [False]), rig.status, rig.sent
        status, sent = rig.tick(request), rig.sent
        if not status.engaged:
            assert (sent.engine_on, sent.engine_torque_nm, sent.gear) == (True, 0, -1) and status.reason != "engaged"
            assert 0 <= sent.brake_torque_nm <= sent_before.brake_torque_nm * (status.state == "easing")
            continue
        assert before.engaged or request or unused_press
        assert not (state.brake_pedal or state.accelerator_pedal or request is False) and rig.time_s - state_s <= 0.25
        assert 0 <= sent.engine_torque_nm <= 900 * sent.engine_on and 0 <= sent.brake_torque_nm <= 5000
        elapsed_s = max(status.time_s - before.time_s, 0.02)
        assert sent.engine_torque_nm - sent_before.engine_torque_nm <= 5 * 900 * elapsed_s + 1e-6
        assert sent.brake_torque_nm - sent_before.brake_torque_nm <= 5 * 5000 * elapsed_s + 1e-6
        coasting_n = -1870 * 9.8 * 0.011 - 0.5798 * state.speed_mps**2
        assert -3.501 <= (7.1203 * sent.engine_torque_nm - sent.brake_torque_nm / 0.364 + coasting_n) / 1870 <= 2.001
        if sent_before.engine_on:
            off_since_s = state_s
        elif sent.engine_on:
            assert (rig.time_s - off_since_s) * 16 >= 20
        unused_press, engaged_ticks = False, engaged_ticks + 1
    assert engaged_ticks > 100
