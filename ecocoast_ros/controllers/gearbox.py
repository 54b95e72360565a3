"""The gear under eco control. Every controller gets the same one."""

from ecocoast_ros.vehicle.powertrain import RECOVERY_S, SHIFT_MARGIN_MPS, Powertrain

LOOK_AHEAD_M = 100.0
# Against hunting: an upshift waits, and wants force and engine speed to spare.
_DOWN_AFTER_S, _UP_AFTER_S = 1.0, 6.0
_SPARE_FORCE, _SPARE_SPEED = 1.05, 0.95
_FORESIGHT_S = 2.0  # a downshift comes this long before the speed would leave the band


class Gearbox:
    """The highest gear, until it would lug the engine, or cannot keep the speed from falling out of the band."""

    def __init__(self, powertrain: Powertrain) -> None:
        self._powertrain, self._gear, self._shifted_s = powertrain, 0, -float("inf")

    def reset(self) -> None:
        self._gear, self._shifted_s = 0, -float("inf")

    def choose(
        self, time_s: float, speed: float, *, bottom_mps: float, mass_kg: float, load_n: float, ahead_n: float
    ) -> int:
        """`load_n` holds the speed here, and `ahead_n` on the steepest part of the next LOOK_AHEAD_M."""
        powertrain = self._powertrain
        if not powertrain.shifts:
            return powertrain.top_gear
        gear, usable, waited_s = self._gear, powertrain.usable_gears(speed), time_s - self._shifted_s
        recovery_n = mass_kg * max(bottom_mps + SHIFT_MARGIN_MPS - speed, 0.0) / RECOVERY_S
        if gear not in usable:
            gear = usable[-1]
        lacking_n = load_n - powertrain.most_force_n(speed, gear)
        falls_out = speed - _FORESIGHT_S * max(lacking_n, 0.0) / mass_kg < bottom_mps
        if falls_out and lacking_n + recovery_n > 0 and (waited_s >= _DOWN_AFTER_S or gear != self._gear):
            wanted = powertrain.gear_for(speed, load_n + recovery_n)
            gear = wanted if wanted < gear or waited_s >= _UP_AFTER_S else gear
        elif gear < usable[-1] and waited_s >= _UP_AFTER_S:
            wanted = powertrain.gear_for(speed, _SPARE_FORCE * max(load_n, ahead_n) + recovery_n)
            gear = max(gear, min(wanted, powertrain.usable_gears(_SPARE_SPEED * speed)[-1]))
        if self._gear and gear != self._gear:
            self._shifted_s = time_s
        self._gear = gear
        return gear
