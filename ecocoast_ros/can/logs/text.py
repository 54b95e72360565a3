"""Vector's ASC and PEAK's TRC, through python-can, which is given only lines that it reads rightly."""

import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

import can

from ecocoast_ros.can.logs.binary import as_its_tools_name_it
from ecocoast_ros.can.logs.lines import Lines, Placed
from ecocoast_ros.errors import InputError

_ASC_HEADER = re.compile(
    r"^\s*(date\s+\w+\s+\w+\s+\d|base\s+(hex|dec)|begin\s+triggerblock)", re.IGNORECASE | re.MULTILINE
)
_ASC_BASE = re.compile(r"base\s+(hex|dec)(?:\s+timestamps\s+(\w+))?", re.IGNORECASE)
_ASC_CLASSIC = re.compile(r"(\d+\.\d+\s+\d+\s+)(\w+)(\s+[RT]x\s+[dr]\b.*)", re.IGNORECASE)
_ASC_FD = re.compile(r"(\d+\.\d+\s+CANFD\s+\d+\s+[RT]x\s+)(\w+)(.*)", re.IGNORECASE)
_ASC_ERROR = re.compile(r"(\d+\.\d+)\s+(?:CANFD\s+)?(\d+)\s+(?:[RT]x\s+)?ErrorFrame", re.IGNORECASE)
_ASC_STATED_ID = re.compile(r"\bID = (\d+)(x?)")  # always decimal
_ASC_NUMBER = {"hex": re.compile(r"[0-9a-f]{1,8}x|[0-7]?[0-9a-f]{1,2}", re.IGNORECASE), "dec": re.compile(r"\d+x?")}
_TRC_VERSION = re.compile(r";\$FILEVERSION=(.*)")
_TRC_VERSIONS = ("1.0", "1.1", "1.3", "2.0", "2.1")
_TRC_FRAME = re.compile(
    r"^\s*\d+\)?\s+\d+(\.\d+)?\s+((\d+\s+)?([RT]x|DT|FD|FB|FE|BI)\s|[0-9A-F]{4,8}\s+\d\s)", re.MULTILINE
)


class _Feed(io.TextIOBase):
    """Lines as the file that python-can wants."""

    def __init__(self, lines: Iterator[str]) -> None:
        self._lines = lines

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        return next(self._lines, "")


def is_asc(head: str) -> bool:
    frames = (_ASC_CLASSIC.match(line.strip()) or _ASC_FD.match(line.strip()) for line in head.splitlines())
    return bool(_ASC_HEADER.search(head) or any(frames))


def is_trc(head: str) -> bool:
    return head.lstrip().startswith(";") and bool(_TRC_VERSION.search(head) or _TRC_FRAME.search(head))


def asc_frames(lines: Lines, ids: Mapping[str, tuple[int, bool]], notes: list[str]) -> Iterator[Placed]:
    source: Any = _Feed(_plain_asc(lines, ids, notes))
    try:
        for frame in can.ASCReader(source):
            if not (frame.is_remote_frame or frame.is_error_frame) and len(frame.data) < min(frame.dlc, 8):
                raise ValueError
            yield lines.place, as_its_tools_name_it(frame)
    except (ValueError, IndexError):
        if not lines.cut:
            raise lines.error("not a valid ASC frame") from None


def _plain_asc(lines: Lines, ids: Mapping[str, tuple[int, bool]], notes: list[str]) -> Iterator[str]:
    """A whole header, without which python-can loses the first frame, and then only frames with numbers for IDs."""
    base, started, unknown = "hex", False, 0
    for line in lines:
        if header := _ASC_BASE.match(line):
            base = header[1].lower()
            if (header[2] or "").lower() == "relative":
                raise InputError(f"{lines.path}: has relative time stamps; export it with absolute ones")
        error = _ASC_ERROR.match(line)
        if not (match := error or _ASC_CLASSIC.fullmatch(line) or _ASC_FD.fullmatch(line)):
            continue
        if not started:
            started = True
            yield from (f"base {base} timestamps absolute", "internal events logged")
        if error:
            yield f"{error[1]} {error[2]} ErrorFrame"
            continue
        before, name, after = match.groups()
        # A name such as EC1 is a number too, so an ID that the line states, or that the DBC knows, goes first.
        stated = _ASC_STATED_ID.search(after)
        if known := (int(stated[1]), bool(stated[2])) if stated else ids.get(name):
            name = format(known[0], "X" if base == "hex" else "d") + "x" * known[1]
        elif not _ASC_NUMBER[base].fullmatch(name):
            unknown += 1
            continue
        yield before + name + after
    if unknown:
        notes.append(f"{unknown} frames have no ID but a name that the signal map does not use")


def trc_frames(lines: Lines) -> Iterator[Placed]:
    source: Any = _Feed(_plain_trc(lines))
    try:
        for frame in can.TRCReader(source):
            if not frame.is_remote_frame and len(frame.data) < min(frame.dlc, 8):
                raise ValueError
            yield lines.place, frame
    except (ValueError, KeyError):
        if not lines.cut:
            raise lines.error("not a valid line of a TRC file") from None


def _plain_trc(lines: Lines) -> Iterator[str]:
    for line in lines:
        if (version := _TRC_VERSION.match(line)) and version[1] not in _TRC_VERSIONS:
            raise lines.error(f"TRC version {version[1][:10]!r} cannot be read; convert it to 1.1 or 2.1")
        if not line.startswith(";$STARTTIME"):  # only differences count, and some write it with a decimal comma
            yield line
