"""The simulated driver: a plain gearbox, full brakes, and a finger on the eco button."""

import numpy as np

from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.core.following import SHORTEST_GAP, STANDING_MPS, USUAL_GAP, Leader, LeadWatch
from ecocoast_ros.core.limits import TOLERANCE_MPS
from ecocoast_ros.core.messages import LeadVehicle
from ecocoast_ros.core.road import Road, braking_curve
from ecocoast_ros.errors import NoFeasiblePlan
from ecocoast_ros.vehicle import Vehicle
from ecocoast_ros.vehicle.physics import net_force, slope_force

CREEP_MPS = 1.0
MAX_ACCELERATION_MPS2 = 1.0
_PATIENCE_S = 2.0  # after a hand-back, before asking again
_NEAR_REFERENCE_MPS = 1.5
_WORTH_ENGAGING_M = 100.0
_SHIFT_DOWN = 1.4  # times the idle speed
_GAP_GAIN_PER_S2, _SPEED_GAIN_PER_S = 0.12, 0.65
_REACTION_S, _TOLERATED_MPS2, _HARDEST_MPS2 = 0.3, 1.0, 7.0
_GO_MPS2, _WAIT_MPS2 = 0.3, 1.0  # at a standstill: the wish that is worth driving off for, and else the brake
_UNDER_WAY_MPS, _CALM_MPS2 = 3.0, 0.5


def _following_mps2(leader: Leader) -> float:
    spare_m = leader.gap_m - USUAL_GAP.at(leader.own_speed_mps)
    easy = max(_GAP_GAIN_PER_S2 * spare_m - _SPEED_GAIN_PER_S * leader.closing_mps, -2 * _TOLERATED_MPS2)
    return float(max(min(easy, leader.avoiding_mps2(SHORTEST_GAP.standing_m, _TOLERATED_MPS2)), -_HARDEST_MPS2))


class Driver:
    def __init__(self, road: Road, vehicle: Vehicle, presses_button: bool) -> None:
        self._vehicle, self.presses_button = vehicle, presses_button
        self._powertrain, self._model = vehicle.powertrain, vehicle.model("baseline")
        self._had_eco_s = -np.inf
        self._watch = LeadWatch()
        self._leader: Leader | None = None
        self.following_mps2 = np.inf  # the most that the traffic allows
        self.drives_off = False  # from a standstill in traffic, where the ECU waits for a pedal
        self.follow(road)

    def see(self, lead: LeadVehicle, speed: float) -> None:
        self._watch.hear(lead)
        self._leader = self._watch.leader(lead.time_s, speed)
        self.following_mps2 = _following_mps2(self._leader.after(_REACTION_S)) if self._leader else np.inf
        standing = speed <= STANDING_MPS
        if standing and self.following_mps2 < _GO_MPS2:
            self.following_mps2 = -_WAIT_MPS2
        self.drives_off = self.following_mps2 > 0 and (standing or (self.drives_off and speed < _UNDER_WAY_MPS))

    def follow(self, road: Road) -> None:
        self._road = road
        # In time for lower speeds and stops ahead.
        self.target_mps: list[float] = braking_curve(road.distance_m, road.reference_speed_mps).tolist()

    def pedals(self, speed: float, force_n: float) -> Actuation:
        """The highest gear that gives a force at the wheels, or the one that comes nearest."""
        vehicle, powertrain = self._vehicle, self._powertrain
        falling = range(powertrain.top_gear, 0, -1)
        usable = [gear for gear in falling if powertrain.rpm(speed, gear) <= vehicle.max_engine_speed_rpm] or falling[
            :1
        ]
        running = [gear for gear in usable if powertrain.rpm(speed, gear) >= _SHIFT_DOWN * vehicle.idle_speed_rpm]
        if force_n <= 0:
            # The paper's engine has no drag while fuelled, so no gear would brake.
            gear = usable[0] if powertrain.is_papers else running[0] if running else usable[-1]
            newtons_per_nm, (least_nm, _) = powertrain.newtons_per_nm(gear), powertrain.torque_range_nm(speed, gear)
            engine_nm = max(least_nm, force_n / newtons_per_nm)
            brake_nm = (newtons_per_nm * engine_nm - force_n) / self._model.brake_n_per_nm
            return Actuation(True, engine_nm, min(max(brake_nm, 0.0), vehicle.full_brake_torque_nm), gear)
        strongest, strongest_n = Actuation(True, 0.0, 0.0, usable[-1]), 0.0
        for gear in running or usable[-1:]:
            newtons_per_nm = powertrain.newtons_per_nm(gear)
            most_nm = powertrain.torque_range_nm(speed, gear, driver=True)[1]
            if force_n <= newtons_per_nm * most_nm:
                return Actuation(True, force_n / newtons_per_nm, 0.0, gear)
            if newtons_per_nm * most_nm > strongest_n:
                strongest, strongest_n = Actuation(True, most_nm, 0.0, gear), newtons_per_nm * most_nm
        return strongest

    def force_n(self, pedals: Actuation) -> float:
        """At the wheels."""
        drive_n = self._powertrain.newtons_per_nm(pedals.gear) * pedals.engine_torque_nm
        return drive_n - self._model.brake_n_per_nm * pedals.brake_torque_nm

    def wants_eco(self, time_s: float, step: int, speed: float, engaged: bool) -> bool:
        """Whether the driver would give control now, and reports no pedal that would forbid it."""
        if engaged:
            self._had_eco_s = time_s
        road, vehicle, model = self._road, self._vehicle, self._model
        if engaged or road.outside[step] or time_s - self._had_eco_s < _PATIENCE_S:
            return False
        follows = self._leader is not None and self._leader.is_near
        lowest_mps = _UNDER_WAY_MPS if follows and self._powertrain.shifts else vehicle.min_speed_mps - TOLERANCE_MPS
        if not lowest_mps <= speed <= vehicle.max_speed_mps + TOLERANCE_MPS:
            return False
        if self._had_eco_s < 0 and road.stretch_end[0] == road.stretch_end[step]:
            return True
        # Not on a hill that would soon end eco control again.
        load_n = -net_force(model, speed, slope_force(model, road.grade[step]), True, 0.0, 0.0)
        holds = -model.brake_n_per_nm * model.max_brake_nm <= load_n <= self._powertrain.strongest_force_n(speed)
        left_m = road.distance_m[road.stretch_end[step]] - road.distance_m[step]
        excess_mps = speed - self.target_mps[step]
        settled = excess_mps <= _NEAR_REFERENCE_MPS and (follows or excess_mps >= -_NEAR_REFERENCE_MPS)
        return bool(holds and left_m >= _WORTH_ENGAGING_M and settled and self.following_mps2 > -_CALM_MPS2)

    def too_steep(self, step: int) -> NoFeasiblePlan:
        road = self._road
        return NoFeasiblePlan(
            f"{road.name}: at {road.distance_m[step]:g} m: {self._vehicle.name} cannot climb"
            f" {100 * road.grade[step]:.1f} % even in first gear"
        )
