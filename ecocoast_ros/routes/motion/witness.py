"""One statement of a log's motion, and what all of them are measured by."""

from dataclasses import dataclass

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.limits import MAX_SPEED_MPS
from ecocoast_ros.routes.motion.order import usual_step
from ecocoast_ros.routes.table import Mask, Rows, Table

STANDING_MPS = 0.3  # a receiver at rest reports up to this
TRIP_GAP_M = 500.0  # a shorter jump is a fault within one trip
LONGEST_OUTAGE_M = 5000.0  # as in a tunnel
PAUSE_S = 60.0
_AROUND = 5  # steps on each side
_SPEEDING_UP_MPS2 = 2.0
_MOST_GAIN_MPS = 40.0
_SLACK_M = 50.0


@dataclass
class Witness:
    """How far it is from each of its samples to the next. NaN is a step on which it is silent."""

    quantity: str
    name: str
    rows: Rows
    lengths_m: Floats
    tick_m: float = 0.0  # the steps in which it counts

    @property
    def total_m(self) -> float:
        return float(np.nansum(self.lengths_m))

    def along_m(self, count: int) -> Floats:
        """The distance in each of a table's rows that is a sample; silent steps add nothing."""
        along = np.full(count, np.nan)
        along[self.rows] = np.concatenate(([0.0], np.cumsum(np.nan_to_num(self.lengths_m))))
        return along

    def spread(self, *paces: Floats) -> Floats:
        """The length of each step between a table's rows. A longer step is shared out by the first pace that can."""
        counts = np.diff(self.rows)
        share = np.repeat(1 / counts, counts)
        for pace in reversed(paces):
            inside = pace[self.rows[0] : self.rows[-1]]
            total = np.repeat(np.add.reduceat(inside, self.rows[:-1] - self.rows[0]), counts)
            np.divide(inside, total, out=share, where=total > 0)
        steps = np.full(len(paces[0]), np.nan)
        steps[self.rows[0] : self.rows[-1]] = np.repeat(self.lengths_m, counts) * share
        return steps


def times_s(table: Table) -> Floats:
    return table.values["time"] if "time" in table.values else np.full(len(table.lines), np.nan)


def fill_by(along: Floats, values: Floats) -> Floats:
    """Missing values interpolated; those before the first and after the last known one stay missing."""
    known = np.isfinite(values) & np.isfinite(along)
    if not known.any():
        return values
    return np.where(np.isnan(values), np.interp(along, along[known], values[known], np.nan, np.nan), values)


def usual_top(values: Floats) -> float:
    """A high value that a few wild ones do not move."""
    values = values[np.isfinite(values) & (values > 0)]
    return float(np.percentile(values, 75, method="lower")) if values.size else 0.0


class Reach:
    """How far this log's vehicle can get between two of its samples, judged by how fast it is around them."""

    def __init__(self, lengths_m: Floats, time_s: Floats) -> None:
        self._time_s, self._usual_s = time_s, usual_step(time_s)
        speed_mps = np.nan_to_num(lengths_m / np.maximum(np.diff(time_s), max(self._usual_s, 1e-3)))
        padded = np.pad(speed_mps.clip(0, max(MAX_SPEED_MPS, usual_top(speed_mps))), _AROUND, "reflect")
        medians = np.median(np.lib.stride_tricks.sliding_window_view(padded, _AROUND), axis=1)
        self._around_mps = np.maximum(medians[: len(time_s)], medians[_AROUND:])

    def metres(self, these: Rows, those: Rows) -> Floats:
        """NaN without times."""
        lasts_s = np.maximum(self._time_s[those] - self._time_s[these], self._usual_s)
        speed_mps = 1.3 * np.maximum(self._around_mps[these], self._around_mps[those])
        return _SLACK_M + lasts_s * (speed_mps + np.minimum(10 + _SPEEDING_UP_MPS2 * lasts_s / 2, _MOST_GAIN_MPS))


def stalled(lengths_m: Floats, time_s: Floats) -> Mask:
    """The samples that only repeat an old value: the step after them makes up for all the time that it was held."""
    held = np.zeros(len(time_s), bool)
    moves = np.flatnonzero(lengths_m != 0)
    if not moves.size:
        return held
    since = np.concatenate(([0], moves[:-1] + 1))
    length_m, held_s, last_s = lengths_m[moves], time_s[moves + 1] - time_s[since], np.diff(time_s)[moves]
    mean_mps = np.divide(length_m, held_s, out=np.zeros_like(length_m), where=held_s > 0)
    catches_up = (length_m > (1.3 * usual_top(mean_mps) + 5) * last_s) & ((mean_mps > 1) | (length_m > _SLACK_M))
    edges = np.bincount(since[catches_up] + 1, minlength=len(held)) - np.bincount(
        moves[catches_up] + 1, minlength=len(held)
    )
    return np.cumsum(edges) > 0


def left_unseen(table: Table, rows: Rows, lengths_m: Floats, max_gap_m: float) -> Mask:
    """The steps in which the vehicle went far while nothing was logged. A tunnel is none: it is short, and fast."""
    time = times_s(table)
    seen = np.isfinite(table.values.get("speed", np.nan * time)) | np.isfinite(table.values.get("distance", np.nan))
    seen[rows] = True
    seen_s = np.fmax.accumulate(np.where(seen, time, np.nan))
    silence_s = np.fmax.reduceat(np.diff(seen_s)[: rows[-1]], rows[:-1])
    lasts_s = np.diff(time[rows])
    speed_mps = np.divide(lengths_m, lasts_s, out=np.zeros_like(lengths_m), where=lasts_s > 0)
    is_tunnel = (lengths_m <= max(LONGEST_OUTAGE_M, max_gap_m)) & (speed_mps > 0.3 * usual_top(speed_mps))
    is_silent = silence_s > max(PAUSE_S, 10 * usual_step(time[rows]))
    return is_silent & (lengths_m > max(TRIP_GAP_M, 3 * usual_top(lengths_m))) & ~is_tunnel


def trip_starts(table: Table, rows: Rows, parted: Mask) -> Rows:
    """For each step between samples that parts two trips, the row after the longest silence in it."""
    lasts_s = np.nan_to_num(np.diff(times_s(table)))
    starts = [rows[step + 1] - lasts_s[rows[step] : rows[step + 1]][::-1].argmax() for step in np.flatnonzero(parted)]
    return np.array(starts, np.intp)
