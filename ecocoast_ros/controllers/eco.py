"""The eco-cruise: least fuel within a band of speeds, arriving no later than cruise control."""

import math
from dataclasses import replace

import numpy as np

from ecocoast_ros.controllers.band import band, lowest_allowed
from ecocoast_ros.controllers.base import LONG_PREVIEW_M, Controller
from ecocoast_ros.controllers.cruise import Cruise
from ecocoast_ros.controllers.pacing import Pacer
from ecocoast_ros.controllers.situation import COARSE_STRIDE, Situation
from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.choosing import warm_up
from ecocoast_ros.solvers.fast import strategy_terms
from ecocoast_ros.solvers.problem import Solution
from ecocoast_ros.solvers.search import Zoom, search, stage_table
from ecocoast_ros.solvers.stages import FIXED, HIGH, LENGTH, LOW, Terms
from ecocoast_ros.vehicle.physics import holding_torque, marginal_fuel

_SHORTEST_PREVIEW_M = 100.0
_NODES = 40
_MAX_SOLVES = 2  # in one step, to arrive on time
_ON_PLAN_MPS = 1e-6


def restart_price_g(settings: Settings) -> float:
    return settings.eco.restart_price_idle_s * settings.vehicle.fuel_coefficients[0]


class Eco(Controller):
    needs_preview = False

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._cruise = Cruise(settings)
        warm_up()
        self.reset()

    @classmethod
    def preview_m(cls, settings: Settings) -> float:
        return max(settings.horizon_m, LONG_PREVIEW_M)

    def reset(self) -> None:
        self._pacer: Pacer | None = None
        self._plan: Solution | None = None
        self._planned_at_m = 0.0

    def decide(self, situation: Situation) -> Solution:
        if situation.distance_m[-1] - situation.distance_m[0] < _SHORTEST_PREVIEW_M and not situation.ends:
            self.reset()
            return self._cruise_plainly(situation)
        plan, place_m = self._plan, float(situation.distance_m[0])
        steps = int((place_m - self._planned_at_m) / self.settings.step_m + 1e-6)
        # A plan stands for a step. While the vehicle does just what was planned, it stands for a coarse stage.
        stands = plan is not None and (
            (steps == 0 and plan.engine_on[0] == situation.engine_on)
            or (
                0 < steps < min(COARSE_STRIDE, len(plan.speed_mps))
                and abs(plan.speed_mps[steps - 1] - situation.speed_mps) < _ON_PLAN_MPS
            )
        )
        if plan is None or not stands:
            plan, steps = self._replan(situation), 0
            self._plan, self._planned_at_m = plan, place_m
        return self._smoothed(situation, plan.part(steps, steps + len(situation.grade)))

    def _cruise_plainly(self, situation: Situation) -> Solution:
        comfort = self.settings.eco
        too_soon = situation.held_s < (comfort.min_on_s if situation.engine_on else comfort.min_off_s)
        target = float(situation.reference_speed_mps[1])
        return situation.one_step(self._cruise.reach(situation, target, situation.engine_on if too_soon else None))

    def _replan(self, situation: Situation) -> Solution:
        settings, model = self.settings, situation.model
        self._pacer = pacer = self._pacer or Pacer(situation, glides=settings.strategy == "start_stop")
        stages = self._stage_table(situation, pacer.look_ahead(situation))
        top_mps = max(float(stages[HIGH, : settings.horizon_steps].max()), situation.speed_mps)
        terms, held = self._switching(situation, top_mps)
        end_mps = float(situation.reference_speed_mps[-1])
        terms = terms._replace(end_energy=marginal_fuel(model, end_mps, holding_torque(model, end_mps)))
        spacing = 2 * settings.band_kmh / 3.6 / _NODES
        zooms = [Zoom(spacing, _NODES + 2), Zoom(spacing / 6, 26, 2 * spacing, keep_pattern=True)]
        for _ in range(_MAX_SOLVES):
            terms = terms._replace(time=pacer.price(situation))
            path = search(model, terms, stages, situation.speed_mps, situation.engine_on, held, zooms)
            plan = path.solution(terms)
            speeds = np.concatenate(([situation.speed_mps], plan.speed_mps[:-1]))
            if not pacer.review(situation, float((stages[LENGTH] / speeds).sum())):
                break
        return situation.within_horizon(plan, settings.horizon_steps)

    def _band(self, situation: Situation) -> tuple[Floats, Floats]:
        """After each step."""
        ahead = situation.distance_m[1:], situation.reference_speed_mps[1:]
        return band(situation.model, *ahead, self.settings.band_kmh / 3.6)

    def _stage_table(self, situation: Situation, cruise_mps: Floats) -> Floats:
        settings = self.settings
        coarse = situation.stages(settings.horizon_steps, settings.step_m)
        low, high = self._band(situation)
        low = low + np.minimum(self._ramp_loss_mps(situation), (high - low) / 4)
        ends = coarse.points[1:] - 1
        limits = lowest_allowed(situation.model, low, cruise_mps[1:])[ends], high[ends]
        stages = stage_table(
            situation.model, coarse.length_m, coarse.grade, 0.0, *limits, coarse.stride, floor_mps=low[ends]
        )
        if situation.ends:
            # Hand over as cruise control would: no slower, and with the engine running.
            stages[LOW, -1] = min(max(stages[LOW, -1], cruise_mps[-1]), stages[HIGH, -1])
            if settings.strategy != "baseline":
                stages[FIXED, -1] = 1
        return stages

    def _ramp_loss_mps(self, situation: Situation) -> float:
        """The speed that the torque's rate limit costs on the way from none to full. Plans leave room for it."""
        settings, model = self.settings, situation.model
        period_s = situation.period_s
        rise = settings.eco.torque_rate_per_s * period_s
        missing = sum(1 - k * rise for k in range(1, int(1 / rise) + 1))
        return 1.1 * missing * period_s * model.drive_n_per_nm * model.max_engine_nm / model.mass_kg

    def _switching(self, situation: Situation, top_mps: float) -> tuple[Terms, int]:
        """The minimum times as steps, and how many of those the present phase has served."""
        settings, comfort = self.settings, self.settings.eco

        def steps(seconds: float) -> int:
            return max(math.ceil(seconds * top_mps / settings.step_m - 1e-9), 0)

        min_on, min_off = max(steps(comfort.min_on_s), 1), max(steps(comfort.min_off_s), settings.min_off_steps)
        if situation.engine_on:
            held = min_on - steps(max(comfort.min_on_s - situation.held_s, 0.0))
        else:
            left = steps(max(comfort.min_off_s - situation.held_s, 0.0))
            held = min_off - max(left, settings.min_off_steps - situation.off_steps)
        terms = Terms(1.0, restart=restart_price_g(settings), min_on=min_on, min_off=min_off)
        return strategy_terms(settings.strategy, terms), held

    def _smoothed(self, situation: Situation, plan: Solution) -> Solution:
        """Limit the torque's rate, as far as the planned phase then stays in the band."""
        model, wanted = situation.model, float(plan.engine_torque_nm[0])
        most = self.settings.eco.torque_rate_per_s * model.max_engine_nm * situation.elapsed_s
        change = min(max(wanted, situation.engine_torque_nm - most), situation.engine_torque_nm + most) - wanted
        if change == 0 or not plan.engine_on[0] or plan.brake_torque_nm[0] > 0:
            return plan
        steps = int(np.append(plan.engine_on, False).argmin())
        low, high = self._band(situation)
        room = (plan.speed_mps[:steps] - low[:steps] if change < 0 else high[:steps] - plan.speed_mps[:steps]).min()
        room_nm = max(room, 0.0) * model.mass_kg * situation.speed_mps / (situation.step_m * model.drive_n_per_nm)
        torques = plan.engine_torque_nm.copy()
        torques[0] += math.copysign(min(abs(change), room_nm), change)
        return replace(plan, engine_torque_nm=torques)
