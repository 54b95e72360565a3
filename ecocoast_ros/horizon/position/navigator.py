"""The map with fixes: it previews the road from the place that they give, and counts from the vehicle's odometer.

So a correction moves the road under the vehicle, and nothing that reads states can take it for motion.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ecocoast_ros.core.earth import Coordinates
from ecocoast_ros.core.messages import GnssFix, Position, Preview, VehicleState
from ecocoast_ros.core.places import has_place
from ecocoast_ros.core.road import Road
from ecocoast_ros.horizon.position.line import RouteLine
from ecocoast_ros.horizon.position.locator import Locator, Notice
from ecocoast_ros.horizon.preview import Previewer
from ecocoast_ros.settings.position import PositionSettings

_OVERRUN_M = 50.0  # the vehicle's last state may come a little after the place has passed the road's end
_BLIND_STEP_M = 10.0


class Navigator:
    """Without coordinates, and until it is woken by `wake` or a fix, the odometer is the place."""

    def __init__(
        self,
        previewer: Previewer,
        road: Road,
        coordinates: Coordinates | None,
        settings: PositionSettings,
        *,
        notice_s: float,
    ) -> None:
        self._previewer, self._coordinates, self._settings, self._notice_s = previewer, coordinates, settings, notice_s
        self._start_m, self._last_step_m, self._end_m = road.distance_m[[0, -2, -1]].tolist()
        self._awake = False
        self.position: Position | None = None  # the newest
        self._engaged_on_odometer = False

    @cached_property
    def _locator(self) -> Locator | None:
        if self._coordinates is None:
            return None
        line = RouteLine(*self._coordinates)
        return Locator(line, self._settings, start_m=self._start_m, end_m=self._end_m, notice_s=self._notice_s)

    def prepare(self) -> bool:
        """Index the route now, and not between two states. False if fixes are of no use."""
        return self._locator is not None

    def wake(self) -> None:
        self._awake = self.prepare()

    def add_fix(self, fix: GnssFix) -> None:
        if self._locator and fix.valid:
            self._awake = True
            self._locator.add_fix(fix)

    def answer(self, state: VehicleState) -> tuple[Position | None, Preview]:
        if not (self._awake and (locator := self._locator)):
            self._engaged_on_odometer = state.engaged
            return None, self._previewer.preview(state)
        if self._engaged_on_odometer:
            locator.carry_on_from(state)
            self._engaged_on_odometer = False
        self.position = position = locator.locate(state)
        place_m = position.distance_m
        if self._last_step_m < place_m < self._end_m + _OVERRUN_M:
            place_m = self._last_step_m
        preview = self._previewer.preview(replace(state, distance_m=place_m))
        if has_place(position):
            preview = replace(preview, distance_m=preview.distance_m + (state.distance_m - place_m))
        else:
            preview = _blind(preview, state)
        return position, _cut(preview, locator.notice, state.distance_m) if locator.notice else preview


def _blind(preview: Preview, state: VehicleState) -> Preview:
    """Nothing is known of the road."""
    distance_m = state.distance_m + np.array([0.0, _BLIND_STEP_M])
    return replace(preview, distance_m=distance_m, grade=np.zeros(1), reference_speed_mps=np.full(2, state.speed_mps))


def _cut(preview: Preview, notice: Notice, odometer_m: float) -> Preview:
    """The road ends where the notice runs out, so the hand-back is announced like the end of the eco envelope."""
    if odometer_m >= notice.odometer_m:
        return replace(preview, ends=True, outside=notice.reason.name, outside_next="")
    # One step more, so that the vehicle is told before it runs off the last preview.
    last = int(preview.distance_m.searchsorted(notice.odometer_m)) + 1
    if preview.outside or last >= len(preview.distance_m):
        return preview
    return replace(
        preview,
        distance_m=preview.distance_m[: last + 1],
        grade=preview.grade[:last],
        reference_speed_mps=preview.reference_speed_mps[: last + 1],
        ends=True,
        outside_next=notice.reason.name,
    )
