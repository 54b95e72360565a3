"""The place on the route that is published: smooth, with its doubt, and withdrawn only after a notice."""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

from ecocoast_ros.core.messages import GnssFix, Position, VehicleState
from ecocoast_ros.core.places import Status
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.horizon.position.line import RouteLine
from ecocoast_ros.horizon.position.matching import Matcher
from ecocoast_ros.horizon.position.odometer import OLDEST_FIX_S, Odometer
from ecocoast_ros.horizon.position.track import Forecast
from ecocoast_ros.settings.position import PositionSettings

_SLEW_SHARE = 0.1  # of the distance driven
_LONGEST_SLEW_M = 100.0  # a larger correction is another place, and is taken at once
_SHARED_ERROR = 0.75  # of a fix's noise; this much is common to many fixes, or is the route's, and never averages out
_RECOVERED = 0.8  # of the most doubt
_GUESS_ERROR = 0.2
_WORST_FIX_M = 50.0
_MOST_WAITING = 1000
_SLOWEST_NOTICE_MPS = 5.0


class Notice(NamedTuple):
    """The place will no longer be good for eco control."""

    reason: Reason
    odometer_m: float  # from this reading on


class Locator:
    def __init__(
        self, line: RouteLine, settings: PositionSettings, *, start_m: float, end_m: float, notice_s: float
    ) -> None:
        """The drive is from `start_m` to `end_m` of the line."""
        self._line, self._settings, self._notice_s = line, settings, notice_s
        self._start_m, self._end_m = start_m, end_m
        self._fixes: deque[GnssFix] = deque(maxlen=_MOST_WAITING)
        self._odometer: Odometer | None = None
        self._matcher: Matcher
        self._stamped, self._scale, self._lag_s = True, 1.0, 0.0
        self._place_m, self._reading_m, self._doubt_m = start_m, 0.0, 0.0
        self._placed = self._finished = False
        self._behind_m = 0.0  # what is left of the corrections
        self.notice: Notice | None = None

    def add_fix(self, fix: GnssFix) -> None:
        """It is used once a state has reached its time. Each test is written so that NaN fails it."""
        on_earth = abs(fix.latitude_deg) <= 90 and abs(fix.longitude_deg) <= 360
        unset = fix.latitude_deg == fix.longitude_deg == 0  # as receivers report until they have a fix
        if not (fix.valid and on_earth and fix.doubt_m <= _WORST_FIX_M and math.isfinite(fix.time_s)) or unset:
            return
        if (age_s := self._settings.fix_age_s) is not None:
            fix = replace(fix, time_s=fix.time_s - age_s, stamped=True)
        self._fixes.append(fix)

    def carry_on_from(self, state: VehicleState) -> None:
        """The odometer has been the place so far. It stays that for the length of a notice."""
        self._read_odometer(state)
        self._place_m, self._placed, self._doubt_m = state.distance_m, True, self._settings.max_doubt_m

    def locate(self, state: VehicleState) -> Position:
        self._read_odometer(state)
        moved_m = self._reckon(state)
        self._take_fixes(state.time_s)
        self._follow(state, moved_m)
        self._give_notice(state)
        matcher = self._matcher
        return Position(
            step=state.step,
            time_s=state.time_s,
            odometer_m=state.distance_m,
            distance_m=min(max(self._place_m, self._line.first_m), self._line.last_m),
            doubt_m=self._doubt_m if self._placed else -1.0,
            status=self._status(),
            wheel_scale=self._scale,
            fix_lag_s=self._lag_s,
            since_fix_s=-1.0 if matcher.believed_s is None else state.time_s - matcher.believed_s,
            rejected=matcher.rejected,
            finished=self._finished,
        )

    def _read_odometer(self, state: VehicleState) -> None:
        if self._odometer and self._odometer.continues_with(state):
            if track := self._matcher.track:
                track.blur(_GUESS_ERROR * self._odometer.guessed_m(state))
            self._odometer.add(state)
            return
        if self._odometer:
            self._fixes.clear()  # they may be on the clock from before
        self._odometer, self._reading_m, self._placed = Odometer(state), state.distance_m, False
        self._matcher = Matcher(self._line, self._odometer, corridor_m=self._settings.corridor_m, start_m=self._place_m)

    def _forecast(self, time_s: float) -> Forecast | None:
        track = self._matcher.track
        return track.forecast(time_s, lagged=self._stamped) if track else None

    def _reckon(self, state: VehicleState) -> float:
        """How far the vehicle has moved since the last state, by what was known then."""
        by_wheel_m, self._reading_m = self._scale * (state.distance_m - self._reading_m), state.distance_m
        forecast = self._forecast(state.time_s)
        return max(forecast.place_m - self._behind_m - self._place_m if forecast else by_wheel_m, 0.0)

    def _take_fixes(self, now_s: float) -> None:
        while self._fixes and not now_s < self._fixes[0].time_s < now_s + OLDEST_FIX_S:
            fix = self._fixes.popleft()
            if 0 <= now_s - fix.time_s <= OLDEST_FIX_S:
                self._matcher.take(fix)
                if (track := self._matcher.track) and self._matcher.believed_s == fix.time_s:
                    self._stamped = fix.stamped
                    self._scale, _, self._lag_s, _ = track.calibration

    def _follow(self, state: VehicleState, moved_m: float) -> None:
        before_m, forecast = self._place_m, self._forecast(state.time_s)
        if self._placed:
            self._place_m += moved_m
        if forecast:
            behind_m = forecast.place_m - self._place_m
            if self._placed and abs(behind_m) <= _LONGEST_SLEW_M:
                self._place_m += min(max(behind_m, -_SLEW_SHARE * moved_m), _SLEW_SHARE * moved_m)
            else:
                self._place_m = before_m = forecast.place_m
            self._placed, self._behind_m = True, forecast.place_m - self._place_m
            shared_m = _SHARED_ERROR * self._matcher.noise_m
            self._doubt_m = math.sqrt(forecast.variance_m2 + shared_m**2 + self._behind_m**2)
        elif self.notice and state.distance_m >= self.notice.odometer_m:
            self._placed = False
        self._finished |= before_m < self._end_m <= self._place_m

    def _give_notice(self, state: VehicleState) -> None:
        reason = self._trouble()
        if reason is None:
            self.notice = None
        elif not self._placed:
            self.notice = Notice(reason, -math.inf)
        elif self.notice:
            self.notice = self.notice._replace(reason=reason)
        else:
            self.notice = Notice(reason, state.distance_m + self._notice_s * max(state.speed_mps, _SLOWEST_NOTICE_MPS))

    def _trouble(self) -> Reason | None:
        matcher = self._matcher
        if matcher.doubted and not matcher.has_rival:
            return Reason.off_route
        if not self._placed:
            return Reason.position_unknown
        most_m = self._settings.max_doubt_m * (_RECOVERED if self.notice else 1.0)
        return Reason.position_uncertain if matcher.doubted or not matcher.track or self._doubt_m > most_m else None

    def _status(self) -> str:
        if self.notice is None:
            return Status.found.value
        if self._placed:
            return Status.uncertain.value
        return (Status.off_route if self.notice.reason == Reason.off_route else Status.searching).value
