"""From a drive's messages to its trace and summary: the same for a simulation, a live recorder and a bag."""

import math
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

from ecocoast_ros.core.arrays import step_holding
from ecocoast_ros.core.messages import (
    EcuStatus,
    GnssFix,
    LeadVehicle,
    Position,
    Preview,
    RunInfo,
    TcuCommand,
    VehicleState,
)
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.validity import preview_is_valid, state_is_valid
from ecocoast_ros.records.control import ControlHistory
from ecocoast_ros.records.gaps import GapTally, gap_and_speed
from ecocoast_ros.records.places import PlacedRows
from ecocoast_ros.records.summary import Summary, Tally
from ecocoast_ros.records.trace import Row
from ecocoast_ros.vehicle.fuel_map import along

Answer = TypeVar("Answer", Preview, TcuCommand, EcuStatus, LeadVehicle)
_MOST_WAITING = 2000  # messages; a topic that lags by more has lost its node
_NOTHING_ASKED = TcuCommand(0, 0.0, 0.0)


class _Answers(Generic[Answer]):
    def __init__(self) -> None:
        self._queue: deque[Answer] = deque(maxlen=4 * _MOST_WAITING)

    def add(self, answer: Answer) -> None:
        """One that claimed a step far ahead, such as a stranger's, gives way, or it would hide all that follow."""
        while self._queue and self._queue[-1].step > answer.step:
            self._queue.pop()
        self._queue.append(answer)

    def is_past(self, step: int) -> bool:
        return bool(self._queue) and self._queue[-1].step > step

    def at(self, step: int) -> Answer | None:
        """The last answer to this state or an earlier one."""
        while len(self._queue) > 1 and self._queue[1].step <= step:
            self._queue.popleft()
        return self._queue[0] if self._queue and self._queue[0].step <= step else None


class DriveLog:
    """Topics arrive in any order, so a state waits until every answer to it is in."""

    def __init__(self, on_row: Callable[[Row], None], row_spacing_m: float) -> None:
        self._spacing_m = row_spacing_m
        self.info: RunInfo | None = None
        self._tally, self._control = Tally(), ControlHistory()
        self._rows = PlacedRows(on_row, self._tally.add_row)
        self._states: deque[VehicleState] = deque()
        self._previews: _Answers[Preview] = _Answers()
        self._commands: _Answers[TcuCommand] = _Answers()
        self._statuses: _Answers[EcuStatus] = _Answers()
        self._leads: _Answers[LeadVehicle] = _Answers()
        self._gaps, self._has_leads = GapTally(), False
        self._origin_m: float | None = None
        self._cell = -1
        self._road = (0.0, 0.0)
        self._held: Row | None = None
        self._watched_s = self._watched_nm_s = 0.0  # since the held row
        self._is_first = True

    def add(self, message: object) -> None:
        match message:
            case VehicleState() if state_is_valid(message) and math.isfinite(message.fuel_g):
                self._tally.add_state(message)
                self._states.append(message)
                self._drain(everything=False)
            case Preview():
                self._previews.add(message)
            case TcuCommand():
                self._tally.add_command(message)
                self._commands.add(message)
            case EcuStatus():
                self._control.add_status(message)
                self._gaps.add_status(message)
                self._statuses.add(message)
            case Position() | GnssFix():
                self._rows.add(message)
            case LeadVehicle():
                self._leads.add(message)
                self._has_leads = True
            case RunInfo():
                self.info = message

    def finish(self) -> Summary:
        self._drain(everything=True)
        if self._states:
            last = self._states.pop()
            self._gaps.add(last, self._leads.at(last.step))
            row = self._row(last, last, self._control.reason_at(last, last, self._statuses.at(last.step)))
            self._emit(row._replace(engine_torque_nm=0.0, brake_torque_nm=0.0))
            self._emit(None)
        self._rows.flush()
        return (
            self._tally.summary(self.info, self._rows.placed(self._control.handbacks()))
            | self._rows.errors.summary()
            | self._gaps.summary()
        )

    def _drain(self, everything: bool) -> None:
        while len(self._states) > 1:
            state = self._states[0]
            if not (self._is_answered(state.step) or everything or len(self._states) > _MOST_WAITING):
                return
            self._states.popleft()
            self._gaps.add(state, self._leads.at(state.step))
            reason = self._control.reason_at(state, self._states[0], self._statuses.at(state.step))
            if self._origin_m is None:
                self._origin_m = state.distance_m
            # A plant that runs in time reports more often than the trace has rows.
            cell = math.floor((state.distance_m - self._origin_m) / self._spacing_m + 1e-6)
            if cell > self._cell:
                self._cell = cell
                self._emit(self._row(state, self._states[0], reason))
            if "engaged" in state.unreported:
                elapsed_s = self._states[0].time_s - state.time_s
                self._watched_s += elapsed_s
                self._watched_nm_s += elapsed_s * self._states[0].engine_torque_nm

    def _is_answered(self, step: int) -> bool:
        return (
            self._previews.is_past(step)
            and self._commands.is_past(step)
            and self._statuses.is_past(step)
            and self._rows.is_past(step)
            and (not self._has_leads or self._leads.is_past(step))
        )

    def _emit(self, row: Row | None) -> None:
        """One row is held back, because the last state may stand at the same place and then replaces it."""
        if self._held and (row is None or row.distance_m > self._held.distance_m or self._is_first):
            # A vehicle that is only watched may stand or shift within a row, so one sample would mislead.
            if self._watched_s > 0:
                self._held = self._held._replace(engine_torque_nm=self._watched_nm_s / self._watched_s)
            self._rows.add_row(self._held)
            self._is_first = False
        self._held, self._watched_s, self._watched_nm_s = row, 0.0, 0.0

    def _row(self, state: VehicleState, following: VehicleState, reason: Reason) -> Row:
        preview, command = self._previews.at(state.step), self._commands.at(state.step)
        if command is None or (command.step < state.step - 1 and command.valid_until_s < state.time_s):
            command = _NOTHING_ASKED
        if preview and preview_is_valid(preview):
            self._road = _road_at(preview, state.distance_m)
        gap_m, lead_speed_mps = gap_and_speed(state, self._leads.at(state.step))
        return Row(
            distance_m=state.distance_m,
            time_s=state.time_s,
            grade=self._road[0],
            speed_mps=state.speed_mps,
            reference_speed_mps=self._road[1],
            engine_on=int(following.engine_on),
            engine_torque_nm=following.engine_torque_nm,
            brake_torque_nm=following.brake_torque_nm,
            fuel_g=state.fuel_g,
            engaged=int(reason is Reason.engaged),
            reason=reason.value,
            command_engine_on=int(command.engine_on),
            command_engine_torque_nm=command.engine_torque_nm,
            command_brake_torque_nm=command.brake_torque_nm,
            gear=following.gear,
            command_gear=command.gear,
            gap_m=gap_m,
            lead_speed_mps=lead_speed_mps,
        )


def _road_at(preview: Preview, place_m: float) -> tuple[float, float]:
    """The grade and the reference speed."""
    step = step_holding(preview.distance_m, place_m)
    ends_m, speeds_mps = preview.distance_m[step : step + 2], preview.reference_speed_mps[step : step + 2]
    return float(preview.grade.item(step)), float(along(ends_m.tolist(), speeds_mps.tolist(), place_m))
