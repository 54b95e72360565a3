"""NMEA 0183: a receiver's sentences as timed fixes, from a file or line by line."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, time
from typing import Any

import pynmea2

from ecocoast_ros.routes.columns.headers import factor

# Loggers put their own text around a sentence, and receivers their binary messages between two.
SENTENCE = re.compile(r"\$[A-OQ-Z][A-Z](?:RMC|GGA|GNS|GLL|VTG),[-\w.,+]{0,200}(?:\*[0-9A-Fa-f]{2})?", re.ASCII)
_DAY_S = 86_400.0
_GGA_EXTRAPOLATED = 6
_FIELDS_AT_LEAST = {"RMC": 10, "GGA": 10, "GNS": 10, "GLL": 6, "VTG": 8}


@dataclass(frozen=True, slots=True)
class Fix:
    """One position of a receiver. What it did not state is NaN."""

    time_s: float  # UTC, since the midnight before the first fix
    latitude_deg: float
    longitude_deg: float
    extrapolated: bool = False  # carried on without satellites, as in a tunnel
    altitude_m: float = math.nan
    speed_mps: float = math.nan
    course_deg: float = math.nan  # clockwise from north
    hdop: float = math.nan


class NmeaParser:
    """Gathers the sentences of each instant into one fix. Damaged and unknown sentences never raise."""

    def __init__(self, *, checksums: bool = True) -> None:
        self.latest: Fix | None = None  # with all that its sentences have said so far
        self.midnight_s: float | None = None  # the Unix time at which `time_s` is 0, once a date was given
        self.damaged = 0
        self.without_fix = 0
        self._days = 0
        self._of_day_s = math.nan
        self._digits = 0
        self._checks, self._has_checksums = checksums, False

    def feed(self, line: str) -> Fix | None:
        """The fix, if this line is the first with a position for its instant. Later lines only add to `latest`."""
        match = SENTENCE.search(line)
        if match is None:
            return None
        # From a receiver that writes checksums, a sentence without one was cut short.
        text = match[0] if self._checks else match[0].partition("*")[0]
        self._has_checksums |= "*" in text
        try:
            sentence = pynmea2.parse(text, check=self._has_checksums)
            if len(sentence.data) < _FIELDS_AT_LEAST[sentence.sentence_type]:
                raise ValueError(line)
            return self._take(sentence)
        except ValueError:
            self.damaged += 1
            return None

    def _take(self, sentence: Any) -> Fix | None:
        if sentence.sentence_type == "VTG":
            if self.latest and math.isfinite(self._of_day_s) and sentence.faa_mode != "N":
                speed_mps = _number(sentence.spd_over_grnd_kmph) * factor("kmh")
                self.latest = _completed(self.latest, speed_mps=speed_mps, course_deg=_number(sentence.true_track))
            return None
        valid, extrapolated = _quality(sentence)
        if not (valid and sentence.lat and sentence.lon):
            self.without_fix += 1
            self._of_day_s = math.nan  # so that a VTG of this instant is not added to an earlier fix
            return None
        latitude, longitude, stamp = sentence.latitude, sentence.longitude, sentence.timestamp
        sides = (sentence.lat_dir in ("N", "S"), sentence.lon_dir in ("E", "W"))
        if not (isinstance(stamp, time) and all(sides) and abs(latitude) <= 90 and abs(longitude) <= 180):
            raise ValueError(sentence)
        of_day_s = stamp.hour * 3600 + stamp.minute * 60 + stamp.second + round(stamp.microsecond / 1e6, 3)
        fix = Fix(self._time_s(of_day_s, getattr(sentence, "datestamp", None)), latitude, longitude, extrapolated)
        is_new = of_day_s != self._of_day_s
        if not is_new and self.latest:
            # Some receivers round the position in one sentence and not in another.
            finer = fix if len(sentence.lat) > self._digits else self.latest
            fix = replace(
                self.latest,
                time_s=fix.time_s,
                latitude_deg=finer.latitude_deg,
                longitude_deg=finer.longitude_deg,
                extrapolated=extrapolated or self.latest.extrapolated,
            )
        self._digits = max(len(sentence.lat), 0 if is_new else self._digits)
        self._of_day_s, self.latest = of_day_s, _completed(fix, **_details(sentence))
        return self.latest if is_new else None

    def _time_s(self, of_day_s: float, day: object) -> float:
        if self.latest and self._days * _DAY_S + of_day_s < self.latest.time_s - _DAY_S / 2:
            self._days += 1
        if isinstance(day, date):
            day_s = (day - date(1970, 1, 1)).days * _DAY_S
            if self.midnight_s is None:
                self.midnight_s = day_s - self._days * _DAY_S
            self._days = round((day_s - self.midnight_s) / _DAY_S)
        return self._days * _DAY_S + of_day_s


def numbered_fixes(text: str, parser: NmeaParser) -> Iterator[tuple[int, Fix]]:
    """Each fix of a file once it is complete, with the line on which it begins."""
    line, counted_to, first_line = 1, 0, 0
    for match in SENTENCE.finditer(text):
        line += text.count("\n", counted_to, match.start())
        counted_to, complete = match.start(), parser.latest
        if parser.feed(match[0]):
            if complete:
                yield first_line, complete
            first_line = line
    if parser.latest:
        yield first_line, parser.latest


def _quality(sentence: Any) -> tuple[bool, bool]:
    """Whether the sentence holds a position, and whether that is extrapolated."""
    if sentence.sentence_type == "GGA":
        return sentence.gps_qual not in (None, 0), sentence.gps_qual == _GGA_EXTRAPOLATED
    mode = sentence.faa_mode if sentence.sentence_type == "GLL" else sentence.mode_indicator
    if sentence.sentence_type == "GNS":  # a letter for each constellation
        return bool(mode.strip("N")), set(mode) - {"N"} == {"E"}
    return mode == "E" or (sentence.status != "V" and mode != "N"), mode == "E"


def _details(sentence: Any) -> dict[str, float]:
    if sentence.sentence_type == "RMC":
        speed_mps = _number(sentence.spd_over_grnd) * factor("knots")
        return {"speed_mps": speed_mps, "course_deg": _number(sentence.true_course)}
    if sentence.sentence_type == "GLL":
        return {}
    hdop = sentence.horizontal_dil if sentence.sentence_type == "GGA" else sentence.hdop
    return {"altitude_m": _number(sentence.altitude), "hdop": _number(hdop)}


def _completed(fix: Fix, **details: float) -> Fix:
    missing: dict[str, Any] = {name: value for name, value in details.items() if math.isnan(getattr(fix, name))}
    return replace(fix, **missing) if missing else fix


def _number(field: Any) -> float:
    try:
        value = float(field)
    except (TypeError, ValueError):
        return math.nan
    return value if math.isfinite(value) else math.nan
