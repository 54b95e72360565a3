"""Fixes that lie off the track: single ones, runs between two jumps, and scraps beyond one."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.routes.motion import earth
from ecocoast_ros.routes.motion.order import usual_step
from ecocoast_ros.routes.motion.witness import (
    PAUSE_S,
    TRIP_GAP_M,
    Reach,
    times_s,
    usual_top,
)
from ecocoast_ros.routes.table import Mask, Rows, Table

FAR_M = 200.0  # without times, a shorter step is never in doubt
FEW_FIXES = 5
_CANCEL_WITHIN = 0.45
_LOOK_BACK = 100  # runs
_SPIKE_M = 15.0
_DENSE_S = 5.5
_MEDIAN_REACH = 3
_HARD_MPS2 = 5.0
_NEAREST = [(-1, 1), (-2, -1), (1, 2)]
_FURTHER = [(-2, 1), (-1, 2), (-2, 2), (-3, 3), (-3, -1), (1, 3)]


def spikes(points: Floats, time_s: Floats) -> Mask:
    """Single fixes off a track that is logged densely enough to tell them from its corners."""
    if len(points) <= 2 * _MEDIAN_REACH or not 0 < usual_step(time_s) <= _DENSE_S:
        return np.zeros(len(points), bool)
    wild = _off_the_median(points)
    # First with neighbours to spare, as some of them are wild too. Then with the nearest, which are the strictest.
    for pairs in (_NEAREST + _FURTHER, _NEAREST):
        wild[~wild] = _unexpected(points[~wild], time_s[~wild], pairs)
    return wild


def _off_the_median(points: Floats) -> Mask:
    """This finds those at a stop or among repeated fixes, where times tell little."""

    def medians(values: Floats) -> Floats:
        padded = np.pad(values, _MEDIAN_REACH, "edge")
        return np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * _MEDIAN_REACH + 1), axis=1)

    off_m = np.linalg.norm([axis - medians(axis) for axis in points.T], axis=0)
    return off_m > 2 * _SPIKE_M + _MEDIAN_REACH * medians(np.pad(earth.steps_m(points), (0, 1), "edge"))


def _unexpected(points: Floats, time_s: Floats, pairs: list[tuple[int, int]]) -> Mask:
    """Fixes that no two of their neighbours lead to, however hard the vehicle brakes or turns."""
    is_new = np.append(True, earth.steps_m(points) > 0)
    points, time_s = points[is_new], time_s[is_new]
    if len(points) <= FEW_FIXES or not usual_step(time_s):
        return np.zeros(len(is_new), bool)
    loosest_m = max(3 * _SPIKE_M, _HARD_MPS2 * usual_step(time_s) ** 2)
    off_m = np.full(len(points), np.nan)
    for first, second in pairs:
        own = np.arange(max(-first, 0), len(points) - max(second, 0))
        since_s, until_s = time_s[own] - time_s[own + first], time_s[own + second] - time_s[own]
        share = since_s / (since_s + until_s).clip(min=1e-3)
        expected = points[own + first] + share[:, None] * (points[own + second] - points[own + first])
        allowed_m = _HARD_MPS2 / 2 * np.abs(since_s * until_s)
        beyond_m = np.linalg.norm(points[own] - expected, axis=1) - allowed_m
        off_m[own] = np.fmin(off_m[own], np.where(allowed_m < loosest_m, beyond_m, np.nan))
    lengths_m = earth.steps_m(points)
    # A fix that is only stamped early or late lies on the way.
    around_m = np.pad(
        lengths_m[1:] + lengths_m[:-1] - earth.apart_m(points[2:], points[:-2]), 1, constant_values=np.inf
    )
    noise_m = np.percentile(np.nan_to_num(off_m).clip(min=0), 75)
    is_spike = (off_m > _SPIKE_M + 5 * noise_m) & (around_m > _SPIKE_M / 3)
    return is_spike[np.cumsum(is_new) - 1] & (is_spike.mean() < 0.5)


def reach_test(table: Table, rows: Rows, points: Floats) -> Callable[[Rows, Rows], Mask]:
    """Whether the vehicle can have gone from these fixes to those."""
    time_s, lengths_m = times_s(table)[rows], earth.steps_m(points)
    reach, usual_m = Reach(lengths_m, time_s), usual_top(lengths_m)
    far_m = max(FAR_M, 10 * usual_m)

    def reaches(these: Rows, those: Rows) -> Mask:
        by_time_m = reach.metres(these, those)
        by_count_m = far_m + 1.5 * usual_m * (those - these - 1)
        return earth.apart_m(points[these], points[those]) <= np.where(np.isnan(by_time_m), by_count_m, by_time_m)

    return reaches


def detours(table: Table, rows: Rows, points: Floats) -> Mask:
    """Fixes between jumps that cancel each other, after which the track carries on where it was."""
    index, wild, reaches = np.arange(len(points)), np.zeros(len(points), bool), reach_test(table, rows, points)
    edges = [0, *(np.flatnonzero(~reaches(index[:-1], index[1:])) + 1).tolist(), len(points)]
    kept: list[tuple[int, int, int]] = []  # runs without a jump: the first fix, the last, and how many are sound
    for first, end in pairwise(edges):
        run = (first, end - 1, end - first)
        if len(kept) > 1 and (skipped := _runs_to_skip(points, np.array([*kept[-_LOOK_BACK:], run]), reaches)):
            start, last, size = kept[-skipped - 1]
            wild[last + 1 : first] = True
            run = (start, end - 1, size + end - first)
            del kept[-skipped - 1 :]
        kept.append(run)
    return wild


def _runs_to_skip(points: Floats, recent: Rows, reaches: Callable[[Rows, Rows], Mask]) -> int:
    """How many runs before the newest are a detour. Arrays run from the nearest run back to which it may lead."""
    firsts, lasts, sizes = recent[::-1].T
    jumps_m = points[firsts[:-1]] - points[lasts[1:]]
    out_and_back_m = np.linalg.norm(jumps_m[0]) + np.linalg.norm(jumps_m[1:], axis=1)
    cancel = np.linalg.norm(np.cumsum(jumps_m, axis=0)[1:], axis=1) < _CANCEL_WITHIN * out_and_back_m
    between, anchors = np.cumsum(sizes[1:-1]), sizes[2:]
    joins = cancel & (between <= np.maximum(1, (anchors + sizes[0]) // 2))
    joins &= reaches(lasts[2:], np.full_like(anchors, firsts[0]))
    return int(joins.argmax()) + 1 if joins.any() else 0


def leftovers(time_s: Floats, points: Floats, jumps: Mask) -> Mask:
    """Fixes beyond a jump that make no trip of their own: they are few, go nowhere, or are the start of this one."""
    first = np.concatenate(([0], np.flatnonzero(jumps) + 1))
    counts = np.diff(first, append=len(points))
    extent_m = np.linalg.norm(np.maximum.reduceat(points, first) - np.minimum.reduceat(points, first), axis=1)
    few = (counts <= FEW_FIXES) & (3 * counts <= counts.max()) & (10 * extent_m <= extent_m.max())
    leaps_m, lasts_s = earth.steps_m(points)[jumps], np.diff(time_s)[jumps]
    far = np.concatenate(([True], leaps_m > FAR_M, [True]))
    stands = far[:-1] & far[1:] & (extent_m < min(FAR_M, extent_m.max() / 10))
    sudden = np.concatenate(([True], (lasts_s < max(PAUSE_S, 3 * usual_step(time_s))) & (leaps_m > TRIP_GAP_M), [True]))
    misplaced = sudden[:-1] & sudden[1:] & (10 * counts <= len(points)) & (3 * counts <= counts.max())
    return np.repeat(few | stands | misplaced, counts)
