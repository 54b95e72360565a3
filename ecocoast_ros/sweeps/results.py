"""results.csv: written as the rows come, read back after a kill, and put in order at the end."""

import csv
import io
import math
from array import array
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ecocoast_ros.errors import InputError, OutputError
from ecocoast_ros.reports.table import printable
from ecocoast_ros.sweeps.drives import number_columns
from ecocoast_ros.sweeps.plan import Plan

Row = dict[str, Any]  # by column; a number that is missing is None
_MISSING = -1
_LONGEST_TEXT = 2000


class ResultsFile:
    """Each row is one line. Only the place of each line is kept in memory."""

    def __init__(self, path: Path, plan: Plan) -> None:
        """Of an existing file it takes over the drives that succeeded, and changes nothing before `tidy`."""
        self._path, self._plan = path, plan
        self._columns = (*plan.vary, *number_columns(), "warnings", "error")
        self._offsets = array("q", [_MISSING]) * len(plan)
        with self._blamed():
            self._file = path.open("a+b", buffering=0)
            self._reader = path.open("rb")
        try:
            self._take_over()
        except InputError:
            self.close()
            raise

    def __contains__(self, number: int) -> bool:
        return self._offsets[number] != _MISSING

    def __len__(self) -> int:
        return len(self._offsets) - self._offsets.count(_MISSING)

    def __getitem__(self, number: int) -> Row:
        self._reader.seek(self._offsets[number])
        return self._parsed(self._reader.readline())

    def add(self, number: int, row: Mapping[str, Any]) -> None:
        labels = {name: choice.label for name, choice in self._plan.choices(number).items() if name in self._plan.vary}
        line = csv_line((labels | dict(row)).get(name) for name in self._columns).encode()
        with self._blamed():
            self._offsets[number] = self._file.seek(0, io.SEEK_END)
            while line:  # a full disk first takes a part
                line = line[self._file.write(line) :]

    def tidy(self) -> None:
        """Replace the file, in one step, by one that has its rows in the plan's order and nothing else."""
        draft = self._path.with_name(f".{self._path.name}.partial")
        with self._blamed():
            with draft.open("wb") as file:
                file.write(csv_line(self._columns).encode())
                for number, offset in enumerate(self._offsets):
                    if offset != _MISSING:
                        self._reader.seek(offset)
                        self._offsets[number] = file.tell()
                        file.write(self._reader.readline())
            draft.replace(self._path)
            self.close()
            self._file, self._reader = self._path.open("a+b", buffering=0), self._path.open("rb")

    def close(self) -> None:
        self._file.close()
        self._reader.close()

    def _take_over(self) -> None:
        positions = {
            name: {_cell(choice.label): at for at, choice in enumerate(choices)}
            for name, choices in self._plan.vary.items()
        }
        offset = 0
        for count, line in enumerate(self._reader, start=1):
            if not line.endswith(b"\n"):
                return  # the kill came in the middle of it
            try:
                if count == 1:
                    if _cells(line) != list(self._columns):
                        raise ValueError
                elif not (row := self._parsed(line))["error"]:
                    self._offsets[self._plan.number({name: at[row[name]] for name, at in positions.items()})] = offset
            except (ValueError, KeyError, csv.Error):
                raise InputError(
                    f"{self._path}: line {count}: this sweep did not write it, so it cannot go on"
                ) from None
            offset += len(line)

    def _parsed(self, line: bytes) -> Row:
        row: Row = dict(zip(self._columns, _cells(line), strict=True))
        return row | {name: float(row[name]) if row[name] else None for name in number_columns()}

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OutputError(f"{self._path}: {error.strerror}") from None


def csv_line(cells: Iterable[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_cell, cells))
    return line.getvalue()


def _cells(line: bytes) -> list[str]:
    return next(csv.reader([line.decode()]))


def _cell(value: Any) -> str:
    if value is None or isinstance(value, str):
        return _text((value or "")[:_LONGEST_TEXT])
    return f"{value:.10g}" if math.isfinite(value) else ""


def _text(text: str) -> str:
    """A spreadsheet would run text that starts like a formula. A negative number is none."""
    try:
        float(text)
    except ValueError:
        text = printable(text)
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return printable(text)
