"""KML and KMZ: a file's timed tracks, or else its lines."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import chain, repeat

from ecocoast_ros.core.cells import quoted
from ecocoast_ros.core.sheets import check_unpacked_size
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.formats.markup import Walker
from ecocoast_ros.routes.formats.points import Point, read_points, require_altitude
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import Table

_TUPLE = re.compile(r"[^\s,]+(?:\s*,\s*[^\s,]+){0,3}")
_MAX_NAME = 1000


def unpacked_kml(data: bytes) -> bytes | None:
    """The document in a KMZ file; None for any other archive."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return None
    with archive:
        names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
        if not names:
            return None
        check_unpacked_size(archive, len(data))
        try:
            return archive.read(names[0])
        except MemoryError:
            raise
        except Exception as error:  # each method of compression has errors of its own
            raise InputError(f"not a readable KMZ file: {quoted(str(error))}") from None


def read_kml(text: str, options: ReadOptions) -> Table:
    if "<" not in text:
        raise InputError("its KML document is empty")
    for shape, kind in (("track", "a KML track"), ("linestring", "a KML line")):
        walker = _Shapes(shape)
        if table := read_points(walker.points(text), walker.names, options, kind):
            table.drawn, table.counts = shape == "linestring", "point"
            if walker.above_ground and not options.flat:
                raise InputError("its heights count from the ground and show no hills; --flat takes the road as level")
            return require_altitude(table, options)
    raise InputError("this KML file has no line or track; placemarks alone make no road")


class _Shapes(Walker):
    def __init__(self, shape: str) -> None:
        super().__init__()
        self.names: list[str] = []
        self.above_ground = False
        self._shape = shape
        self._name = ""
        self._pieces: list[str] | None = None  # of the text that is being gathered
        self._texts: dict[str, list[str]] = {}
        self._ready: list[tuple[int, dict[str, list[str]]]] = []

    def points(self, text: str) -> Iterator[Point]:
        number = 0
        for _ in self.walk(text):
            for track, texts in self._ready:
                for place, when in zip(_places(texts), chain(texts.get("when", ()), repeat("")), strict=False):
                    longitude, latitude, altitude = [*place, "", "", ""][:3]
                    number += 1
                    yield number, (latitude, longitude, altitude, when, "", str(track))
            self._ready.clear()

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "placemark":
            self._name = ""
        is_wanted = self.path[-2:-1] == [self._shape] and name in ("coordinates", "coord", "when", "altitudemode")
        self._pieces = [] if is_wanted or self.path[-2:] == ["placemark", "name"] else None

    def text(self, text: str) -> None:
        if self._pieces is not None:
            self._pieces.append(text)

    def end(self, name: str) -> None:
        if self._pieces is not None:
            text, self._pieces = "".join(self._pieces).strip(), None
            if name == "name":
                self._name = text[:_MAX_NAME]
            elif name == "altitudemode":
                self.above_ground |= text.startswith("relativeTo")
            else:
                self._texts.setdefault(name, []).append(text)
        elif name == self._shape:
            self._ready.append((len(self.names), self._texts))
            self.names.append(self._name)
            self._texts = {}


def _places(texts: dict[str, list[str]]) -> Iterator[list[str]]:
    for text in texts.get("coord", ()):
        yield text.replace(",", " ").split()
    for text in texts.get("coordinates", ()):
        for match in _TUPLE.finditer(text):
            yield match[0].split(",")
