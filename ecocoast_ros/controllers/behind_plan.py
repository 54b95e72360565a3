"""Eco's problem behind a leader: the controls to choose from, the road and leader ahead, and the prices."""

from typing import NamedTuple

import numpy as np

from ecocoast_ros.controllers.following import MOST_ACCELERATION_MPS2
from ecocoast_ros.controllers.forecast import Forecast
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.controls import DECLUTCHED, Actuation
from ecocoast_ros.core.following import LONGEST_GAP, SHORTEST_GAP, Leader
from ecocoast_ros.core.road import braking_curve
from ecocoast_ros.solvers.gaps import COAST, DRIVE, sweep_gaps
from ecocoast_ros.vehicle import Vehicle
from ecocoast_ros.vehicle.physics import Model, net_force, slope_force

_STEP_S, _STAGES = 1.5, 24
_SPACING_MPS, _SPARE_MPS = 0.5, 5.0
_GAPS, _SPARE_M = 36, 35.0
_HIGH_GEAR_LEVELS, _LOW_GEAR_LEVELS = 11, 4
_BRAKING_MPS2 = (0.25, 0.7, 1.6)
_JOINING_S = 10.0  # in which we take on the leader's speed, as far as the place on the road goes
_TRUSTED_WANDER = 0.6  # the forecast's trend tells the rest
_NEAR_MARGIN, _FAR_MARGIN = 0.1, 0.12  # shares of the allowed gaps, in which the penalties begin
_M_PER_MPS = 8.0
# In seconds of cruising fuel: for a second at 1 m, 1 m/s or 1 m/s² of excess, and for 1 m/s at the plan's end.
_NEAR_PRICE, _FAR_PRICE, _SPEED_PRICE, _BRAKE_PRICE, _END_PRICE = 0.004, 0.002, 1.0, 0.3, 0.3


class Choices(NamedTuple):
    """Each control, at the vehicle's own speed and gap."""

    cost_g: Floats  # from here on, without a restart now
    force_n: Floats  # at the wheels
    coasts: np.ndarray
    brakes: np.ndarray
    restart_g: float


def resistance_n(model: Model, speed_mps: Floats | float) -> Floats:
    """On a level road."""
    return np.asarray(-net_force(model, speed_mps, slope_force(model, 0.0), True, 0.0, 0.0))


def coasting_mps2(model: Model, speed_mps: float) -> float:
    return max(float(resistance_n(model, speed_mps)) / model.mass_kg, 0.05)


class GapPlanner:
    def __init__(self, vehicle: Vehicle, strategy: str, restart_price_g: float) -> None:
        self._vehicle, self._powertrain, self._strategy = vehicle, vehicle.powertrain, strategy
        self._speeds = np.arange(0.0, vehicle.max_speed_mps + 2 * _SPARE_MPS, _SPACING_MPS)
        speeds = self._speeds.tolist()
        table = np.array([self._controls(speed) for speed in speeds])
        self._force_n, self._fuel_g_s, self._braking_mps2, modes = np.moveaxis(table, 2, 0)
        self._modes = modes[0].copy()
        self._restart_g = np.array([max(self._restart_fuel_g(speed), restart_price_g) for speed in speeds])
        model, usual_mps = vehicle.model(strategy), (vehicle.min_speed_mps + vehicle.max_speed_mps) / 2
        self._grams_per_joule = self._powertrain.grams_per_joule(usual_mps)
        work_g_s = self._grams_per_joule * usual_mps * float(resistance_n(model, usual_mps))
        self._cruising_g_s = work_g_s + self._powertrain.engine.idle_g_s
        self._sweep(slice(0, 2), np.arange(2.0), model, np.zeros((1, 5)), np.ones(7))  # compiles it

    def coast(self, gear: int) -> Actuation:
        """An engine without a map idles in gear for the same fuel as declutched, so its other choice is the cut."""
        if self._strategy == "start_stop":
            return Actuation(False, 0.0, 0.0, DECLUTCHED)
        if self._strategy == "eco_roll" and not self._powertrain.is_papers:
            return Actuation(True, 0.0, 0.0, DECLUTCHED)
        return Actuation(False, 0.0, 0.0, gear)

    def _controls(self, speed: float) -> list[tuple[float, float, float, int]]:
        """Force, fuel, braking and mode of each."""
        powertrain, mass_kg = self._powertrain, self._vehicle.mass_kg
        high = powertrain.usable_gears(speed)[-1]
        least_n, most_n = (powertrain.newtons_per_nm(high) * nm for nm in powertrain.torque_range_nm(speed, high))
        strongest_n = max(min(powertrain.strongest_force_n(speed), mass_kg * MOST_ACCELERATION_MPS2), most_n)
        lower_n = np.linspace(most_n, strongest_n, _LOW_GEAR_LEVELS + 1)[1:]
        controls = []
        for force_n in (*np.linspace(least_n, most_n, _HIGH_GEAR_LEVELS).tolist(), *lower_n.tolist()):
            gear = powertrain.gear_for(speed, force_n - 1e-6)
            driving = Actuation(True, force_n / powertrain.newtons_per_nm(gear), 0.0, gear)
            controls.append((force_n, powertrain.fuel_rate_g_s(speed, driving), 0.0, DRIVE))
        controls += [(least_n - mass_kg * braking, controls[0][1], braking, DRIVE) for braking in _BRAKING_MPS2]
        if self._strategy == "baseline":
            return controls
        coast = self.coast(high)
        coast_n = powertrain.newtons_per_nm(high) * powertrain.clutch_nm(speed, coast)
        fuel_g_s = powertrain.fuel_rate_g_s(speed, coast)
        return controls + [(coast_n - mass_kg * braking, fuel_g_s, braking, COAST) for braking in (0.0, *_BRAKING_MPS2)]

    def _restart_fuel_g(self, speed: float) -> float:
        powertrain = self._powertrain
        gear = powertrain.usable_gears(speed)[-1]
        coast = self.coast(gear)
        if coast.gear != DECLUTCHED:
            return 0.0
        spin_up_g = powertrain.spin_up_j(speed, gear, coast.engine_on) * powertrain.grams_per_joule(max(speed, 1.0))
        return spin_up_g + coast.stopped * powertrain.engine.restart_g

    def choices(self, situation: Situation, leader: Leader, forecast: Forecast) -> Choices:
        model, speed, unit_g_s = situation.model, situation.speed_mps, self._cruising_g_s
        stages = self._stages(situation, leader, forecast)
        wanted_mps = np.append(np.minimum(stages[:, 0], stages[:, 4]), speed)
        first = max(int((wanted_mps.min() - _SPARE_MPS) / _SPACING_MPS), 0)
        nodes = slice(first, int((wanted_mps.max() + _SPARE_MPS) / _SPACING_MPS) + 1)
        speeds = self._speeds[nodes]
        gaps = np.linspace(0.0, max(LONGEST_GAP.at(wanted_mps.max()), leader.gap_m) + _SPARE_M, _GAPS)
        # A third of the chance to each side, two nodes away, is as wide as one step can blur.
        variance = (_TRUSTED_WANDER * forecast.wander_mps_per_root_s) ** 2 * _STEP_S
        blur = min(variance / (2 * (2 * _SPACING_MPS) ** 2), 1 / 3)
        prices = unit_g_s * np.array([_NEAR_PRICE, _FAR_PRICE, _SPEED_PRICE])
        terms = np.array([_STEP_S, blur, coasting_mps2(model, leader.speed_mps), *prices, _M_PER_MPS])
        costs = self._sweep(nodes, gaps, model, stages, terms)
        at_speed, at_gap = _weights(speeds, speed), _weights(gaps, leader.gap_m)
        return Choices(
            cost_g=costs @ at_gap @ at_speed,
            force_n=at_speed @ self._force_n[nodes],
            coasts=self._modes == COAST,
            brakes=self._braking_mps2[0] > 0,
            restart_g=float(at_speed @ self._restart_g[nodes]),
        )

    def _stages(self, situation: Situation, leader: Leader, forecast: Forecast) -> Floats:
        model, distance, reference = situation.model, situation.distance_m, situation.reference_speed_mps
        middles_s = _STEP_S * (np.arange(_STAGES) + 0.5)
        lead_mps = forecast.speeds_mps(leader, middles_s)
        joined_mps = np.minimum(lead_mps, reference[0])
        own_mps = joined_mps + (situation.speed_mps - joined_mps) * np.exp(-middles_s / _JOINING_S)
        places_m = distance[0] + np.append(0.0, np.cumsum(np.maximum(own_mps, 1.0) * _STEP_S))
        rise_m = np.interp(places_m, distance, np.append(0.0, np.cumsum(situation.grade * np.diff(distance))))
        slope_n = slope_force(model, np.diff(rise_m) / np.diff(places_m)) - slope_force(model, 0.0)
        bottoms, tops = model.band(reference, situation.band_mps)
        top_mps = np.interp(places_m[1:], distance, braking_curve(distance, tops))
        content_mps = np.interp(places_m[1:], distance, (reference + bottoms) / 2)
        # Without gears, eco control ends at the lowest speed.
        floor_mps = np.minimum(model.min_speed_mps + _SPACING_MPS, lead_mps) * (not self._powertrain.shifts)
        return np.column_stack((lead_mps, slope_n / model.mass_kg, floor_mps, content_mps, top_mps))

    def _sweep(self, nodes: slice, gaps: Floats, model: Model, stages: Floats, terms: Floats) -> Floats:
        speeds, unit_g_s = self._speeds[nodes], self._cruising_g_s
        shortest_m, longest_m = SHORTEST_GAP.at(speeds), LONGEST_GAP.at(speeds)
        room_m = longest_m - shortest_m
        bounds = np.column_stack((shortest_m + _NEAR_MARGIN * room_m, longest_m - _FAR_MARGIN * room_m))
        level_mps2 = (self._force_n[nodes] - resistance_n(model, speeds)[:, None]) / model.mass_kg
        cost_g_s = self._fuel_g_s[nodes] + _BRAKE_PRICE * unit_g_s * self._braking_mps2[nodes] ** 2
        # At the end, speed is worth the fuel that gives it, and a metre of gap the fuel that makes it up.
        end_mps = min(stages[-1, 0], stages[-1, 4])
        metre_j = float(resistance_n(model, end_mps)) + 2 * model.aero_n_s2_m2 * end_mps**2
        by_speed = (
            _END_PRICE * unit_g_s * (speeds - end_mps) ** 2 - self._grams_per_joule * model.mass_kg * speeds**2 / 2
        )
        values = np.empty((2, len(speeds), len(gaps)))
        values[:] = by_speed[:, None] + self._grams_per_joule * metre_j * gaps
        costs = np.empty((len(self._modes), len(speeds), len(gaps)))
        tables = speeds, gaps, bounds, level_mps2, cost_g_s, self._modes, self._restart_g[nodes]
        sweep_gaps(*tables, stages, terms, values, np.empty_like(values), np.empty_like(gaps), costs)
        return costs


def _weights(grid: Floats, value: float) -> Floats:
    """Those of a linear interpolation on an even grid."""
    return np.maximum(1 - np.abs(grid - min(max(value, grid[0]), grid[-1])) / (grid[1] - grid[0]), 0.0)
