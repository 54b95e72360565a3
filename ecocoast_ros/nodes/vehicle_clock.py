"""Vehicle time on a host that has no clock in common with the vehicle."""

import math
import time

from ecocoast_ros.core.messages import VehicleState

# Running a little slow lets the states set the pace, so that drift between two hosts never adds up.
_RATE = 0.99


class VehicleClock:
    def __init__(self) -> None:
        self._reading: tuple[float, float] | None = None  # vehicle time, and the local time of it
        self._step = -1

    def follow(self, state: VehicleState) -> None:
        """A late state does not set the clock back, so it is seen to be late. A restarted vehicle does."""
        restarted, self._step = state.step < self._step, state.step
        if math.isfinite(state.time_s) and (restarted or self._reading is None or state.time_s > self.now_s()):
            self._reading = state.time_s, time.monotonic()

    def now_s(self) -> float:
        reading = self._reading
        return reading[0] + _RATE * (time.monotonic() - reading[1]) if reading else 0.0
