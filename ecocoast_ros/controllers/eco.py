"""The eco-cruise: least fuel within a band of speeds, arriving no later than cruise control."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecocoast_ros.controllers.band import ImaginedCruise, differ
from ecocoast_ros.controllers.base import LONG_PREVIEW_M, Controller
from ecocoast_ros.controllers.behind import Behind
from ecocoast_ros.controllers.cruise import Cruise
from ecocoast_ros.controllers.eco_task import eco_task
from ecocoast_ros.controllers.pacing import Pacer, steady_price
from ecocoast_ros.controllers.policies import follow_in
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.arrays import highest, lowest
from ecocoast_ros.core.road import heights_m
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.lattice.planner import Path, Planner, Policy, warm_up
from ecocoast_ros.solvers.lattice.task import UNIT_M, Comfort, Task
from ecocoast_ros.solvers.problem import Solution

_SHORTEST_PREVIEW_M = 100.0
_REPLAN_M = 50.0
_CALM_SHARE, _MOST_CALM_M = 0.13, 260.0  # of the preview: so far a policy serves while nothing surprises it
_SAME_HEIGHT_M, _SAME_SPEED_MPS = 0.03, 0.05
_JUDGED_SHARE = 0.8  # of the preview; beyond it, a plan is bent by its open end
_MOST_SOLVES = 2  # in one step, to arrive on time
_ON_TIME_S, _ON_TIME_WITH_NOISE_S = 0.02, 0.1
_LATE_PRICE, _EARLY_PRICE = 15.0, 0.5  # times the steady price, when plans to the end are compared


def comfort_of(settings: Settings) -> Comfort:
    eco = settings.eco
    return Comfort(
        min_on_s=eco.min_on_s,
        min_off_s=eco.min_off_s,
        min_off_m=settings.min_off_steps * settings.step_m,
        restart_price_g=eco.restart_price_idle_s * settings.vehicle.powertrain.engine.idle_g_s,
        torque_rate_per_s=eco.torque_rate_per_s,
    )


class _Trial(NamedTuple):
    score_g: float
    late_s: float
    on_time: bool
    policy: Policy


class Eco(Controller):
    needs_preview = False

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._cruise = Cruise(settings)
        self._planner = Planner(settings.vehicle.powertrain, settings.strategy, comfort_of(settings))
        self._policy: Policy | None = None
        self._seen: Situation | None = None  # at the last solve
        self._due_m = self._serves_to_m = 0.0
        self._behind = Behind(settings, comfort_of(settings).restart_price_g) if settings.traffic else None
        self.follows_leader = self._behind is not None
        self.reset()
        warm_up()

    @classmethod
    def preview_m(cls, settings: Settings) -> float:
        return max(settings.horizon_m, LONG_PREVIEW_M)

    def reset(self) -> None:
        self._forget_pace()
        if self._behind:
            self._behind.reset()

    def _forget_pace(self) -> None:
        self._pace: tuple[Pacer, ImaginedCruise] | None = None
        self._level: int | None = None

    def decide(self, situation: Situation) -> Solution:
        if self._behind and (following := self._behind.decide(situation)):
            self._forget_pace()  # time lost to traffic is not made up
            return following
        if situation.distance_m[-1] - situation.distance_m[0] < _SHORTEST_PREVIEW_M and not situation.ends:
            self.reset()
            self._policy = None
            return self._cruise_plainly(situation)
        if self._road_has_changed(situation):
            self._policy = self._pace = None
        policy, speed = self._policy, situation.speed_mps
        solves = self._is_due(situation)
        if policy is None or solves or not policy.knows(speed):
            policy, solves = self._replan(situation), True
        path = self._follow(policy, situation, self.settings.horizon_steps)
        self._level = path.first_control
        return policy.solution(situation.model, path, speed, situation.gear, solved=solves)

    def _is_due(self, situation: Situation) -> bool:
        """While the driver drives, it is reset at every step. Its timetable then starts anew only now and then."""
        place_m = float(situation.distance_m[0])
        if self._pace is None and situation.offered and self._seen:
            return not 0 <= place_m - self._seen.distance_m[0] < UNIT_M
        if place_m < self._due_m - 1e-6:
            return False
        if place_m + _REPLAN_M <= self._serves_to_m and self._is_as_foreseen(situation):
            self._due_m = place_m + _REPLAN_M
            return False
        return True

    def _is_as_foreseen(self, situation: Situation) -> bool:
        """Then a new solve would hardly differ from the last. A corrected position moves the hills."""
        seen = self._seen
        if seen is None or self._pace is None or situation.ends or differ(seen.model, situation.model):
            return False
        shared = int(situation.distance_m.searchsorted(seen.distance_m[-1]))
        places_m = situation.distance_m[:shared]
        known_m = np.interp(places_m, seen.distance_m, heights_m(seen.distance_m, seen.grade))
        known_mps = np.interp(places_m, seen.distance_m, seen.reference_speed_mps)
        higher_m = heights_m(situation.distance_m, situation.grade)[:shared] - known_m
        faster_mps = situation.reference_speed_mps[:shared] - known_mps
        return highest(higher_m) - lowest(higher_m) <= _SAME_HEIGHT_M and highest(abs(faster_mps)) <= _SAME_SPEED_MPS

    def _cruise_plainly(self, situation: Situation) -> Solution:
        comfort = self.settings.eco
        too_soon = situation.held_s < (comfort.min_on_s if situation.engine_on else comfort.min_off_s)
        target = float(situation.reference_speed_mps[1])
        return situation.one_step(self._cruise.reach(situation, target, situation.engine_on if too_soon else None))

    def _road_has_changed(self, situation: Situation) -> bool:
        """By a new set speed or band, or by a jump to another place."""
        seen = self._seen
        if seen is None or seen.band_mps != situation.band_mps:
            return True
        place_m = situation.distance_m.item(1)
        if not seen.distance_m.item(0) <= place_m <= seen.distance_m.item(-1) + self.settings.step_m:
            return True
        near = int(seen.distance_m.searchsorted(place_m))
        known = seen.reference_speed_mps[max(near - 2, 0) : near + 2].tolist()
        return not min(known) - _SAME_SPEED_MPS <= situation.reference_speed_mps.item(1) <= max(known) + _SAME_SPEED_MPS

    def _follow(self, policy: Policy, situation: Situation, steps: int) -> Path:
        return follow_in(situation, policy, steps, self.settings.step_m, self._level)

    def _replan(self, situation: Situation) -> Policy:
        model, distance = situation.model, situation.distance_m
        here_m, fresh = float(distance[0]), self._pace is None
        self._pace = pacer, cruise = self._pace or (
            Pacer(here_m),
            ImaginedCruise(situation.powertrain, here_m, situation.speed_mps, situation.time_s),
        )
        cruise_mps = cruise.drive(model, distance, situation.grade, situation.reference_speed_mps, situation.band_mps)
        task = eco_task(situation, cruise_mps, self.settings.step_m, self.settings.eco.torque_rate_per_s)
        price = steady_price(self._planner, model, float(situation.reference_speed_mps.mean()))
        if situation.ends:
            still_holds = not fresh and self._seen is not None and self._seen.ends
            policy, urgent = self._plan_to_the_end(situation, task, price, self._policy if still_holds else None)
        else:
            policy = self._planner.solve(model, replace(task, time_price=price * pacer.factor))
            steps = max(round(_JUDGED_SHARE * len(situation.grade)), 1)
            late_s = self._lateness_s(situation, self._follow(policy, situation, steps))
            room_s = float(np.diff(distance) @ np.maximum(1 / cruise_mps - 1 / task.high_mps, 0.0)[1:])
            urgent = pacer.review(here_m, late_s, room_s)
        self._policy, self._seen, left_m = policy, situation, float(distance[-1]) - here_m
        self._due_m = here_m + (UNIT_M if urgent else min(_REPLAN_M, left_m / 4))
        self._serves_to_m = here_m + (0.0 if fresh or urgent else min(_CALM_SHARE * left_m, _MOST_CALM_M))
        if situation.ends and left_m < 2 * _REPLAN_M:
            self._due_m = math.inf  # a new price could gain nothing here, and would only shake the torque
        return policy

    def _plan_to_the_end(
        self, situation: Situation, task: Task, price: float, known: Policy | None
    ) -> tuple[Policy, bool]:
        """The cheapest of the policies that arrive on time, and whether even the best one is late."""
        assert self._pace is not None
        pacer, trials = self._pace[0], list[_Trial]()
        for _ in range(_MOST_SOLVES):
            policy = self._planner.solve(situation.model, replace(task, time_price=price * pacer.factor))
            trials.append(self._try(policy, situation, price, judge=policy))
            pacer.aim(trials[-1].late_s, float(task.distance_m[-1] - task.distance_m[0]) / situation.speed_mps)
            if len(trials) == 1 and known and known.knows(situation.speed_mps):
                trials.append(self._try(known, situation, price, judge=policy))
            best = min(trials, key=lambda trial: trial.score_g)
            if best.on_time and len(trials) > 1:
                break
        return best.policy, not best.on_time

    def _try(self, policy: Policy, situation: Situation, price: float, judge: Policy) -> _Trial:
        """An older policy knew another mass, so a new one prices the paths of both."""
        path = self._follow(policy, situation, len(situation.grade))
        late_s = self._lateness_s(situation, path)
        beyond_s = max(late_s - (_ON_TIME_S if situation.exact else _ON_TIME_WITH_NOISE_S), 0.0)
        time_g = price * (_EARLY_PRICE * late_s + _LATE_PRICE * beyond_s)
        return _Trial(judge.cost_g(path) + time_g, late_s, beyond_s == 0, policy)

    def _lateness_s(self, situation: Situation, path: Path) -> float:
        assert self._pace is not None
        arrival_s = situation.time_s + float(path.seconds.sum())
        return arrival_s - self._pace[1].time_at(float(situation.distance_m[len(path.seconds)]))
