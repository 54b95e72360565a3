"""Tables in text files: CSV, TSV and VECTO's cycles."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.headers import parse_mapping
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import HEAD_ROWS, MAX_ROWS, Row, Table, filled, find_header, read_table

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_MAX_LINE_LENGTH = 100_000
_CONTROL = re.compile(r"[\0-\x08\x0e-\x1f]")


def read_delimited(text: str, options: ReadOptions) -> Table:
    # Joined files carry a byte-order mark in the middle, and those from DOS or a memory card padding at the end.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a\0")
    if len(_CONTROL.findall(text, 0, 2000)) > 10:
        raise InputError("not a text file; routes are read from CSV, TSV, xlsx, .vdri and GPX files")
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"more than the limit of {MAX_ROWS:,} rows")
    separator = _find_separator(text, parse_mapping(options.columns))
    # Semicolons come from countries where 1.000 may well be a thousand.
    table = read_table(_rows(text, separator), options, usual_mark=None if separator == ";" else ".")
    kind = "a VECTO cycle" if table.vecto else f"a table separated by {_SEPARATORS[separator]}"
    table.notes.insert(0, f"{kind}, {len(table.lines):,} rows")
    return table


def _find_separator(text: str, mapping: dict[str, str]) -> str:
    """The one that gives the best header."""
    scores = dict.fromkeys(",;\t| ", 0)
    for separator in scores:
        # Headers hold spaces of their own, so those are the last resort.
        if separator == " " and max(scores.values()) > 1:
            break
        head: list[Row] = []
        with suppress(InputError):
            head.extend(islice(filled(_rows(text, separator)), HEAD_ROWS))
        scores[separator] = find_header(head, mapping)[0]
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > 1 else max(",;\t|", key=text[:_MAX_LINE_LENGTH].count)


def _lines(text: str, separator: str) -> Iterator[str]:
    # One at a time: a list of all the lines would take several times the memory of the text.
    for number, match in enumerate(re.finditer(r".*\n|.+", text), start=1):
        if match.end() - match.start() > _MAX_LINE_LENGTH:
            raise InputError(f"line {number}: longer than the limit of {_MAX_LINE_LENGTH:,} characters")
        yield " ".join(match[0].split()) if separator == " " else match[0]


def _rows(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text, separator), delimiter=separator, skipinitialspace=True)
    swallowed_data = re.compile(rf"\n[-\d].*{re.escape(separator)}")
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and (separator == " " or any(map(swallowed_data.search, cells))):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {line}: a quotation mark is not closed") from None
