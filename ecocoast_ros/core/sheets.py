"""The sheets of an xlsx workbook, as rows."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from ecocoast_ros.core.cells import Cell, quoted
from ecocoast_ros.core.rows import MAX_COLUMNS, Row
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import MAX_FILE_BYTES

_MAX_COMPRESSION = 100  # real sheets pack about tenfold
_HARMLESS_BYTES = 10_000_000
_MAX_SHEET_ROWS = 1_048_576  # the format's own limit


@contextmanager
def open_sheets(data: bytes) -> Iterator[list[Any]]:
    """Sheets are unpacked as they are read, so read them inside the block, where damage becomes an InputError."""
    from openpyxl import load_workbook

    try:
        _check_archive(data)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            yield load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False).worksheets
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes zlib, the parser or itself raise
        raise InputError(f"not a readable xlsx workbook: {quoted(str(error))}") from None


def check_unpacked_size(archive: zipfile.ZipFile, packed_bytes: int) -> None:
    # The stated sizes can be trusted, because zipfile never unpacks more.
    unpacked = sum(part.file_size for part in archive.infolist())
    if unpacked > min(MAX_FILE_BYTES, max(_HARMLESS_BYTES, _MAX_COMPRESSION * packed_bytes)):
        raise InputError(
            f"unpacks to {unpacked / 1e6:.0f} MB; the limits are {MAX_FILE_BYTES / 1e6:g} MB "
            f"and {_MAX_COMPRESSION} times the file's size"
        )


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_unpacked_size(archive, len(data))
        if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
            raise InputError("a zip archive, but no xlsx workbook; unpack it, or save it as xlsx or CSV")
        for part in archive.infolist():
            with archive.open(part) as file:
                if b"<!ENTITY" in file.read(65_536):  # defusedxml refuses later ones too, but less clearly
                    raise InputError(f"{quoted(part.filename)} declares XML entities, which are refused")


def sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        if line > _MAX_SHEET_ROWS:
            raise InputError(f"more than the limit of {_MAX_SHEET_ROWS:,} rows in a sheet")
        yield line, [_content(cell) for cell in cells[:MAX_COLUMNS]]


def _content(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.6f} s"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    # A cell that shows 2.5% holds 0.025, whatever its header says. A quoted or escaped % is only a label.
    if cell.number_format.endswith(("0%", "#%", "0 %")):
        return f"{value * 100:.15e}%"
    return float(value)
