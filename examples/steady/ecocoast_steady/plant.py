"""A small plant in time."""

import math

from ecocoast_ros.plants import Actuation, Motion, TimedPlant


class Towing(TimedPlant):
    """The vehicle with a trailer of `custom.trailer_kg`, of which the controller knows nothing."""

    def begin(self, speed_mps: float, actuation: Actuation) -> None:
        self.speed_mps = speed_mps

    def move(self, actuation: Actuation, grade: float, seconds: float) -> Motion:
        car, angle = self.settings.vehicle, math.atan(grade)
        mass_kg = car.mass_kg + self.settings.custom.get("trailer_kg", 300)
        ratio = car.gear_ratios[actuation.gear - 1] * car.final_drive_ratio if actuation.gear else 0.0
        engine_nm = actuation.engine_torque_nm if actuation.engine_on else -car.engine_drag_nm
        wheels_n = (car.driveline_efficiency * ratio * engine_nm - actuation.brake_torque_nm) / car.wheel_radius_m
        road_n = mass_kg * car.gravity_mps2 * (math.sin(angle) + car.rolling_coefficient * math.cos(angle))
        air_n = car.air_density_kg_m3 * car.drag_coefficient * car.frontal_area_m2 * self.speed_mps**2 / 2
        self.speed_mps = max(self.speed_mps + (wheels_n - road_n - air_n) / mass_kg * seconds, 0.0)
        return Motion(self.speed_mps)  # the fuel then follows from the vehicle's file
