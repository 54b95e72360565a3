"""The gear under eco control. Every controller gets the same one."""

from ecocoast_ros.vehicle.powertrain import RECOVERY_S, SHIFT_MARGIN_MPS, Powertrain

LOOK_AHEAD_M = 100.0
# Against hunting: an upshift waits, and wants force and engine speed to spare.
_DOWN_AFTER_S, _UP_AFTER_S = 1.0, 4.0
_SPARE_FORCE, _SPARE_SPEED = 1.05, 0.95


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
        powertrain, gear, waited_s = self._powertrain, self._gear, time_s - self._shifted_s
        if not powertrain.shifts:
            return powertrain.top_gear
        usable = powertrain.usable_gears(speed)
        missing_mps = bottom_mps + SHIFT_MARGIN_MPS - speed
        recovery_n = mass_kg * max(missing_mps, 0.0) / RECOVERY_S
        if gear not in usable:
            gear = usable[-1] if missing_mps <= 0 else powertrain.gear_for(speed, load_n + recovery_n)
        elif (
            missing_mps > 0 and powertrain.most_force_n(speed, gear) < load_n + recovery_n and waited_s >= _DOWN_AFTER_S
        ):
            gear = powertrain.gear_for(speed, load_n + recovery_n)
            gear = gear if gear < self._gear or waited_s >= _UP_AFTER_S else self._gear
        elif gear < usable[-1] and waited_s >= _UP_AFTER_S:
            highest = powertrain.usable_gears(_SPARE_SPEED * speed)[-1]
            wanted = powertrain.gear_for(speed, _SPARE_FORCE * max(load_n, ahead_n) + recovery_n)
            gear = max(gear, min(wanted, highest))
        if gear != self._gear:
            self._gear, self._shifted_s = gear, time_s if self._gear else self._shifted_s
        return gear
