"""The ECU's safety gate: a pure function of its state, its inputs and the time."""

from dataclasses import dataclass
from typing import NamedTuple

from ecocoast_ros.core.controls import Controls
from ecocoast_ros.core.limits import TOLERANCE_MPS
from ecocoast_ros.core.messages import Plan, TcuCommand, VehicleState
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.validity import state_is_valid
from ecocoast_ros.settings.gate import GateSettings
from ecocoast_ros.vehicle import Vehicle
from ecocoast_ros.vehicle.physics import Model, net_force

_LONGEST_LIFE_S = 6.0  # a message that claims to be valid for longer is wrong
_TORQUE_SLACK_NM = 1e-6


@dataclass(frozen=True, kw_only=True)
class EcuSettings:
    vehicle: Vehicle
    strategy: str
    min_off_m: float
    gate: GateSettings
    simulated_start: bool = False  # a simulated driver may begin the drive with the button down


class Inputs(NamedTuple):
    """The newest of each message, and a service call to engage (True) or disengage (False)."""

    state: VehicleState | None = None
    command: TcuCommand | None = None
    plan: Plan | None = None
    request: bool | None = None


@dataclass(frozen=True, slots=True)
class Gate:
    """The defaults are those of a gate that has handed back: engine on, no torque."""

    time_s: float = 0.0
    engaged: bool = False
    reason: str = Reason.not_requested.name  # of the last transition
    blocked_by: str = ""
    button_spent: bool = False  # the present press has had its effect
    button_locked: bool = False  # the operator disengaged, and only the operator may engage again
    engine_on: bool = True
    engine_torque_nm: float = 0.0
    brake_torque_nm: float = 0.0
    off_since_m: float = 0.0
    limits: tuple[str, ...] = ()
    bridging: bool = False


def step(settings: EcuSettings, model: Model, gate: Gate, inputs: Inputs, now_s: float) -> Gate:
    state = inputs.state
    pressed = state is not None and state.engage_button
    locked = gate.button_locked if inputs.request is None else not inputs.request
    wanted, bridging, blocked_by = _examine(settings, inputs, now_s, may_bridge=gate.engaged)
    if inputs.request is False:
        blocked_by = Reason.disengage_request.name
    requested = inputs.request is True or (pressed and not gate.button_spent and not locked)
    if state is None or wanted is None or blocked_by or not (gate.engaged or requested):
        pedal = state is not None and (state.brake_pedal or state.accelerator_pedal)
        spent = pressed and (gate.button_spent or gate.engaged or pedal)
        return Gate(now_s, False, blocked_by if gate.engaged else gate.reason, blocked_by, spent, locked)

    (on, engine, brake), limits = _limit(settings, model, gate, state, wanted, now_s)
    off_since_m = state.distance_m if gate.engine_on else gate.off_since_m
    return Gate(now_s, True, Reason.engaged.name, "", pressed, locked, on, engine, brake, off_since_m, limits, bridging)


def _examine(
    settings: EcuSettings, inputs: Inputs, now_s: float, may_bridge: bool
) -> tuple[Controls | None, bool, str]:
    """The controls that are asked for, whether they come from the plan, and what forbids following them."""
    state, command, vehicle = inputs.state, inputs.command, settings.vehicle
    if state is None or now_s > state.valid_until_s:
        return None, False, Reason.state_stale.name
    if state.fault or not state_is_valid(state) or state.valid_until_s > now_s + _LONGEST_LIFE_S:
        return None, False, state.fault or Reason.state_invalid.name
    if command is None:
        return None, False, Reason.command_stale.name
    late = now_s > command.valid_until_s
    wanted: Controls | None = (command.engine_on, command.engine_torque_nm, command.brake_torque_nm)
    if late:
        wanted = _from_plan(inputs.plan, state, now_s) if may_bridge else None
    plausible = wanted is None or (
        -1 <= wanted[1] <= vehicle.full_engine_torque_nm + 1 and -1 <= wanted[2] <= vehicle.full_brake_torque_nm + 1
    )
    horizon_s = now_s + _LONGEST_LIFE_S
    for broken, reason in (
        (command.release and not late, command.release),
        (state.brake_pedal, Reason.brake_pedal.name),
        (state.accelerator_pedal, Reason.accelerator_pedal.name),
        (state.speed_mps < vehicle.min_speed_mps - TOLERANCE_MPS, Reason.speed_below_limit.name),
        (state.speed_mps > vehicle.max_speed_mps + settings.gate.overspeed_kmh / 3.6, Reason.speed_above_limit.name),
        (wanted is None or command.release, Reason.command_stale.name),
        (not (plausible and command.valid_until_s <= horizon_s), Reason.command_invalid.name),
        (not now_s <= command.preview_valid_until_s <= horizon_s, Reason.preview_stale.name),
    ):
        if broken:
            return None, False, reason
    return wanted, late, ""


def _from_plan(plan: Plan | None, state: VehicleState, now_s: float) -> Controls | None:
    if plan is None or not now_s <= plan.valid_until_s <= now_s + _LONGEST_LIFE_S:
        return None
    # A plan starts where its first command takes effect, which may still be ahead.
    steps = zip(plan.distance_m[1:], plan.engine_on, plan.engine_torque_nm, plan.brake_torque_nm, strict=False)
    for end_m, on, engine, brake in steps:
        if state.distance_m < end_m - 1e-6:
            return bool(on), float(engine), float(brake)
    return None


def _limit(
    settings: EcuSettings, model: Model, gate: Gate, state: VehicleState, wanted: Controls, now_s: float
) -> tuple[Controls, tuple[str, ...]]:
    """The controls that are allowed, and the names of the limits that changed them."""
    rules, (on, engine, brake), limits = settings.gate, wanted, []
    if settings.strategy == "baseline" and not on:
        on, limits = True, ["strategy"]
    if on and not gate.engine_on and state.distance_m - gate.off_since_m < settings.min_off_m - 1e-6:
        on, limits = False, ["min_off"]

    # Later bounds win over earlier ones.
    bounds = []
    if rules.limit_rates:
        last = gate if gate.engaged else state
        share = rules.torque_rate_per_s * (max(now_s - gate.time_s, 0.0) if gate.engaged else rules.period_s)
        engine_step, brake_step = share * model.max_engine_nm, share * model.max_brake_nm
        last_engine = last.engine_torque_nm * on  # cutting the fuel cuts the torque at once
        engine_rate = last_engine - engine_step, last_engine + engine_step
        bounds.append(
            ("torque_rate", engine_rate, (last.brake_torque_nm - brake_step, last.brake_torque_nm + brake_step))
        )
        # On a level road: gravity's share is not the command's doing.
        coasting_n = net_force(model, state.speed_mps, model.weight_n * model.rolling, on, 0.0, 0.0)
        most_engine = (model.mass_kg * rules.max_acceleration_mps2 - coasting_n) / model.drive_n_per_nm
        most_brake = (coasting_n - model.mass_kg * rules.min_acceleration_mps2) / model.brake_n_per_nm
        bounds.append(("acceleration", (-1.0, most_engine), (-1.0, most_brake)))
    bounds.append(("torque", (0.0, model.max_engine_nm * on), (0.0, model.max_brake_nm)))
    for name, engine_range, brake_range in bounds:
        allowed = min(max(engine, engine_range[0]), engine_range[1]), min(max(brake, brake_range[0]), brake_range[1])
        if abs(allowed[0] - engine) + abs(allowed[1] - brake) > _TORQUE_SLACK_NM:
            limits.append(name)
        engine, brake = allowed
    return (on, engine, brake), tuple(limits)
