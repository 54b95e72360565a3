"""The length of each step between rows, from the witnesses that agree on its stretch of road."""

from itertools import combinations

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.motion.scales import compare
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


def rank(table: Table, witnesses: list[Witness], *, is_sparse: bool, cuts_corners: bool) -> list[Witness]:
    """The most trusted first, by the whole drive. One that the two others contradict is dropped; a tie is asked."""
    longer = {}  # by which share the second is longer than the first
    for first, second in combinations(witnesses, 2):
        ratios = compare(table, first, second)
        longer[first.quantity, second.quantity] = float(np.median(ratios)) - 1 if ratios.size else 0.0

    def agree(pair: tuple[str, str], within: float) -> bool:
        chords = pair[0] == "latitude" and (cuts_corners or (is_sparse and pair[1] == "distance"))
        return -within <= longer[pair] <= (_CONTRARY_TO_CHORDS if chords else within)

    def allies(witness: Witness, within: float) -> int:
        return sum(agree(pair, within) for pair in longer if witness.quantity in pair)

    kept = [witness for witness in witnesses if allies(witness, _CONTRARY) or not longer]
    if not kept:
        ways = " or ".join(f"{witness.quantity}=none" for witness in witnesses)
        raise InputError(
            f"the columns contradict each other: {_totals(witnesses)}; correct their units, "
            f"or leave the wrong one out with --columns {ways}"
        )
    # Wheels are the finer measure, but only positions show that they are true.
    order = ["distance", "latitude", "speed"]
    if ("latitude", "distance") in longer and not agree(("latitude", "distance"), _SAME):
        order = ["latitude", "distance", "speed"]
    elif cuts_corners and longer.get(("latitude", "speed"), 0) > 0:
        order = ["distance", "speed", "latitude"]
    kept.sort(key=lambda witness: (not allies(witness, _SAME), order.index(witness.quantity)))
    for witness in witnesses:
        if all(witness is not other for other in kept):
            table.drop(witness.quantity, f"the other columns contradict it: {_totals(witnesses)}", warn=True)
            table.values.pop("longitude" if witness.quantity == "latitude" else "", None)
    if len(kept) == len(witnesses) and any(abs(share) > _NOTABLE for share in longer.values()):
        table.warnings.append(f"the length is in doubt: {_totals(witnesses)}; it is taken from {kept[0].name}")
    return kept


def _totals(witnesses: list[Witness]) -> str:
    return ", ".join(f"{witness.total_m:,.0f} m by {witness.name}" for witness in witnesses)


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
    slack_m = _STRETCH_SLACK_M + np.add.reduceat(np.nan_to_num(0.1 * lasts_s.clip(max=60) ** 2), starts)
    agrees = np.abs(lengths[:, None] - lengths) <= _STRETCH_SHARE * np.fmax(lengths[:, None], lengths) + slack_m
    standing = _standing(table, ranked, lengths, starts)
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
            table.values["speed"][np.append(np.repeat(lost, counts), lost[-1])] = np.nan
    return steps[np.repeat(winner, counts), np.arange(steps.shape[1])]


def _stretches(steps: Floats, ranked: list[Witness]) -> Rows:
    """Their first steps. One ends after some length at a sample of the sparsest witness, or where one falls silent."""
    along_m = np.append(0.0, np.cumsum(np.nan_to_num(np.fmax.reduce(steps, axis=0))))
    samples = min((witness.rows for witness in ranked if witness.quantity != "speed"), key=len)[:-1]
    spaced = samples[np.diff(along_m[samples] // _STRETCH_M, prepend=-1) > 0]
    turns = np.flatnonzero(np.diff(np.isnan(steps), axis=1).any(axis=0)) + 1
    gaps = [np.concatenate((w.rows[:-1][long], w.rows[1:][long])) for w in ranked if (long := _long_chords(w)).any()]
    starts = np.unique(np.concatenate(([0], spaced, turns, *gaps)))
    return starts[starts < steps.shape[1]]


def _long_chords(witness: Witness) -> Mask:
    """Straight lines across rows without a fix, which are no more than the least that was driven."""
    return (np.diff(witness.rows) > 1) & (witness.lengths_m > _LONG_CHORD_M) & (witness.quantity == "latitude")


def _standing(table: Table, ranked: list[Witness], lengths: Floats, starts: Rows) -> Floats:
    """For each witness and stretch, below 0 if it shows the signs of a sensor that has dropped out."""
    standing = np.zeros_like(lengths)
    stuck = np.zeros(len(starts), bool)
    if "speed" in table.values and is_measured(speed := table.values["speed"]):
        stuck = (np.add.reduceat(np.diff(speed) != 0, starts) <= 1) & (np.diff(starts, append=len(speed) - 1) > 3)
    is_speed = np.array([witness.quantity == "speed" for witness in ranked])
    longest_m = np.fmax.reduce(np.where(is_speed[:, None] & stuck, np.nan, lengths), axis=0)
    margin_m = _STRETCH_SHARE * longest_m + _STRETCH_SLACK_M
    for index, witness in enumerate(ranked):
        short_m = longest_m - lengths[index]
        if witness.quantity == "speed":
            standing[index] -= stuck | (short_m > margin_m)
        elif witness.quantity == "distance":
            standing[index] -= short_m > margin_m
        else:
            is_chord = np.isin(starts, witness.rows[:-1][_long_chords(witness)])
            is_frozen = lengths[index] < longest_m / 4 - _STRETCH_SLACK_M
            # Sound fixes that lie close together are not wrong by much, so they win any plain dispute.
            wins = (short_m > margin_m) & (usual_top(witness.lengths_m) < _LONG_CHORD_M)
            standing[index] = np.where((is_chord & (short_m > 0)) | is_frozen, -1, wins)
    return standing
