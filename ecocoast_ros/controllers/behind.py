"""Eco behind a leader: it pulses, glides and rolls out within the allowed gap."""

import math
from dataclasses import replace

import numpy as np

from ecocoast_ros.controllers.acc import Acc
from ecocoast_ros.controllers.behind_plan import GapPlanner, coasting_mps2
from ecocoast_ros.controllers.following import Pedals, load_n, most_mps2
from ecocoast_ros.controllers.forecast import Forecast
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.core.following import LONGEST_GAP, USUAL_GAP, Leader
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.problem import Solution

_REPLAN_S = 0.5
_ENTER_M, _LEAVE_M = 10.0, 30.0  # beyond the longest gap
_CRAWL_MPS = 3.0  # below, a glide has no room
_STEADINESS_S = 0.05  # a change of force costs the fuel of its work over this time


class Behind:
    def __init__(self, settings: Settings, restart_price_g: float) -> None:
        self._settings, self._pedals, self._acc = settings, Pedals(settings.vehicle), Acc(settings)
        self._planner, self._forecast = GapPlanner(settings.vehicle, settings.strategy, restart_price_g), Forecast()
        self.reset()

    def reset(self) -> None:
        self._active, self._due_s, self._number = False, -math.inf, -1
        self._force_n, self._coasts, self._brakes = 0.0, False, False  # as last chosen
        self._pedals.reset()
        self._acc.reset()

    def decide(self, situation: Situation) -> Solution | None:
        """None while no leader is in the way."""
        leader = situation.leader
        if leader:
            self._forecast.follow(leader, situation.elapsed_s)
        if leader is None or not self._is_in_the_way(situation, leader):
            self.reset()
            return None
        self._active = True
        if situation.speed_mps < _CRAWL_MPS:
            self._due_s = -math.inf
            return self._acc.decide(situation)
        solves = situation.time_s >= self._due_s - 1e-6 or leader.number != self._number
        if solves:
            self._choose(situation, leader)
        return replace(situation.one_step(self._carry_out(situation)), solved=solves)

    def _is_in_the_way(self, situation: Situation, leader: Leader) -> bool:
        """From where a coast would just bring us down to its speed."""
        model, speed = situation.model, situation.speed_mps
        if speed < model.min_speed_mps:
            return True
        if not self._active and leader.speed_mps > situation.reference_speed_mps[0] + situation.band_mps:
            return bool(leader.gap_m < USUAL_GAP.at(speed))
        rolling_m = max(leader.closing_mps, 0.0) ** 2 / (2 * coasting_mps2(model, leader.speed_mps))
        return bool(leader.gap_m - rolling_m < LONGEST_GAP.at(speed) + (_LEAVE_M if self._active else _ENTER_M))

    def _choose(self, situation: Situation, leader: Leader) -> None:
        settings, choices = self._settings, self._planner.choices(situation, leader, self._forecast)
        coasting = not (situation.engine_on and situation.coupled)
        cost_g = choices.cost_g + choices.restart_g * (coasting & ~choices.coasts)
        if not coasting:
            grams_per_n = (
                _STEADINESS_S * situation.speed_mps * situation.powertrain.grams_per_joule(situation.speed_mps)
            )
            cost_g += grams_per_n * np.abs(choices.force_n - self._force_n) * ~choices.coasts
        too_soon = situation.held_s < (settings.eco.min_off_s if coasting else settings.eco.min_on_s)
        if too_soon or 0 < situation.off_steps < settings.min_off_steps:
            cost_g[choices.coasts != coasting] = math.inf
        best = int(cost_g.argmin())
        self._force_n = float(choices.force_n[best])
        self._coasts, self._brakes = bool(choices.coasts[best]), bool(choices.brakes[best])
        self._due_s, self._number = situation.time_s + _REPLAN_S, leader.number

    def _carry_out(self, situation: Situation) -> Actuation:
        pedals, vehicle = self._pedals, self._settings.vehicle
        most_n = load_n(situation) + situation.model.mass_kg * most_mps2(situation)
        force_n = min(self._force_n, most_n)
        braked_n = force_n if self._brakes else most_n
        if self._coasts:
            pedals.reset()
            coast = self._planner.coast(situation.powertrain.usable_gears(situation.speed_mps)[-1])
            coast = pedals.giving(situation, force_n, braked_n, on=coast.engine_on, gear=coast.gear)
            if not coast.stopped or coast.brake_torque_nm <= vehicle.max_brake_torque_nm:
                return coast
            self._coasts = False  # the ECU wants the engine running for such braking
        driving = pedals.giving(situation, force_n, braked_n, on=True, gear=pedals.gear(situation, force_n))
        rise_nm = self._settings.eco.torque_rate_per_s * vehicle.max_engine_torque_nm * situation.period_s
        return driving._replace(engine_torque_nm=min(driving.engine_torque_nm, situation.engine_torque_nm + rise_nm))
