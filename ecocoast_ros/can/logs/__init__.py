"""Frames out of the logs that loggers write, recognised by content."""

import gzip
import io
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from ecocoast_ros.can.logs.binary import blf_frames, mf4_frames
from ecocoast_ros.can.logs.candump import candump_frames
from ecocoast_ros.can.logs.lines import Lines, Placed
from ecocoast_ros.can.logs.tables import is_table, table_frames
from ecocoast_ros.can.logs.text import asc_frames, is_asc, is_trc, trc_frames
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import decode

__all__ = ["Placed", "read_log"]

_HEAD_BYTES = 8192
_CUT_OFF = "its compressed data is cut off; it is read up to there"


def read_log(
    path: Path, ids: Mapping[str, tuple[int, bool]] | None = None, notes: list[str] | None = None
) -> Iterator[Placed]:
    """Each frame with its place, such as "line 12". Channels are named as the log's own tools name them.

    `ids` has the ID, and whether it is extended, of each message that a log may give by name.
    `notes` gains what the user should know of the log, such as frames that its logger lost.
    """
    notes = [] if notes is None else notes
    try:
        with ExitStack() as stack:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            if not file.seekable():
                raise InputError(f"{path}: a log must be a file, not a pipe or a device")
            if _head(file).startswith(b"\x1f\x8b"):
                file = stack.enter_context(io.BufferedReader(_Unpacked(file, notes)))
            yield from _frames(path, file, ids or {}, notes)
    except (gzip.BadGzipFile, zlib.error):
        raise InputError(f"{path}: damaged gzip file") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


class _Unpacked(io.RawIOBase):
    """A gzip file, which ends where a logger that lost its power left it."""

    def __init__(self, file: IO[bytes], notes: list[str]) -> None:
        self._packed, self._notes = gzip.GzipFile(fileobj=file), notes

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._packed.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        try:
            return self._packed.readinto1(buffer)
        except EOFError:
            if _CUT_OFF not in self._notes:
                self._notes.append(_CUT_OFF)
            return 0


def _head(file: IO[bytes]) -> bytes:
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    return head


def _frames(path: Path, file: IO[bytes], ids: Mapping[str, tuple[int, bool]], notes: list[str]) -> Iterator[Placed]:
    head = _head(file)
    if head.startswith(b"LOGG"):
        return blf_frames(path, file)
    if head.startswith((b"MDF     ", b"UnFinMF ")):
        return mf4_frames(path, file)
    if head.startswith(b"PK\x03\x04"):
        raise InputError(f"{path}: a zip file or a workbook; unpack the log, or save it as CSV")
    lines, text = Lines(path, file, head), decode(head).replace("\r", "\n")
    if is_trc(text):
        return trc_frames(lines)
    if is_asc(text):
        return asc_frames(lines, ids, notes)
    return table_frames(lines) if is_table(text) else candump_frames(lines, notes)
