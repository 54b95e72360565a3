"""The ECU's safety gate: a pure function of its state and its inputs. The checks, then who drives, then the limits."""

from typing import NamedTuple

from ecocoast_ros.core.controls import NO_GEAR, Actuation
from ecocoast_ros.safety import checks, engagement, following, limits
from ecocoast_ros.safety.engagement import IN_CONTROL, Engagement, Mode
from ecocoast_ros.safety.inputs import EcuSettings, Inputs
from ecocoast_ros.safety.limits import BRAKING_NM, Context, Moment

HANDED_BACK = Actuation(engine_on=True, engine_torque_nm=0.0, brake_torque_nm=0.0, gear=NO_GEAR)  # and coupled
_EASING_SHARE = 1 / 3  # of the time for which the brake stays on after a hand-back


class Gate(NamedTuple):
    engagement: Engagement = Engagement()
    time_s: float = 0.0
    blocked_by: str = ""
    demand: Actuation = HANDED_BACK  # what reaches the vehicle
    limits: tuple[str, ...] = ()  # those that changed it
    off_since: Moment = Moment()


def first_gate(settings: EcuSettings) -> Gate:
    return Gate(Engagement(Mode.starting if settings.simulated_start else Mode.standby))


def step(settings: EcuSettings, gate: Gate, inputs: Inputs) -> Gate:
    objection = checks.objection(settings, inputs)
    # Where rates are not limited, the brake's release is not either.
    braking = bool(settings.gate.limit_rates) and gate.demand.brake_torque_nm > BRAKING_NM
    guarding_nm = following.brake_after_handback_nm(settings, inputs, HANDED_BACK)
    now = engagement.advance(
        settings, gate.engagement, inputs, objection, braking=braking, guarding=guarding_nm is not None
    )
    if now.mode is Mode.easing and guarding_nm is not None:
        return Gate(now, inputs.now_s, objection, HANDED_BACK._replace(brake_torque_nm=guarding_nm), ("leader",))
    if now.mode is Mode.easing:
        return Gate(now, inputs.now_s, objection, _eased(settings, gate, now, inputs))
    if now.mode not in IN_CONTROL or inputs.wanted is None:
        return Gate(now, inputs.now_s, objection)
    context = _context(settings, gate, inputs)
    demand, names = limits.apply(inputs.wanted, context)
    off_since = context.now if gate.demand.engine_on else gate.off_since
    return Gate(now, inputs.now_s, demand=demand, limits=names, off_since=off_since)


def _context(settings: EcuSettings, gate: Gate, inputs: Inputs) -> Context:
    state, last, elapsed_s = inputs.state, gate.demand, inputs.now_s - gate.time_s
    if not inputs.in_control:
        # The torques go on from the driver's.
        brake_nm = last.brake_torque_nm or state.brake_torque_nm
        last = HANDED_BACK._replace(engine_torque_nm=state.engine_torque_nm, brake_torque_nm=brake_nm)
        elapsed_s = settings.gate.period_s
    now = Moment(inputs.now_s, state.distance_m)
    return Context(settings, state.speed_mps, now, gate.off_since, last, elapsed_s, inputs.sight)


def _eased(settings: EcuSettings, gate: Gate, now: Engagement, inputs: Inputs) -> Actuation:
    """Only the brake stays. It is held, and then falls evenly to nothing."""
    hold_s = settings.gate.brake_hold_s
    left_s = now.since_s + hold_s - inputs.now_s
    left_before_s = min(now.since_s + hold_s - gate.time_s, _EASING_SHARE * hold_s)
    return HANDED_BACK._replace(brake_torque_nm=gate.demand.brake_torque_nm * min(left_s / left_before_s, 1.0))
