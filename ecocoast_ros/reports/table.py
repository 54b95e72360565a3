"""A table, for a page, a CSV file and the console alike."""

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from ecocoast_ros.files import new_file

Cell = str | float | int | bool | None


@dataclass(frozen=True)
class Table:
    name: str  # of its CSV file
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    is_grouped: bool = False  # by the last column, which people then see as subheadings

    def groups(self) -> list[tuple[str, list[Sequence[Cell]]]]:
        """Each subheading with its rows, in the columns that people see."""
        if not self.is_grouped:
            return [("", list(self.rows))]
        return [(str(title), [row[:-1] for row in rows]) for title, rows in groupby(self.rows, lambda row: row[-1])]

    @property
    def shown_columns(self) -> Sequence[str]:
        return self.columns[:-1] if self.is_grouped else self.columns

    def is_numeric(self, column: int) -> bool:
        return any(style(row[column]) == "number" for row in self.rows)

    def write_csv(self, folder: Path) -> None:
        with new_file(folder / f"{self.name}.csv") as file:
            csv.writer(file).writerows([_inert(cell) for cell in row] for row in (self.columns, *self.rows))

    def text(self) -> str:
        groups: list[tuple[str, list[Sequence[Cell]]]] = [("", [self.shown_columns]), *self.groups()]
        texts = [(title, [[printable(shown(cell)) for cell in row] for row in rows]) for title, rows in groups]
        widths = [max(map(len, column)) for column in zip(*(row for _, rows in texts for row in rows), strict=True)]
        aligns = [str.rjust if self.is_numeric(k) else str.ljust for k in range(len(widths))]
        lines = []
        for title, rows in texts:
            lines += ["", f"{printable(title)}:"] if title else []
            for row in rows:
                cells = (align(cell, width) for align, cell, width in zip(aligns, row, widths, strict=True))
                lines.append("  ".join(cells).rstrip())
        return "\n".join(lines)


def shown(cell: Cell) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if not isinstance(cell, float):
        return "–" if cell is None else str(cell)
    if not math.isfinite(cell):
        return "–"
    return f"{cell:,.1f}" if abs(cell) >= 100 else f"{cell:.2f}" if abs(cell) >= 1 else f"{round(cell, 6) + 0.0:.4g}"


def style(cell: Cell) -> str:
    return shown(cell) if isinstance(cell, bool) else "number" if isinstance(cell, int | float) else ""


def printable(text: str) -> str:
    """A name must not be able to steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _inert(cell: Cell) -> Cell:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(cell, bool):
        return shown(cell)
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
