"""A bag as a log: its states, what the map and the controller answered, and the settings of its drive."""

import json
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from reprlib import repr as brief
from typing import Any

import numpy as np

from ecocoast_ros.bags.reader import read_bag, read_info
from ecocoast_ros.core.messages import EcuStatus, GnssFix, LeadVehicle, Position, Preview, TcuCommand, VehicleState
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.validity import preview_is_valid, state_is_valid
from ecocoast_ros.errors import InputError
from ecocoast_ros.records.summary import Summary
from ecocoast_ros.replay.log import Moment
from ecocoast_ros.routes import Route
from ecocoast_ros.settings import Settings

_OUR_SOLVERS = ("fast", "scip")  # Pyomo runs any other name as a program
_OUR_PLANTS = ("paper", "dynamic")


class Bag:
    def __init__(self, path: Path) -> None:
        self.path, self.info = path, read_info(path)
        try:
            self.configuration: dict[str, Any] = {**json.loads(self.info.configuration)} if self.info else {}
        except (ValueError, TypeError, RecursionError) as error:
            raise InputError(f"{path}: /run/info: its configuration cannot be read: {error}") from None

    @property
    def foreign_plant(self) -> str | None:
        plant = self.configuration.get("plant", _OUR_PLANTS[0])
        return None if plant in _OUR_PLANTS else str(plant)

    def settings(self, given: Mapping[str, Any]) -> Settings:
        """The drive's, changed by the user's. A bag may come from anywhere, so it does not choose what code runs."""
        recorded = {name: value for name, value in self.configuration.items() if name not in (*given, "out")}
        controller, solver = str(recorded.get("controller")), recorded.get("solver", _OUR_SOLVERS[0])
        for name, value, foreign in (
            ("controller", controller, ":" in controller),
            ("solver", solver, solver not in _OUR_SOLVERS),
        ):
            if foreign:
                raise InputError(
                    f"{self.path}: was driven with the {name} {brief(value)}, and a replay runs no code that a bag"
                    f" names; give it, or another, with --{name}"
                )
        if "plant" not in given and (self.foreign_plant or not self.info):
            recorded["plant"] = "dynamic"
        if isinstance(recorded.get("sequence"), str):
            recorded["sequence"] = self._nearby(recorded["sequence"])
        if given.get("controller", "heuristic") != "heuristic":
            recorded.pop("sequence", None)
        try:
            settings = Settings().changed(recorded)
        except InputError as error:
            raise InputError(f"{self.path}: /run/info: {error}") from None
        return settings.changed(given)

    def _nearby(self, name: str) -> str:
        """A run's folder may have moved, with its files."""
        places = (Path(name), *(folder / Path(name).name for folder in (self.path, *self.path.parents[:2])))
        return str(next((place for place in places if place.is_file()), name))

    def route(self) -> Route | None:
        """The road as the previews show it, with the last reference speed that was known of each point."""
        with closing(_Answers(self.path, Position)) as positions:
            if positions.recorded:
                return None  # with fixes, previews count from the odometer
        points: dict[float, tuple[float, float]] = {}
        for record in read_bag(self.path, (Preview,)):
            if preview_is_valid(preview := record.message):
                grade, speeds = preview.grade.tolist(), preview.reference_speed_mps.tolist()
                grade.append(points.get(float(preview.distance_m[-1]), grade[-1:])[0])
                points.update(zip(preview.distance_m.tolist(), zip(grade, speeds, strict=True), strict=True))
        if not points:
            return None
        distance = sorted(points)
        grades, references = np.array([points[place] for place in distance]).T
        name, generated = (self.info.route, self.info.generated) if self.info else (self.path.name, False)
        return Route(name, np.array(distance), grades, references, generated=generated)


class _Answers:
    """One topic, read at the pace of the states: a recorder interleaves topics in any way."""

    def __init__(self, path: Path, kind: type) -> None:
        self._records: Any = read_bag(path, (kind,))
        self._next = next(self._records, None)
        self.newest: Any = None
        self.recorded = self._next is not None

    def up_to(self, step: int) -> list[Any]:
        taken = []
        while self._next and self._next.message.step <= step:
            taken.append(self._next.message)
            self.newest, self._next = self._next.message, next(self._records, None)
        return taken

    def close(self) -> None:
        self._records.close()


class BagLog:
    def __init__(self, bag: Bag, *, auto_engage: bool, start_m: float | None) -> None:
        """Without `start_m`, the places are the recorded ones."""
        self._path, self._auto_engage, self._start_m = bag.path, auto_engage, start_m
        bus, bridge = bag.configuration.get("can"), bag.configuration.get("bridge")
        transmits = bus == "loopback" or (isinstance(bridge, dict) and bridge.get("transmit_ids"))
        self._shadowed = bool(bus) and not transmits
        self._cuts: list[str] = []

    def origin_s(self) -> float:
        """The bag's clock is that on which it was recorded."""
        return next(iter(read_bag(self._path, (VehicleState,)))).log_time_ns / 1e9

    def moments(self) -> Iterator[Moment]:
        with (
            closing(_Answers(self._path, Preview)) as previews,
            closing(_Answers(self._path, TcuCommand)) as commands,
            closing(_Answers(self._path, EcuStatus)) as statuses,
            closing(_Answers(self._path, GnssFix)) as fixes,
            closing(_Answers(self._path, LeadVehicle)) as leads,
        ):
            # Nobody presses the button in shadow mode, so the replay asks wherever the gate would agree.
            asks_always = self._shadowed or not statuses.recorded
            first = None
            for state in self._states():
                first = first or state
                previews.up_to(state.step)
                command = next((each for each in commands.up_to(state.step) if each.step == state.step), None)
                before, changes = statuses.newest, statuses.up_to(state.step)
                request = (self._auto_engage or None) if asks_always else _request(before, changes)
                if preview := previews.newest:
                    preview = replace(preview, valid_until_s=preview.valid_until_s - first.time_s)
                arrived = tuple(replace(fix, time_s=fix.time_s - first.time_s) for fix in fixes.up_to(state.step))
                ahead = tuple(
                    replace(lead, time_s=lead.time_s - first.time_s, valid_until_s=lead.valid_until_s - first.time_s)
                    for lead in leads.up_to(state.step)
                )
                yield Moment(self._from_start(state, first, asks_always), request, preview, command, arrived, ahead)
        if first is None:
            raise InputError(f"{self._path}: none of its vehicle states is valid")

    def _states(self) -> Iterator[VehicleState]:
        last = None
        for record in read_bag(self._path, (VehicleState,), self._cuts.append):
            state = record.message
            # Lockstep repeats a state that got no answer, and a finished vehicle its last one.
            if not state_is_valid(state) or (last and (last.finished or state == last)):
                continue
            if last and (state.step < last.step or state.time_s < last.time_s):
                raise InputError(f"{self._path}: the vehicle starts anew after {last.time_s:g} s; split the bag there")
            yield (last := state)

    def _from_start(self, state: VehicleState, first: VehicleState, cannot_follow: bool) -> VehicleState:
        moved_m = 0.0 if self._start_m is None else self._start_m - first.distance_m
        return replace(
            state,
            time_s=state.time_s - first.time_s,
            valid_until_s=state.valid_until_s - first.time_s,
            distance_m=state.distance_m + moved_m,
            fuel_g=state.fuel_g - first.fuel_g,
            unreported=(*state.unreported, "engaged") if cannot_follow and not state.engaged else state.unreported,
        )

    def facts(self) -> Summary:
        return {"cut_off": f"The bag was cut off: {self._cuts[0]}."} if self._cuts else {}


def _request(before: EcuStatus | None, statuses: list[EcuStatus]) -> bool | None:
    """A bag holds no service calls, but the gate's statuses show what they did."""
    by_request = Reason.disengage_request.name
    request = True if before and before.engaged else None
    for status in statuses:
        let_go = before and before.engaged and status.reason == by_request
        locked = status.state == "locked" and not (before and before.state == "locked")
        if status.engaged:
            request = True
        elif let_go or locked or status.blocked_by == by_request:
            request = False
        elif request:
            request = None
        before = status
    return request
