"""From a route's name or file to a Route."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.files import read_bytes
from ecocoast_ros.routes.building import build_route
from ecocoast_ros.routes.columns.headers import parse_mapping
from ecocoast_ros.routes.formats import read_any
from ecocoast_ros.routes.generated import GENERATED
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.route import Route
from ecocoast_ros.routes.series import Series, build_series
from ecocoast_ros.routes.wuhan import CREDIT, FETCH_COMMAND, wuhan_path

DEFAULT_NOTICE = f"Using the generated road wuhan-like. For the measured one, run: {FETCH_COMMAND}"
_NAMES = ("wuhan", *GENERATED)


def default_route() -> str:
    """The name of the route that is driven when none is given."""
    return "wuhan" if wuhan_path().is_file() else "wuhan-like"


def load_route(source: str | Path | None = None, options: ReadOptions | None = None) -> Route:
    """A named road, or a file of any known kind, which is recognised by its content. A Path is always a file."""
    if source is None:
        source = default_route()
    if isinstance(source, str):
        if source in GENERATED:
            return GENERATED[source](source)
        if source == "wuhan":
            return _fetched_wuhan()
        if not source.strip() or not {"/", "."} & set(source):
            _require_file(source)
    return _read_file(Path(source), options or ReadOptions())


def load_series(path: str | Path, options: ReadOptions | None = None) -> Series:
    """A log's speed and positions over time, from any file that a route may be. It needs no grade."""
    options = replace(options or ReadOptions(), flat=True)
    with _opened(Path(path)) as data:
        return build_series(read_any(data, options), options)


def _require_file(name: str) -> None:
    if not os.path.isfile(name):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        hint = suggestion(name.lower(), _NAMES)
        raise InputError(f"route '{name}' is neither a file nor one of {', '.join(_NAMES)}{hint}")


def _fetched_wuhan() -> Route:
    path = wuhan_path()
    if not path.is_file():
        raise InputError(f"route 'wuhan' has not been fetched; run: {FETCH_COMMAND}")
    try:
        return replace(_read_file(path, ReadOptions()), name="wuhan", notes=(CREDIT,))
    except InputError as error:
        raise InputError(f"{error}; remove this file and run: {FETCH_COMMAND}") from None


def _read_file(path: Path, options: ReadOptions) -> Route:
    parse_mapping(options.columns)  # a mistake in the option is not the file's
    with _opened(path) as data:
        return build_route(path.name, read_any(data, options), options)


@contextmanager
def _opened(path: Path) -> Iterator[bytes]:
    """The file's content. Whatever goes wrong with it is told with its name."""
    try:
        data = read_bytes(path)
        try:
            yield data
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path}: out of memory while reading it; split the file, or thin its rows") from None
