"""The preview as the controller gets it, from a place between its points."""

import numpy as np
import pytest

from ecocoast_ros.controllers.regridding import Regridder
from ecocoast_ros.core.messages import Preview


@pytest.mark.parametrize("steps", [1, 2, 30])
def test_from_any_place_and_after_any_other_road_it_keeps_heights_and_speeds(steps):
    chance, regridder = np.random.default_rng(steps), Regridder(5.0)
    known = 100 + 5.0 * np.arange(steps + 1)
    for _ in range(10):
        grade, speed = chance.uniform(-0.1, 0.1, steps), chance.uniform(15, 25, steps + 1)
        far, heights = np.append(known, known[-1] + 100), np.cumsum([0, *5 * grade, 100 * grade[-1]])
        for place_m in (*chance.uniform(90, known[-1] + 10, 10), 100.0, 105.0, known[-1], 101.0):
            points, grades, speeds = regridder.from_place(Preview(0, 1.0, known, grade, speed), place_m)
            assert points == pytest.approx(place_m + 5 * np.arange(max(round((known[-1] - place_m) / 5), 1) + 1))
            assert grades == pytest.approx(np.diff(np.interp(points, far, heights)) / 5, abs=1e-9)
            assert speeds == pytest.approx(np.interp(points, known, speed))
        grade *= -1
        assert regridder.from_place(Preview(0, 1.0, known, grade, speed), 101.0)[1] == pytest.approx(-grades, abs=1e-9)
