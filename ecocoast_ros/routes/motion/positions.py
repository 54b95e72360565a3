"""The length of a track of sound fixes, without what a receiver's noise and its drift at rest would add."""

import math

import numpy as np

from ecocoast_ros.core.arrays import Floats, runs
from ecocoast_ros.routes.motion import earth
from ecocoast_ros.routes.motion.fixes import Fixes
from ecocoast_ros.routes.motion.order import usual_step
from ecocoast_ros.routes.motion.witness import STANDING_MPS, Witness, usual_top
from ecocoast_ros.routes.table import Mask

_DRIFT_M = 5.0  # a receiver at rest wanders this far
_DRIFT_S = 10.0  # in this time
_LONGEST_DRIFT_M = 100.0
_FEWEST_FOR_NOISE = 30
_STRIDE_SIGMAS = 14.0  # noise then adds 0.5 % to the length
_LONGEST_STRIDE_M = 60.0
_DENSE_M, _DENSE_S = 10.0, 1.5
_GAP_STEPS = 5
_HEADING_OVER_M = 15.0


def witness_of(fixes: Fixes, time_s: Floats, speed_mps: Floats | None = None) -> Witness:
    """The times and speeds are those of the table's rows."""
    time_s = time_s[fixes.rows]
    speed_mps = np.full_like(time_s, np.nan) if speed_mps is None else speed_mps[fixes.rows]
    # A planner, or a logger that thins its track, leaves out what is straight: its zigzag and its gaps are the road's.
    is_raw = _has_steady_rate(fixes.points, time_s)
    noise_m = _noise_m(fixes.points) if is_raw else 0.0
    points = fixes.points.copy()
    at_rest = _at_rest(points, time_s, speed_mps, max(_DRIFT_M, 4 * noise_m)) & ~fixes.jumps
    for first, last in runs(at_rest):
        points[first : last + 1] = np.median(points[first : last + 1], axis=0)
    lengths_m = _in_strides(points, min(_STRIDE_SIGMAS * noise_m, _LONGEST_STRIDE_M), fixes.jumps)
    if is_raw:
        _bend_gaps(points, time_s, lengths_m, fixes.jumps)
    return Witness("latitude", "the positions", fixes.rows, np.where(fixes.jumps, np.nan, lengths_m))


def cut_share(fixes: Fixes) -> float:
    """About how much longer the road is than the straight lines between fixes that lie far apart."""
    lengths_m = earth.steps_m(fixes.points)
    shorter_m = np.minimum(lengths_m[1:], lengths_m[:-1])
    sparse = (shorter_m > _LONGEST_STRIDE_M) & ~fixes.jumps[1:] & ~fixes.jumps[:-1]
    if not sparse.any():
        return 0.0
    heading = np.diff(fixes.points, axis=0) / lengths_m.clip(min=1e-9)[:, None]
    turn = np.linalg.norm(np.diff(heading, axis=0), axis=1)
    return float(np.sum((shorter_m * turn**2 / 24)[sparse]) / lengths_m[~fixes.jumps].sum())


def _has_steady_rate(points: Floats, time_s: Floats) -> bool:
    lasts_s = np.diff(time_s[np.isfinite(time_s)])
    if not lasts_s.size:
        return usual_top(earth.steps_m(points)) < _DENSE_M
    return bool(np.percentile(lasts_s, 85) <= max(1.6 * usual_step(time_s), _DENSE_S))


def _bend_gaps(points: Floats, time_s: Floats, lengths_m: Floats, jumps: Mask) -> None:
    """Across an outage, take the cubic that leaves and arrives as the vehicle did. A straight line falls short."""
    is_gap = (np.diff(time_s) > _GAP_STEPS * usual_step(time_s)) & (lengths_m > _LONGEST_STRIDE_M)
    along_m = np.append(0.0, np.cumsum(lengths_m))
    gaps = np.flatnonzero(is_gap & ~jumps)
    before = np.searchsorted(along_m, along_m[gaps] - _HEADING_OVER_M, side="right") - 1
    after = np.searchsorted(along_m, along_m[gaps + 1] + _HEADING_OVER_M)
    faults = np.append(0, np.cumsum(is_gap | jumps))
    inside = (before >= 0) & (after < len(points))
    gaps, before, after = gaps[inside], before[inside], after[inside]
    for gap, first, last in zip(gaps, before, after, strict=True):
        lasts_s = np.diff(time_s[[first, gap, gap + 1, last]])
        if faults[last] - faults[first] > 1 or not (lasts_s > 0).all():
            continue
        leaving, chord, arriving = np.diff(points[[first, gap, gap + 1, last]], axis=0)
        # Longer tangents would make loops of a gap in which the vehicle also stood.
        leaving, arriving = (
            way * min(lasts_s[1] / way_s, 2 * lengths_m[gap] / max(np.linalg.norm(way), _HEADING_OVER_M))
            for way, way_s in ((leaving, lasts_s[0]), (arriving, lasts_s[2]))
        )
        t = np.linspace(0, 1, 33)[:, None]
        curve = t * (1 - t) ** 2 * leaving + t**2 * (3 - 2 * t) * chord - t**2 * (1 - t) * arriving
        lengths_m[gap] = max(lengths_m[gap], np.linalg.norm(np.diff(curve, axis=0), axis=1).sum())


def _noise_m(points: Floats) -> float:
    """Noise bends a track to and fro from one point to the next; a road bends one way for a while."""
    points = points[np.append(True, earth.steps_m(points) > 0)]
    if len(points) < _FEWEST_FOR_NOISE:
        return 0.0
    bend_m = earth.sideways_m(points, reach=10)
    bend_m = bend_m.clip(*(np.array([-3, 3]) * np.percentile(np.abs(bend_m), 75)))
    return math.sqrt(max(-float(np.mean(bend_m[1:] * bend_m[:-1])) / 4, 0.0))


def _at_rest(points: Floats, time_s: Floats, speed_mps: Floats, drift_m: float) -> Mask:
    """The steps in which the vehicle stands and only the measured position moves."""
    timed = np.flatnonzero(np.isfinite(time_s))
    # Every step counts that lies in a long enough stretch of time which ends where it began.
    later = np.searchsorted(time_s[timed], time_s[timed] + _DRIFT_S)
    starts, ends = timed[later < len(timed)], timed[later[later < len(timed)]]
    allowed_m = np.clip(STANDING_MPS * (time_s[ends] - time_s[starts]), drift_m, _LONGEST_DRIFT_M)
    # A U-turn also ends where it began.
    stays = np.all(
        [earth.apart_m(points[starts], points[rows]) < allowed_m for rows in (ends, (starts + ends) // 2)], 0
    )
    opened = np.bincount(starts[stays], minlength=len(points)) - np.bincount(ends[stays], minlength=len(points))
    slow = speed_mps < STANDING_MPS
    by_speed = slow[1:] & slow[:-1] & (earth.steps_m(points) < _LONGEST_DRIFT_M)
    return np.where(np.isnan(speed_mps[1:] + speed_mps[:-1]), np.cumsum(opened)[:-1] > 0, by_speed)


def _in_strides(points: Floats, stride_m: float, jumps: Mask) -> Floats:
    """The steps, shortened so that those of each stride add up to its straight length."""
    lengths_m = earth.steps_m(points)
    if stride_m <= np.percentile(lengths_m, 5):
        return lengths_m
    is_mark = np.append(True, jumps) | np.append(jumps, True)
    mark = (math.inf,) * 3
    for index, point in enumerate(zip(*(memoryview(axis.copy()) for axis in points.T), strict=True)):
        if is_mark[index] or math.dist(point, mark) >= stride_m:
            is_mark[index], mark = True, point
    marks = np.flatnonzero(is_mark)
    summed_m = np.add.reduceat(lengths_m, marks[:-1])
    scale = np.divide(earth.steps_m(points[marks]), summed_m, out=np.ones_like(summed_m), where=summed_m > 0)
    return lengths_m * np.repeat(scale, np.diff(marks))
