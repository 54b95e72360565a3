"""Whether numbers can be an engine's. A wrong unit or a slipped digit must not be interpolated."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import InputError

_FASTEST_RPM = (600.0, 30_000.0)  # the range of a table's highest speed
_LEAST_MEAN_G_KWH = 100.0  # petrol or diesel at an efficiency of 84 %
_MOST_BEST_G_KWH = 650.0  # at 13 %; a good diesel's kg/h, taken for g/s, lie just above it
_TYPICAL_BEST_G_KWH = (160.0, 400.0)
_WORST_FIT = 0.5  # rms, over the mean rate
_WILD_RATIO = 3.0  # enrichment at full load stays under 2
_WILD_DEVIATIONS = 6.0
_MOST_WILD_POINTS = 10
_LEAST_FREEDOM = 0.15  # a point with less lies too far out for the others to judge it


class Measured(NamedTuple):
    rpm: Floats
    torque_nm: Floats
    fuel_g_s: Floats
    lines: NDArray[np.int64]

    def only(self, kept: NDArray[np.bool_]) -> "Measured":
        return Measured(self.rpm[kept], self.torque_nm[kept], self.fuel_g_s[kept], self.lines[kept])

    @property
    def power_kw(self) -> Floats:
        return self.rpm * self.torque_nm * np.pi / 30_000

    @property
    def g_per_kwh(self) -> Floats:
        return 3600 * self.fuel_g_s / self.power_kw


def check_speeds(rpm: Floats, lines: NDArray[np.int64]) -> None:
    if not _FASTEST_RPM[0] <= rpm.max() <= _FASTEST_RPM[1]:
        raise InputError(
            f"line {lines[rpm.argmax()]}: the highest speed is {rpm.max():g} rpm, which is no road engine's;"
            " check the units and the order of the columns"
        )


def is_typical(measured: Measured) -> bool:
    """Strict enough to tell one unit from another."""
    working = measured.only(measured.torque_nm > 0)
    low, high = _TYPICAL_BEST_G_KWH
    return len(working.rpm) > 1 and low < working.g_per_kwh.min() < high and _rises_with_torque(working)


def checked(measured: Measured, notes: list[str]) -> Measured:
    """Refuses a table that no engine can have, and leaves out the odd point that lies far from all others."""
    working = measured.only(measured.torque_nm > 0)
    speeds, torques = np.unique(working.rpm), np.unique(measured.torque_nm)
    if len(measured.rpm) < 4 or len(speeds) < 2 or len(torques) < 2:
        raise InputError("; ".join(["too few points: a fuel table needs two speeds at two torques each", *notes]))
    check_speeds(measured.rpm, measured.lines)
    _check_fit(measured.only(measured.torque_nm >= 0))
    for _ in range(_MOST_WILD_POINTS):
        if (wild := _wildest(measured)) is None:
            break
        index, expected_g_s = wild
        notes.append(
            f"line {measured.lines[index]} is left out at {measured.rpm[index]:g} rpm and"
            f" {measured.torque_nm[index]:g} Nm: it has {measured.fuel_g_s[index]:.3g} g/s, where the other points"
            f" suggest {expected_g_s:.3g}"
        )
        measured = measured.only(np.arange(len(measured.rpm)) != index)
    if not _rises_with_torque(measured):
        raise InputError(
            f"lines {measured.lines.min()} to {measured.lines.max()}: the fuel rate does not rise with torque;"
            " is it in g/kWh, or has the torque the wrong sign?"
        )
    _check_efficiency(measured.only(measured.torque_nm > 0))
    return measured


def _check_efficiency(working: Measured) -> None:
    mean, each = 3600 * working.fuel_g_s.sum() / working.power_kw.sum(), working.g_per_kwh
    if mean < _LEAST_MEAN_G_KWH:
        figure = f"{mean:.3g} g/kWh, as lines {working.lines.min()} to {working.lines.max()} do on average"
    elif each.min() > _MOST_BEST_G_KWH:
        figure = f"{each.min():,.0f} g/kWh at its best point, as line {working.lines[each.argmin()]} does"
    else:
        return
    raise InputError(f"no engine uses {figure}; check the units in the header")


def _rises_with_torque(measured: Measured) -> bool:
    terms = np.column_stack((np.ones_like(measured.rpm), measured.rpm / 1000, measured.power_kw))
    g_per_kj = np.linalg.lstsq(terms, measured.fuel_g_s, rcond=None)[0][2]
    # Of the fuel at the highest power, a good share must be due to the power.
    return bool(g_per_kj * np.ptp(measured.power_kw) > 0.02 * measured.fuel_g_s.mean())


def _misses(measured: Measured) -> tuple[Floats, Floats]:
    """Against a smooth surface, each point's error and the share of it that the fit does not follow.

    The surface only judges the points. Nothing is computed from it.
    """
    n, torque = measured.rpm / measured.rpm.max(), measured.torque_nm / np.abs(measured.torque_nm).max()
    terms = np.column_stack((np.ones_like(n), n, n * n, n * torque, n * n * torque, n * torque * torque))
    basis, strengths, _ = np.linalg.svd(terms, full_matrices=False)
    basis = basis[:, strengths > 1e-9 * strengths[0]]
    misses = measured.fuel_g_s - basis @ (basis.T @ measured.fuel_g_s)
    return misses, np.maximum(1 - (basis**2).sum(axis=1), 1e-6)


def _check_fit(measured: Measured) -> None:
    misses, freedom = _misses(measured)
    error = np.sqrt(np.mean(misses**2)) / measured.fuel_g_s.mean()
    if error > _WORST_FIT:
        raise InputError(
            f"no fuel rate that rises with torque fits (rms error {error:.0%});"
            f" line {measured.lines[(misses**2 / freedom).argmax()]} is furthest off"
        )


def _wildest(measured: Measured) -> tuple[int, float] | None:
    """The index of a point that the others contradict, and the rate that they suggest."""
    misses, freedom = _misses(measured)
    spare = freedom.sum() - 1  # points beyond those that fix the surface
    index = int((misses**2 / freedom).argmax())
    if spare < 2 or freedom[index] < _LEAST_FREEDOM:
        return None
    own = misses[index] ** 2 / freedom[index]
    scatter = max((misses**2).sum() - own, 0) / spare
    given, expected = measured.fuel_g_s[index], measured.fuel_g_s[index] - misses[index] / freedom[index]
    # Near motoring both are next to nothing, and their ratio says nothing.
    is_far = max(given, expected) > _WILD_RATIO * max(min(given, expected), 0.03 * measured.fuel_g_s.mean())
    return (index, float(expected)) if is_far and own > _WILD_DEVIATIONS**2 * scatter else None
