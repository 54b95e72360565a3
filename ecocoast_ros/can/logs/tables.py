"""Logs as CSV: SavvyCAN's, CANedge's and python-can's."""

import csv
import math
import re
from base64 import b64decode
from collections.abc import Callable, Iterator

import can

from ecocoast_ros.can.logs.lines import Lines, Placed

_Row = dict[str, str]
_DELIMITERS = ",;\t|"
_LATEST_EPOCH_S = 1e11  # more is not in seconds
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_HEX_BYTES = re.compile(r"(?:[0-9a-f]{2} ?)*", re.IGNORECASE)


def _savvycan(row: _Row) -> can.Message:
    return can.Message(
        timestamp=_number(row, "timestamp") / 1e6,
        channel=row.get("bus"),
        arbitration_id=int(row["id"], 16),
        is_extended_id=_TRUTHS[row["extended"].lower()],
        data=bytes(int(row[f"d{number + 1}"], 16) for number in range(int(row["len"]))),
    )


def _canedge(row: _Row) -> can.Message:
    frame_id, remote, data = int(row["id"], 16), row.get("rtr") == "1", row.get("databytes", "")
    if not _HEX_BYTES.fullmatch(data) or not (remote or len(bytes.fromhex(data)) == int(row["datalength"])):
        raise ValueError
    if _number(row, "timestampepoch") > _LATEST_EPOCH_S:
        raise ValueError
    return can.Message(
        timestamp=_number(row, "timestampepoch"),
        channel=row.get("buschannel"),
        arbitration_id=frame_id,
        is_extended_id=_TRUTHS[row["ide"].lower()] if "ide" in row else frame_id > 0x7FF,
        is_remote_frame=remote,
        is_fd=row.get("edl") == "1",
        data=bytes.fromhex(data),
    )


def _python_can(row: _Row) -> can.Message:
    error = _TRUTHS[row["error"]]
    return can.Message(
        timestamp=_number(row, "timestamp"),
        arbitration_id=0 if error else int(row["arbitrationid"], 16),
        is_extended_id=_TRUTHS[row["extended"]],
        is_remote_frame=_TRUTHS[row["remote"]],
        is_error_frame=error,
        data=b64decode(row.get("data", ""), validate=True),
    )


_FORMS: dict[str, tuple[set[str], Callable[[_Row], can.Message]]] = {
    "SavvyCAN": ({"timestamp", "id", "extended", "len", "d1"}, _savvycan),
    "CANedge": ({"timestampepoch", "id", "datalength", "databytes"}, _canedge),
    "python-can": ({"timestamp", "arbitrationid", "extended", "remote", "error", "data"}, _python_can),
}


def _number(row: _Row, name: str) -> float:
    # A spreadsheet that shortened the time to 1.7E+09 has lost it.
    if "e+" in row[name].lower() or not math.isfinite(value := float(row[name].replace(",", "."))):
        raise ValueError
    return value


def _cells(line: str, delimiter: str) -> list[str]:
    cells = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else line.split(delimiter)
    )
    return [cell.strip() for cell in cells]


def _header(line: str) -> tuple[str, str, list[str]] | None:
    """The form, the delimiter and the columns' plain names."""
    for delimiter in _DELIMITERS:
        names = [re.sub(r"[\W_]", "", cell.lower()) for cell in line.split(delimiter)]
        for form, (needed, _) in _FORMS.items():
            if needed <= set(names):
                return form, delimiter, names
    return None


def is_table(head: str) -> bool:
    return any(map(_header, head.splitlines()))


def table_frames(lines: Lines) -> Iterator[Placed]:
    texts = iter(lines)
    header = next(filter(None, map(_header, texts)), None)
    if header is None:
        return
    form, delimiter, names = header
    for line in texts:
        try:
            cells = _cells(line, delimiter)
            if any(cells) and not line.startswith("# "):
                yield lines.place, _FORMS[form][1](dict(zip(names, cells, strict=False)))
        except (ValueError, KeyError, csv.Error):
            if not lines.cut and _header(line) != header:
                raise lines.error(f"not a frame as {form} writes it: {line[:80]!r}") from None
