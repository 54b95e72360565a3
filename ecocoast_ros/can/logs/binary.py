"""Vector's BLF and ASAM's MF4, through python-can."""

import gc
import logging
import shutil
import struct
import sys
import zlib
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

import can
from can.io.blf import BLFParseError

from ecocoast_ros.can.logs.lines import Placed
from ecocoast_ros.errors import InputError


def as_its_tools_name_it(frame: can.Message) -> can.Message:
    """python-can counts Vector's channels from 0."""
    if isinstance(frame.channel, int):
        frame.channel += 1
    return _without_error_class(frame)


def _without_error_class(frame: can.Message) -> can.Message:
    """Only Linux puts the kind of an error into the ID."""
    if frame.is_error_frame:
        frame.arbitration_id = 0
    return frame


def blf_frames(path: Path, file: Any) -> Iterator[Placed]:
    number = 0
    try:
        for number, frame in enumerate(can.BLFReader(file), 1):
            yield f"frame {number}", as_its_tools_name_it(frame)
    except (BLFParseError, struct.error, zlib.error, ValueError):
        raise InputError(f"{path}: after frame {number}: damaged BLF log") from None


def mf4_frames(path: Path, file: IO[bytes]) -> Iterator[Placed]:
    if find_spec("asammdf") is None:
        raise InputError(f"{path}: an MF4 file needs the extra mdf: pip install 'ecocoast_ros[mdf]'")
    logging.getLogger("asammdf").disabled = True  # it logs a traceback with each error that it raises
    with TemporaryDirectory() as scratch:
        # A logger's unfinalised file is finalised in place, so the reader gets a copy.
        copy = Path(scratch, "log.mf4")
        with copy.open("wb") as target:
            shutil.copyfileobj(file, target)
        number, hook = 0, sys.unraisablehook
        try:
            with can.MF4Reader(copy) as reader:
                for number, frame in enumerate(reader, 1):
                    yield f"frame {number}", _without_error_class(frame)
            return
        except Exception:  # asammdf lets errors of any type out of a damaged file
            sys.unraisablehook = lambda _: None  # and its half-made reader fails again as it is collected
        gc.collect()
        sys.unraisablehook = hook
    raise InputError(f"{path}: after frame {number}: damaged, or not an MF4 log of CAN frames")
