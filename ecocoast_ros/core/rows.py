"""The rows of people's tables, and how a text file splits into them."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence

from ecocoast_ros.core.cells import Cell, quoted
from ecocoast_ros.errors import InputError

Row = tuple[int, Sequence[Cell]]  # with its line in the file

MAX_COLUMNS = 2000
MAX_LINE_LENGTH = 100_000
_CONTROL = re.compile(r"[\0-\x08\x0e-\x1f]")
COMMENT = re.compile(r"\s*(#(?!n/a|nv\b|[a-z/0]+[!?]\s*$)|//)", re.I)
TOTAL = re.compile(r"\s*(grand total|totals?|sum|summe|gesamt|average|mean)\b", re.I)


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    """The rows that hold anything."""
    for line, cells in rows:
        for cell in cells:
            if not isinstance(cell, str) or cell.strip():
                yield line, cells
                break


def texts_of(cells: Sequence[Cell]) -> list[str]:
    return [" ".join(str(cell).split()) for cell in cells[:MAX_COLUMNS]]


def listed(texts: list[str]) -> str:
    return ", ".join(quoted(text) for text in texts[:12]) + (", ..." if len(texts) > 12 else "")


def plain_lines(text: str) -> str:
    # Joined files carry a byte-order mark in the middle, and those from DOS or a memory card padding at the end.
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a\0")


def is_binary(text: str) -> bool:
    return len(_CONTROL.findall(text, 0, 2000)) > 10


def _lines(text: str, separator: str) -> Iterator[str]:
    # One at a time: a list of all the lines would take several times the memory of the text.
    for number, match in enumerate(re.finditer(r".*\n|.+", text), start=1):
        if match.end() - match.start() > MAX_LINE_LENGTH:
            raise InputError(f"line {number}: longer than the limit of {MAX_LINE_LENGTH:,} characters")
        yield " ".join(match[0].split()) if separator == " " else match[0]


def split_rows(text: str, separator: str) -> Iterator[Row]:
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
