"""The route as a line in space, and where it passes a point."""

import math

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.earth import RADIUS_M, to_points

_PIECE_M = 5.0
_RUN_OUT_M = 50.0  # the line goes on straight at both ends, so that a fix beyond one is not drawn back to it
_SAME_PASS_M = 15.0
_BEND_RADIUS_M = 800.0  # between two distant rows the road may bend like this, while the line is straight
_MOST_SLACK_M = 75.0
_SHARED_M = 5000.0


class RouteLine:
    def __init__(self, distance_m: Floats, latitude_deg: Floats, longitude_deg: Floats) -> None:
        from scipy.spatial import cKDTree  # slow to import, and most drives have no fixes

        self.first_m, self.last_m = float(distance_m[0]), float(distance_m[-1])
        self._rows_m, self._rows = _with_run_outs(distance_m, to_points(latitude_deg, longitude_deg))
        self._places_m = np.arange(self._rows_m[0], self._rows_m[-1], _PIECE_M)
        points = self.points_at(self._places_m)
        self._starts, self._spans = points[:-1], np.diff(points, axis=0)
        self._squared_lengths = np.maximum(np.square(self._spans).sum(axis=1), 1e-9)
        row_lengths_m = np.diff(self._rows_m)[self._rows_m.searchsorted(self._places_m[:-1], side="right") - 1]
        self._slack_m = np.minimum(row_lengths_m**2 / (8 * _BEND_RADIUS_M), _MOST_SLACK_M)
        self._reach_m = float(self._slack_m.max()) + _PIECE_M
        self._tree = cKDTree(self._starts, balanced_tree=False)

    def points_at(self, places_m: Floats) -> Floats:
        points = np.column_stack([np.interp(places_m, self._rows_m, axis) for axis in self._rows.T])
        return points * (RADIUS_M / np.linalg.norm(points, axis=1, keepdims=True))

    def passes(self, point: Floats, corridor_m: float) -> list[float]:
        """The nearest place of each pass of the route that comes within the corridor."""
        pieces = np.array(self._tree.query_ball_point(point, corridor_m + self._reach_m, return_sorted=True), np.intp)
        if not pieces.size:
            return []
        towards, spans = point - self._starts[pieces], self._spans[pieces]
        shares = ((towards * spans).sum(axis=1) / self._squared_lengths[pieces]).clip(0, 1)
        aside_m = np.linalg.norm(towards - shares[:, None] * spans, axis=1)
        apart = np.diff(pieces) > 1
        nearest = aside_m <= corridor_m + self._slack_m[pieces]
        nearest[1:] &= apart | (aside_m[1:] <= aside_m[:-1])
        nearest[:-1] &= apart | (aside_m[:-1] <= aside_m[1:])
        places_m = (self._places_m[pieces] + shares * _PIECE_M)[nearest]
        # A logged route wavers, so one pass may come near several times.
        kept: list[tuple[float, float]] = []
        for candidate in zip(aside_m[nearest].tolist(), places_m.tolist(), strict=True):
            if kept and candidate[1] - kept[-1][1] < _SAME_PASS_M:
                kept[-1] = min(kept[-1], candidate)
            else:
                kept.append(candidate)
        return [place_m for _, place_m in kept]

    def shares_road_ahead(self, one_m: float, other_m: float, corridor_m: float) -> bool:
        """Whether two passes stay together for so long that waiting for them to part is of no use, as laps do."""
        length_m = min(_SHARED_M, self.last_m - max(one_m, other_m))
        ahead_m = np.linspace(0, max(length_m, 0), 50)
        apart_m = np.linalg.norm(self.points_at(one_m + ahead_m) - self.points_at(other_m + ahead_m), axis=1)
        return bool((apart_m < corridor_m + 0.01 * ahead_m).all())  # logged laps differ a little in length


def _with_run_outs(distance_m: Floats, points: Floats) -> tuple[Floats, Floats]:
    ends = []
    for end, inwards in ((0, 1), (-1, -1)):
        inner = np.array([np.interp(distance_m[end] + inwards * _SAME_PASS_M, distance_m, axis) for axis in points.T])
        ends.append(points[end] + (points[end] - inner) * _RUN_OUT_M / max(math.dist(points[end], inner), 1.0))
    rows_m = np.concatenate(([distance_m[0] - _RUN_OUT_M], distance_m, [distance_m[-1] + _RUN_OUT_M]))
    return rows_m, np.vstack((ends[0], points, ends[1]))
