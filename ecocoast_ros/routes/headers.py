"""What a column's header says: its quantity and its unit."""

import re
from dataclasses import dataclass
from math import pi
from reprlib import repr as brief

from ecocoast_ros.core.cells import quoted, squash
from ecocoast_ros.errors import InputError, suggestion

# Each unit in SI, with its other spellings as `squash` leaves them.
_UNITS = {
    "m": (1.0, "meter meters metre metres masl"),
    "km": (1000.0, "kilometer kilometers kilometre kilometres"),
    "mi": (1609.344, "mile miles"),
    "ft": (0.3048, "feet foot"),
    "s": (1.0, "sec secs second seconds"),
    "ms": (0.001, "msec millis millisecond milliseconds"),
    "min": (60.0, "mins minute minutes"),
    "h": (3600.0, "hr hrs hour hours"),
    "mps": (1.0, "ms ms1 mpers mpersec meterspersecond metrespersecond meterpersecond"),
    "kmh": (1 / 3.6, "kph kmph kmh1 kmhr kmperh kmperhr kmperhour kilometersperhour kilometresperhour"),
    "mph": (0.44704, "miperh milesperhour"),
    "knots": (1852 / 3600, "kn kt kts knot"),
    "ratio": (1.0, "fraction frac decimal mperm riseoverrun riseperrun unitless"),
    "percent": (0.01, "pct perc pc percentage prozent"),
    "permille": (0.001, "promille mperkm"),
    "degrees": (pi / 180, "deg degree grad"),
    "radians": (1.0, "rad radian"),
}
UNITS_OF = {
    "distance": ("m", "km", "mi", "ft"),
    "time": ("s", "ms", "min", "h"),
    "latitude": ("degrees",),
    "longitude": ("degrees",),
    "grade": ("ratio", "percent", "degrees", "radians", "permille"),
    "altitude": ("m", "ft"),
    "speed": ("mps", "kmh", "mph", "knots"),
    "stop": ("s", "min"),
}
_SPELLINGS = {
    quantity: {spelling: unit for unit in units for spelling in (unit, *_UNITS[unit][1].split())}
    for quantity, units in UNITS_OF.items()
}
# Of several columns for one quantity, the one whose name comes first here is read.
_NAMES = {
    "distance": "distance dist odometer chainage station position distanz strecke weg",
    "time": "time timestamp datetime elapsedtime elapsed utctime utc unixtime devicetime zeit",
    "latitude": "latitude lat breitengrad",
    "longitude": "longitude lon long lng langengrad",
    "grade": "grade gradient slope incline inclination grad steigung",
    "altitude": "altitude elevation alt elev ele height hohe hoehe",
    "speed": "referencespeed refspeed targetspeed speed velocity spd vel geschwindigkeit",
    "stop": "stoptime stopduration",
}
# Too vague to mean anything without a unit.
_SYMBOLS = {"distance": "s", "time": "t", "speed": "v", "altitude": "h", "stop": "stop"}
_QUALIFIER = "(?:gps|gnss|obd|vehicle|road|route|track|trip|total|cumulative|cum|enhanced|position|ground|msl|cyc)"
_PATTERNS = {
    quantity: re.compile(
        f"{_QUALIFIER}*?({'|'.join([*names.split(), _SYMBOLS.get(quantity, '(?!)') + '(?=.)'])})"
        f"(?:gps|obd|msl|utc|angle|travell?ed|in)*({'|'.join(_SPELLINGS[quantity])})?"
    )
    for quantity, names in _NAMES.items()
}
# Headers whose unit is fixed by their format, or that are nothing but a unit.
_WHOLE = {
    "cycsecs": ("time", "s"),
    "cycmps": ("speed", "mps"),
    "cycgrade": ("grade", "ratio"),
    "ele": ("altitude", "m"),
    "seconds": ("time", "s"),
    "km": ("distance", "km"),
    **{name: ("speed", _SPELLINGS["speed"][name]) for name in ("mps", "kmh", "kmperh", "kph", "mph")},
}
_VECTO = {
    "s": ("distance", "m"),
    "t": ("time", "s"),
    "v": ("speed", "kmh"),
    "grad": ("grade", "percent"),
    "stop": ("stop", "s"),
}
_BRACKET = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
_MAX_HEADER_LENGTH = 100


@dataclass(frozen=True)
class Heading:
    index: int
    text: str
    quantity: str
    unit: str | None = None  # as written, if it is none that we know
    rank: int = 0

    @property
    def has_unit(self) -> bool:
        return self.unit in UNITS_OF[self.quantity]

    @property
    def label(self) -> str:
        return f"column {quoted(self.text)}"


def factor(unit: str) -> float:
    return _UNITS[unit][0]


def unit_named(text: str, quantity: str) -> str | None:
    if quantity == "grade" and text.strip("[]() ") in ("-", "1"):
        return "ratio"
    return _SPELLINGS[quantity].get(squash(text))


def is_unit(text: str) -> bool:
    return any(squash(text) in spellings for spellings in _SPELLINGS.values())


def is_vecto(header: list[str]) -> bool:
    names = {squash(_BRACKET.sub("", text[:_MAX_HEADER_LENGTH])) for text in header}
    return {"s", "v", "grad"} <= names or ("v" in names and any(text.lstrip().startswith("<") for text in header))


def recognise(index: int, text: str, vecto: bool = False) -> Heading | None:
    if len(text) > _MAX_HEADER_LENGTH:
        return None
    bracket = _BRACKET.search(text)
    stem = squash(_BRACKET.sub("", text))
    if vecto and stem in _VECTO:
        quantity, unit = _VECTO[stem]
        return Heading(index, text, quantity, unit_named(bracket[1], quantity) or unit if bracket else unit)
    if squash(text) in _WHOLE:
        return Heading(index, text, *_WHOLE[squash(text)], rank=len(_NAMES))
    for name, in_brackets in ((squash(text), ""), (stem, bracket[1] if bracket else "")):
        for quantity, pattern in _PATTERNS.items():
            if match := pattern.fullmatch(name):
                names = _NAMES[quantity].split()
                rank = names.index(match[1]) if match[1] in names else len(names)
                stated = _SPELLINGS[quantity].get(match[2]) or in_brackets or None
                if bracket and not match[2]:
                    stated = unit_named(bracket[1], quantity) or stated
                return Heading(index, text, quantity, stated, rank)
    return None


def parse_mapping(text: str | None) -> dict[str, str]:
    """The --columns option as {quantity: header, number or 'none'}."""
    mapping: dict[str, str] = {}
    # A comma that no `name=` follows is part of a header.
    for item in re.split(r"[,;](?=\s*\w+\s*=)", text.strip(", ")) if text else ():
        name, _, column = (part.strip() for part in item.partition("="))
        if not column:
            raise InputError(f"--columns: expected QUANTITY=COLUMN, such as distance=Weg,grade=3, not {brief(item)}")
        quantity = {"lat": "latitude", "lon": "longitude"}.get(name.lower(), name.lower())
        if quantity not in UNITS_OF:
            raise InputError(f"--columns: {brief(name)} is none of {', '.join(UNITS_OF)}{suggestion(name, UNITS_OF)}")
        if quantity in mapping:
            raise InputError(f"--columns: {quantity} is given twice")
        mapping[quantity] = column
    return mapping


def column_number(column: str) -> int | None:
    """The index that a mapping's entry stands for, if it is a number."""
    return int(column) - 1 if re.fullmatch("[1-9][0-9]{0,4}", column) else None


def headings(header: list[str], mapping: dict[str, str]) -> list[Heading]:
    """Every column of a header row that the mapping names or that is recognised."""
    vecto = is_vecto(header)
    known = {index: heading for index, text in enumerate(header) if (heading := recognise(index, text, vecto))}
    mapped = {}
    for quantity, column in mapping.items():
        for index, text in enumerate(header):
            if index == column_number(column) or _answers_to(text, column):
                own = known.get(index)
                unit = own.unit if own and own.quantity == quantity else _trailing_unit(text, quantity)
                mapped[index] = Heading(index, text, quantity, unit)
    return [*mapped.values(), *(h for h in known.values() if h.quantity not in mapping and h.index not in mapped)]


def _answers_to(text: str, column: str) -> bool:
    if column.lower() == "none" or column_number(column) is not None:
        return False
    text = text[:_MAX_HEADER_LENGTH]
    return "".join(column.lower().split()) in ("".join(name.lower().split()) for name in (text, _BRACKET.sub("", text)))


def _trailing_unit(text: str, quantity: str) -> str | None:
    tail = _BRACKET.search(text[-_MAX_HEADER_LENGTH:]) or re.search(r"[_ ]([^_ ]+)$", text[-_MAX_HEADER_LENGTH:])
    return unit_named(tail[1], quantity) if tail else None
