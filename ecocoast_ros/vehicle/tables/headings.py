"""What the words of an engine's table say: quantities and units."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import pi
from typing import NamedTuple

from ecocoast_ros.core.cells import quoted

SPEED, TORQUE, FUEL = "engine speed", "torque", "fuel rate"
MOTORING, FULL_LOAD = "motoring torque", "full-load torque"


class Unit(NamedTuple):
    name: str
    quantity: str
    factor: float  # to rpm, Nm, or one of g/s, l/s and g/J
    spellings: str  # as `_words` leaves them, joined
    measure: str = ""  # of fuel: mass, volume or specific


_POUND_G, _HORSEPOWER_W = 453.59237, 745.69987
# Of two columns for one quantity, the one whose unit comes first here is read.
UNITS = {
    unit.name: unit
    for unit in (
        Unit("rpm", SPEED, 1.0, "rpm 1min min1 umin rmin revmin trmin upm"),
        Unit("rad/s", SPEED, 30 / pi, "rads radps radsec rads1 radianssecond"),
        Unit("Nm", TORQUE, 1.0, "nm newtonmeter newtonmeters newtonmetre newtonmetres"),
        Unit("lb-ft", TORQUE, 1.3558179, "lbft lbfft ftlb ftlbf ftlbs lbsft"),
        Unit("g/s", FUEL, 1.0, "gs gps gsec gs1 gramssecond gramssec", "mass"),
        Unit("g/h", FUEL, 1 / 3600, "gh ghr gh1 gramshour", "mass"),
        Unit("kg/h", FUEL, 1 / 3.6, "kgh kghr kgph kgh1", "mass"),
        Unit("kg/s", FUEL, 1000.0, "kgs kgps kgsec kgs1", "mass"),
        Unit("mg/s", FUEL, 0.001, "mgs mgps mgsec", "mass"),
        Unit("g/min", FUEL, 1 / 60, "gmin", "mass"),
        Unit("lb/h", FUEL, _POUND_G / 3600, "lbh lbhr lbsh lbshr", "mass"),
        Unit("l/h", FUEL, 1 / 3600, "lh lhr lph lh1 litreshour litershour", "volume"),
        Unit("ml/s", FUEL, 0.001, "mls mlps ccs ccps cm3s", "volume"),
        Unit("g/kWh", FUEL, 1 / 3.6e6, "gkwh gpkwh gkwhr", "specific"),
        Unit("lb/hp-h", FUEL, _POUND_G / 3600 / _HORSEPOWER_W, "lbhph lbhphr", "specific"),
    )
}
_SPELLINGS = {spelling: unit for unit in UNITS.values() for spelling in unit.spellings.split()}
_LONGEST_UNIT = 4  # words
# A name holds one of these, or is nothing but a symbol.
_NAMES = {
    FUEL: re.compile("fuel|consum|sfc|verbrauch|kraftstoff|carburant"),
    TORQUE: re.compile("torque|moment|trq|couple|motoring|drag|friction|schlepp|full ?load|voll?last|wot"),
    SPEED: re.compile("speed|rpm|drehzahl|spd|regime"),
}
_SYMBOLS = {
    FUEL: {"fc", "mf", "mdot", "mdotf", "ff", "b", "be", "q", "flow"},
    TORQUE: {"m", "md", "me", "t", "te", "tq", "mfull", "mmax", "tmax", "tqmax", "mmin", "tmin", "tqmin"},
    SPEED: {"n", "ne", "w", "ω", "omega"},
}
_FILLERS = {"in", "engine", "eng", "test", "bed", "measured"}
_CURVES = {
    MOTORING: re.compile(r"motoring|motored|drag|friction|schlepp|min\b|minimum|closed"),
    FULL_LOAD: re.compile("full|max|voll?last|wot|peak"),
}
BRACKET = re.compile(r"[(\[{](.*?)[)\]}]+")
_MAX_LENGTH = 300


@dataclass(frozen=True)
class Heading:
    index: int
    text: str
    quantity: str
    unit: Unit | None
    unknown_unit: str = ""  # as written
    is_named: bool = True  # and not a symbol or a bare unit

    @property
    def rank(self) -> tuple[bool, bool, bool, int]:
        """The lowest is read."""
        of_the_engine = self.quantity == FUEL or "eng" in self.text.lower()
        place = list(UNITS).index(self.unit.name) if self.unit else 0
        return self.unit is None, not self.is_named, not of_the_engine, place

    @property
    def curve(self) -> str | None:
        """Which of an engine's curves a torque's name means."""
        name = " ".join(_split_unit(self.text)[0])
        return next((curve for curve, pattern in _CURVES.items() if pattern.search(name)), None)

    def lack(self) -> str:
        *others, last = (unit.name for unit in UNITS.values() if unit.quantity == self.quantity)
        has = f"the unknown unit {quoted(self.unknown_unit)}" if self.unknown_unit else "no known unit"
        return f"expected one column of {self.quantity} in {', '.join(others)} or {last}; {quoted(self.text)} has {has}"


def _words(text: str) -> list[str]:
    # EngineSpeedRPM splits, but kNm and daNm must not.
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text[:_MAX_LENGTH])
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return [word for word in re.findall(r"[^\W_]+", plain.lower()) if word != "per"]


def unit_named(text: str) -> Unit | None:
    words = _words(text)
    return _SPELLINGS.get("".join(words[1:] if words[:1] == ["in"] else words))


def units_in(text: str) -> list[Unit]:
    """Those that free text mentions, in its order."""
    words, found = _words(text), []
    while words:
        count = next((k for k in range(_LONGEST_UNIT, 0, -1) if "".join(words[:k]) in _SPELLINGS), 0)
        if count:
            found.append(_SPELLINGS["".join(words[:count])])
        words = words[count or 1 :]
    return found


def axes_in(text: str) -> list[str]:
    """Speed and torque, in the order in which free text first mentions them."""
    mentions = (recognise(0, word) for word in _words(text))
    named = [heading.quantity for heading in mentions if heading] + [unit.quantity for unit in units_in(text)]
    return [quantity for quantity in dict.fromkeys(named) if quantity != FUEL]


def _split_unit(text: str) -> tuple[list[str], Unit | None]:
    """The words of a header's name, and its unit: in brackets, or else at the end."""
    for bracket in BRACKET.finditer(text[:_MAX_LENGTH]):
        if unit := unit_named(bracket[1]):
            return _words(text.replace(bracket[0], " ")), unit
    words = _words(text)
    for start in range(max(len(words) - _LONGEST_UNIT, 0), len(words)):
        if unit := _SPELLINGS.get("".join(words[start:])):
            return words[:start], unit
    words = _words(BRACKET.sub(" ", text[:_MAX_LENGTH]))
    return words, UNITS["rpm"] if "rpm" in words and not BRACKET.search(text) else None


def recognise(index: int, text: str) -> Heading | None:
    """A unit alone does not make a quantity: air flows in kg/h too."""
    words, unit = _split_unit(text)
    symbol = "".join(word for word in words if word not in _FILLERS)
    bracket = BRACKET.search(text[:_MAX_LENGTH])
    unknown = bracket[1] if bracket and not unit else ""
    for quantity in [unit.quantity] if unit else _NAMES:
        is_named = _NAMES[quantity].search(" ".join(words)) is not None
        if is_named or symbol in _SYMBOLS[quantity] or (unit and not symbol):
            return Heading(index, text, quantity, unit, unknown, is_named or (unit is UNITS["rpm"] and not symbol))
    return None


def headings(header: Sequence[str], units: Sequence[str] = ()) -> list[Heading]:
    """The columns that are recognised, given the header and the row of units below it."""
    found = []
    for index, text in enumerate(header):
        below = units[index].strip("[](){} ") if index < len(units) else ""
        heading = recognise(index, text)
        if _words(below) and (heading is None or heading.unit is None):
            heading = recognise(index, f"{BRACKET.sub('', text[:_MAX_LENGTH]).strip()} [{below}]")
        elif heading and _words(below) and unit_named(below) is not heading.unit:
            heading = replace(heading, unit=None, unknown_unit=f"{text} over {below}")
        if heading:
            found.append(heading)
    return found
