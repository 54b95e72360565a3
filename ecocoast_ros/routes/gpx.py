"""GPX 1.0 and 1.1: the points of a file's tracks, or else of its routes, as a table."""

from collections.abc import Iterator
from xml.parsers import expat

from ecocoast_ros.core.cells import quoted
from ecocoast_ros.core.rows import Row
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import Table, read_table

_HEADER = ["lat", "lon", "ele", "time", "speed (m/s)"]
_FIELDS = {"ele": 2, "time": 3, "speed": 4}
_CHUNK = 1 << 18
_MAX_DEPTH = 50
_MAX_TAG_BYTES = 5_000_000


def read_gpx(text: str, options: ReadOptions) -> Table:
    for point, part, kind in (("trkpt", "trkseg", "track"), ("rtept", "rte", "route")):
        points = _Points(point, part)
        try:
            table = read_table(points.rows(text), options)
        except _NoPoints:
            continue
        table.notes.insert(0, f"a GPX {kind}, {len(table.lines):,} points")
        if points.parts > 1:
            table.notes.insert(1, f"its {points.parts} parts are joined by straight lines, in the file's order")
        return table
    raise InputError("this GPX file has no track or route points; waypoints alone make no road")


class _NoPoints(Exception):
    pass


class _Points:
    """Streams one kind of point, so that no tree of the document is ever held."""

    def __init__(self, point: str, part: str) -> None:
        self.parts = 0
        self._point, self._part = point, part
        self._depth = self._first_line = self._point_line = 0
        self._cells: list[str] | None = None
        self._field: int | None = None
        self._ready: list[Row] = []
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text
        self._parser.EntityDeclHandler = self._entity

    def rows(self, text: str) -> Iterator[Row]:
        yield 1, _HEADER
        # XML allows nothing before its declaration, but files pasted into an editor have blank lines there.
        begin = text.index("<")
        self._first_line = text.count("\n", 0, begin)
        count = 0
        for start in range(begin, len(text), _CHUNK):
            try:
                self._parser.Parse(text[start : start + _CHUNK], start + _CHUNK >= len(text))
            except expat.ExpatError as error:
                raise self._error(f"broken or incomplete XML: {expat.ErrorString(error.code)}") from None
            if start - begin - self._parser.CurrentByteIndex > _MAX_TAG_BYTES:
                raise self._error(f"a tag is longer than the limit of {_MAX_TAG_BYTES / 1e6:g} MB")
            count += len(self._ready)
            yield from self._ready
            self._ready.clear()
        if not count:
            raise _NoPoints

    def _line(self) -> int:
        return self._first_line + self._parser.CurrentLineNumber

    def _error(self, cause: str) -> InputError:
        return InputError(f"line {self._line()}: {cause}")

    def _entity(self, *_: object) -> None:
        raise self._error("declares XML entities, which are refused")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2].lower()
        self._depth += 1
        if self._depth == 1 and name != "gpx":
            raise self._error(f"an XML file of the kind {quoted(name)}, not GPX; export it as GPX or CSV")
        if self._depth > _MAX_DEPTH:
            raise self._error(f"elements are nested deeper than the limit of {_MAX_DEPTH}")
        self.parts += name == self._part
        if name == self._point:
            if "lat" not in attributes or "lon" not in attributes:
                raise self._error(f"a {name} needs both lat and lon")
            self._cells, self._point_line = [attributes["lat"], attributes["lon"], "", "", ""], self._line()
        # A speed may stand twice, in the point and in its extensions.
        elif self._cells is not None and name in _FIELDS and not self._cells[_FIELDS[name]]:
            self._field = _FIELDS[name]

    def _text(self, text: str) -> None:
        if self._cells is not None and self._field is not None and len(self._cells[self._field]) < 1000:
            self._cells[self._field] += text.strip()

    def _end(self, tag: str) -> None:
        self._depth -= 1
        self._field = None
        if self._cells is not None and tag.rpartition(":")[2].lower() == self._point:
            self._ready.append((self._point_line, self._cells))
            self._cells = None
