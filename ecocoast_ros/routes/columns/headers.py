"""What a column's header says: its quantity and its unit."""

import re
from dataclasses import dataclass, replace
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
    "mps": (1.0, "ms ms1 mpers mpersec meterspersecond metrespersecond meterpersecond meterspersec"),
    "kmh": (1 / 3.6, "kph kmph kmh1 kmhr kmperh kmperhr kmperhour kilometersperhour kilometresperhour"),
    "mph": (0.44704, "miperh milesperhour milesperh"),
    "knots": (1852 / 3600, "kn kt kts knot"),
    "ratio": (1.0, "fraction frac dec decimal mperm riseoverrun riseperrun unitless"),
    "percent": (0.01, "pct perc pc percentage prozent"),
    "permille": (0.001, "promille mperkm"),
    "degrees": (pi / 180, "deg degree grad dd decimaldegrees"),
    "radians": (1.0, "rad radian"),
    "semicircles": (pi / 2**31, "semicircle"),
    "e7": (pi / 180e7, "dege7"),
    "us": (1e-6, "usec micros microseconds"),
    "ns": (1e-9, "nsec nanos nanoseconds"),
    "days": (86_400.0, "day"),
    "hhmmss": (1.0, ""),  # once it is unpacked
}
UNITS_OF = {
    "distance": ("m", "km", "mi", "ft"),
    "time": ("s", "ms", "min", "h", "days", "hhmmss", "us", "ns"),
    "latitude": ("degrees", "radians", "semicircles", "e7"),
    "longitude": ("degrees", "radians", "semicircles", "e7"),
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
_LENGTHS = (
    "segmentlength linklength steplength sectionlength segmentdistance linkdistance stepdistance deltadistance "
    "distancedelta distancefromprevious distanceinterval leglength length"
)
_NAMES = {
    "distance": f"distance dist odometer odo mileage chainage station position distanz strecke weg {_LENGTHS}",
    "time": (
        "time timestamp datetime elapsedtime timeelapsed elapsed utctime utc unixtime unixtimestamp epoch devicetime "
        "localtime loggingtime timeofday secondselapsed zeit uhrzeit zeitstempel"
    ),
    "latitude": "latitude lat breitengrad",
    "longitude": "longitude lon long lng longtitude langengrad",
    "grade": "grade gradient slope incline inclination grad steigung",
    "altitude": "altitude elevation alt elev ele height hohe hoehe",
    "speed": "referencespeed refspeed targetspeed speed velocity spd vel sog geschwindigkeit",
    "stop": "stoptime stopduration",
}
# Too vague to mean anything without a unit.
_SYMBOLS = {"distance": "s", "time": "t", "speed": "v", "altitude": "h", "stop": "stop"}
_BEFORE = (
    "gps|gnss|obd|vehicle|veh|ego|wheelbased|road|route|track|trip|total|cumulative|cum|enhanced|position|location|"
    "ground|msl|ellipsoid|barometric|baro|cyc"
)
_AFTER = "gps|gnss|obd|msl|utc|local|angle|travell?ed|overground|wgs84|npers|eperw|ns|ew|in"
_PATTERNS = {
    quantity: re.compile(
        f"(?:{_BEFORE})*?({'|'.join([*names.split(), _SYMBOLS.get(quantity, '(?!)') + '(?=.)'])})"
        f"(?:{_AFTER})*?({'|'.join(_SPELLINGS[quantity])})?"
    )
    for quantity, names in _NAMES.items()
}
# Columns of words that say more about another column.
LABELS = {
    "date": "date datum utcdate dateutc gpsdate localdate",
    "track": "trip tripid tripno tripnumber trackid trackno trackname routeid",
    "north": "npers ns latdir latitudedirection lathemisphere latitudehemisphere latref latituderef gpslatituderef",
    "east": "eperw ew londir longitudedirection lonhemisphere longitudehemisphere lonref longituderef gpslongituderef",
    "fix": "valid fix fixtype fixmode fixquality gpsfix",
}
# Headers whose unit is fixed by their format, or that are nothing but a unit.
_WHOLE: dict[str, tuple[str, str | None]] = {
    "cycsecs": ("time", "s"),
    "cycmps": ("speed", "mps"),
    "cycgrade": ("grade", "ratio"),
    "ele": ("altitude", "m"),
    "seconds": ("time", "s"),
    "millis": ("time", "ms"),
    "km": ("distance", "km"),
    "miles": ("distance", "mi"),
    **{name: ("speed", _SPELLINGS["speed"][name]) for name in ("mps", "kmh", "kmperh", "kph", "mph", "knots")},
    **{name: (label, None) for label, names in LABELS.items() for name in names.split()},
}
# Loggers that leave out a unit, by the headers that tell them apart: Torque and Columbus.
_LOGGERS = (
    ({"gpstime", "devicetime"}, {"altitude": "m"}),
    ({"index", "tag", "latitudenpers"}, {"altitude": "m", "speed": "kmh"}),
)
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
        return self.unit == "clock" or self.unit in UNITS_OF.get(self.quantity, ())

    @property
    def names_lengths(self) -> bool:
        """Whether the header says that each row has its own length."""
        return squash(self.text).startswith(tuple(_LENGTHS.split()[:-1]))

    @property
    def label(self) -> str:
        return f"column {quoted(self.text)}"


def factor(unit: str) -> float:
    return _UNITS[unit][0]


def unit_named(text: str, quantity: str) -> str | None:
    if quantity == "grade" and text.strip("[]() ") in ("-", "1"):
        return "ratio"
    return _SPELLINGS.get(quantity, {}).get(squash(text.replace("µ", "u").replace("μ", "u")))


def is_unit(text: str) -> bool:
    return any(squash(text) in spellings for spellings in _SPELLINGS.values())


def is_vecto(header: list[str]) -> bool:
    names = {squash(_BRACKET.sub("", text[:_MAX_HEADER_LENGTH])) for text in header}
    return {"s", "v", "grad"} <= names or ("v" in names and any(text.lstrip().startswith("<") for text in header))


def recognise(index: int, text: str, vecto: bool = False) -> Heading | None:
    if len(text) > _MAX_HEADER_LENGTH:
        return None
    # RaceCapture writes Speed|"mph"|0|150|10.
    plain = "{} ({})".format(*text.replace('"', "").split("|")) if '|"' in text else text
    bracket = _BRACKET.search(plain)
    stem = squash(_BRACKET.sub("", plain))
    if vecto and stem in _VECTO:
        quantity, unit = _VECTO[stem]
        return Heading(index, text, quantity, unit_named(bracket[1], quantity) or unit if bracket else unit)
    if squash(text) in _WHOLE:
        return Heading(index, text, *_WHOLE[squash(text)], rank=len(_NAMES))
    if stem in LABELS["date"].split():
        return Heading(index, text, "date")
    for name, in_brackets in ((squash(plain), ""), (stem, bracket[1] if bracket else "")):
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
        if quantity not in (*UNITS_OF, *LABELS):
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
    names = {squash(text) for text in header}
    for marks, units in _LOGGERS:
        if marks <= names:
            known = {index: replace(h, unit=h.unit or units.get(h.quantity)) for index, h in known.items()}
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
    return unit_named(tail[1], quantity) if tail and quantity in UNITS_OF else None
