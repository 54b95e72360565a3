"""The roads that ship with the package. None of them is measured."""

from __future__ import annotations  # or every command would import numpy.random

from collections.abc import Callable
from functools import partial

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.routes.route import Route

_STEP_M = 5.0
_PIECE_M = 100.0


def _hill(name: str) -> Route:
    # The paper gives the hill's length but not its height.
    distance = np.arange(0.0, 1000.0 + _STEP_M, _STEP_M)
    grade = 0.03 * np.sin(2 * np.pi * (distance + _STEP_M / 2) / distance[-1])
    note = "generated, not measured: 500 m up and 500 m down, at most 3 %, at 75 km/h"
    return Route(name, distance, grade.round(7), np.full_like(distance, 75 / 3.6), generated=True, notes=(note,))


def _highway(name: str, *, seed: int, length_m: float, rms_grade: float, correlation: float) -> Route:
    # Unlike default_rng, RandomState gives the same numbers in every version of NumPy.
    random = np.random.RandomState(seed)
    distance = np.arange(0.0, length_m + _STEP_M, _STEP_M)
    piece = (distance // _PIECE_M).astype(int)
    grade = rms_grade * _wander(random, piece[-1] + 1, correlation)[piece]
    speed = _human_speed(random, grade)
    note = f"generated, not measured: random 100 m pieces with an rms grade of {rms_grade * 100:.2f} %"
    return Route(name, distance, grade.round(7), speed.round(4), generated=True, notes=(note,))


def _wander(random: np.random.RandomState, count: int, correlation: float) -> Floats:
    """A first-order autoregressive series with mean 0 and rms 1."""
    series = random.standard_normal(count)
    for index in range(1, count):
        series[index] = correlation * series[index - 1] + np.sqrt(1 - correlation**2) * series[index]
    return (series - series.mean()) / series.std()


def _human_speed(random: np.random.RandomState, grade: Floats) -> Floats:
    """A driver whose wish drifts, who follows it late, and who gives way to the hills."""
    wish = (74.0 + 5.0 * _wander(random, len(grade), np.exp(-_STEP_M / 800.0)) - 250.0 * grade) / 3.6
    wish = wish.clip(61.5 / 3.6, 86.1 / 3.6)
    speed = wish.copy()
    for index in range(1, len(speed)):
        speed[index] = speed[index - 1] + (wish[index] - speed[index - 1]) * _STEP_M / 200.0
    return speed


# With these seeds the correlation comes out as asked, and the paper's SUV keeps over 60 km/h in top gear.
GENERATED: dict[str, Callable[[str], Route]] = {
    "wuhan-like": partial(_highway, seed=225, length_m=14_600.0, rms_grade=0.0122, correlation=0.85),
    "chongqing-like": partial(_highway, seed=53, length_m=10_000.0, rms_grade=0.02, correlation=0.8),
    "hill": _hill,
}
