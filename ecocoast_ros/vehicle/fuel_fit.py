"""The paper's four terms fitted to a fuel table. Only the Pyomo model drives by them."""

from typing import NamedTuple

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import InputError


class FuelFit(NamedTuple):
    coefficients: tuple[float, ...]
    error_percent: float  # rms, over the mean rate


def fit_four_terms(rows: Floats) -> FuelFit:
    """Least squares without negative coefficients, which keeps the fuel rate rising and convex in torque."""
    from scipy.optimize import nnls

    # Rows of a motored engine say nothing about the fuelled one.
    rpm, torque, rate = rows[rows[:, 1] >= 0].T
    n = rpm / 1000
    terms = np.column_stack((np.ones_like(n), n * torque, n * n * torque, n * torque * torque))
    scale = np.abs(terms).max(axis=0, initial=1e-300)
    coefficients = nnls(terms / scale, rate)[0] / scale if rate.any() else np.zeros(4)
    if not coefficients[1:].any():
        raise InputError("the fuel rate does not rise with the torque")
    error = np.sqrt(np.mean((terms @ coefficients - rate) ** 2)) / rate.mean()
    return FuelFit(tuple(coefficients.tolist()), float(100 * error))
