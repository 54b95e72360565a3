"""A measured fuel table, interpolated: linearly in torque, and in fuel per revolution between engine speeds."""

from bisect import bisect_right
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ecocoast_ros.core.arrays import Floats, clip
from ecocoast_ros.errors import InputError

_SAME_SPEED = 0.015  # a test bench holds a speed to within this share
_LEAST_TORQUES = 3  # on a line
_MOST_STRAY_POINTS = 0.2  # share; with more, the table was not measured in lines
_SCATTERED_LINES, _MOST_LINES, _MOST_TORQUES = 16, 80, 100
_BEYOND_NM = 1e5
_MARGIN = 0.03  # this little beyond the measured points is not worth a word


def in_lines(rpm: Floats, torque_nm: Floats, fuel_g_s: Floats) -> Floats:
    """Rows of the same three, in lines of one speed each and with rising torque."""
    per_revolution = fuel_g_s / rpm
    order = np.argsort(rpm, kind="stable")
    groups: list[list[int]] = []
    for k in order.tolist():
        if not groups or rpm[k] > rpm[groups[-1][0]] * (1 + 2 * _SAME_SPEED):
            groups.append([])
        groups[-1].append(k)
    full = [group for group in groups if len(np.unique(torque_nm[group])) >= _LEAST_TORQUES]
    if sum(map(len, full)) >= (1 - _MOST_STRAY_POINTS) * len(rpm):
        lines = [(float(np.median(rpm[group])), torque_nm[group], per_revolution[group]) for group in full]
    else:
        lines = _through_scatter(rpm, torque_nm, per_revolution)
    if len(lines) < 2:
        raise InputError("too few points; measure at least two speeds at three torques each")
    rows = []
    for speed, torques, fuel in (lines[k] for k in _at_most(len(lines), _MOST_LINES)):
        torques, which = np.unique(torques, return_inverse=True)
        fuel = np.bincount(which, fuel) / np.bincount(which)
        rows += [(speed, torques[k], float(f"{fuel[k] * speed:.9g}")) for k in _at_most(len(torques), _MOST_TORQUES)]
    return np.array(rows)


def _at_most(count: int, most: int) -> list[int]:
    """Evenly chosen, since every run's configuration carries the table."""
    return [round(k) for k in np.linspace(0, count - 1, min(count, most))]


def _through_scatter(rpm: Floats, torque_nm: Floats, per_revolution: Floats) -> list[tuple[float, Floats, Floats]]:
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import QhullError

    try:
        surface = LinearNDInterpolator(np.column_stack((rpm, torque_nm)), per_revolution, rescale=True)
    except (QhullError, ValueError):
        return []
    torques, lines = np.linspace(torque_nm.min(), torque_nm.max(), 40), []
    for speed in np.linspace(rpm.min(), rpm.max(), _SCATTERED_LINES).round().tolist():
        fuel = surface(speed, torques)
        if np.isfinite(fuel).sum() >= _LEAST_TORQUES:
            lines.append((speed, torques[np.isfinite(fuel)], fuel[np.isfinite(fuel)]))
    return lines


class FuelMap:
    """Each line starts at the motoring torque with no fuel, and goes on beyond its last point as it ends."""

    def __init__(self, rows: Floats, motoring_nm: Callable[[float], float]) -> None:
        rows = rows[rows[:, 1] > [motoring_nm(rpm) for rpm in rows[:, 0].tolist()]]
        self.speeds_rpm: list[float] = np.unique(rows[:, 0]).tolist()
        if len(self.speeds_rpm) < 2:
            raise InputError("fuel_table: has points above the motoring torque at fewer than two speeds")
        self._lines: list[tuple[list[float], list[float]]] = []
        self._highest_nm = []
        for rpm in self.speeds_rpm:
            _, torque, fuel = rows[rows[:, 0] == rpm].T
            torque, fuel = np.append(motoring_nm(rpm), torque), np.append(0.0, fuel / rpm)
            if any(b <= a for a, b in pairwise(torque)):
                raise InputError(f"fuel_points: at {rpm:g} rpm: the torques must rise")
            back = max(len(torque) - 3, 0)
            slope = max((fuel[-1] - fuel[back]) / (torque[-1] - torque[back]), 0.0)
            self._highest_nm.append(torque[-1])
            self._lines.append(
                ([*torque.tolist(), torque[-1] + _BEYOND_NM], [*fuel.tolist(), fuel[-1] + slope * _BEYOND_NM])
            )

    def rate_g_s(self, rpm: float, torque_nm: float) -> float:
        speeds = self.speeds_rpm
        upper = bisect_right(speeds, rpm, 1, len(speeds) - 1)
        share = clip((rpm - speeds[upper - 1]) / (speeds[upper] - speeds[upper - 1]), 0.0, 1.0)
        slower, faster = along(*self._lines[upper - 1], torque_nm), along(*self._lines[upper], torque_nm)
        return rpm * (slower + share * (faster - slower))

    def rates_g_s(self, rpm: Floats, torque_nm: Floats) -> Floats:
        """The same for arrays, which broadcast."""
        total = np.zeros(np.broadcast_shapes(rpm.shape, torque_nm.shape))
        for weights, line in zip(np.eye(len(self._lines)), self._lines, strict=True):
            if (share := np.interp(rpm, self.speeds_rpm, weights)).any():
                total += share * np.interp(torque_nm, *line)
        return total * rpm

    def covers(self, rpm: float, torque_nm: float) -> bool:
        measured = self.speeds_rpm[0] * (1 - _MARGIN) <= rpm <= self.speeds_rpm[-1] * (1 + _MARGIN)
        return measured and torque_nm <= along(self.speeds_rpm, self._highest_nm, rpm) * (1 + _MARGIN)


def along(places: list[float], values: list[float], place: float) -> float:
    """np.interp for one number, at a fifth of its cost."""
    k = bisect_right(places, place)
    if k == 0 or k == len(places):
        return values[0 if k == 0 else -1]
    return values[k - 1] + (values[k] - values[k - 1]) * (place - places[k - 1]) / (places[k] - places[k - 1])
