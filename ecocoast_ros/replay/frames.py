"""A CAN log as the states that the bridge would have published."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ecocoast_ros.can.decoder import StateDecoder
from ecocoast_ros.can.logs import read_log
from ecocoast_ros.can.replay import replay_states
from ecocoast_ros.can.signal_map import binding_of
from ecocoast_ros.errors import InputError
from ecocoast_ros.records.summary import Summary
from ecocoast_ros.replay.log import Moment
from ecocoast_ros.settings import Settings

_SUFFIXES = {".asc", ".blf", ".trc"}


def is_can_log(path: Path) -> bool:
    """A .log, a .csv or an .mf4 may hold frames or signals, so its content decides."""
    if _SUFFIXES & {suffix.lower() for suffix in path.suffixes[-2:]}:
        return True
    try:
        return next(read_log(path), None) is not None
    except InputError:
        return False


class CanLog:
    def __init__(self, path: Path, settings: Settings, start_m: float) -> None:
        self._path, self._settings = path, settings
        self._decoder = StateDecoder(binding_of(settings), settings.vehicle, start_m, settings.gate.state_valid_s)

    def moments(self) -> Iterator[Moment]:
        # Nobody pressed the button on that drive, so the replay asks wherever the gate would agree.
        request = self._settings.auto_engage or None
        for state in replay_states(self._path, self._decoder, self._settings.dynamic.state_period_s):
            yield Moment(replace(state, unreported=(*state.unreported, "engaged")), request)

    def facts(self) -> Summary:
        decoder = self._decoder
        frames = {"bad_frames": decoder.bad_frames, "last_bad_frame": decoder.last_flaw or None}
        return {"fuel_source": decoder.fuel_source} | frames
