"""The results folder of a drive that has no bag, as any release wrote it."""

import csv
import json
import math
from collections.abc import Iterator
from pathlib import Path

from ecocoast_ros.errors import InputError
from ecocoast_ros.files import decode, read_bytes
from ecocoast_ros.records.summary import Summary, Tally
from ecocoast_ros.records.trace import Row
from ecocoast_ros.reports.drives import figures_table, remarks

TRACE_FILE, SUMMARY_FILE = "trace.csv", "summary.json"
_FIRST_COLUMNS = Row._fields[: Row._fields.index("gear")]  # those that every release wrote
_NOT_KNOWN = "-1"
_TYPES = tuple(Row.__annotations__[name] for name in Row._fields)
_NEEDED_KEYS = ("route", "controller", "completed", "distance_m", "time_s", "fuel_g", "configuration")


def stored_summary(folder: Path) -> Summary:
    """Keys that came with a later release are empty or None."""
    path = folder / SUMMARY_FILE
    try:
        stored = json.loads(decode(read_bytes(path)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not JSON: {error}") from None
    if missing := [key for key in _NEEDED_KEYS if not isinstance(stored, dict) or key not in stored]:
        raise InputError(f"{path}: not the summary of a drive: it has no {', '.join(missing)}")
    today = Tally().summary(None)
    if stored.get("format") != today["format"]:
        raise InputError(f"{path}: has format {stored.get('format')}, and this version reads {today['format']}")
    later = {key: type(value)() if isinstance(value, list | dict) else None for key, value in today.items()}
    summary = later | stored
    try:
        figures_table({"": summary}).text()
        remarks(summary)
    except (TypeError, ValueError, LookupError, AttributeError) as error:
        raise InputError(f"{path}: a value is missing or of the wrong kind: {error}") from None
    return summary


def stored_rows(folder: Path) -> Iterator[Row]:
    """Columns go by their names, and those that came with a later release are -1."""
    path = folder / TRACE_FILE
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            reader = csv.DictReader(file)
            if missing := [name for name in _FIRST_COLUMNS if name not in (reader.fieldnames or ())]:
                raise InputError(f"{path}: line 1: not a trace: it has no column {missing[0]}")
            for cells in reader:
                yield _row(cells, place=f"{path}: line {reader.line_num}")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except csv.Error as error:
        raise InputError(f"{path}: not a trace: {error}") from None


def _row(cells: dict[str, str], place: str) -> Row:
    values = []
    for name, kind in zip(Row._fields, _TYPES, strict=True):
        try:
            value = float(cells.get(name, _NOT_KNOWN))
        except (TypeError, ValueError):
            value = math.inf
        # A controller's nonsense is recorded as it came.
        if not math.isfinite(value) and not (name.startswith("command_") and kind is float and math.isnan(value)):
            raise InputError(f"{place}: {name} is not a number")
        values.append(kind(value))
    return Row._make(values)
