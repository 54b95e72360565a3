"""What every controller behind a leader shares: the least gap, and the way from an acceleration to the controls."""

import math

from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.controls import DECLUTCHED, Actuation
from ecocoast_ros.core.following import HARDEST_BRAKING_MPS2, SHORTEST_GAP
from ecocoast_ros.core.road import braking_curve
from ecocoast_ros.vehicle import Vehicle
from ecocoast_ros.vehicle.physics import net_force

MOST_ACCELERATION_MPS2 = 1.5
_APPROACH_PER_S, _FIRMEST_APPROACH_MPS2 = 0.3, 2.5
_TOLERATED_MPS2 = 1.2  # below the ECU's, so that its guard has nothing to do
_AT_THE_TOP_S = 1.0
_DOWN_AFTER_S, _UP_AFTER_S = 1.0, 3.0
_SPARE_FORCE, _SPARE_SPEED = 1.05, 0.95


def most_mps2(situation: Situation) -> float:
    """The highest acceleration that keeps the shortest gap, and the top of the band."""
    model = situation.model
    tops_mps = model.band(situation.reference_speed_mps, situation.band_mps)[1]
    top_mps = float(braking_curve(situation.distance_m, tops_mps)[1])
    most = min((top_mps - situation.speed_mps) / _AT_THE_TOP_S, MOST_ACCELERATION_MPS2)
    if leader := situation.leader:
        keeping = max(leader.keeping_mps2(SHORTEST_GAP, _APPROACH_PER_S), -_FIRMEST_APPROACH_MPS2)
        most = min(most, keeping, leader.avoiding_mps2(SHORTEST_GAP.standing_m, _TOLERATED_MPS2))
    return max(most, -HARDEST_BRAKING_MPS2)


def load_n(situation: Situation) -> float:
    """The force at the wheels that holds the speed."""
    return float(-net_force(situation.model, situation.speed_mps, situation.slope_n, True, 0.0, 0.0))


class Pedals:
    """Behind a leader the band's bottom means nothing, so the gear follows the force that is asked."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self.reset()

    def reset(self) -> None:
        self._gear, self._shifted_s = DECLUTCHED, -math.inf

    def gear(self, situation: Situation, force_n: float) -> int:
        """The highest that gives it. Against hunting a shift waits, and an upshift wants force and speed to spare."""
        powertrain, speed, gear = situation.powertrain, situation.speed_mps, self._gear
        waited_s, enough = situation.time_s - self._shifted_s, powertrain.gear_for(speed, force_n)
        if gear not in powertrain.usable_gears(speed) or (enough < gear and waited_s >= _DOWN_AFTER_S):
            gear = enough
        elif enough > gear and waited_s >= _UP_AFTER_S:
            highest = powertrain.usable_gears(_SPARE_SPEED * speed)[-1]
            gear = max(gear, min(powertrain.gear_for(speed, _SPARE_FORCE * force_n), highest))
        if gear != self._gear:
            self._gear, self._shifted_s = gear, situation.time_s
        return gear

    def giving(self, situation: Situation, force_n: float, braked_n: float, *, on: bool, gear: int) -> Actuation:
        """The engine comes as near to a force at the wheels as it can, and the brake takes what is above `braked_n`."""
        powertrain, vehicle, speed = situation.powertrain, self._vehicle, situation.speed_mps
        newtons_per_nm, engine_nm = powertrain.newtons_per_nm(gear), 0.0
        if on and gear != DECLUTCHED:
            least_nm, most_nm = powertrain.torque_range_nm(speed, gear)
            engine_nm = min(max(force_n / newtons_per_nm, least_nm), most_nm)
        unbraked_n = newtons_per_nm * powertrain.clutch_nm(speed, Actuation(on, engine_nm, 0.0, gear))
        near = situation.leader is not None and situation.leader.is_near
        most_brake_nm = vehicle.full_brake_torque_nm if near else vehicle.max_brake_torque_nm
        brake_nm = min(max((unbraked_n - braked_n) / situation.model.brake_n_per_nm, 0.0), most_brake_nm)
        return Actuation(on, engine_nm, brake_nm, gear)
