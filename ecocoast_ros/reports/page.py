"""A self-contained HTML page."""

from collections.abc import Iterable, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from ecocoast_ros.files import new_file
from ecocoast_ros.reports.table import Table, shown, style

Figure = dict[str, Any]  # as Plotly.newPlot takes it
Block = tuple[str, Any]


def answer(words: str) -> Block:
    """The sentence that a report opens with."""
    return "answer", words


def tiles(values: Mapping[str, str]) -> Block:
    """The few figures that matter, by their labels."""
    return "tiles", values


def heading(words: str) -> Block:
    return "heading", words


def section(title: str, blocks: list[Block]) -> list[Block]:
    """Left out when it is empty."""
    return [heading(title), *blocks] if blocks else []


def text(words: str) -> Block:
    return "text", words


def notice(words: str) -> Block:
    return "notice", words


def table(content: Table) -> Block:
    return "table", content


def figure(content: Figure, small: bool = False) -> Block:
    """Small ones stand two abreast."""
    return "small figure" if small else "figure", content


def road_notice(name: str | None, generated: bool | None) -> Block:
    return (
        notice(f"Road: {name}. This road is generated, not measured.")
        if generated
        else text(f"Road: {name or 'unknown'}.")
    )


def road_notes(notes: Iterable[str]) -> list[Block]:
    items = list(notes)
    return section("How the road was read", [("list", items)] if items else [])


def write_page(path: Path, title: str, blocks: list[Block]) -> None:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    library = files("plotly").joinpath("package_data", "plotly.min.js").read_text("utf-8")
    with new_file(path) as file:
        file.write(template.render(title=title, blocks=blocks, plotly=library, shown=shown, style=style))


def write_report(folder: Path, title: str, blocks: list[Block]) -> None:
    """report.html, with each of its tables as a CSV file beside it."""
    for kind, block in blocks:
        if kind == "table":
            block.write_csv(folder)
    write_page(folder / "report.html", title, blocks)
