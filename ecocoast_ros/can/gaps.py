"""Holes in the frames, and signals that stop, as words for the user."""

from dataclasses import dataclass

from ecocoast_ros.can.binding import Binding
from ecocoast_ros.can.inbox import Arrival
from ecocoast_ros.can.quantities import PEDALS, TOTALS

_WATCHED = ("speed", "fuel_rate", "engine_torque", "engine_speed", "brake_torque", *PEDALS, *TOTALS)
_SLOWEST_TOTAL_S = 10.0  # a running total loses nothing by coming seldom


@dataclass
class _Tally:
    count: int = 0
    total_s: float = 0.0
    first_at_s: float = 0.0

    def add(self, at_s: float, length_s: float) -> None:
        self.first_at_s = self.first_at_s if self.count else at_s
        self.count, self.total_s = self.count + 1, self.total_s + length_s

    def __str__(self) -> str:
        if self.count == 1:
            return f"for {self.total_s:.1f} s from {self.first_at_s:.1f} s on"
        return f"{self.count} times, for {self.total_s:.1f} s in all, first from {self.first_at_s:.1f} s on"


class Gaps:
    """Times count from the first frame. A hole in all frames is not also blamed on each signal."""

    def __init__(self, binding: Binding) -> None:
        self._binding = binding
        self._hole_s = min(message.hole_s for message in binding.state)
        self._limits_s = {
            quantity.name: max(message.hole_s, _SLOWEST_TOTAL_S * quantity.wraps)
            for message in binding.state
            for quantity in message.quantities
            if quantity.name in _WATCHED
        }
        self._holes = _Tally()
        self._pauses = {name: _Tally() for name in self._limits_s}
        self._last: dict[str, tuple[float, float]] = {}  # when each came, and how long all holes were until then
        self._first_s: float | None = None
        self._now_s = 0.0

    def note(self, arrival: Arrival, now_s: float) -> None:
        self._first_s = now_s if self._first_s is None else self._first_s
        now_s -= self._first_s
        if now_s - self._now_s > self._hole_s:
            self._holes.add(self._now_s, now_s - self._now_s)
        self._now_s = now_s
        for name in arrival.values:
            if name in self._limits_s:
                if name in self._last and (pause_s := self._pause_s(name)):
                    self._pauses[name].add(self._last[name][0], pause_s)
                self._last[name] = now_s, self._holes.total_s

    def stopped(self) -> list[str]:
        """The quantities that once came and are overdue now, while other frames go on."""
        return [name for name in self._last if self._pause_s(name)]

    def warnings(self) -> list[str]:
        found = []
        if self._holes.count:
            found.append(f"there is a gap with no frames {self._holes}; nothing is integrated over it")
        for name, pauses in self._pauses.items():
            label = f"{name} ({self._binding.reported[name].signal.name})"
            if pauses.count:
                found.append(f"{label} had no value {pauses}; nothing is integrated over that")
            if name in self.stopped():
                since_s = self._last[name][0]
                found.append(
                    f"{label} stopped at {since_s:.1f} s, {self._now_s - since_s:.1f} s before the last frame;"
                    " nothing is integrated after that"
                )
        return found

    def _pause_s(self, name: str) -> float:
        came_s, holes_s = self._last[name]
        pause_s = self._now_s - came_s - (self._holes.total_s - holes_s)
        return pause_s if pause_s > self._limits_s[name] else 0.0
