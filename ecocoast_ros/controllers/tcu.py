"""The transmission control unit: everything around a controller that all of them share."""

import math
import time
from dataclasses import dataclass

import numpy as np

from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.controllers.checking import checked_decision, checked_reset
from ecocoast_ros.controllers.gearbox import LOOK_AHEAD_M, Gearbox
from ecocoast_ros.controllers.observer import Observer
from ecocoast_ros.controllers.outlook import Outlook
from ecocoast_ros.controllers.regridding import Regridder
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.arrays import Codes, Floats, highest, lowest
from ecocoast_ros.core.controls import DECLUTCHED, NO_GEAR, Actuation
from ecocoast_ros.core.following import Leader, LeadWatch
from ecocoast_ros.core.limits import TOLERANCE_MPS
from ecocoast_ros.core.messages import LeadVehicle, Plan, Preview, TcuCommand, VehicleState
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.timing import Timing
from ecocoast_ros.core.validity import preview_is_valid, state_is_valid
from ecocoast_ros.errors import NoFeasiblePlan
from ecocoast_ros.settings.gate import GateSettings
from ecocoast_ros.solvers.driving import holding_plan
from ecocoast_ros.solvers.problem import Problem, Solution
from ecocoast_ros.vehicle import Vehicle
from ecocoast_ros.vehicle.physics import Model, net_force, slope_force

_ECHO_S = 0.15  # a switch that the vehicle has not shown after this long did not happen
_NOISE_MARGIN_MPS = 0.15  # a real vehicle is planned this far inside the limits at which the gate hands back
_LONG_AGO = 1e6


@dataclass(frozen=True, kw_only=True)
class TcuSettings:
    vehicle: Vehicle
    strategy: str
    step_m: float
    min_off_steps: int
    set_speed_kmh: float | None
    band_kmh: float
    gate: GateSettings  # for the lives of its messages, and the speed at which the ECU lets go
    timing: Timing  # as the controller expects it


class Tcu:
    def __init__(self, settings: TcuSettings, controller: Controller) -> None:
        self._settings, self._controller = settings, controller
        self._model = settings.vehicle.model(settings.strategy)
        self._powertrain = settings.vehicle.powertrain
        # As the ECU has them.
        margin_mps = settings.gate.overspeed_kmh / 3.6
        self._lowest_mps = self._model.min_speed_mps - TOLERANCE_MPS - margin_mps * settings.timing.in_time
        self._highest_mps = self._model.max_speed_mps + margin_mps
        self._gearbox = Gearbox(self._powertrain)
        cautious = self._model._replace(min_speed_mps=self._model.min_speed_mps + _NOISE_MARGIN_MPS)
        self.observer = Observer(cautious, self._powertrain, settings.timing) if settings.timing.in_time else None
        self._plan: Plan | None = None  # the last good one
        self._outlook = Outlook(step_m=settings.step_m, set_speed_kmh=settings.set_speed_kmh)
        self._regridder = Regridder(settings.step_m)
        self._on, self._torque_nm, self._gear = True, 0.0, self._powertrain.top_gear
        self._switched_s = self._switched_m = -_LONG_AGO
        self._decided_s: float | None = None
        self._watch = LeadWatch()
        self._crawls = controller.follows_leader and self._powertrain.shifts  # behind a leader, below the lowest speed

    def hear(self, lead: LeadVehicle) -> None:
        """Whether it is still fresh is the ECU's business."""
        self._watch.hear(lead)

    def answer(self, state: VehicleState, preview: Preview | None) -> tuple[TcuCommand, Plan | None]:
        """`preview` is the newest one, however old. A controller's failure is raised as PluginFailed."""
        gate = self._settings.gate
        until_s = state.time_s + gate.command_valid_s
        if not state_is_valid(state):
            return TcuCommand(state.step, until_s, until_s, release=Reason.state_invalid.name), None
        if preview is not None and not preview_is_valid(preview):
            return TcuCommand(state.step, until_s, until_s, release=Reason.preview_invalid.name), None
        preview = self._outlook.take(state, preview)
        grade = preview.grade_at(state.distance_m) if preview else None
        self._follow(state, grade)
        if release := self._release(state, preview):
            return TcuCommand(state.step, until_s, until_s, release=release), None

        started = time.perf_counter()
        situation = self._situation(state, preview or self._outlook.level_road(state), grade or 0.0)
        solution, good = self._decide(situation)
        gears = _gears_of(solution, situation)
        on, gear = bool(solution.engine_on[0]), int(gears[0])
        engine, brake = float(solution.engine_torque_nm[0]), float(solution.brake_torque_nm[0])
        speeds = np.empty(len(gears) + 1)
        speeds[0], speeds[1:] = situation.speed_mps, solution.speed_mps
        plan = Plan(
            state.step,
            state.time_s + gate.plan_valid_s,
            situation.distance_m[: len(solution.engine_on) + 1],
            speeds,
            solution.engine_on,
            solution.engine_torque_nm,
            solution.brake_torque_nm,
            gears,
        )
        if good:
            self._plan = plan
        self._remember(state, Actuation(on, engine, brake, gear))
        rests_on_s = (
            preview.valid_until_s if preview and self._controller.needs_preview else max(plan.valid_until_s, until_s)
        )
        warning, release_in_s = self._foresee(state)
        command = TcuCommand(
            step=state.step,
            valid_until_s=until_s,
            preview_valid_until_s=rests_on_s,
            engine_on=on,
            engine_torque_nm=engine,
            brake_torque_nm=brake,
            fallback=not (good and solution.feasible),
            solve_time_s=time.perf_counter() - started if solution.solved else 0.0,
            gear=gear,
            warning=warning,
            release_in_s=release_in_s,
        )
        return command, plan

    def give_up(self, state: VehicleState) -> TcuCommand:
        """The answer to a state on which the controller failed, where the vehicle cannot wait."""
        until_s = state.time_s + self._settings.gate.command_valid_s
        return TcuCommand(state.step, until_s, until_s, release=Reason.controller_failed.name)

    def _follow(self, state: VehicleState, grade: float | None) -> None:
        acted = self._acted(state)
        if self.observer:
            self.observer.update(state, acted, grade)
        if state.time_s < self._switched_s:  # the vehicle has started anew
            self._switched_s = self._switched_m = -_LONG_AGO
        if not state.engaged:
            checked_reset(self._controller)
            self._gearbox.reset()
            self._plan, self._decided_s, self._torque_nm = None, None, state.engine_torque_nm
        overruled = not state.engaged or state.time_s - self._switched_s > _ECHO_S
        if overruled:
            self._switch(state, acted)

    def _acted(self, state: VehicleState) -> Actuation:
        """A vehicle that reports no gear is taken to be in the one that was asked for."""
        gear = state.gear
        if gear == NO_GEAR and state.engaged and state.engine_on == self._on:
            gear = self._gear
        gear = self._settings.vehicle.gear_asked(gear, state.engine_on, self._settings.strategy)
        return Actuation(state.engine_on, state.engine_torque_nm, state.brake_torque_nm, gear)

    def _switch(self, state: VehicleState, actuation: Actuation) -> None:
        """A phase begins where the engine goes on or off, or the clutch opens or closes."""
        if actuation.engine_on != self._on or (actuation.gear == DECLUTCHED) != (self._gear == DECLUTCHED):
            self._switched_s, self._switched_m = state.time_s, state.distance_m
        self._on, self._gear = actuation.engine_on, actuation.gear

    def _release(self, state: VehicleState, preview: Preview | None) -> str:
        if preview is None:
            blind = Reason.preview_stale.name if self._controller.needs_preview else ""
            if reason := self._outlook.forbids(state) or blind:
                return reason
        elif preview.outside:
            return preview.outside
        model, speed = self._model, state.speed_mps
        leader = self._watch.leader(state.time_s, speed)
        lowest_mps = 0.0 if self._crawls and leader and leader.is_near else self._lowest_mps
        if lowest_mps <= speed <= self._highest_mps:
            return ""
        slope = slope_force(model, preview.grade_at(state.distance_m) if preview else 0.0)
        if speed < self._lowest_mps:
            steep = net_force(model, speed, slope, True, 0.0, 0.0) + self._powertrain.strongest_force_n(speed) < 0
            return (Reason.climb if steep else Reason.speed_below_limit).name
        steep = net_force(model, speed, slope, False, 0.0, model.max_brake_nm) > 0
        return (Reason.descent if steep else Reason.speed_above_limit).name

    def _foresee(self, state: VehicleState) -> tuple[str, float]:
        """The reason of the envelope's end and the time to it, from early enough even at the highest speed."""
        settings, end = self._settings, self._outlook.end()
        if end is None:
            return "", 0.0
        left_m, highest_mps = end[0] - state.distance_m, self._highest_mps
        period_s = settings.timing.state_period_s or settings.step_m / self._lowest_mps
        if left_m > (settings.gate.warning_s + period_s) * highest_mps:
            return "", 0.0
        return end[1], left_m / max(state.speed_mps, 1.0)

    def _situation(self, state: VehicleState, preview: Preview, grade_here: float) -> Situation:
        model, time_s, place, speed = self._model, state.time_s, state.distance_m, state.speed_mps
        if self.observer:
            time_s, place, speed = self.observer.predict(state, grade_here)
            model = self.observer.model
        distance, grade, reference = self._regridder.from_place(preview, place)
        if self.observer and lowest(reference) < model.min_speed_mps:
            reference = np.maximum(reference, model.min_speed_mps)
        step_s = self._settings.timing.state_period_s or self._settings.step_m / speed
        leader = self._leader(state, time_s, max(speed, 0.0))
        speed, band_mps = max(speed, 1.0), preview.band_mps or self._settings.band_kmh / 3.6
        gear = self._choose_gear(time_s, speed, model, grade, float(reference[0]) - band_mps)
        held_s = state.time_s - self._switched_s
        # A phase grows longer with time too, whatever the position says.
        held_m = max(state.distance_m - self._switched_m, held_s * self._model.min_speed_mps)
        return Situation(
            time_s=time_s,
            elapsed_s=step_s if self._decided_s is None else state.time_s - self._decided_s,
            speed_mps=speed,
            engine_on=self._on,
            held_steps=math.floor(held_m / self._settings.step_m + 1e-6),
            held_s=held_s,
            engine_torque_nm=self._torque_nm,
            model=self._powertrain.in_gear(model, speed, gear),
            distance_m=distance,
            grade=grade,
            reference_speed_mps=reference,
            ends=preview.ends,
            offered=state.engaged or state.engage_button,
            period_s=step_s,
            exact=self.observer is None,
            strategy=self._settings.strategy,
            powertrain=self._powertrain,
            gear=gear,
            coupled=self._gear != DECLUTCHED,
            band_mps=band_mps,
            leader=leader,
        )

    def _leader(self, state: VehicleState, time_s: float, speed: float) -> Leader | None:
        """When the next command takes effect."""
        leader = self._watch.leader(state.time_s, state.speed_mps)
        return leader and leader.after(time_s - state.time_s)._replace(own_speed_mps=speed)

    def _choose_gear(self, time_s: float, speed: float, model: Model, grade: Floats, bottom_mps: float) -> int:
        if not self._powertrain.shifts:
            return self._powertrain.top_gear
        steepest = highest(grade[: math.ceil(LOOK_AHEAD_M / self._settings.step_m)])
        load_n = -net_force(model, speed, float(slope_force(model, float(grade[0]))), True, 0.0, 0.0)
        ahead_n = -net_force(model, speed, float(slope_force(model, steepest)), True, 0.0, 0.0)
        bottom_mps = max(bottom_mps, model.min_speed_mps)
        return self._gearbox.choose(
            time_s, speed, bottom_mps=bottom_mps, mass_kg=model.mass_kg, load_n=load_n, ahead_n=ahead_n
        )

    def _decide(self, situation: Situation) -> tuple[Solution, bool]:
        try:
            return checked_decision(self._controller, situation), True
        except NoFeasiblePlan:
            return self._fall_back(situation), False

    def _fall_back(self, situation: Situation) -> Solution:
        """The rest of the last good plan; once that is used up, follow the reference."""
        plan, settings = self._plan, self._settings
        if plan and situation.distance_m[0] + 1e-6 < plan.distance_m[-1]:
            first = max(int(plan.distance_m.searchsorted(situation.distance_m[0] + 1e-6)) - 1, 0)
            controls = plan.engine_on, plan.engine_torque_nm, plan.brake_torque_nm
            whole = Solution(*controls, plan.speed_mps[1:], cost=0.0, gear=plan.gear)
            return whole.part(first, first + len(situation.grade))
        history = settings.min_off_steps, situation.off_steps, situation.speed_mps
        road = situation.grade[:1], situation.reference_speed_mps[1:2]
        return holding_plan(Problem(settings.strategy, 0.0, situation.step_m, *history, *road), situation.model)

    def _remember(self, state: VehicleState, commanded: Actuation) -> None:
        self._switch(state, commanded)
        self._torque_nm, self._decided_s = commanded.engine_torque_nm, state.time_s
        if self.observer:
            self.observer.commanded(state.time_s, commanded)


def _gears_of(solution: Solution, situation: Situation) -> Codes:
    if solution.gear is not None:
        gears, top_gear = solution.gear, situation.powertrain.top_gear
        used = set(gears.tolist())
        in_range = min(used) >= DECLUTCHED and max(used) <= top_gear  # quicker to ask than to clip
        return (gears if in_range else gears.clip(DECLUTCHED, top_gear)).astype(np.int8)
    stops = situation.strategy == "start_stop"
    return np.where(stops & (solution.engine_on == 0), DECLUTCHED, situation.gear).astype(np.int8)
