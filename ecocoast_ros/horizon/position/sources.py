"""Puts the fixes of receivers, which have clocks of their own, on the vehicle's clock."""

import math
from collections import deque
from collections.abc import Iterator

from ecocoast_ros.core.messages import GnssFix, VehicleState
from ecocoast_ros.horizon.position.odometer import OLDEST_FIX_S
from ecocoast_ros.routes.nmea import Fix, NmeaParser

_EARLIEST_STAMP_S = 0.5
_BURST_S = 0.3  # within which all the sentences of one instant arrive
_DELAYS_KEPT = 30
_LONGEST_LINE = 4096
_DOUBT_PER_HDOP_M = 2.0


class FixClock:
    """Ties the clock of whoever receives the fixes to the vehicle's."""

    def __init__(self) -> None:
        self._step, self._ahead_s = 0, math.nan

    def follow(self, state: VehicleState, now_s: float) -> None:
        self._step, self._ahead_s = state.step, state.time_s - now_s

    def fix(
        self, latitude_deg: float, longitude_deg: float, *, now_s: float, stamp_s: float | None, doubt_m: float
    ) -> GnssFix | None:
        """None before the first state. A stamp that is far from now is on another clock, so the arrival counts."""
        if math.isnan(self._ahead_s):
            return None
        if stamp_s is None or not -_EARLIEST_STAMP_S <= now_s - stamp_s <= OLDEST_FIX_S:
            return GnssFix(self._step, now_s + self._ahead_s, latitude_deg, longitude_deg, True, False, doubt_m)
        return GnssFix(self._step, stamp_s + self._ahead_s, latitude_deg, longitude_deg, True, True, doubt_m)


class NmeaStream:
    """A serial line's bytes as fixes. A fix's own time takes out the jitter of its arrival, but not its delay."""

    def __init__(self, clock: FixClock) -> None:
        self._clock, self._parser, self._rest = clock, NmeaParser(), b""
        self._delays_s: deque[float] = deque(maxlen=_DELAYS_KEPT)
        self._open_since_s: float | None = None  # a later sentence may still say that the fix is extrapolated

    def feed(self, data: bytes, now_s: float) -> Iterator[GnssFix]:
        """To be called often, also without data."""
        *lines, rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        self._rest = rest[-_LONGEST_LINE:]
        for line in lines:
            before = self._parser.latest
            if begun := self._parser.feed(line.decode("ascii", "replace")):
                yield from self._close(before)
                self._open(begun, now_s)
        if self._open_since_s is not None and now_s - self._open_since_s > _BURST_S:
            yield from self._close(self._parser.latest)

    def _open(self, fix: Fix, now_s: float) -> None:
        delay_s = now_s - fix.time_s
        if self._delays_s and delay_s - min(self._delays_s) > OLDEST_FIX_S:
            self._delays_s.clear()  # the receiver has set its clock
        self._delays_s.append(delay_s)
        self._open_since_s = now_s

    def _close(self, fix: Fix | None) -> Iterator[GnssFix]:
        was_open, self._open_since_s = self._open_since_s is not None, None
        if fix is None or not was_open or fix.extrapolated:
            return
        doubt_m = 0.0 if math.isnan(fix.hdop) else _DOUBT_PER_HDOP_M * fix.hdop
        arrival_s = fix.time_s + min(self._delays_s)
        if timed := self._clock.fix(
            fix.latitude_deg, fix.longitude_deg, now_s=arrival_s, stamp_s=None, doubt_m=doubt_m
        ):
            yield timed
