import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule

from ecocoast_ros.core.messages import Plan, TcuCommand, VehicleState
from ecocoast_ros.safety.gate import Gate, Inputs, step
from ecocoast_ros.settings import Settings
from ecocoast_ros.wiring import ecu_settings

REAL = Settings(plant="dynamic")
STATE = VehicleState(0, 0.0, 0.2, 100.0, 20.0, engine_torque_nm=50.0)
COMMAND = TcuCommand(0, 0.2, 0.5, True, 50.0)
OFF = replace(COMMAND, engine_on=False, engine_torque_nm=0.0)
ENGAGED = Gate(engaged=True, reason="engaged", engine_torque_nm=50.0)


def plan_of(until_s, start_m=100.0, on=(True, False), engine=(55.0, 0.0)):
    return Plan(
        0, until_s, start_m + np.array([0.0, 5, 10]), np.full(3, 20.0), np.array(on), np.array(engine), np.zeros(2)
    )


def tick(gate, state=STATE, command=COMMAND, plan=None, request=None, now_s=0.02, settings=REAL):
    own = ecu_settings(settings, in_time=settings.plant != "paper")
    return step(own, settings.vehicle.model(settings.strategy), gate, Inputs(state, command, plan, request), now_s)


def test_it_engages_only_on_a_request():
    assert not tick(Gate()).engaged
    assert tick(Gate(), request=True).engaged
    assert tick(Gate(), replace(STATE, engage_button=True)).engaged


@pytest.mark.parametrize(
    ("inputs", "reason"),
    [
        ({"state": None}, "state_stale"),
        ({"state": replace(STATE, valid_until_s=0.01)}, "state_stale"),
        ({"state": replace(STATE, valid_until_s=1e9)}, "state_invalid"),
        ({"state": replace(STATE, speed_mps=math.nan)}, "state_invalid"),
        ({"state": replace(STATE, fault="can_frames_bad")}, "can_frames_bad"),
        ({"state": replace(STATE, brake_pedal=True)}, "brake_pedal"),
        ({"state": replace(STATE, accelerator_pedal=True)}, "accelerator_pedal"),
        ({"state": replace(STATE, speed_mps=49.9 / 3.6)}, "speed_below_limit"),
        ({"state": replace(STATE, speed_mps=92 / 3.6)}, "speed_above_limit"),
        ({"command": None}, "command_stale"),
        ({"command": replace(COMMAND, valid_until_s=0.01)}, "command_stale"),
        ({"command": replace(COMMAND, valid_until_s=math.nan)}, "command_invalid"),
        ({"command": replace(COMMAND, engine_torque_nm=math.nan)}, "command_invalid"),
        ({"command": replace(COMMAND, brake_torque_nm=1e6)}, "command_invalid"),
        ({"command": replace(COMMAND, preview_valid_until_s=0.01)}, "preview_stale"),
        ({"command": replace(COMMAND, release="climb")}, "climb"),
        ({"request": False}, "disengage_request"),
    ],
)
def test_a_hand_back_has_a_reason_and_restarts_the_engine_inside_the_minimum_off_time(inputs, reason):
    gate = tick(tick(ENGAGED, command=OFF), **inputs)
    assert (gate.engaged, gate.reason, gate.engine_on, gate.engine_torque_nm) == (False, reason, True, 0)


def test_a_held_button_is_one_request():
    held = replace(STATE, engage_button=True)
    braked = tick(tick(Gate(), held), replace(held, brake_pedal=True))
    assert not tick(braked, held).engaged
    assert tick(tick(braked), held).engaged


def test_only_the_operator_undoes_the_operators_disengagement():
    locked = tick(ENGAGED, request=False)
    assert not tick(locked, replace(STATE, engage_button=True)).engaged
    assert tick(locked, request=True).engaged


def test_the_plan_bridges_a_late_command_until_it_expires_or_ends():
    late = {"command": replace(COMMAND, valid_until_s=0.0), "plan": plan_of(0.1)}
    assert (tick(ENGAGED, **late).bridging, tick(ENGAGED, **late).engine_torque_nm) == (True, 55)
    assert not tick(ENGAGED, replace(STATE, distance_m=106), **late).engine_on
    assert tick(ENGAGED, replace(STATE, distance_m=111), **late).reason == "command_stale"
    assert tick(ENGAGED, **late, now_s=0.11).reason == "command_stale"
    assert not tick(Gate(), **late, request=True).engaged


def test_limits_are_enforced_and_named():
    paper, greedy = Settings(), replace(COMMAND, engine_torque_nm=200.0)
    gate = tick(ENGAGED, command=greedy, settings=paper)
    assert (gate.engine_torque_nm, gate.limits) == (120, ("torque",))
    gate = tick(ENGAGED, command=greedy)
    assert (gate.engine_torque_nm, gate.limits) == (pytest.approx(62), ("torque_rate",))
    off = tick(ENGAGED, command=OFF, settings=paper)
    gate = tick(off, replace(STATE, distance_m=115), settings=paper)
    assert (gate.engine_on, gate.engine_torque_nm, gate.limits) == (False, 0, ("min_off", "torque"))
    assert tick(gate, replace(STATE, distance_m=120), settings=paper).engine_on
    assert tick(ENGAGED, command=OFF, settings=Settings(strategy="baseline")).limits == ("strategy",)


# Strong enough for the acceleration limits to matter.
STRONG = REAL.changed(
    {"vehicle": {"max_engine_torque_nm": 900, "full_engine_torque_nm": 900, "max_brake_torque_nm": 5000}}
)
BAD = st.sampled_from([math.nan, math.inf, -math.inf, -50.0, 1e7])
RARELY = st.integers(0, 11).map(lambda draw: draw == 0)


def mostly(good):
    return RARELY.flatmap(lambda bad: BAD if bad else good)


class AnyInputs(RuleBasedStateMachine):
    """Messages come, or fail to, in any order. After each tick the rules must hold."""

    def __init__(self):
        super().__init__()
        self.gate, self.now, self.place, self.off_at = Gate(), 0.0, 0.0, 0.0
        self.state, self.command, self.plan, self.unused_press = STATE, COMMAND, None, False

    @rule(
        speed=mostly(st.floats(13.5, 25.5)),
        brake=RARELY,
        accelerator=RARELY,
        button=st.booleans(),
        moved=st.floats(0, 12),
        torques=st.tuples(st.floats(0, 900), st.floats(0, 5000)),
    )
    def new_state(self, speed, brake, accelerator, button, moved, torques):
        self.place += moved
        self.unused_press = button and (self.unused_press or not self.state.engage_button)
        self.state = VehicleState(
            0, self.now, self.now + 0.2, self.place, speed, True, *torques, 0, brake, accelerator, button
        )
        self.check(None)

    @rule(
        on=st.booleans(),
        engine=mostly(st.floats(0, 900)),
        brake=mostly(st.floats(0, 5500)),
        life=mostly(st.floats(0, 0.2)),
        preview=mostly(st.floats(0, 1)),
    )
    def new_command(self, on, engine, brake, life, preview):
        self.command = TcuCommand(0, self.now + life, self.now + preview, on, engine, brake)
        self.check(None)

    @rule(on=st.tuples(st.booleans(), st.booleans()), engine=mostly(st.floats(0, 900)), life=mostly(st.floats(0, 0.4)))
    def new_plan(self, on, engine, life):
        self.plan = plan_of(self.now + life, self.place, on, (engine, engine))
        self.check(None)

    @rule(request=st.sampled_from([True, True, True, False, None]), ticks=st.integers(1, 6))
    def time_passes(self, request, ticks):
        for k in range(ticks):
            self.check(request if k == 0 else None)

    def check(self, request):
        self.now += 0.02
        before, state, command = self.gate, self.state, self.command
        gate = self.gate = tick(before, state, command, self.plan, request, self.now, STRONG)
        if not gate.engaged:
            assert (gate.engine_on, gate.engine_torque_nm, gate.brake_torque_nm) == (True, 0, 0)
            assert gate.reason not in ("", "engaged")
            return
        assert before.engaged or request or self.unused_press
        self.unused_press = False
        assert not (state.brake_pedal or state.accelerator_pedal or request is False)
        assert self.now <= state.valid_until_s and 49.99 <= 3.6 * state.speed_mps <= 91.01
        assert self.now <= command.preview_valid_until_s < self.now + 10
        if gate.bridging:
            assert before.engaged and self.now <= self.plan.valid_until_s < self.now + 10
        else:
            assert self.now <= command.valid_until_s < self.now + 10
            assert 0 <= command.engine_torque_nm <= 900 and 0 <= command.brake_torque_nm <= 5500
        assert 0 <= gate.engine_torque_nm <= 900 * gate.engine_on and 0 <= gate.brake_torque_nm <= 5000
        last = before if before.engaged else state  # on engaging, the torques go on from the driver's
        assert gate.engine_torque_nm - last.engine_torque_nm <= 90.001
        assert gate.brake_torque_nm - last.brake_torque_nm <= 500.001
        coasting_n = -1870 * 9.8 * 0.011 - 0.5798 * state.speed_mps**2
        assert -3.501 <= (7.1203 * gate.engine_torque_nm - gate.brake_torque_nm / 0.364 + coasting_n) / 1870 <= 2.001
        if before.engine_on:
            self.off_at = state.distance_m
        elif gate.engine_on:
            assert state.distance_m - self.off_at >= 20 - 1e-6


TestAnyInputs = AnyInputs.TestCase
TestAnyInputs.settings = hypothesis_settings(max_examples=200, stateful_step_count=60)


@pytest.mark.parametrize(("engine", "brake", "acceleration"), [(900, 0, 2.0), (0, 5000, -3.5)])
def test_acceleration_is_limited(engine, brake, acceleration):
    hard = replace(COMMAND, engine_torque_nm=engine, brake_torque_nm=brake)
    gate = tick(replace(ENGAGED, engine_torque_nm=engine, brake_torque_nm=brake), command=hard, settings=STRONG)
    force_n = 7.1203 * gate.engine_torque_nm - gate.brake_torque_nm / 0.364 - 1870 * 9.8 * 0.011 - 0.5798 * 400
    assert (force_n / 1870, gate.limits) == (pytest.approx(acceleration, abs=1e-3), ("acceleration",))
