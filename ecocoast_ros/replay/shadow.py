"""The loop of a replay: the map, the controller and the ECU answer each recorded state, and move nothing."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from ecocoast_ros.core.limits import MAX_SPEED_MPS
from ecocoast_ros.core.messages import Preview, TcuCommand
from ecocoast_ros.records.summary import Summary
from ecocoast_ros.replay.log import Moment
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation.loop import ControlChain

_SAME_NM = 1e-6


@dataclass(frozen=True, kw_only=True)
class Follow:
    """What of the recorded drive holds in the replay too."""

    previews: bool = False  # whole, in place of the map's
    set_speed: bool = False
    band: bool = False
    fixes: bool = False  # the log has some, so the typed start does not hold until the first


class Shadow:
    def __init__(self, control: ControlChain, settings: Settings, follow: Follow) -> None:
        self._control, self._settings, self._follow = control, settings, follow
        if follow.fixes:
            control.navigator.wake()
        self._compared = self._same = 0
        self._first_difference_m: float | None = None

    def drive(self, moments: Iterable[Moment], tell: Callable[[object], None]) -> Iterator[float]:
        """`tell` gets the messages that a trace is made of. Yields the place after each state."""
        tell(self._control.info)
        for moment in moments:
            state, recorded = moment.state, moment.preview
            if recorded:
                self._steer_map(recorded)
            if not self._follow.set_speed:
                state = replace(state, set_speed_mps=0.0)
            preview = recorded if self._follow.previews and recorded and recorded.step == state.step else None
            for fix in moment.fixes:
                self._control.navigator.add_fix(fix)
                tell(fix)
            for lead in moment.leads if self._settings.traffic else ():
                self._control.hear(lead, state.time_s)
                tell(lead)
            said: list[object] = []
            self._control.answer(state, said.append, moment.request, preview)
            position = self._control.navigator.position
            place_m = position.distance_m if position else state.distance_m
            for message in said:
                tell(message)
                if isinstance(message, TcuCommand) and moment.command:
                    self._compare(message, moment.command, place_m)
            yield place_m

    def _steer_map(self, recorded: Preview) -> None:
        # Rounding gives back the km/h that were typed, to the last bit.
        if self._follow.set_speed and 0 < recorded.set_speed_mps <= MAX_SPEED_MPS:
            self._control.map.change(set_speed_kmh=round(3.6 * recorded.set_speed_mps, 9))
        if self._follow.band and 0 < recorded.band_mps <= MAX_SPEED_MPS:
            self._control.map.change(band_kmh=round(3.6 * recorded.band_mps, 9))

    def _compare(self, ours: TcuCommand, recorded: TcuCommand, place_m: float) -> None:
        vehicle, strategy = self._settings.vehicle, self._settings.strategy
        same = (
            (ours.engine_on, ours.release) == (recorded.engine_on, recorded.release)
            and len({vehicle.gear_asked(each.gear, each.engine_on, strategy) for each in (ours, recorded)}) == 1
            and math.isclose(ours.engine_torque_nm, recorded.engine_torque_nm, abs_tol=_SAME_NM)
            and math.isclose(ours.brake_torque_nm, recorded.brake_torque_nm, abs_tol=_SAME_NM)
        )
        self._compared, self._same = self._compared + 1, self._same + same
        if not same and self._first_difference_m is None:
            self._first_difference_m = place_m

    def facts(self) -> Summary:
        if not self._compared:
            return {}
        note = f"{self._same:,} of {self._compared:,} commands are the recorded ones"
        if self._first_difference_m is not None:
            note += f"; the first other one is at {self._first_difference_m:.0f} m"
        return {"recorded_commands": self._compared, "same_commands": self._same, "replay_note": f"{note}."}
