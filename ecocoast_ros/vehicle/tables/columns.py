"""Tables with a column for each quantity."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.cells import Cell, is_blank, is_value, quoted, squash
from ecocoast_ros.core.rows import TOTAL, listed, texts_of
from ecocoast_ros.errors import InputError
from ecocoast_ros.vehicle.tables.headings import FUEL, SPEED, TORQUE, UNITS, Heading, headings, unit_named
from ecocoast_ros.vehicle.tables.source import (
    Series,
    Source,
    is_comment,
    is_number,
    uncommented,
    values_of,
    without_remark,
)

_VECTO_UNITS = {SPEED: UNITS["rpm"], TORQUE: UNITS["Nm"], FUEL: UNITS["g/h"]}
# VECTO fixes the order and the units of its columns, so its files need not name them.
_VECTO_COLUMNS = {
    ".vmap": ["engine speed", "torque", "fuel consumption"],
    ".vfld": ["engine speed", "full load torque", "motoring torque", "PT1"],
}
_MOST_TEXT_ROWS = 5000  # the header is looked for among these


class Header(NamedTuple):
    line: int
    texts: list[str]
    headings: list[Heading]
    start: int  # of the data, among the source's rows

    @property
    def score(self) -> tuple[int, int]:
        """How many quantities it gives with a unit, and at all."""
        return len({h.quantity for h in self.headings if h.unit}), len({h.quantity for h in self.headings})


def find_header(source: Source, needed: set[str]) -> Header | None:
    """The likeliest of the rows that name these quantities."""
    texts = [k for k, (_, cells) in enumerate(source.rows) if sum(map(is_number, cells)) < 2]
    candidates: list[Header] = []
    for index in texts[:_MOST_TEXT_ROWS]:
        # A row of units can head a table by itself, but not below names: they may say that kg/h is air.
        above = candidates[-1] if candidates else None
        if not (above and index < above.start and len(headings(above.texts)) > 1):
            candidates.append(_header_at(source, index))
    candidates = [header for header in candidates if needed <= {heading.quantity for heading in header.headings}]
    if source.suffix not in _VECTO_COLUMNS:
        return max(candidates, key=lambda header: header.score, default=None)
    header = max(candidates, key=lambda header: header.score, default=None) or _vecto_header(source)
    if header is None or not needed <= {heading.quantity for heading in header.headings}:
        return None
    completed = [h if h.unit or h.unknown_unit else replace(h, unit=_VECTO_UNITS[h.quantity]) for h in header.headings]
    if completed != header.headings:
        source.notes.append(f"the header gives no units, so those of VECTO's {source.suffix} files are taken")
    return header._replace(headings=completed)


def _header_at(source: Source, index: int) -> Header:
    line, cells = source.rows[index]
    texts = texts_of(uncommented(cells))
    for start in range(index + 1, min(index + 3, len(source.rows))):
        below = texts_of(uncommented(source.rows[start][1]))
        if _is_units_row(below):
            return Header(line, texts, headings(texts, below), start + 1)
        if any(letter.isalnum() for text in below for letter in text):  # more than a ruled line
            break
    return Header(line, texts, headings(texts), index + 1)


def _is_units_row(texts: list[str]) -> bool:
    """Some units, and neither numbers nor names: rpm,torque_nm,fuel_g_s is a header."""
    others = [text for text in texts if not unit_named(text)]
    has_numbers = any(is_number(text) and text != "1" for text in others)
    return len(others) < len(texts) and not has_numbers and not any(h.is_named for h in headings(others))


def _vecto_header(source: Source) -> Header | None:
    for index, (line, cells) in enumerate(source.rows):
        if sum(map(is_number, cells)) > 1 and not is_comment(cells):
            texts = _VECTO_COLUMNS[source.suffix]
            source.notes.append(f"no header is recognised, so the columns are taken as in {source.suffix} files")
            return Header(line, texts, headings(texts), index)
    return None


def choose(source: Source, header: Header, rivals: Sequence[Heading]) -> Heading:
    """One of the columns for a quantity."""
    best, *others = sorted(rivals, key=lambda heading: heading.rank)
    if best.unit is None:
        raise InputError(f"line {header.line}: {best.lack()}")
    if twins := [other.text for other in others if other.rank == best.rank]:
        raise InputError(
            f"line {header.line}: expected one column of {best.quantity}, but it has {listed([best.text, *twins])};"
            " remove or rename the others"
        )
    if unread := [other.text for other in others if other.unit]:
        source.notes.append(f"{quoted(best.text)} is read, and not {listed(unread)}")
    return best


def read_columns(source: Source, header: Header, chosen: Sequence[Heading]) -> tuple[list[Floats], NDArray[np.int64]]:
    """The values of these columns in their units, with NaN for holes, and the line of each row."""
    series = [Series(heading.text, heading.unit) for heading in chosen]
    repeats = {_signature(cells) for _, cells in source.rows[: header.start]} - {""}
    width, skipped = len(header.texts), []
    for line, whole in source.rows[header.start :]:
        if is_comment(whole) or _signature(whole) in repeats:
            continue
        cells = without_remark(whole, max(heading.index for heading in chosen))
        wanted = [cells[heading.index] if heading.index < len(cells) else "" for heading in chosen]
        is_total = any(TOTAL.match(str(cell)) for cell in wanted)
        if is_total or not any(is_value(cell) and not unit_named(str(cell)) for cell in wanted):
            if len(headings(texts_of(cells))) > 1:
                raise InputError(f"line {line}: another header than on line {header.line}; keep one table in a file")
            skipped.append(line)
            continue
        _check_width(source, line, cells, width)
        for one, cell in zip(series, wanted, strict=True):
            one.take(line, cell)
    if skipped:
        source.notes.append(f"rows skipped as text or totals: {len(skipped)}, the first on line {skipped[0]}")
    return values_of(series), np.array(series[0].lines)


def _signature(cells: Sequence[Cell]) -> str:
    return "" if is_number(cells[0]) else "|".join(squash(str(cell)) for cell in cells).rstrip("|") + "|"


def _check_width(source: Source, line: int, cells: Sequence[Cell], width: int) -> None:
    count = max(index + 1 for index, cell in enumerate(cells) if not is_blank(cell))
    if count > width:
        hint = "; numbers with decimal commas need quotes, or semicolons between them" * (source.separator == ",")
        raise InputError(f"line {line}: has {count} cells, but the header has {width}{hint}")
    if source.separator == " " and len(cells) < width and source.suffix not in _VECTO_COLUMNS:
        raise InputError(f"line {line}: has {len(cells)} cells, but the header has {width}; write NaN for a hole")
