"""The rows of trace.csv."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import OutputError
from ecocoast_ros.files import refuse_existing

Trace = dict[str, Floats]  # by column


class Row(NamedTuple):
    """The state at a distance, and the controls from there."""

    distance_m: float
    time_s: float
    grade: float
    speed_mps: float
    reference_speed_mps: float
    engine_on: int
    engine_torque_nm: float
    brake_torque_nm: float
    fuel_g: float
    engaged: int  # under eco control
    reason: int  # why it is not engaged, as a code
    command_engine_on: int  # what the controller asked for, also in shadow mode
    command_engine_torque_nm: float
    command_brake_torque_nm: float
    gear: int  # from 1; 0 while declutched; -1 where it is not known
    command_gear: int
    gap_m: float = -1.0  # to the lead vehicle; like the next, -1 without one
    lead_speed_mps: float = -1.0


def columns(rows: list[Row] | Floats) -> Trace:
    return dict(zip(Row._fields, np.array(rows, dtype=float).reshape(-1, len(Row._fields)).T, strict=True))


def read_trace(path: Path, most_rows: int) -> Trace:
    """For plotting: a long trace is thinned evenly, keeping its last row."""
    with path.open() as file:
        lines = file.readlines()[1:]
    kept = lines[: -1 : len(lines) // most_rows + 1] + lines[-1:]
    return columns(np.loadtxt(kept, delimiter=",") if kept else [])


class TraceFile:
    """Streams to a draft, so that memory stays flat and trace.csv is never seen half-written."""

    def __init__(self, path: Path) -> None:
        refuse_existing(path)
        self._path, self._draft = path, path.with_name(path.name + ".partial")
        try:
            self._file = self._draft.open("x")
        except OSError as error:
            raise self._failure(error) from None
        self._file.write(",".join(Row._fields) + "\n")

    def write(self, row: Row) -> None:
        try:
            self._file.write(",".join(map(str, row)) + "\n")
        except OSError as error:
            raise self._failure(error) from None

    def close(self) -> None:
        try:
            self._file.close()
            self._draft.rename(self._path)
        except OSError as error:
            raise self._failure(error) from None

    def _failure(self, error: OSError) -> OutputError:
        return OutputError(f"{self._path}: {error.strerror}")
