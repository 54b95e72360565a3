"""A receiver's log of NMEA sentences."""

from array import array
from itertools import islice
from math import nan

import numpy as np

from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.nmea import SENTENCE, NmeaParser, numbered_fixes
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import Table, check_size, table_of

_HEAD = 200_000
_UNITS = {"time": "clock", "latitude": "degrees", "longitude": "degrees", "altitude": "m", "speed": "mps"}


def is_nmea(text: str) -> bool:
    return len(list(islice(SENTENCE.finditer(text, 0, _HEAD), 2))) == 2


def read_nmea(text: str, options: ReadOptions) -> Table:
    parser = NmeaParser()
    rows = _rows(text, parser)
    warnings = []
    # Editors and some converters change sentences and leave their checksums, and no noise spoils so many.
    if parser.damaged >= max(len(rows), 1):
        lenient = NmeaParser(checksums=False)
        lenient_rows = _rows(text, lenient)
        if 2 * lenient.damaged < parser.damaged:
            warnings.append(f"{parser.damaged:,} sentences have a wrong checksum, so checksums are not heeded")
            parser, rows = lenient, lenient_rows
    if len(rows) < 2:
        raise InputError(
            f"an NMEA log with {len(rows)} fixes: {parser.without_fix:,} sentences have none, "
            f"and {parser.damaged:,} are damaged"
        )
    lines, extrapolated = rows[:, 0].astype(np.int64), rows[:, 1] > 0
    columns = {quantity: rows[:, 2 + index].copy() for index, quantity in enumerate(_UNITS)}
    columns["time"] += parser.midnight_s or 0.0
    if np.isnan(columns["altitude"]).all() and not options.flat:
        raise InputError("an NMEA log without GGA sentences has no altitude; --flat takes the road as level")
    table = table_of(columns, _UNITS, lines, options)
    table.notes.append(f"an NMEA log, {len(lines):,} fixes")
    table.warnings += warnings
    for count, what in ((parser.without_fix, "without a fix"), (parser.damaged, "that are damaged")):
        if count:
            table.notes.append(f"sentences {what}, left out: {count:,}")
    table.count("extrapolated positions left out", extrapolated)
    for quantity in {"latitude", "longitude", "altitude"} & set(table.values):
        table.values[quantity][extrapolated] = nan
    if "speed" in table.values:  # without a sensor of its own, the receiver only repeats the last one
        table.values["speed"][extrapolated & (np.diff(table.values["speed"], prepend=nan) == 0)] = nan
    return table


def _rows(text: str, parser: NmeaParser) -> np.ndarray:
    values = array("d")
    for count, (line, fix) in enumerate(numbered_fixes(text, parser), start=1):
        check_size(count)
        values.extend(
            (line, fix.extrapolated, fix.time_s, fix.latitude_deg, fix.longitude_deg, fix.altitude_m, fix.speed_mps)
        )
    return np.array(values).reshape(-1, 2 + len(_UNITS))
