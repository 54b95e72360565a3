"""Tables in xlsx workbooks."""

from itertools import islice
from typing import Any

from ecocoast_ros.core.cells import quoted
from ecocoast_ros.core.rows import filled
from ecocoast_ros.core.sheets import open_sheets, sheet_rows
from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.routes.columns.head import HEAD_ROWS, find_header
from ecocoast_ros.routes.columns.headers import parse_mapping
from ecocoast_ros.routes.columns.reading import read_table
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import Table


def read_workbook(data: bytes, options: ReadOptions) -> Table:
    with open_sheets(data) as sheets:
        sheet = _choose_sheet(sheets, options)
        try:
            table = read_table(sheet_rows(sheet), options)
        except InputError as error:
            raise InputError(f"sheet {quoted(sheet.title)}: {error}") from None
    table.notes.insert(0, f"sheet {quoted(sheet.title)} of a workbook, {len(table.lines):,} rows")
    return table


def _choose_sheet(sheets: list[Any], options: ReadOptions) -> Any:
    titles = [sheet.title for sheet in sheets]
    if options.sheet is not None:
        if options.sheet not in titles:
            names = ", ".join(map(quoted, titles))
            raise InputError(f"--sheet: {quoted(options.sheet)} is none of {names}{suggestion(options.sheet, titles)}")
        return sheets[titles.index(options.sheet)]
    mapping = parse_mapping(options.columns)
    routes = [
        sheet for sheet in sheets if find_header(list(islice(filled(sheet_rows(sheet)), HEAD_ROWS)), mapping)[0] > 1
    ]
    if len(routes) > 1:
        names = ", ".join(quoted(sheet.title) for sheet in routes)
        raise InputError(f"the sheets {names} each hold a route; choose one with --sheet")
    return (routes or sheets)[0]
