"""The band of speeds that eco-cruise and its ceiling keep, and the cruise control that they are measured against."""

import math
from bisect import bisect_right

import numpy as np

from ecocoast_ros.controllers.gearbox import Gearbox
from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.road import braking_curve, heights_m
from ecocoast_ros.vehicle.fuel_map import along
from ecocoast_ros.vehicle.physics import Model, holding_torque, net_force, slope_force
from ecocoast_ros.vehicle.powertrain import Powertrain

_STEP_M = 10.0  # of the imagined cruise control
_SAME_MASS, _SAME_LOAD_MPS2 = 0.01, 0.005


def band(model: Model, distance_m: Floats, reference_mps: Floats, half_width_mps: float) -> tuple[Floats, Floats]:
    """Ahead of a speed that lies below the band, its bottom gives way to a coast."""
    low, high = model.band(reference_mps, half_width_mps)
    coasting_mps2 = holding_torque(model, model.min_speed_mps) * model.drive_n_per_nm / model.mass_kg
    return np.minimum(low, braking_curve(distance_m, high - (high - low) / 4, max(coasting_mps2, 0.01))), high


def lowest_allowed(model: Model, bottom_mps: Floats, cruise_mps: Floats) -> Floats:
    """Where cruise control falls out of the band at full torque, a plan may too, rather than pay for a run-up."""
    return np.maximum(np.minimum(bottom_mps, cruise_mps), model.min_speed_mps)


class ImaginedCruise:
    """A cruise control with our gearbox, which cuts the fuel on the overrun and brakes only at the top of the band."""

    def __init__(self, powertrain: Powertrain, place_m: float, speed: float, time_s: float = 0.0) -> None:
        self._powertrain, self._gearbox = powertrain, Gearbox(powertrain)
        self.places_m, self.speeds_mps, self.times_s = [place_m], [speed], [time_s]
        self._model: Model | None = None
        self._in_band_from_m = math.inf  # it may start above a band that was lowered, and then coasts down as eco does

    def drive(
        self, model: Model, distance_m: Floats, grade: Floats, reference_mps: Floats, half_width_mps: float
    ) -> Floats:
        """Over as much of this road as is new to it. Returns its speed at each point."""
        kept = max(bisect_right(self.places_m, distance_m[0]) - 1, 0)
        del self.places_m[:kept], self.speeds_mps[:kept], self.times_s[:kept]
        if self._model is None or differ(self._model, model):
            # Its time ahead must rest on the same estimate as the plan's, or the two do not compare.
            del self.places_m[2:], self.speeds_mps[2:], self.times_s[2:]
            self._model = model
            self._gearbox.reset()
        new = distance_m[distance_m > self.places_m[-1] + 1e-6]
        if len(new):
            stride = max(round(_STEP_M / (distance_m[1] - distance_m[0])), 1)
            places = np.concatenate(([self.places_m[-1]], new[stride - 1 : -1 : stride], new[-1:]))
            rise = np.interp(places, distance_m, heights_m(distance_m, grade))
            slope_n = slope_force(model, np.diff(rise) / np.diff(places))
            reference = np.interp(places[1:], distance_m, reference_mps).clip(model.min_speed_mps, model.max_speed_mps)
            low, high = model.band(reference, half_width_mps)
            for step in zip(*(each.tolist() for each in (places[1:], slope_n, reference, low, high)), strict=True):
                self._step(model, *step)
        return np.interp(distance_m, self.places_m, self.speeds_mps)

    def time_at(self, place_m: float) -> float:
        beyond_m = max(place_m - self.places_m[-1], 0.0)
        return along(self.places_m, self.times_s, place_m) + beyond_m / self.speeds_mps[-1]

    def _step(self, model: Model, to_m: float, slope_n: float, reference: float, low: float, high: float) -> None:
        powertrain, speed, length = self._powertrain, self.speeds_mps[-1], to_m - self.places_m[-1]
        load_n, gain = -net_force(model, speed, slope_n, True, 0.0, 0.0), 2 * length / model.mass_kg
        gear = self._gearbox.choose(
            self.times_s[-1], speed, bottom_mps=low, mass_kg=model.mass_kg, load_n=load_n, ahead_n=load_n
        )
        force_n = min(load_n + (reference**2 - speed**2) / gain, powertrain.most_force_n(speed, gear))
        if speed <= high:
            self._in_band_from_m = min(self._in_band_from_m, to_m)
        if to_m < self._in_band_from_m:
            high = max(high, speed)
        if force_n < 0:
            dragged_n = powertrain.newtons_per_nm(gear) * powertrain.engine.motoring_nm(powertrain.rpm(speed, gear))
            at_top_n = load_n + (high**2 - speed**2) / gain
            force_n = max(min(max(force_n, dragged_n), at_top_n), dragged_n - model.brake_n_per_nm * model.max_brake_nm)
        after = math.sqrt(max(speed**2 + gain * (force_n - load_n), 1.0))
        self.places_m.append(to_m)
        self.speeds_mps.append(after)
        self.times_s.append(self.times_s[-1] + 2 * length / (speed + after))


def differ(one: Model, other: Model) -> bool:
    """Whether two estimates of mass and load are far enough apart to matter."""
    loads = abs(one.extra_load_n - other.extra_load_n) / one.mass_kg
    return abs(one.mass_kg / other.mass_kg - 1) > _SAME_MASS or loads > _SAME_LOAD_MPS2
