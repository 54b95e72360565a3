"""The clock that a node's time-outs run on."""

import time
from collections.abc import Callable


class DriveClock:
    """The monotonic clock, or a simulator's while one is followed. It neither jumps between them nor runs backwards."""

    def __init__(self, simulated_s: Callable[[], float | None], wall_s: Callable[[], float] = time.monotonic) -> None:
        self._simulated_s, self._wall_s = simulated_s, wall_s
        self._now_s = self._last_wall_s = wall_s()
        self._last_simulated_s: float | None = None

    def now_s(self) -> float:
        wall_s, simulated_s = self._wall_s(), self._simulated_s()
        if simulated_s is None or self._last_simulated_s is None:
            self._now_s += wall_s - self._last_wall_s
        else:
            self._now_s += max(simulated_s - self._last_simulated_s, 0.0)
        self._last_wall_s, self._last_simulated_s = wall_s, simulated_s
        return self._now_s
