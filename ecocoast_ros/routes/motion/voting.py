"""The length of each step between rows, from the witnesses that agree on its stretch of road."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.motion.scales import compare, is_steady
from ecocoast_ros.routes.motion.speeds import is_measured
from ecocoast_ros.routes.motion.witness import Witness, times_s, usual_top
from ecocoast_ros.routes.table import Mask, Rows, Table

_SAME = 0.015  # wheels are this far off
_NOTABLE = 0.03
_CONTRARY = 0.12
_CONTRARY_TO_CHORDS = 1.0
_STRETCH_M = 200.0
_STRETCH_SHARE, _STRETCH_SLACK_M = 0.1, 20.0
_LONG_CHORD_M = 100.0
_CRAWLING_MPS = 1.0


@dataclass(frozen=True)
class _Pair:
    """Two witnesses over the whole drive. If the positions are one of them, they are the first."""

    quantities: tuple[str, str]
    longer: float  # by which share the second is usually longer
    is_notable: bool  # also in their totals
    is_steady: bool
    may_be_longer: bool  # because the first cuts corners

    def agrees(self, within: float) -> bool:
        return -within <= self.longer <= (_CONTRARY_TO_CHORDS if self.may_be_longer else within)

    @property
    def is_contrary(self) -> bool:
        """Against sound positions, a column that is off now more and now less is a poor sensor and no riddle."""
        return self.is_notable and not self.agrees(_CONTRARY) and (self.is_steady or self.quantities[0] != "latitude")


def _pair(table: Table, first: Witness, second: Witness, may_be_longer: bool) -> _Pair:
    ratios = compare(table, first, second)
    steps = np.array([witness.spread(np.diff(times_s(table))) for witness in (first, second)])
    totals_m = steps[:, np.isfinite(steps).all(axis=0)].sum(axis=1)
    return _Pair(
        (first.quantity, second.quantity),
        longer=float(np.median(ratios)) - 1 if ratios.size else 0.0,
        is_notable=bool(np.ptp(totals_m) > _NOTABLE * totals_m.max() + _STRETCH_SLACK_M),
        is_steady=is_steady(ratios),
        may_be_longer=may_be_longer and first.quantity == "latitude",
    )


def rank(table: Table, witnesses: list[Witness], *, is_sparse: bool, cuts_corners: bool) -> list[Witness]:
    """The most trusted first, by the whole drive. One that the two others contradict is dropped; a tie is asked."""
    pairs = {
        (first.quantity, second.quantity): _pair(
            table, first, second, may_be_longer=cuts_corners or (is_sparse and second.quantity == "distance")
        )
        for first, second in combinations(witnesses, 2)
    }
    own = {w.quantity: [pair for pair in pairs.values() if w.quantity in pair.quantities] for w in witnesses}
    outvoted = [quantity for quantity in own if pairs and all(pair.is_contrary for pair in own[quantity])]
    totals = ", ".join(f"{witness.total_m:,.0f} m by {witness.name}" for witness in witnesses)
    if len(outvoted) > 1:
        raise InputError(
            f"the columns contradict each other: {totals}; correct their units, or leave the wrong one out with "
            f"--columns {' or '.join(f'{quantity}=none' for quantity in outvoted)}"
        )
    # Wheels are the finer measure, but only positions show that they are true.
    order = ["distance", "latitude", "speed"]
    if ("latitude", "distance") in pairs and not pairs["latitude", "distance"].agrees(_SAME):
        order = ["latitude", "distance", "speed"]
    elif cuts_corners and ("latitude", "speed") in pairs and pairs["latitude", "speed"].longer > 0:
        order = ["distance", "speed", "latitude"]
    kept = [witness for witness in witnesses if witness.quantity not in outvoted]
    kept.sort(key=lambda w: (not any(pair.agrees(_SAME) for pair in own[w.quantity]), order.index(w.quantity)))
    if outvoted:
        table.drop(outvoted[0], f"the other columns contradict it: {totals}", warn=True)
    elif any(pair.is_notable and abs(pair.longer) > _NOTABLE for pair in pairs.values()):
        table.warnings.append(f"the length is in doubt: {totals}; it is taken from {kept[0].name}")
    return kept


def vote(table: Table, ranked: list[Witness]) -> Floats:
    """NaN where all are silent. Speeds that lose a vote are left out of the table."""
    lasts_s = np.diff(times_s(table))
    by_speed = [witness.spread(lasts_s) for witness in ranked if witness.quantity == "speed"]
    steps = np.array([witness.spread(*by_speed, lasts_s) for witness in ranked])
    if len(ranked) == 1:
        return steps[0]
    starts = _stretches(steps, ranked)
    counts = np.diff(starts, append=steps.shape[1])
    lengths = np.add.reduceat(steps, starts, axis=1)
    # Speeds that are sampled seldom say little of what happened between them.
    unsampled_m = np.add.reduceat(np.nan_to_num(0.1 * lasts_s.clip(max=60) ** 2), starts)
    slack_m = _STRETCH_SLACK_M + unsampled_m + max(witness.tick_m for witness in ranked)
    agrees = np.abs(lengths[:, None] - lengths) <= _STRETCH_SHARE * np.fmax(lengths[:, None], lengths) + slack_m
    standing = _standing(table, ranked, steps, starts, slack_m)
    # Those whom another bears out come first, then those with the better standing, then the rank.
    score = np.where(np.isnan(lengths), -np.inf, 10 * (agrees.sum(axis=1) > 1) + standing)
    winner, stretch = score.argmax(axis=0), np.arange(len(starts))
    for index, witness in enumerate(ranked):
        off_m = np.abs(lengths[index] - lengths[winner, stretch])
        lost = ~agrees[index, winner, stretch] & (off_m > 0.3 * lengths[winner, stretch])
        if lost.any():
            what = f"{witness.name}: {off_m[lost].sum():,.0f} m off the other columns, and not used there; stretches"
            table.count(what, starts[lost], warn=True)
        if witness.quantity == "speed":
            # A speed that only lags is still better than one from the jumps with which the positions catch up.
            is_dead = lengths[index] < _CRAWLING_MPS * np.add.reduceat(lasts_s, starts)
            lost &= _stuck(table, starts) | is_dead | (lengths[index] > 2 * lengths[winner, stretch])
            _leave_out_speeds(table.values["speed"], np.append(np.repeat(lost, counts), lost[-1]))
    return steps[np.repeat(winner, counts), np.arange(steps.shape[1])]


def _leave_out_speeds(speed: Floats, rows: Mask) -> None:
    """With the rest of any run of one value that reaches into these rows."""
    run = np.cumsum(np.diff(speed, prepend=np.nan) != 0)
    speed[np.isin(run, run[rows]) if is_measured(speed) else rows] = np.nan


def _stretches(steps: Floats, ranked: list[Witness]) -> Rows:
    """Their first steps. One ends after some length at a sample of the sparsest witness, or where one falls silent."""
    along_m = np.append(0.0, np.cumsum(np.nan_to_num(np.fmax.reduce(steps, axis=0))))
    samples = min((witness.rows for witness in ranked if witness.quantity != "speed"), key=len)[:-1]
    stretch_m = max(_STRETCH_M, *(5 * witness.tick_m for witness in ranked))
    spaced = samples[np.diff(along_m[samples] // stretch_m, prepend=-1) > 0]
    turns = np.flatnonzero(np.diff(np.isnan(steps), axis=1).any(axis=0)) + 1
    gaps = [np.concatenate((w.rows[:-1][long], w.rows[1:][long])) for w in ranked if (long := _long_chords(w)).any()]
    starts = np.unique(np.concatenate(([0], spaced, turns, *gaps)))
    return starts[starts < steps.shape[1]]


def _long_chords(witness: Witness) -> Mask:
    """Straight lines across rows without a fix, which are no more than the least that was driven."""
    return (np.diff(witness.rows) > 1) & (witness.lengths_m > _LONG_CHORD_M) & (witness.quantity == "latitude")


def _stuck(table: Table, starts: Rows) -> Mask:
    """The stretches in which a speed that otherwise keeps changing does not."""
    speed = table.values.get("speed")
    if speed is None or not is_measured(speed):
        return np.zeros(len(starts), bool)
    return (np.add.reduceat(np.diff(speed) != 0, starts) <= 1) & (np.diff(starts, append=len(speed) - 1) > 3)


def _standing(table: Table, ranked: list[Witness], steps: Floats, starts: Rows, slack_m: Floats) -> Floats:
    """For each witness and stretch, below 0 if it shows the signs of a sensor that has dropped out."""
    lengths = np.add.reduceat(steps, starts, axis=1)
    standing = np.zeros_like(lengths)
    stuck = _stuck(table, starts)
    is_speed = np.array([witness.quantity == "speed" for witness in ranked])
    longest_m = np.fmax.reduce(np.where(is_speed[:, None] & stuck, np.nan, lengths), axis=0)
    margin_m = _STRETCH_SHARE * longest_m + slack_m
    for index, witness in enumerate(ranked):
        short_m = longest_m - lengths[index]
        if witness.quantity == "speed":
            standing[index] -= stuck | (short_m > margin_m)
        elif witness.quantity == "distance":
            missed_m = np.add.reduceat(np.where(steps[index] == 0, np.fmax.reduce(steps, axis=0), 0), starts)
            standing[index] -= (short_m > margin_m) & (missed_m > short_m / 2)
        else:
            is_chord = np.isin(starts, witness.rows[:-1][_long_chords(witness)])
            is_frozen = lengths[index] < longest_m / 4 - _STRETCH_SLACK_M
            # Sound fixes that lie close together are not wrong by much, so they win any plain dispute.
            wins = (short_m > margin_m) & (usual_top(witness.lengths_m) < _LONG_CHORD_M)
            standing[index] = np.where((is_chord & (short_m > 0)) | is_frozen, -1, wins)
    return standing
