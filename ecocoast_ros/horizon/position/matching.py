"""Decides which fixes to believe, and on which pass of the route the vehicle is."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.earth import to_points
from ecocoast_ros.core.messages import GnssFix
from ecocoast_ros.horizon.position.line import RouteLine
from ecocoast_ros.horizon.position.odometer import Odometer
from ecocoast_ros.horizon.position.track import Calibration, Track

# A stamp is believed, so its lag may be anything without moving the place. An arrival's lag is part of the place.
_STAMPED = Calibration(scale=1.0, scale_doubt=0.03, lag_s=0.0, lag_doubt_s=1.0)
_ON_ARRIVAL = _STAMPED._replace(lag_s=0.15, lag_doubt_s=0.25)

_NOISE_M = (2.0, 15.0)  # the least and the most that is learnt
_NOISE_MEMORY_S = 20.0
_INDEPENDENT_S = 1.0  # faster fixes repeat each other's errors
_GATE = 4.0  # standard deviations, beyond which a fix is wild
_FULL_WEIGHT = 2.0  # and within which it counts in full
_STANDING_M = 0.5

# Evidence is counted in seconds of driving.
_SLOW_MPS = 5.0  # slower driving counts for less
_MOST_PER_FIX_S = 2.5
_DOUBTED_S, _DISPROVED_S = 5.0, 8.0
_MISS_COST = 2.0
_PROOF_S, _PROOF_M = 1.9, 30.0
_LEAD_S = 6.5  # over every rival, so that two unlucky fixes decide nothing
_LEAST_EVIDENCE_S, _MOST_EVIDENCE_S = -2.5, 3 * _LEAD_S
_MOST_CANDIDATES = 24
_NEAR_M = 150.0


class _Sighting(NamedTuple):
    time_s: float
    point: Floats
    reading_m: float
    noise_m: float


@dataclass(eq=False)
class _Candidate:
    track: Track
    first_place_m: float
    first_reading_m: float
    evidence_s: float = 0.0
    proven: bool = False


class Matcher:
    """Follows one track while the fixes agree with it. Otherwise every pass near a fix becomes a candidate.

    Only fixes that agree with each other and with the odometer count against a track, so that scattered or frozen
    ones are no more than an outage.
    """

    def __init__(self, line: RouteLine, odometer: Odometer, *, corridor_m: float, start_m: float) -> None:
        self._line, self._odometer, self._corridor_m, self._start_m = line, odometer, corridor_m, start_m
        self.track: Track | None = None
        self.noise_m = _NOISE_M[0]
        self.believed_s: float | None = None
        self.rejected = 0
        self._lost: Track | None = None
        self._candidates: list[_Candidate] = []
        self._previous: _Sighting | None = None
        self._against_s = 0.0  # evidence against the track or, without one, against being on the route

    @property
    def doubted(self) -> bool:
        return self._against_s >= _DOUBTED_S

    @property
    def has_rival(self) -> bool:
        return any(candidate.proven for candidate in self._candidates)

    def take(self, fix: GnssFix) -> None:
        if self._previous and fix.time_s <= self._previous.time_s:
            return
        point = to_points(fix.latitude_deg, fix.longitude_deg)
        seen = _Sighting(fix.time_s, point, self._odometer.reading_m(fix.time_s), max(self.noise_m, fix.doubt_m))
        previous = self._previous or seen._replace(time_s=seen.time_s - _INDEPENDENT_S)
        elapsed_s, moved_m = seen.time_s - previous.time_s, seen.reading_m - previous.reading_m
        apart_m = math.dist(point, previous.point)
        if apart_m == 0 and moved_m > _STANDING_M:
            return  # a fix that is repeated is as old as its first copy
        self._previous = seen
        places_m = self._line.passes(point, self._corridor_m + 2 * (seen.noise_m - _NOISE_M[0]))
        if self.track and self._fit(self.track, seen, places_m, elapsed_s) is not None:
            self.believed_s, self._against_s, self._candidates = seen.time_s, 0.0, []
            return

        self.rejected += self.track is not None
        evidence_s, tolerance_m = min(elapsed_s, moved_m / _SLOW_MPS, _MOST_PER_FIX_S), 3 * seen.noise_m + 0.1 * moved_m
        coherent = 0.6 * moved_m - tolerance_m <= apart_m <= moved_m + tolerance_m  # a bend shortens the straight line
        fits_m = self._fit_candidates(seen, places_m, elapsed_s)
        if fits_m or coherent:
            self._weigh_candidates(fits_m, seen, evidence_s)
        self._start_candidates([place_m for place_m in places_m if place_m not in fits_m.values()], seen, fix.stamped)
        if fits_m and not self.track:
            self._against_s = 0.0 if self.has_rival else self._against_s
        elif coherent:
            # Standing, a receiver may wander off for long. That is no reason to give up a track.
            self._against_s += evidence_s if self.track or places_m else min(elapsed_s, _MOST_PER_FIX_S)
        if self.track and self._against_s >= _DISPROVED_S:
            self._lost, self.track = self.track, None
        if not self.track and (winner := self._winner(seen.time_s)) and winner in fits_m:
            self.track, self.believed_s, self._against_s, self._candidates = winner.track, seen.time_s, 0.0, []

    def _fit(self, track: Track, seen: _Sighting, places_m: list[float], elapsed_s: float) -> float | None:
        """Correct the track by the pass that fits it, if there is one, and give that place."""
        if not places_m:
            return None
        expected_m, variance_m2 = track.forecast(seen.time_s)
        place_m = min(places_m, key=lambda place: abs(place - expected_m))
        spread_m = math.sqrt(variance_m2 + seen.noise_m**2)
        surprise = abs(place_m - expected_m) / spread_m
        if track is self.track and surprise < 2 * _GATE and variance_m2 < (2 * seen.noise_m) ** 2:
            self._learn_noise(min(surprise, _GATE - 1) * seen.noise_m, elapsed_s)
        if surprise > _GATE:
            return None
        weight = min(elapsed_s / _INDEPENDENT_S, 1.0) / max(surprise / _FULL_WEIGHT, 1.0) ** 2
        track.correct(seen.time_s, place_m, seen.noise_m**2 / weight)
        return place_m

    def _learn_noise(self, error_m: float, elapsed_s: float) -> None:
        share = min(elapsed_s, _INDEPENDENT_S) / _NOISE_MEMORY_S
        noise_m = math.sqrt((1 - share) * self.noise_m**2 + share * error_m**2)
        self.noise_m = min(max(noise_m, _NOISE_M[0]), _NOISE_M[1])

    def _fit_candidates(self, seen: _Sighting, places_m: list[float], elapsed_s: float) -> dict[_Candidate, float]:
        """Those that expected this fix. A pass goes to the best of them, so that a double of one starves."""
        fits_m: dict[_Candidate, float] = {}
        for candidate in self._candidates:
            free_m = [place_m for place_m in places_m if place_m not in fits_m.values()]
            if (place_m := self._fit(candidate.track, seen, free_m, elapsed_s)) is not None:
                fits_m[candidate] = place_m
        return fits_m

    def _weigh_candidates(self, fits_m: dict[_Candidate, float], seen: _Sighting, evidence_s: float) -> None:
        for candidate in self._candidates:
            if candidate not in fits_m:
                candidate.evidence_s -= _MISS_COST * evidence_s
                continue
            candidate.evidence_s = min(candidate.evidence_s + evidence_s, _MOST_EVIDENCE_S)
            moved_m = seen.reading_m - candidate.first_reading_m
            forwards = fits_m[candidate] - candidate.first_place_m > moved_m / 2
            candidate.proven = forwards and moved_m >= _PROOF_M and candidate.evidence_s >= _PROOF_S
        kept = (candidate for candidate in self._candidates if candidate.evidence_s > _LEAST_EVIDENCE_S)
        self._candidates = sorted(kept, key=lambda candidate: -candidate.evidence_s)

    def _start_candidates(self, places_m: list[float], seen: _Sighting, stamped: bool) -> None:
        known = self._calibration(stamped)
        for place_m in places_m[: _MOST_CANDIDATES - len(self._candidates)]:
            track = Track(self._odometer, seen.time_s, place_m, seen.noise_m, known)
            self._candidates.append(_Candidate(track, place_m, seen.reading_m))

    def _calibration(self, stamped: bool) -> Calibration:
        """A track that failed may have failed by its calibration, so half of the first doubt comes back."""
        first = _STAMPED if stamped else _ON_ARRIVAL
        if (last := self.track or self._lost) is None:
            return first
        return last.calibration._replace(scale_doubt=first.scale_doubt / 2, lag_doubt_s=first.lag_doubt_s / 2)

    def _winner(self, time_s: float) -> _Candidate | None:
        if not self.has_rival:
            return None
        best_s = max(each.evidence_s for each in self._candidates)
        close = (each for each in self._candidates if best_s - each.evidence_s < _LEAD_S)
        places_m = {each: each.track.forecast(time_s).place_m for each in close}
        expected_m = self._lost.forecast(time_s).place_m if self._lost else math.inf
        nearest = min(places_m, key=lambda each: abs(places_m[each] - expected_m))
        if abs(places_m[nearest] - expected_m) < _NEAR_M:
            return nearest if nearest.proven else None
        # Of laps, it is the first that has not been driven yet.
        from_m = self._lost.forecast(self.believed_s or time_s).place_m if self._lost else self._start_m
        first = min(places_m, key=lambda each: (places_m[each] < from_m - _NEAR_M, places_m[each]))
        others_m = (place_m for each, place_m in places_m.items() if each is not first)
        alike = all(self._line.shares_road_ahead(places_m[first], other, self._corridor_m) for other in others_m)
        return first if alike and first.proven else None
