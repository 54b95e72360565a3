"""A result over the values of one varied parameter."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from ecocoast_ros.reports import plots
from ecocoast_ros.reports.page import Figure
from ecocoast_ros.sweeps.plan import Choice

MOST_BARS = 12  # groups of them; more values get a wide plot of points
_LONGEST_TICK = 24


def over(
    name: str,
    choices: Sequence[Choice],
    lines: Mapping[str, Mapping[int, float]],
    y_title: str,
    colours: Mapping[str, int],
) -> Figure:
    """Curves over numbers, and bars over names. Each line has its values by the position of their choice."""
    x_axis: dict[str, Any] = {"title": {"text": escape(name)}, "automargin": True}
    if is_numeric(choices):
        places = [float(choice.value) for choice in choices]
        style = {"mode": "lines+markers"}
    else:
        # Positions, not names: Plotly would take some names for numbers or dates.
        shown = sorted({at for values in lines.values() for at in values})
        rank = {at: place for place, at in enumerate(shown)}
        places = [rank.get(at, math.nan) for at in range(len(choices))]
        style = {"type": "bar"} if len(shown) <= MOST_BARS else {"mode": "markers"}
        ticks = shown[:: len(shown) // (4 * MOST_BARS) + 1]
        x_axis |= {"tickvals": [rank[at] for at in ticks], "ticktext": [_tick(choices[at].label) for at in ticks]}
        x_axis |= {"zeroline": False, "showgrid": False}
    drawn = []
    for line, values in lines.items():
        order = sorted(values, key=places.__getitem__)
        points = {
            "x": [places[at] for at in order],
            "y": plots.numbers([values[at] for at in order], 3),
            "customdata": [escape(choices[at].label) for at in order],
            "hovertemplate": "%{customdata}: %{y}",
        }
        looks = {"name": escape(line), "showlegend": bool(line), "marker": {"color": plots.colour(colours[line])}}
        drawn.append(points | looks | style)
    y_axis = {"title": {"text": y_title}}
    return plots.figure(drawn, plots.layout(320) | {"xaxis": x_axis, "yaxis": y_axis, "hovermode": "closest"})


def is_numeric(choices: Sequence[Choice]) -> bool:
    return all(type(choice.value) in (int, float) for choice in choices)


def _tick(label: str) -> str:
    return escape(label if len(label) <= _LONGEST_TICK else f"…{label[1 - _LONGEST_TICK :]}")
