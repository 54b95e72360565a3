"""The ECU's guard behind a lead vehicle. It trusts no controller, and knows no map."""

import math

from ecocoast_ros.core.controls import DECLUTCHED, Actuation
from ecocoast_ros.core.following import HARDEST_BRAKING_MPS2, STANDING_MPS, Gap, LeadWatch, lead_is_valid
from ecocoast_ros.core.messages import LeadVehicle, VehicleState
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.validity import state_is_valid
from ecocoast_ros.safety.inputs import EcuSettings, Inputs, Sight

_LEAST_GAP = Gap(0.8, 3.0)  # the time is that of ISO 15622
_APPROACH_PER_S, _FIRMEST_APPROACH_MPS2 = 0.2, 2.0
_TOLERATED_MPS2 = 1.5  # until more braking than this is needed, it is the controller's business
_CLEARANCE_M = 2.0  # the driver is warned where this cannot be kept
_WORTH_BRAKING_MPS2 = 0.1
_HOLDING_MPS2 = 2.0
_SETTLED_MPS2 = 0.3  # a running engine may stop once the guard allows this much again
_TORQUES = frozenset({"engine_torque_nm", "brake_torque_nm"})
_PULL_S, _MOST_PULL_MPS2, _LONGEST_PAUSE_S = 1.0, 1.5, 1.0


class Lookout:
    """Hears the leader and the vehicle. `now_s` is on the ECU's clock."""

    def __init__(self, settings: EcuSettings) -> None:
        self._settings, self._watch = settings, LeadWatch()
        self._until_s = -math.inf
        self._last: VehicleState | None = None
        self._level_mps2 = self._pull_mps2 = 0.0

    def hear_lead(self, lead: LeadVehicle, now_s: float) -> None:
        """A repeated one is ignored. So is an older one, unless they have dried up."""
        newest, life_s = self._watch.newest, self._settings.gate.state_valid_s
        if newest and (lead.time_s == newest.time_s or (lead.time_s < newest.time_s and now_s <= self._until_s)):
            return
        self._watch.hear(lead)
        self._until_s = now_s + life_s

    def sight(self, state: VehicleState, now_s: float, vehicle_s: float) -> Sight:
        if not state_is_valid(state):
            return Sight()
        self._feel(state)
        newest, leader = self._watch.newest, self._watch.leader(state.time_s, state.speed_mps)
        if newest and not lead_is_valid(newest):
            return Sight(fault=Reason.lead_invalid.name)
        life_s = self._settings.gate.state_valid_s
        if not newest or now_s > self._until_s or vehicle_s > min(newest.valid_until_s, newest.time_s + life_s):
            return Sight(fault=Reason.lead_stale.name)
        if leader is None:
            return Sight()
        # A climb may end at any moment, so its help is never counted on.
        pull_mps2 = min(max(self._pull_mps2, 0.0), _MOST_PULL_MPS2)
        return Sight(leader.after(self._settings.response_s, self._level_mps2 + pull_mps2), pull_mps2)

    def _feel(self, state: VehicleState) -> None:
        """How much faster the vehicle gets than its torques would make it on a level road: downhill, or laden."""
        last, self._last = self._last, state
        if last is state:
            return
        acted = Actuation(state.engine_on, state.engine_torque_nm, state.brake_torque_nm, state.gear)
        self._level_mps2 = _level_mps2(self._settings, state.speed_mps, acted)
        if not _TORQUES.isdisjoint(state.unreported):
            self._pull_mps2 = 0.0
        elif (
            last and 0 < (elapsed_s := state.time_s - last.time_s) < _LONGEST_PAUSE_S and state.speed_mps > STANDING_MPS
        ):
            unexplained_mps = state.speed_mps - last.speed_mps - (self._level_mps2 + self._pull_mps2) * elapsed_s
            self._pull_mps2 += unexplained_mps / _PULL_S


def allows_crawling(settings: EcuSettings, inputs: Inputs) -> bool:
    """Behind a leader, a vehicle with gears under eco control may go below its lowest speed."""
    return inputs.sight.is_near and settings.vehicle.powertrain.shifts


def warns(sight: Sight) -> bool:
    leader = sight.leader
    return leader is not None and leader.needed_braking_mps2(_CLEARANCE_M) > HARDEST_BRAKING_MPS2


def guarded(settings: EcuSettings, sight: Sight, speed_mps: float, demand: Actuation, last: Actuation) -> Actuation:
    """The nearest demand that keeps clear of the leader. The engine runs for all braking beyond the eco limit."""
    if not settings.has_traffic:
        return demand
    most_mps2 = _most_mps2(sight, speed_mps)
    if _in_gear(settings, demand).stopped:
        unsettled = not _in_gear(settings, last).stopped and most_mps2 < _SETTLED_MPS2
        if unsettled or demand.brake_torque_nm > settings.vehicle.max_brake_torque_nm:
            demand = _coupled(settings, speed_mps, demand)
    if _level_mps2(settings, speed_mps, demand) + sight.pull_mps2 <= most_mps2:
        return demand
    if not demand.engine_on or demand.gear == DECLUTCHED:
        demand = _coupled(settings, speed_mps, demand)
    return _slowed(settings, speed_mps, demand, most_mps2 - sight.pull_mps2)


def brake_after_handback_nm(settings: EcuSettings, inputs: Inputs, handed_back: Actuation) -> float | None:
    """While the gap closes, and at a standstill. None where the guard has no more to do."""
    if not settings.has_traffic or inputs.state_expired or not state_is_valid(inputs.state):
        return None
    sight, speed_mps = inputs.sight, inputs.state.speed_mps
    most_mps2 = _most_mps2(sight, speed_mps)
    if speed_mps > STANDING_MPS:
        if sight.leader is None:
            return None
        needed_mps2 = sight.leader.needed_braking_mps2(_LEAST_GAP.standing_m)
        crawls_up = sight.is_near and sight.leader.closing_mps > 0 and speed_mps < settings.vehicle.min_speed_mps
        if needed_mps2 < _WORTH_BRAKING_MPS2 and not crawls_up:
            return None
        most_mps2 = max(min(most_mps2, -needed_mps2), -HARDEST_BRAKING_MPS2)
    excess_mps2 = _level_mps2(settings, speed_mps, handed_back) + sight.pull_mps2 - most_mps2
    return _brake_nm(settings, settings.model.mass_kg * excess_mps2)


def _most_mps2(sight: Sight, speed_mps: float) -> float:
    """Only the driver drives off from a standstill."""
    leader, most_mps2 = sight.leader, -_HOLDING_MPS2 if speed_mps <= STANDING_MPS else math.inf
    if leader is None:
        return most_mps2
    keeping_mps2 = max(leader.keeping_mps2(_LEAST_GAP, _APPROACH_PER_S), -_FIRMEST_APPROACH_MPS2)
    avoiding_mps2 = leader.avoiding_mps2(_LEAST_GAP.standing_m, _TOLERATED_MPS2)
    return max(min(most_mps2, keeping_mps2, avoiding_mps2), -HARDEST_BRAKING_MPS2)


def _in_gear(settings: EcuSettings, demand: Actuation) -> Actuation:
    """Also where it names none."""
    return demand._replace(gear=settings.vehicle.gear_asked(demand.gear, demand.engine_on, settings.strategy))


def _level_mps2(settings: EcuSettings, speed_mps: float, demand: Actuation) -> float:
    model, powertrain = settings.model, settings.vehicle.powertrain
    force_n = powertrain.force_n(model, speed_mps, model.weight_n * model.rolling, _in_gear(settings, demand))
    return force_n / model.mass_kg


def _coupled(settings: EcuSettings, speed_mps: float, demand: Actuation) -> Actuation:
    """Running and in gear, with as little fuel as may be."""
    gear = demand.gear if demand.gear > DECLUTCHED else settings.vehicle.usable_gears(speed_mps)[-1]
    return Actuation(True, settings.vehicle.torque_range_nm(speed_mps, gear)[0], demand.brake_torque_nm, gear)


def _slowed(settings: EcuSettings, speed_mps: float, demand: Actuation, level_mps2: float) -> Actuation:
    """First by the engine, then by the brake."""
    vehicle, model = settings.vehicle, settings.model
    gear = _in_gear(settings, demand).gear
    excess_n = max(model.mass_kg * (_level_mps2(settings, speed_mps, demand) - level_mps2), 0.0)
    newtons_per_nm = vehicle.powertrain.newtons_per_nm(gear)
    engine_nm = max(demand.engine_torque_nm - excess_n / newtons_per_nm, vehicle.torque_range_nm(speed_mps, gear)[0])
    left_n = excess_n - newtons_per_nm * (demand.engine_torque_nm - engine_nm)
    brake_nm = _brake_nm(settings, model.brake_n_per_nm * demand.brake_torque_nm + left_n)
    return Actuation(True, engine_nm, brake_nm, demand.gear)


def _brake_nm(settings: EcuSettings, force_n: float) -> float:
    return min(max(force_n / settings.model.brake_n_per_nm, 0.0), settings.vehicle.full_brake_torque_nm)
