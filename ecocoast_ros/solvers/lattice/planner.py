"""The lattice from Python: a task is solved into a policy, which is then followed from any state."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.controls import DECLUTCHED, Actuation
from ecocoast_ros.core.road import heights_m
from ecocoast_ros.solvers.lattice import layout
from ecocoast_ros.solvers.lattice.engines import engine_tables
from ecocoast_ros.solvers.lattice.following import Start, as_torques, follow
from ecocoast_ros.solvers.lattice.layout import CUT, FREE, HOLD, IDLE, LEVELS, STOP, Nodes, Prices, Rules
from ecocoast_ros.solvers.lattice.sweep import sweep_back
from ecocoast_ros.solvers.lattice.task import Comfort, Task, tracking_task
from ecocoast_ros.solvers.problem import Solution
from ecocoast_ros.vehicle import load_vehicle
from ecocoast_ros.vehicle.physics import Model
from ecocoast_ros.vehicle.powertrain import RECOVERY_S, SHIFT_MARGIN_MPS, Powertrain

_FEWEST_NODES, _MOST_NODES = 48, 200
_EDGE_MPS = 0.1  # beyond the speeds that a plan should reach
_CHANGE_AS_S = 0.006  # a change of control costs as much as this much time at full force
_OUTSIDE = 1.0  # each metre outside the limits costs this share of the fuel that would make up for it
_END_FINE = 4.0  # likewise, once
_LONG_BRAKING_S = 4.0  # declutched braking for this long costs as much as coupling the engine for it
_SOFT_MPS = 0.15


class Phase(NamedTuple):
    """What is in force, and since when."""

    actuation: Actuation
    held_s: float = math.inf
    held_m: float = math.inf
    elapsed_s: float = math.inf  # since the last command
    level: int | None = None  # the last path's first control


class Path(NamedTuple):
    rows: Floats  # see layout
    fuel_g: float  # with that of restarts

    @property
    def speed_mps(self) -> Floats:
        return self.rows[layout.SPEED]

    @property
    def seconds(self) -> Floats:
        return self.rows[layout.SECONDS]

    @property
    def first_control(self) -> int:
        return int(self.rows[layout.CONTROL, 0])


class Planner:
    """For one powertrain under one strategy."""

    def __init__(self, powertrain: Powertrain, strategy: str, comfort: Comfort) -> None:
        self.powertrain, self.comfort = powertrain, comfort
        self.baseline = strategy == "baseline"
        self.tables = engine_tables(powertrain, not self.baseline)
        measured, self.may_stop = powertrain.conserves_energy, strategy == "start_stop"
        # In the paper's model an engine that may stop is never dragged, and idles by giving no torque.
        self.may_cut = measured or not self.may_stop
        self.may_idle = strategy == "eco_roll" or (self.may_stop and measured)

    def solve(self, model: Model, task: Task) -> "Policy":
        nodes = _nodes(task)
        slowest, fastest = task.speeds_mps
        prices, rules = self._prices(model, task, (slowest + fastest) / 2), self._rules(task, fastest)
        course, stages_m = _course(task), np.ascontiguousarray(task.stages_m, float)
        values = np.empty((len(stages_m), nodes.size, CUT + layout.COASTS * (rules.waits + 1)))
        room = np.empty((nodes.size, layout.ENGINE_COLUMNS)), np.empty(nodes.size)
        sweep_back(model, prices, rules, nodes, self.tables[0], course, stages_m, values, *room)
        return Policy(self, task, prices, rules, nodes, course, stages_m, values)

    def _rules(self, task: Task, fastest_mps: float) -> Rules:
        comfort, engine = Comfort() if self.baseline else self.comfort, self.powertrain.engine
        coast_m = max(comfort.min_off_s * fastest_mps, comfort.min_off_m)
        return Rules(
            may_cut=self.may_cut,
            may_idle=self.may_idle,
            may_stop=self.may_stop,
            first_level=int(self.powertrain.conserves_energy or self.may_idle),
            waits=math.ceil(coast_m / task.unit_m - 1e-6),
            unit_m=float(task.unit_m),
            min_on_s=float(comfort.min_on_s),
            min_off_s=float(comfort.min_off_s),
            min_off_m=float(comfort.min_off_m),
            idle_g_s=float(engine.idle_g_s),
            stopped_g_s=float(engine.stopped_g_s),
            recovery_s=RECOVERY_S,
            force_rate_per_s=min(float(self.comfort.torque_rate_per_s), 1e6),
            soft_mps=0.0 if task.exact else _SOFT_MPS,
            conserves_energy=self.powertrain.conserves_energy,
        )

    def _prices(self, model: Model, task: Task, speed: float) -> Prices:
        powertrain, comfort, fuel = self.powertrain, self.comfort, task.fuel_price
        row = self.tables[0][min(round(speed / layout.ENGINE_SPACING_MPS), len(self.tables[0]) - 1)]
        per_joule = powertrain.grams_per_joule(speed)
        per_square = per_joule * model.mass_kg / 2
        # What one m²/s² can be worth, whatever the weights are.
        worth = per_square + task.time_price * 100 / speed**3 + 50 * task.tracking_price
        restart = fuel * max(powertrain.engine.restart_g, comfort.restart_price_g)
        change = fuel * _CHANGE_AS_S * row[LEVELS - 1]
        coupling = restart * self.may_stop + fuel * per_joule * row[layout.SPIN_STOP_J] + 2 * change
        # The paper's model counts the end of a fuel cut as a restart.
        after_cut = 0.0 if powertrain.conserves_energy else fuel * comfort.restart_price_g
        prices = Prices(
            fuel=fuel,
            time=task.time_price,
            tracking=task.tracking_price,
            change=change,
            leave_cut=0.0 if self.baseline else after_cut + comfort.switch_price,
            leave_stop=restart + comfort.switch_price,
            outside=_OUTSIDE * worth,
            fuelled_braking=row[LEVELS - 1] * (0.1 if powertrain.conserves_energy else 10.0),
            declutched_braking=coupling / _LONG_BRAKING_S if self.may_cut else 0.0,
            end_refund=fuel * per_square,
            end_refund_mps=task.refunded_mps,
            end_fine=_END_FINE * worth,
            end_fine_mps=task.end_mps,
        )
        return Prices._make(map(float, prices))  # other types would compile anew


def _nodes(task: Task) -> Nodes:
    """One of them is the end speed, so that the bend in the values there is not rounded off."""
    slowest, fastest = max(task.speeds_mps[0] - _EDGE_MPS, 2.0), task.speeds_mps[1] + _EDGE_MPS
    size = min(max(round((fastest - slowest) / task.spacing_mps), _FEWEST_NODES), _MOST_NODES)
    spacing = (fastest**2 - slowest**2) / (size - 2)
    first = slowest**2 - (slowest**2 - task.end_mps**2) % spacing
    return Nodes(float(max(first, 1.0)), float(spacing), size)


def _course(task: Task) -> Floats:
    course = np.empty((layout.COURSE_ROWS, len(task.distance_m)))
    course[layout.PLACE], course[layout.RISE] = task.distance_m, heights_m(task.distance_m, task.grade)
    course[layout.FIXED, 0], course[layout.FIXED, 1:] = FREE, task.engine_on
    course[layout.BOTTOM], course[layout.LOW], course[layout.HIGH] = task.bottom_mps, task.low_mps, task.high_mps
    course[layout.REFERENCE], course[layout.SHIFT] = task.reference_mps, task.shift_mps + SHIFT_MARGIN_MPS
    return course


@dataclass(frozen=True, eq=False)
class Policy:
    planner: Planner
    task: Task
    prices: Prices
    rules: Rules
    nodes: Nodes
    course: Floats
    stages_m: Floats
    values: Floats

    def knows(self, speed: float) -> bool:
        return self.nodes.first <= speed * speed <= self.nodes.first + self.nodes.spacing * (self.nodes.size - 1)

    def follow(self, model: Model, places_m: Floats, speed: float, phase: Phase, gear: int) -> Path:
        """From the first place to the last. `gear` is the gearbox's present choice."""
        tables, powertrain = self.planner.tables, self.planner.powertrain
        first_table = tables.get(gear, tables[0]) if gear < powertrain.usable_gears(speed)[-1] else tables[0]
        rows = np.empty((layout.PATH_ROWS, len(places_m) - 1))
        fuel_g, starts = follow(
            tuple(model),
            self._numbers,
            tuple(self._start(speed, phase)),
            first_table,
            tables[0],
            self.course,
            self.stages_m,
            self.values,
            np.array(places_m, float),  # one that is strided or read-only would compile anew
            rows,
            *self._room,
        )
        return Path(rows, fuel_g + starts * powertrain.engine.restart_g)

    @cached_property
    def _numbers(self) -> tuple[tuple[float, ...], ...]:
        return tuple(self.prices), tuple(self.rules), tuple(self.nodes)

    @cached_property
    def _room(self) -> tuple[Floats, Floats]:
        """For the kernel, which allocates nothing: an engine's row, and the costs of the controls."""
        return np.empty(layout.ENGINE_COLUMNS), np.empty(self.values.shape[2])

    def cost_g(self, path: Path) -> float:
        """The fuel of a path to the end, with what its coasts and its end speed are deemed to cost."""
        prices, control, square = self.prices, path.rows[layout.CONTROL], float(path.speed_mps[-1]) ** 2
        ended = control[np.append(control[1:] != control[:-1], True)]
        coasts = np.count_nonzero(ended == CUT) * prices.leave_cut + np.count_nonzero(ended == STOP) * prices.leave_stop
        end = prices.end_fine * max(prices.end_fine_mps**2 - square, 0.0) - prices.end_refund * min(
            square, prices.end_refund_mps**2
        )
        return float(path.rows[layout.FUEL_G].sum() + prices.change * len(ended) + coasts + end)

    def _start(self, speed: float, phase: Phase) -> Start:
        rules, actuation, powertrain = self.rules, phase.actuation, self.planner.powertrain
        drive_n = powertrain.newtons_per_nm(actuation.gear) * powertrain.clutch_nm(speed, actuation)
        control = (IDLE if actuation.engine_on else STOP) if actuation.gear == DECLUTCHED else CUT
        allowed = (rules.may_cut, rules.may_idle, rules.may_stop)[control - CUT]
        if self.planner.baseline and phase.level == CUT:
            wait_s = wait_m = 0.0
        elif allowed and not (actuation.engine_on and control == CUT):
            wait_s, wait_m = rules.min_off_s - phase.held_s, rules.min_off_m - phase.held_m
        else:
            control = HOLD if phase.level is None or phase.level > HOLD else phase.level
            wait_s, wait_m = rules.min_on_s - phase.held_s, 0.0
        return Start(
            float(speed),
            control,
            float(wait_s) if wait_s > 0 else 0.0,
            float(wait_m) if wait_m > 0 else 0.0,
            float(drive_n),
            min(float(phase.elapsed_s), 1e3),
        )

    def solution(self, model: Model, path: Path, speed: float, gear: int, *, solved: bool = True) -> Solution:
        """The path as torques. It keeps to one gear, and so to that gear's limits at the first speed."""
        powertrain, steps = self.planner.powertrain, path.rows.shape[1]
        least_nm, most_nm = powertrain.torque_range_nm(speed, gear)
        controls, gears = (np.empty(steps, bool), np.empty(steps), np.empty(steps)), np.empty(steps, np.int8)
        slowest, fastest = as_torques(
            path.rows,
            CUT if self.planner.baseline else HOLD,
            gear,
            (powertrain.newtons_per_nm(gear), float(least_nm), float(most_nm)),
            (model.brake_n_per_nm, model.max_brake_nm),
            *controls,
            gears,
        )
        slack = 1e-4 if self.task.exact else 2 * _SOFT_MPS
        feasible = model.min_speed_mps <= slowest + slack and fastest - slack <= model.max_speed_mps
        return Solution(*controls, path.speed_mps, path.fuel_g, feasible, gear=gears, solved=solved)


def warm_up() -> None:
    """Compile the kernels, or load them from the disk, so that no step has to."""
    vehicle, places = load_vehicle(), np.array([0.0, 10.0])
    model = vehicle.model("fuel_cut")
    task = tracking_task(vehicle.powertrain, model, places, np.zeros(1), np.full(2, 20.0), speed=20.0, beta=0.5)
    policy = Planner(vehicle.powertrain, "fuel_cut", Comfort()).solve(model, task)
    policy.solution(model, policy.follow(model, places, 20.0, Phase(Actuation(True, 0.0, 0.0, 1)), 1), 20.0, 1)
