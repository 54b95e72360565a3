"""A CAN log, or the frames that a bag has kept, as the states that the bridge would have published."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from ecocoast_ros.can.decoder import StateDecoder
from ecocoast_ros.can.logs import Placed, read_log
from ecocoast_ros.can.replay import replay_states
from ecocoast_ros.can.signal_map import binding_of
from ecocoast_ros.errors import InputError
from ecocoast_ros.records.summary import Summary
from ecocoast_ros.replay.log import Moment
from ecocoast_ros.replay.raw_frames import recorded_frames
from ecocoast_ros.settings import Settings

_SUFFIXES = {".asc", ".blf", ".trc"}
_FIRST_FIX_S = 12.0  # a truck sends one every 5 s


def is_can_log(path: Path) -> bool:
    """A .log, a .csv or an .mf4 may hold frames or signals, so its content decides."""
    if _SUFFIXES & {suffix.lower() for suffix in path.suffixes[-2:]}:
        return True
    try:
        return next(read_log(path), None) is not None
    except InputError:
        return False


class CanLog:
    def __init__(self, path: Path, settings: Settings, start_m: float, *, from_first_state: bool = False) -> None:
        """Time counts from the log's first frame, or from the one that completes the first state."""
        self._path, self._settings, self._from_first_state = path, settings, from_first_state
        self._decoder = StateDecoder(binding_of(settings), settings.vehicle, start_m, settings.gate.state_valid_s)
        self._notes: list[str] = []
        self._first_row_s = 0.0
        self._late_s: float | None = None

    def origin_s(self) -> float:
        return self._first_row_s

    def moments(self) -> Iterator[Moment]:
        # Nobody pressed the button on that drive, so the replay asks wherever the gate would agree.
        request, period_s = self._settings.auto_engage or None, self._settings.dynamic.state_period_s
        for state in replay_states(self._path, self._decoder, period_s, frames=self._timed_frames()):
            late_s, fix = self._late_s or 0.0, self._decoder.take_fix()
            state = replace(state, time_s=state.time_s + late_s, valid_until_s=state.valid_until_s + late_s)
            yield Moment(state, request, fixes=(replace(fix, time_s=fix.time_s + late_s),) if fix else ())

    def _timed_frames(self) -> Iterator[Placed]:
        """Notes how late the decoder's clock starts: with the frame that completes its first state."""
        for number, (place, frame) in enumerate(recorded_frames(self._path, self._decoder.binding, self._notes)):
            if number == 0 or (self._from_first_state and self._late_s is None):
                self._first_row_s = frame.timestamp
            yield place, frame
            if self._late_s is None and self._decoder.complete:
                self._late_s = max(frame.timestamp - self._first_row_s, 0.0)

    def starts_with_fixes(self) -> bool:
        """It reads the log's first seconds, so ask a CanLog of its own."""
        return any(each.fixes for each in takewhile(lambda each: each.state.time_s < _FIRST_FIX_S, self.moments()))

    def facts(self) -> Summary:
        decoder = self._decoder
        frames = {"bad_frames": decoder.bad_frames, "last_bad_frame": decoder.last_flaw or None}
        return {"log_warnings": [*self._notes, *decoder.warnings], "fuel_source": decoder.fuel_source} | frames
