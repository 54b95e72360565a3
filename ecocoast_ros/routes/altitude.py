"""Cleaning measured altitude: spikes out, noise smoothed, hills kept."""

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.core.arrays import Floats, runs
from ecocoast_ros.routes.route import MAX_GRADE

_MIN_DROPOUT_M = 20.0
_MIN_SPIKE_M = 5.0
_SPIKE_SIGMAS = 5.0
_SPIKE_REACH_M = 100.0
_SHARPEST_CREST = 0.12  # a crest between two grades of this size is not yet a spike
_GRID_POINTS = 25  # on each side of the smoothing window's centre
_MIN_GRID_M = 1.0
_SURVEYED_GRADE_RMS = 0.005
_MIN_CLIFF_M = 10.0
_CLIFF_GRADE = 0.25
_FROZEN_GRADE = 0.08  # the steepest road that an altitude which stood still is taken to have missed


def find_dropouts(distance_m: Floats, altitude_m: Floats) -> NDArray[np.bool_]:
    """Runs of exactly 0 with a cliff on each side: what many receivers write until they have a fix."""
    dropouts = np.zeros(len(altitude_m), dtype=bool)
    rise = np.abs(np.diff(altitude_m))
    cliff = np.concatenate(([True], rise > np.maximum(MAX_GRADE * np.diff(distance_m), _MIN_DROPOUT_M), [True]))
    for first, end in np.flatnonzero(np.diff(altitude_m == 0, prepend=False, append=False)).reshape(-1, 2):
        dropouts[first:end] = cliff[first] and cliff[end] and end - first < len(altitude_m)
    return dropouts


def find_spikes(distance_m: Floats, altitude_m: Floats) -> NDArray[np.bool_]:
    """Rows further from the median of their neighbours than the noise or a real crest explains."""
    from scipy.ndimage import median_filter

    spikes = np.zeros(len(altitude_m), dtype=bool)
    rows = np.flatnonzero(np.isfinite(altitude_m))
    if len(rows) < 5:
        return spikes
    distance, altitude = distance_m[rows], altitude_m[rows]
    reach = int(min(np.clip(_SPIKE_REACH_M / np.median(np.diff(distance)), 5, 50), len(rows) // 2))
    off = np.abs(altitude - median_filter(altitude, size=2 * reach + 1, mode="mirror"))
    # On a crest the median lies half the reach down the slope.
    index, half = np.arange(len(rows)), (reach + 1) // 2
    ahead = distance[np.minimum(index + half, len(rows) - 1)] - distance
    behind = distance - distance[np.maximum(index - half, 0)]
    crest = _SHARPEST_CREST * np.maximum(ahead, behind)
    spikes[rows] = off > crest.clip(min=max(_MIN_SPIKE_M, _SPIKE_SIGMAS * _noise_m(altitude)))
    return spikes


def _noise_m(altitude_m: Floats) -> float:
    # Second differences of white noise have a median size of 1.65 sigma, and a slope adds nothing to them.
    return float(np.median(np.abs(np.diff(altitude_m, n=2)))) / 1.65 if len(altitude_m) > 2 else 0.0


def find_frozen(distance_m: Floats, altitude_m: Floats) -> NDArray[np.bool_]:
    """Rows that repeat an old altitude, after which it catches up in one step that no road has."""
    frozen = np.zeros(len(altitude_m), dtype=bool)
    rows = np.flatnonzero(np.isfinite(altitude_m))
    distance, rise = distance_m[rows], np.abs(np.diff(altitude_m[rows]))
    changes = np.flatnonzero(rise)
    since = np.append(0, changes[:-1] + 1)[: len(changes)]
    is_step = rise[changes] > np.maximum(_CLIFF_GRADE * np.diff(distance)[changes], _MIN_SPIKE_M)
    was_missed = is_step & (rise[changes] < _FROZEN_GRADE * (distance[changes + 1] - distance[since]))
    for first, last in zip(since[was_missed], changes[was_missed], strict=True):
        frozen[rows[first + 1 : last + 1]] = True
    return frozen


def find_cliffs(distance_m: Floats, altitude_m: Floats) -> list[tuple[int, int]]:
    """The first and last row of each step that no road has, as a receiver makes while it warms up."""
    grade = np.diff(altitude_m) / np.diff(distance_m)
    least_m = max(_MIN_CLIFF_M, 2 * _SPIKE_SIGMAS * _noise_m(altitude_m))
    return sorted(
        (first, last)
        for sign in (1, -1)
        for first, last in runs(sign * grade > _SHARPEST_CREST)
        if abs(altitude_m[last] - altitude_m[first]) > least_m + _CLIFF_GRADE * (distance_m[last] - distance_m[first])
    )


def smooth(distance_m: Floats, altitude_m: Floats, window_m: float) -> Floats:
    """Fit a parabola around each point. Unlike a moving average, that keeps the height of crests and dips."""
    along = distance_m - distance_m[0]
    window_m = min(window_m, along[-1])
    cells = int(np.ceil(along[-1] / max(window_m / (2 * _GRID_POINTS), _MIN_GRID_M)))
    reach = min(round(window_m / 2 / (along[-1] / cells)), cells - 1)
    if reach < 2:
        return altitude_m
    grid = np.linspace(0, along[-1], cells + 1)
    level = _cell_means(along, altitude_m, grid)
    centres = (grid[1:] + grid[:-1]) / 2
    padded = np.concatenate((_lead_in(level, reach + 1), level, _lead_in(level[::-1], reach + 1)[::-1]))
    centres = np.concatenate(([-centres[0]], centres, [along[-1] + centres[0]]))
    smoothed = np.interp(along, centres, np.convolve(padded, _kernel(reach), mode="valid"))
    # A row with no other inside its window has nothing to be averaged with.
    steps = np.diff(along, prepend=-np.inf, append=np.inf)
    return np.where(np.minimum(steps[1:], steps[:-1]) >= window_m / 2, altitude_m, smoothed)


def looks_surveyed(distance_m: Floats, altitude_m: Floats, smoothed_m: Floats) -> bool:
    """Whether smoothing hardly changes the grades, so that there is no noise to remove."""
    steps = np.diff(distance_m)
    change = np.diff(altitude_m - smoothed_m) / steps
    return bool(np.sqrt(np.average(change**2, weights=steps)) < _SURVEYED_GRADE_RMS)


def _cell_means(along: Floats, altitude_m: Floats, grid: Floats) -> Floats:
    """Means and not samples, so that every row of a dense log counts."""
    points = np.union1d(along, grid)
    height = np.interp(points, along, altitude_m)
    areas = np.diff(points) * (height[1:] + height[:-1]) / 2
    return np.add.reduceat(areas, np.searchsorted(points, grid[:-1])) / np.diff(grid)


def _lead_in(level: Floats, count: int) -> Floats:
    """What goes before the start: the trend of the first stretch, so that a road may begin on a slope."""
    rise, start = np.polyfit(np.arange(count), level[:count], 1)
    return start + rise * np.arange(-count, 0)


def _kernel(reach: int) -> Floats:
    """The weights that give the centre of a least-squares parabola, with the window's edges fading out."""
    offset = np.arange(-reach, reach + 1) / (reach + 1)
    weight = 1 - offset**2
    kernel = weight * (np.sum(weight * offset**4) - np.sum(weight * offset**2) * offset**2)
    return kernel / kernel.sum()
