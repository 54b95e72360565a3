"""The head of a table: its header, the rows under that, and the columns that are worth reading."""

from dataclasses import dataclass, replace

from ecocoast_ros.core.cells import is_blank, is_value, quoted, squash
from ecocoast_ros.core.rows import MAX_COLUMNS, Row, listed, texts_of
from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.routes.columns import headers
from ecocoast_ros.routes.columns.cells import AngleColumn, Column, DistanceColumn
from ecocoast_ros.routes.columns.clocks import TimeColumn
from ecocoast_ros.routes.columns.headers import LABELS, UNITS_OF, Heading
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import lacking, way_on

HEAD_ROWS = 200  # the header is looked for among these
_MAX_RIVALS = 3
_UNITS_WITHIN_ROWS = 5
_KINDS = {"time": TimeColumn, "distance": DistanceColumn, "latitude": AngleColumn, "longitude": AngleColumn}


@dataclass(frozen=True)
class Head:
    header: list[str]
    line: int
    rows: int  # before the data
    rivals: dict[str, list[Heading]]  # the columns for each quantity, the likeliest first


def column_for(heading: Heading) -> Column:
    return _KINDS.get(heading.quantity, Column)(heading)


def find_header(head: list[Row], mapping: dict[str, str]) -> tuple[int, int]:
    """How many quantities the likeliest header among these rows names, and its index; -1 for a file without one."""
    numbered = [index for column in mapping.values() if (index := headers.column_number(column)) is not None]
    by_name = {quantity: column for quantity, column in mapping.items() if headers.column_number(column) is None}
    best = (0, -1)
    for index, (_, cells) in enumerate(head):
        if numbered and len(cells) > max(numbered) and all(is_value(cells[column]) for column in numbered):
            above = index > 0 and len(head[index - 1][1]) > max(numbered)
            return best[0] + len(numbered), best[1] if best[0] else index - 1 if above else -1
        if sum(map(is_value, cells[:MAX_COLUMNS])) * 2 <= len(cells):
            found = {heading.quantity for heading in headers.headings(texts_of(cells), by_name)}
            score = len(found & set(UNITS_OF)) + ("date" in found and "time" not in found and len(found) > 1)
            if score > best[0]:
                best = (score, index)
    return best


def read_head(head: list[Row], options: ReadOptions) -> Head:
    if not head:
        raise InputError("the file is empty")
    mapping = headers.parse_mapping(options.columns)
    score, at = find_header(head, mapping)
    if not score:
        raise InputError(
            f"line {head[0][0]}: no header of a route, such as distance_m,grade, in {listed(texts_of(head[0][1]))}; "
            "name the columns with --columns, such as distance=1,grade=2"
        )
    if at < 0:
        header = [str(number + 1) for number in range(max(len(cells) for _, cells in head))]
        start = next(index for index, (_, cells) in enumerate(head) if len(cells) > 1 and any(map(is_value, cells)))
    else:
        header, start = texts_of(head[at][1]), at + 1
    found = headers.headings(header, mapping)
    if "time" not in mapping and all(heading.quantity != "time" for heading in found):
        found = [_as_time(heading, head[start:]) if heading.quantity == "date" else heading for heading in found]
    for index in range(start, len(head)):
        line, texts = head[index][0], texts_of(head[index][1])
        if _is_units_row(texts) and index <= at + _UNITS_WITHIN_ROWS:
            found = [_with_unit(heading, texts, line) for heading in found]
        elif at < 0 or (_is_data(texts, found) and not _units_follow(head[index + 1 : at + _UNITS_WITHIN_ROWS])):
            start = index
            break
    line = head[max(at, 0)][0]
    try:
        return Head(header, line, start, _rivals(found, header, mapping, options.flat))
    except InputError as error:
        raise InputError(f"line {line}: {error}") from None


def _as_time(heading: Heading, body: list[Row]) -> Heading:
    """Without a column of times, the one of dates may hold whole timestamps."""
    cells = [str(cells[heading.index]) for _, cells in body if heading.index < len(cells)]
    timed = len(set(cells)) > 1 and any(":" in cell or cell.replace(".", "", 1).isdigit() for cell in cells)
    return replace(heading, quantity="time") if timed else heading


def _is_units_row(texts: list[str]) -> bool:
    return any(map(headers.is_unit, texts)) and not any(is_value(text) and text != "1" for text in texts)


def _units_follow(rows: list[Row]) -> bool:
    """Numbers above the units are channels or rates. A header that is repeated so soon is no such case."""
    return bool(rows) and _is_units_row(texts := texts_of(rows[0][1])) and all(len(text) < 8 for text in texts)


def _is_data(texts: list[str], found: list[Heading]) -> bool:
    """Whether at least half of what stands in the route's columns can be read."""
    tried = read = 0
    for heading in found:
        if heading.quantity in UNITS_OF and heading.index < len(texts) and not is_blank(texts[heading.index]):
            tried += 1
            try:
                column_for(heading).add(texts[heading.index])
                read += 1
            except (ValueError, OverflowError):
                pass
    return read > 0 and 2 * read >= tried


def _with_unit(heading: Heading, units: list[str], line: int) -> Heading:
    text = units[heading.index] if heading.index < len(units) else ""
    unit = headers.unit_named(text, heading.quantity)
    if not heading.has_unit:
        return replace(heading, unit=unit or heading.unit or (None if is_blank(text.strip("[]()")) else text))
    if unit not in (None, heading.unit) and squash(text):
        raise InputError(f"line {line}: the unit {quoted(text)} contradicts the header of {heading.label}")
    return heading


def _rivals(
    found: list[Heading], header: list[str], mapping: dict[str, str], flat: bool | None
) -> dict[str, list[Heading]]:
    rivals = {}
    for quantity in (*UNITS_OF, *LABELS):
        own = sorted((h for h in found if h.quantity == quantity), key=lambda h: (not h.has_unit, h.rank))
        if own and not (flat and quantity == "grade"):
            rivals[quantity] = own[:_MAX_RIVALS]
        elif not own and (column := mapping.get(quantity, "none")).lower() != "none":
            hint = suggestion(column, header)
            raise InputError(f"--columns: no column {quoted(column)} for {quantity} among {listed(header)}{hint}")
    if lack := lacking(set(rivals), flat):
        raise InputError(
            f"no column for {lack} among {listed(header)}; name it with --columns QUANTITY=HEADER{way_on(lack)}"
        )
    return rivals
