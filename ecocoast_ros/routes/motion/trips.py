"""Choosing one of the trips in a file."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.cells import quoted
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.table import Rows, Table

ALL = "all"
_LISTED = 8
_NEGLIGIBLE_M = 100.0


@dataclass(frozen=True)
class _Trip:
    rows: Rows
    length_m: float
    name: str


def track_starts(table: Table) -> Rows:
    return np.flatnonzero(np.diff(table.values.get("track", np.zeros(1)))) + 1


def choose_trip(table: Table, starts: Rows, steps_m: Floats, wish: str | None) -> Rows | None:
    """The rows to read, or None for all."""
    if wish == ALL:
        table.count("trips that are joined to the one before (--track all)", starts, warn=True)
        return None
    trips = _trips(table, starts, steps_m)
    if wish is None and len(trips) > 1:
        raise InputError(
            f"holds {len(trips)} trips, with a jump between them: {_listed(table, trips)}; "
            f"choose one with --track NUMBER, or join them with --track {ALL}"
        )
    if wish is None:
        return trips[0].rows if starts.size else None
    # Tracks that follow on from each other are one trip, and may still be asked for singly.
    tracks = _trips(table, track_starts(table), steps_m)
    numbered = trips if len(trips) > 1 else tracks
    if wish.isdecimal() and len(wish) < 9 and 1 <= int(wish) <= len(numbered):
        return numbered[int(wish) - 1].rows
    for group in (trips, tracks):
        if len(named := [trip for trip in group if trip.name.casefold() == wish.casefold()]) == 1:
            return named[0].rows
    raise InputError(f"--track: {quoted(wish)} is not the number or name of one of these: {_listed(table, numbered)}")


def _trips(table: Table, starts: Rows, steps_m: Floats) -> list[_Trip]:
    """Without the scraps that a logger leaves when it is switched on and off again."""
    trips = []
    for first, end in pairwise([0, *starts.tolist(), len(table.lines)]):
        name = table.track_names[int(table.values["track"][first])] if "track" in table.values else ""
        trips.append(_Trip(np.arange(first, end), float(np.nansum(steps_m[first : end - 1])), name))
    least_m = min(_NEGLIGIBLE_M, max(trip.length_m for trip in trips) / 20)
    return [trip for trip in trips if trip.length_m >= least_m]


def _listed(table: Table, trips: list[_Trip]) -> str:
    texts = [
        f"{number}: {trip.length_m:,.0f} m from {table.place(trip.rows[0])}"
        + f" ({quoted(trip.name)})" * bool(trip.name)
        for number, trip in enumerate(trips[:_LISTED], start=1)
    ]
    if len(trips) > _LISTED:
        longest = max(range(len(trips)), key=lambda index: trips[index].length_m)
        texts.append(f"...; the longest is {longest + 1}, of {trips[longest].length_m:,.0f} m")
    return "; ".join(texts)
