"""Motoring and full-load curves."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecocoast_ros.core.arrays import Floats


class CurvePoints(NamedTuple):
    """By rising speed. A curve that the file lacks is None."""

    rpm: Floats
    motoring_nm: Floats | None  # 0 or less
    full_load_nm: Floats | None
    notes: tuple[str, ...]  # what was assumed or dropped


def read_engine_curves(path: Path) -> CurvePoints:
    rpm, motoring_nm, full_load_nm = np.loadtxt(path, delimiter=",", skiprows=1).T
    return CurvePoints(rpm, motoring_nm, full_load_nm, ())
