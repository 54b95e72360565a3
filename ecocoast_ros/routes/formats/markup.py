"""XML as a stream of events, so that no tree of the document is ever held."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from ecocoast_ros.errors import InputError

# A VECTO cycle starts with a "<" too.
_XML = re.compile(r"\s*<(\?xml|!|(\w+:)?(gpx|kml|html|opendrive|osm)\b|\w+\s+xmlns)", re.I)
_CHUNK = 1 << 16
_MAX_DEPTH = 50
_MAX_TAG_BYTES = 5_000_000


def is_xml(text: str) -> bool:
    return _XML.match(text) is not None


class Walker:
    """Subclasses are told of each element, with `path` holding the lower-case names from the root down to it."""

    def __init__(self) -> None:
        self.path: list[str] = []
        self._first_line = 0
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self.text
        self._parser.EntityDeclHandler = self._entity

    def start(self, name: str, attributes: dict[str, str]) -> None:
        """An element opens."""

    def text(self, text: str) -> None:
        """A piece of the text in the innermost element."""

    def end(self, name: str) -> None:
        """An element closes."""

    def walk(self, text: str) -> Iterator[None]:
        """Pauses after each chunk, for what was gathered to be taken away."""
        # XML allows nothing before its declaration, but files pasted into an editor have blank lines there.
        begin = text.index("<")
        self._first_line = text.count("\n", 0, begin)
        for start in range(begin, len(text), _CHUNK):
            try:
                self._parser.Parse(text[start : start + _CHUNK], start + _CHUNK >= len(text))
            except expat.ExpatError as error:
                raise self.error(f"broken or incomplete XML: {expat.ErrorString(error.code)}") from None
            if start - begin - self._parser.CurrentByteIndex > _MAX_TAG_BYTES:
                raise self.error(f"a tag is longer than the limit of {_MAX_TAG_BYTES / 1e6:g} MB")
            yield

    @property
    def line(self) -> int:
        return self._first_line + self._parser.CurrentLineNumber

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.line}: {cause}")

    def _entity(self, *_: object) -> None:
        raise self.error("declares XML entities, which are refused")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self.path) >= _MAX_DEPTH:
            raise self.error(f"elements are nested deeper than the limit of {_MAX_DEPTH}")
        self.path.append(tag.rpartition(":")[2].lower())
        self.start(self.path[-1], attributes)

    def _end(self, _tag: str) -> None:
        self.end(self.path[-1])
        self.path.pop()


class _Found(Exception):
    pass


class _Root(Walker):
    def start(self, name: str, attributes: dict[str, str]) -> None:
        raise _Found(name)


def root_of(text: str) -> str:
    if re.match(r"\s*<!doctype html", text, re.I):
        return "html"
    try:
        list(_Root().walk(text))
    except _Found as found:
        return str(found)
    return ""
