"""A text log, line by line, in constant memory."""

import codecs
import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import can

from ecocoast_ros.errors import InputError

Placed = tuple[str, can.Message]  # a frame, and where it stands in its log

_MAX_LINE = 4096
_SPACE = " \t\r\n\xa0\u200b\ufeff\0\x1a"  # a card that lost its power leaves zeros


class Lines:
    """Gives the lines that are not empty, without their margins, and knows the number of the last."""

    def __init__(self, path: Path, file: IO[bytes], head: bytes) -> None:
        self.path, self.number = path, 0
        self.cut = False  # the last line has no end, as when a logger is switched off
        self._text = io.TextIOWrapper(file, _encoding(head), errors="replace")

    def __iter__(self) -> Iterator[str]:
        while line := self._text.readline(_MAX_LINE):
            self.number += 1
            self.cut = not line.endswith("\n") and len(line) < _MAX_LINE
            if text := line.strip(_SPACE):
                yield text

    @property
    def place(self) -> str:
        return f"line {self.number}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {self.place}: {cause}")


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[0:200:2].count(0), head[1:200:2].count(0)
    if abs(even - odd) > len(head[:200]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"
