"""GeoJSON: a file's lines, or else its timed points."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ecocoast_ros.core.cells import Cell
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes.formats.foreign import READ_FROM
from ecocoast_ros.routes.formats.points import Point, read_points, require_altitude
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import Table

_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{])')
_MAX_DEPTH = 50
_MAX_CHARACTERS = 100_000_000  # a parsed document takes about ten times its size
_OTHER_KINDS = {
    "paths": "an answer of GraphHopper; ask it for GPX",
    "routes": "an answer of a routing service; ask it for GeoJSON or GPX, with altitudes",
    "Body": "a VECTO job, vehicle or engine; its cycles are the .vdri files",
    "mps": "a FASTSim cycle in JSON; save it as CSV",
    "locations": "a location history; export one trip as GPX or KML",
    "arcs": "a TopoJSON file; export it as GeoJSON",
}


def is_json(text: str) -> bool:
    return _JSON.match(text) is not None


def read_geojson(text: str, options: ReadOptions) -> Table:
    if len(text) > _MAX_CHARACTERS:
        raise InputError(f"larger than the limit of {_MAX_CHARACTERS / 1e6:g} MB for JSON")
    try:
        document = json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: broken or incomplete JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"JSON that is nested deeper than the limit of {_MAX_DEPTH}") from None
    shapes = list(_shapes(document, {}, depth=0))
    names: list[str] = []
    table = read_points(_line_points(shapes, names), names, options, "a GeoJSON line")
    table = table or read_points(_timed_points(shapes), [""], options, "GeoJSON points")
    if table:
        table.drawn, table.counts = "time" not in table.values, "point"
        return require_altitude(table, options)
    if shapes:
        raise InputError("this GeoJSON file has no LineString; areas, and points without times, make no road")
    known = [cause for key, cause in _OTHER_KINDS.items() if isinstance(document, dict) and key in document]
    raise InputError(known[0] if known else f"JSON, but no GeoJSON with a line; {READ_FROM}")


def _shapes(node: Any, properties: dict[str, Any], depth: int) -> Iterator[tuple[str, list[Any], dict[str, Any]]]:
    """Each geometry's type and coordinates, with the properties of its feature."""
    if depth > _MAX_DEPTH:
        raise InputError(f"JSON that is nested deeper than the limit of {_MAX_DEPTH}")
    if isinstance(node, list):
        for item in node:
            yield from _shapes(item, properties, depth + 1)
    elif isinstance(node, dict):
        if isinstance(node.get("properties"), dict):
            properties = node["properties"]
        if isinstance(node.get("coordinates"), list):
            yield str(node.get("type")), node["coordinates"], properties
        for key in ("features", "geometry", "geometries"):
            yield from _shapes(node.get(key), properties, depth + 1)


def _line_points(shapes: list[tuple[str, list[Any], dict[str, Any]]], names: list[str]) -> Iterator[Point]:
    number = 0
    for kind, coordinates, properties in shapes:
        if kind not in ("LineString", "MultiLineString"):
            continue
        lines, times = (
            ([coordinates], [_times(properties)]) if kind == "LineString" else (coordinates, _times(properties))
        )
        for index, line in enumerate(lines):
            if not isinstance(line, list):
                raise InputError(f"after point {number}: a MultiLineString must hold lists of positions")
            stamps = times[index] if index < len(times) and isinstance(times[index], list) else []
            names.append(str(properties.get("name") or ""))
            for position, stamp in zip(line, stamps if len(stamps) == len(line) else [None] * len(line), strict=True):
                number += 1
                yield number, (*_place(position, number), _cell(stamp), "", str(len(names) - 1))


def _times(properties: dict[str, Any]) -> list[Any]:
    """Where converters from GPX put them. A planner's own `times` are guesses, for a bicycle as often as not."""
    nested = properties.get("coordinateProperties")
    times = nested.get("times") if isinstance(nested, dict) else properties.get("coordTimes")
    return times if isinstance(times, list) else []


def _timed_points(shapes: list[tuple[str, list[Any], dict[str, Any]]]) -> Iterator[Point]:
    for number, (kind, position, properties) in enumerate(shapes, start=1):
        if kind == "Point" and (stamp := _first(properties, "time", "timestamp")) != "":
            latitude, longitude, altitude = _place(position, number)
            altitude = _first(properties, "ele", "altitude", "elevation") if altitude == "" else altitude
            yield number, (latitude, longitude, altitude, stamp, _first(properties, "speed"), "0")


def _first(properties: dict[str, Any], *keys: str) -> Cell:
    return next((_cell(properties[key]) for key in keys if key in properties), "")


def _place(position: Any, number: int) -> tuple[Cell, Cell, Cell]:
    if not isinstance(position, list) or len(position) < 2:
        raise InputError(f"point {number}: a position must be a list of longitude, latitude and altitude")
    return _cell(position[1]), _cell(position[0]), _cell(position[2]) if len(position) > 2 else ""


def _cell(value: Any) -> Cell:
    return value if isinstance(value, float | str) else "" if value is None else type(value).__name__
