"""Turns the odometer's readings in a drive's rows into places on the route, where the map has published positions."""

import math
from array import array
from bisect import bisect_right
from collections import deque
from collections.abc import Callable
from typing import Any

from ecocoast_ros.core.messages import GnssFix, Position
from ecocoast_ros.core.places import Status, has_place
from ecocoast_ros.records.trace import Row

_MOST_WAITING = 10_000
_JUMP_SHARE, _JUMP_M = 0.5, 10.0  # a step of the place that differs from the odometer's by more is no motion
_SAME_OFFSET_M = 1.0


class PlacedRows:
    """Each row goes to `on_row` with its place, and to `on_driven` with the distance driven, in which nothing jumps."""

    def __init__(self, on_row: Callable[[Row], None], on_driven: Callable[[Row], None]) -> None:
        self._on_row, self._on_driven = on_row, on_driven
        self._positions: deque[Position] = deque(maxlen=_MOST_WAITING)
        self._searching: deque[tuple[Row, Position]] = deque()
        self._last: tuple[float, float] | None = None  # the last row's odometer, and its place or NaN
        self._driven_m = 0.0
        self._from_m, self._offsets_m = array("d", [-math.inf]), array("d", [0.0])  # place less odometer, from each on
        self.errors = PositionErrors()

    def add(self, message: Position | GnssFix) -> None:
        self.errors.add(message)
        if isinstance(message, Position) and math.isfinite(message.distance_m + message.odometer_m):
            self._positions.append(message)

    def is_past(self, step: int) -> bool:
        return not self._positions or self._positions[-1].step > step

    def add_row(self, row: Row) -> None:
        position = self._position_at(row.time_s)
        if position is None:
            self._last, self._driven_m = (row.distance_m, row.distance_m), row.distance_m
            self._on_driven(row)
            self._on_row(row)
        elif position.status == Status.searching:
            self._searching.append((row, position))
            if len(self._searching) > _MOST_WAITING:
                self._pass_on(*self._searching.popleft())
        else:
            self.flush(found=position if has_place(position) else None)
            self._pass_on(row, position)

    def flush(self, found: Position | None = None) -> None:
        """The rows of a search have waited for its result, and are counted back from it."""
        while self._searching:
            row, position = self._searching.popleft()
            self._pass_on(row, found or position)

    def placed(self, events: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Hand-backs, with the place for the odometer's reading."""
        return [event | {"distance_m": self._place_of(event["distance_m"])} for event in events]

    def _place_of(self, odometer_m: float | None) -> float | None:
        return None if odometer_m is None else odometer_m + self._offsets_m[bisect_right(self._from_m, odometer_m) - 1]

    def _position_at(self, time_s: float) -> Position | None:
        positions = self._positions
        while len(positions) > 1 and positions[1].time_s <= time_s:
            positions.popleft()
        return positions[0] if positions and positions[0].time_s <= time_s else None

    def _pass_on(self, row: Row, position: Position) -> None:
        odometer_m, placed = row.distance_m, has_place(position)
        place_m = max(position.distance_m + placed * position.wheel_scale * (odometer_m - position.odometer_m), 0.0)
        if self._last:
            last_odometer_m, last_place_m = self._last
            moved_m = position.wheel_scale * (odometer_m - last_odometer_m)
            step_m = place_m - last_place_m if placed else math.nan
            if abs(step_m - moved_m) <= _JUMP_SHARE * moved_m + _JUMP_M:
                moved_m = max(step_m, 0.0)
                place_m = last_place_m + moved_m
            self._driven_m += moved_m
        self._last = odometer_m, place_m if placed else math.nan
        if abs(place_m - odometer_m - self._offsets_m[-1]) > _SAME_OFFSET_M:
            self._from_m.append(odometer_m)
            self._offsets_m.append(place_m - odometer_m)
        self._on_driven(row._replace(distance_m=self._driven_m))
        self._on_row(row._replace(distance_m=place_m))


class PositionErrors:
    """Of the published place against the true one, which only a simulated receiver tells."""

    def __init__(self) -> None:
        self._positions: deque[Position] = deque(maxlen=_MOST_WAITING)
        self._truths: deque[GnssFix] = deque(maxlen=_MOST_WAITING)
        self._count, self._squares_m2, self._worst_m = 0, 0.0, 0.0

    def add(self, message: Position | GnssFix) -> None:
        if isinstance(message, Position):
            if has_place(message):
                self._positions.append(message)
        elif message.true_distance_m >= 0:
            self._truths.append(message)
        while self._positions and self._truths:
            position, truth = self._positions[0], self._truths[0]
            if position.step == truth.step:
                error_m = abs(position.distance_m - truth.true_distance_m)
                self._count, self._squares_m2 = self._count + 1, self._squares_m2 + error_m**2
                self._worst_m = max(self._worst_m, error_m)
            (self._positions if position.step <= truth.step else self._truths).popleft()

    def summary(self) -> dict[str, float | None]:
        return {
            "position_error_m": math.sqrt(self._squares_m2 / self._count) if self._count else None,
            "worst_position_error_m": self._worst_m if self._count else None,
        }
