"""Frames out of candump, ASC and BLF logs, recognised by content."""

import codecs
import io
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import can
from can.io.blf import BLFParseError

from ecocoast_ros.errors import InputError
from ecocoast_ros.files import decode, read_bytes

_MAX_LINE = 4096
_ERROR_FLAG = 0x2000_0000
_EXAMPLE = "'(1.500000) can0 0B4#1D0B'"
_ASC_HEADER = re.compile(r"^\s*(date\s+\w|base\s+(hex|dec)|begin\s+triggerblock)", re.IGNORECASE | re.MULTILINE)
_CANDUMP = re.compile(
    r"""\(\s*(?P<time>\d{1,12}(?:\.\d+)?)\)\s+(?P<channel>\S+)\s+(?P<id>[0-9a-f]{1,8})
    (?: \#(?:\#[0-9a-f])?(?P<packed>(?:[0-9a-f]{2})*)(?:_[0-9a-f])?(?:\s+[rt])?  # as -l and -L write it
      | \s+\[\d+\](?P<spaced>(?:\s+[0-9a-f]{2})*)(?:\s+'.*')?                    # as -t a prints it
      | (?:\#r\d?(?:\s+[rt])?|\s+\[\d+\].*(?:remote\ request|errorframe))        # without data
    )""",
    re.IGNORECASE | re.VERBOSE,
)


def read_log(path: Path) -> Iterator[tuple[str, can.Message]]:
    """Each frame with its place, such as "line 12". Channels are named as the log's own tools name them."""
    try:
        with path.open("rb") as file:
            head = file.read(_MAX_LINE)
        if head.startswith(b"LOGG"):
            yield from _blf_frames(path)
        else:
            with _Lines(path, head) as lines:
                yield from _asc_frames(lines) if _ASC_HEADER.search(decode(head)) else _candump_frames(lines)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


class _Lines(io.TextIOBase):
    """A text file that knows its line number."""

    def __init__(self, path: Path, head: bytes) -> None:
        self.path, self.number, self.ended = path, 0, True
        self._file: io.TextIOBase = io.StringIO()
        if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in head[:4]:
            self._file = io.StringIO(decode(read_bytes(path)), newline=None)
        else:
            self._file = path.open(encoding="utf-8-sig", errors="replace")

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        line = self._file.readline(_MAX_LINE)
        self.number += bool(line)
        # A logger that is switched off leaves half a line at the end.
        self.ended = line.endswith("\n") or len(line) == _MAX_LINE
        return line

    def close(self) -> None:
        self._file.close()
        super().close()


def _candump_frames(lines: _Lines) -> Iterator[tuple[str, can.Message]]:
    started = False
    while line := lines.readline():
        if not (text := line.strip()) or text.startswith("#"):
            continue
        match = _CANDUMP.fullmatch(text)
        if match is None:
            if started and not lines.ended:
                return
            kind = "a candump line" if started else "an ASC or BLF log, or a candump line with a time"
            raise InputError(f"{lines.path}: line {lines.number}: expected {kind}, like {_EXAMPLE}, not {text[:60]!r}")
        started = True
        data = match["packed"] if match["packed"] is not None else match["spaced"]
        if data is not None and not (frame_id := int(match["id"], 16)) & _ERROR_FLAG:
            yield (
                f"line {lines.number}",
                can.Message(
                    timestamp=float(match["time"]),
                    channel=match["channel"],
                    arbitration_id=frame_id,
                    is_extended_id=len(match["id"]) > 3,
                    data=bytes.fromhex("".join(data.split())),
                ),
            )


def _asc_frames(lines: _Lines) -> Iterator[tuple[str, can.Message]]:
    source: Any = lines
    reader = can.ASCReader(source)
    try:
        for frame in reader:
            if (reader.timestamps_format or "").lower() == "relative":
                raise InputError(f"{lines.path}: has relative time stamps; export it with absolute ones")
            yield f"line {lines.number}", _channel_from_one(frame)
    except (ValueError, IndexError):
        if lines.ended:
            raise InputError(f"{lines.path}: line {lines.number}: not a valid ASC frame") from None


def _blf_frames(path: Path) -> Iterator[tuple[str, can.Message]]:
    number = 0
    try:
        with path.open("rb") as file:
            for number, frame in enumerate(can.BLFReader(file), 1):
                yield f"frame {number}", _channel_from_one(frame)
    except (BLFParseError, struct.error, zlib.error, ValueError):
        raise InputError(f"{path}: after frame {number}: damaged BLF log") from None


def _channel_from_one(frame: can.Message) -> can.Message:
    """python-can counts Vector's channels from 0."""
    if isinstance(frame.channel, int):
        frame.channel += 1
    return frame
