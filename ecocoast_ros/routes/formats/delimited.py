"""Tables in text files: CSV, TSV and VECTO's cycles."""

from contextlib import suppress
from itertools import islice

from ecocoast_ros.core.rows import MAX_LINE_LENGTH, Row, filled, is_binary, split_rows
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.columns.head import HEAD_ROWS, find_header
from ecocoast_ros.routes.columns.headers import parse_mapping
from ecocoast_ros.routes.columns.reading import read_table
from ecocoast_ros.routes.formats.foreign import READ_FROM
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import Table, check_size

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}


def read_delimited(text: str, options: ReadOptions) -> Table:
    text = text.replace("\0", "")  # some loggers pad their cells with it
    if is_binary(text):
        raise InputError(f"not a text file; {READ_FROM}")
    check_size(text.count("\n"))
    separator = _find_separator(text, parse_mapping(options.columns))
    # Semicolons come from countries where 1.000 may well be a thousand.
    table = read_table(split_rows(text, separator), options, usual_mark=None if separator == ";" else ".")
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
            head.extend(islice(filled(split_rows(text, separator)), HEAD_ROWS))
        scores[separator] = find_header(head, mapping)[0]
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > 1 else max(",;\t|", key=text[:MAX_LINE_LENGTH].count)
