"""GPX 1.0 and 1.1: the points of a file's tracks, or else of its routes."""

from collections.abc import Iterator

from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.formats.markup import Walker
from ecocoast_ros.routes.formats.points import Point, read_points
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import Table

_FIELDS = {"ele": 2, "time": 3, "speed": 4}
_MAX_TEXT = 1000


def read_gpx(text: str, options: ReadOptions) -> Table:
    for point, part, kind in (("trkpt", "trkseg", "track"), ("rtept", "rte", "route")):
        walker = _Points(point, part)
        if table := read_points(walker.points(text), walker.names, options, f"a GPX {kind}"):
            table.drawn = kind == "route"
            return table
    raise InputError("this GPX file has no track or route points; waypoints alone make no road")


class _Points(Walker):
    def __init__(self, point: str, part: str) -> None:
        super().__init__()
        self.names: list[str] = []
        self._point, self._part = point, part
        self._name = ""
        self._is_new_part = True
        self._point_line = 0
        self._cells: list[str] | None = None
        self._field: int | None = None
        self._ready: list[Point] = []

    def points(self, text: str) -> Iterator[Point]:
        for _ in self.walk(text):
            yield from self._ready
            self._ready.clear()

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name in ("trk", "rte"):
            self._name = ""
        self._is_new_part |= name == self._part
        if name == self._point:
            if "lat" not in attributes or "lon" not in attributes:
                raise self.error(f"a {name} needs both lat and lon")
            if self._is_new_part:
                self.names.append(self._name.strip())
                self._is_new_part = False
            self._cells = [attributes["lat"], attributes["lon"], "", "", "", str(len(self.names) - 1)]
            self._point_line = self.line
        # A speed may stand twice, in the point and in its extensions.
        elif self._cells is not None and name in _FIELDS and not self._cells[_FIELDS[name]]:
            self._field = _FIELDS[name]

    def text(self, text: str) -> None:
        if self._cells is not None:
            if self._field is not None and len(self._cells[self._field]) < _MAX_TEXT:
                self._cells[self._field] += text.strip()
        elif self.path[1:] in (["trk", "name"], ["rte", "name"]):
            self._name = (self._name + text)[:_MAX_TEXT]

    def end(self, name: str) -> None:
        self._field = None
        if self._cells is not None and name == self._point:
            self._ready.append((self._point_line, self._cells))
            self._cells = None
