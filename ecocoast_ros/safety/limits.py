"""What is allowed of a demand under eco control. Each limit gives the nearest demand that it allows."""

from collections.abc import Callable
from typing import NamedTuple

from ecocoast_ros.core.arrays import clip
from ecocoast_ros.core.controls import DECLUTCHED, NO_GEAR, Actuation
from ecocoast_ros.safety.following import guarded
from ecocoast_ros.safety.inputs import EcuSettings, Sight

BRAKING_NM = 1.0  # less is a solver's rounding
_SPEED_SLACK = 0.03  # a gear is chosen for the speed at which the command will take effect
_UNNOTICED = 1e-6  # in Nm or m


class Moment(NamedTuple):
    time_s: float = 0.0
    distance_m: float = 0.0


class Context(NamedTuple):
    settings: EcuSettings
    speed_mps: float
    now: Moment
    off_since: Moment  # of the engine, if it is off
    last: Actuation
    elapsed_s: float  # since then
    sight: Sight = Sight()

    def gear_of(self, demand: Actuation) -> int:
        return self.settings.vehicle.gear_asked(demand.gear, demand.engine_on, self.settings.strategy)

    def drives(self, demand: Actuation) -> bool:
        """The engine is fuelled and coupled."""
        return demand.engine_on and demand.gear != DECLUTCHED


def strategy(demand: Actuation, context: Context) -> Actuation:
    """Only start_stop may stop the engine, eco_roll may declutch, and fuel_cut may cut the fuel."""
    name = context.settings.strategy
    if demand.gear == DECLUTCHED and name in ("baseline", "fuel_cut"):
        demand = demand._replace(gear=NO_GEAR)
    if not demand.engine_on and (name == "baseline" or (name == "eco_roll" and demand.gear == DECLUTCHED)):
        demand = demand._replace(engine_on=True)
    return demand


def min_off(demand: Actuation, context: Context) -> Actuation:
    """It ends by distance, or by the time that this takes at the lowest speed, whatever the position says."""
    if context.last.engine_on or not demand.engine_on:
        return demand
    settings, now, since = context.settings, context.now, context.off_since
    surely_m = (now.time_s - since.time_s) * settings.vehicle.min_speed_mps
    if max(now.distance_m - since.distance_m, surely_m) >= settings.min_off_m - _UNNOTICED:
        return demand
    return demand._replace(engine_on=False, gear=context.last.gear)


def engine_speed(demand: Actuation, context: Context) -> Actuation:
    """No gear that would overspeed or stall the engine."""
    vehicle, speed_mps, gear = context.settings.vehicle, context.speed_mps, context.gear_of(demand)
    usable = vehicle.usable_gears(speed_mps)
    if gear == DECLUTCHED or gear in usable:
        return demand
    if any(gear in vehicle.usable_gears(speed_mps * share) for share in (1 - _SPEED_SLACK, 1 + _SPEED_SLACK)):
        return demand
    return demand._replace(gear=min(max(gear, usable[0]), usable[-1]))


def brake_wins(demand: Actuation, _: Context) -> Actuation:
    if demand.brake_torque_nm > BRAKING_NM and demand.engine_torque_nm > 0:
        return demand._replace(engine_torque_nm=0.0)
    return demand


def torque_rate(demand: Actuation, context: Context) -> Actuation:
    vehicle, rules, last = context.settings.vehicle, context.settings.gate, context.last
    if not rules.limit_rates:
        return demand
    share = rules.torque_rate_per_s * context.elapsed_s
    engine_step_nm, brake_step_nm = share * vehicle.max_engine_torque_nm, share * vehicle.max_brake_torque_nm
    from_nm = last.engine_torque_nm if context.drives(demand) else 0.0  # without fuel or clutch it goes at once
    return _with_torques(
        demand,
        clip(demand.engine_torque_nm, from_nm - engine_step_nm, from_nm + engine_step_nm),
        clip(demand.brake_torque_nm, last.brake_torque_nm - brake_step_nm, last.brake_torque_nm + brake_step_nm),
    )


def acceleration(demand: Actuation, context: Context) -> Actuation:
    """In the demand's gear, and on a level road: gravity's share is not the command's doing."""
    rules = context.settings.gate
    if not rules.limit_rates:
        return demand
    model, powertrain, gear = context.settings.model, context.settings.vehicle.powertrain, context.gear_of(demand)
    coasting = Actuation(demand.engine_on, min(demand.engine_torque_nm, 0.0), 0.0, gear)
    coasting_n = powertrain.force_n(model, context.speed_mps, model.weight_n * model.rolling, coasting)
    most_engine_nm = (model.mass_kg * rules.max_acceleration_mps2 - coasting_n) / powertrain.newtons_per_nm(gear)
    most_brake_nm = (coasting_n - model.mass_kg * rules.min_acceleration_mps2) / model.brake_n_per_nm
    return _with_torques(
        demand, min(demand.engine_torque_nm, most_engine_nm), min(demand.brake_torque_nm, most_brake_nm)
    )


def torque(demand: Actuation, context: Context) -> Actuation:
    vehicle = context.settings.vehicle
    least_nm = most_nm = 0.0
    most_brake_nm = vehicle.full_brake_torque_nm if context.sight.is_near else vehicle.max_brake_torque_nm
    if context.drives(demand):
        least_nm, most_nm = vehicle.torque_range_nm(context.speed_mps, context.gear_of(demand))
    return _with_torques(
        demand,
        clip(demand.engine_torque_nm, least_nm, most_nm),
        clip(demand.brake_torque_nm, 0.0, most_brake_nm),
    )


def leader(demand: Actuation, context: Context) -> Actuation:
    return guarded(context.settings, context.sight, context.speed_mps, demand, context.last)


# A later one wins over an earlier one. /ecu/status tells each that acted by its function's name.
LIMITS: tuple[Callable[[Actuation, Context], Actuation], ...] = (
    strategy,
    min_off,
    engine_speed,
    brake_wins,
    torque_rate,
    acceleration,
    torque,
    leader,
)


def apply(demand: Actuation, context: Context) -> tuple[Actuation, tuple[str, ...]]:
    """The demand that is allowed, and the names of the limits that changed it."""
    names = []
    for limit in LIMITS:
        allowed = limit(demand, context)
        if allowed is not demand and max(abs(a - b) for a, b in zip(allowed, demand, strict=True)) > _UNNOTICED:
            names.append(limit.__name__)
        demand = allowed
    return demand, tuple(names)


def _with_torques(demand: Actuation, engine_nm: float, brake_nm: float) -> Actuation:
    if (engine_nm, brake_nm) == (demand.engine_torque_nm, demand.brake_torque_nm):
        return demand
    return Actuation(demand.engine_on, engine_nm, brake_nm, demand.gear)
