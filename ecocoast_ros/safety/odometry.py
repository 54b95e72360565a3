"""Checks the position and the speed against each other."""

from ecocoast_ros.core.messages import VehicleState

_SLACK_M = 2.0  # for an odometer's resolution
_SHORTEST_M = 5.0  # less tells nothing, given that slack


class _Window:
    """Compares the two over one span of time after another. The verdict on one stands until the next has ended."""

    def __init__(self, *, span_s: float, tolerance: float) -> None:
        self._span_s, self._tolerance = span_s, tolerance
        self.disagrees = False
        self.restart()

    def restart(self) -> None:
        self._elapsed_s = self._moved_m = self._least_m = self._most_m = 0.0

    def add(self, before: VehicleState, after: VehicleState) -> None:
        elapsed_s = after.time_s - before.time_s
        self._elapsed_s += elapsed_s
        self._moved_m += after.distance_m - before.distance_m
        self._least_m += min(before.speed_mps, after.speed_mps) * elapsed_s
        self._most_m += max(before.speed_mps, after.speed_mps) * elapsed_s
        if self._elapsed_s < self._span_s or max(self._most_m, abs(self._moved_m)) < _SHORTEST_M:
            return
        least_m = self._least_m * (1 - self._tolerance) - _SLACK_M
        most_m = self._most_m * (1 + self._tolerance) + _SLACK_M
        self.disagrees = not least_m <= self._moved_m <= most_m
        self.restart()


class Odometry:
    def __init__(self) -> None:
        self._quick = _Window(span_s=0.4, tolerance=0.35)  # finds a position that sticks or jumps
        self._fine = _Window(span_s=4.0, tolerance=0.15)  # finds a speed that sticks
        self._last: VehicleState | None = None

    def follow(self, state: VehicleState) -> bool:
        """Whether they disagree, given the next valid state."""
        last, self._last = self._last, state
        # Time that runs back would put off the end of a span.
        if last is not None and state.time_s >= last.time_s:
            self._quick.add(last, state)
            self._fine.add(last, state)
        if self._quick.disagrees:
            self._fine.restart()  # or the same jump would hand back again, seconds later
        return self._quick.disagrees or self._fine.disagrees

    def skip(self) -> None:
        """The next state does not continue the last one."""
        self._last = None
