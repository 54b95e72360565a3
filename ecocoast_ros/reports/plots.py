"""Figures for Plotly's JavaScript library. They are plain data, which spares importing its Python side."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from ecocoast_ros.core.arrays import Floats, runs
from ecocoast_ros.records.trace import Trace
from ecocoast_ros.reports.page import Figure

MOST_POINTS = 20_000  # in one line
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")  # safe for the colour-blind
_GREY = "#66717a"
_PANEL_PX = 135


def thinned(trace: Trace) -> Trace:
    """No more rows than a plot shows."""
    return {name: values[:: len(values) // MOST_POINTS + 1].copy() for name, values in trace.items()}


def colour(position: int) -> str:
    return _COLOURS[position % len(_COLOURS)]


def line(
    name: str, x: Sequence[float] | Floats, y: Sequence[float] | Floats, shade: str, panel: int = 1, **more: Any
) -> dict[str, Any]:
    """One legend entry shows and hides all lines of its name."""
    every = len(x) // MOST_POINTS + 1
    name = escape(name, quote=False)  # Plotly reads tags in names
    return {
        "name": name,
        "legendgroup": name,
        "x": _numbers(x[::every], 6),
        "y": _numbers(y[::every], 4),
        "yaxis": f"y{panel}",
        "mode": "lines",
        "line": {"color": shade, "width": 1.3},
        "showlegend": False,
    } | more


def stacked(lines: list[dict[str, Any]], titles: Sequence[str], heights: Sequence[float]) -> Figure:
    """Panels from top to bottom, on one distance axis."""
    layout = _layout(int(90 + _PANEL_PX * sum(heights)))
    layout["xaxis"] = {"title": {"text": "distance (km)"}, "anchor": f"y{len(titles)}", "zeroline": False}
    edges = 1 - np.cumsum([0, *heights]) / sum(heights)
    for k, title in enumerate(titles):
        domain = [max(float(edges[k + 1]), 0.0), float(edges[k]) - 0.025]
        layout[f"yaxis{k + 1 if k else ''}"] = {"title": {"text": title}, "domain": domain, "zeroline": False}
    return _figure(lines, layout)


def along_road(traces: Mapping[str, Trace]) -> Figure:
    """Drives on one road. The speed panel is shaded where a drive's engine is off, in a lane for each."""
    first = next(iter(traces.values()))
    km = first["distance_m"] / 1000
    altitude = np.concatenate(([0.0], np.cumsum(first["grade"][:-1] * np.diff(first["distance_m"]))))[: len(km)]
    lines = [
        line("altitude", km, altitude, _GREY),
        line("reference", km, 3.6 * first["reference_speed_mps"], "#b0b8bf", 2, showlegend=True),
    ]
    for k, (name, trace) in enumerate(traces.items()):
        km, shade, lane = trace["distance_m"] / 1000, colour(k), (1 - (k + 1) / len(traces), 1 - k / len(traces))
        lines += [
            line(name, km, 3.6 * trace["speed_mps"], shade, 2, showlegend=True),
            line(name, km, trace["engine_torque_nm"], shade, 3),
            line(name, km, trace["brake_torque_nm"], shade, 4),
            line(name, km, trace["fuel_g"], shade, 5),
            *_shading(f"{name}: engine off", km, trace["engine_on"] == 0, lane, shade),
            *_shading(f"{name}: driver", km, trace["engaged"] == 0, lane, _GREY),
        ]
    titles = ("altitude (m)", "speed (km/h)", "engine (Nm)", "brake (Nm)", "fuel (g)")
    result = stacked(lines, titles, (0.9, 1.7, 1, 0.8, 0.8))
    result["layout"]["yaxis6"] = {"overlaying": "y2", "range": [0, 1], "visible": False, "fixedrange": True}
    return result


def _shading(name: str, km: Floats, where: np.ndarray, lane: tuple[float, float], shade: str) -> list[dict[str, Any]]:
    spans = [(km[first], km[last]) for first, last in runs(where[:-1])]
    x = [place for start, end in spans for place in (start, start, end, end, np.nan)]
    style = {"fill": "toself", "fillcolor": f"{shade}30", "mode": "none", "hoverinfo": "skip", "showlegend": True}
    outline = {"x": _numbers(x, 6), "y": [lane[0], lane[1], lane[1], lane[0], None] * len(spans)}
    return [line(name, [], [], shade, 6, **style) | outline] if spans else []


def curves(
    series: Mapping[str, tuple[Sequence[float], Sequence[float]]], x_title: str, y_title: str, title: str = ""
) -> Figure:
    lines = [
        line(name, x, y, colour(k), mode="lines+markers", showlegend=True)
        for k, (name, (x, y)) in enumerate(series.items())
    ]
    layout = _layout(340) | {"xaxis": {"title": {"text": x_title}}, "yaxis": {"title": {"text": y_title}}}
    layout |= {"hovermode": "closest", "title": {"text": escape(title, quote=False), "font": {"size": 14}}}
    return _figure(lines, layout)


def _layout(height_px: int) -> dict[str, Any]:
    return {
        "height": height_px,
        "margin": {"l": 65, "r": 15, "t": 55, "b": 45},
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.0},
        "hovermode": "x",
        "font": {"family": "system-ui, sans-serif", "size": 12},
    }


def _figure(lines: list[dict[str, Any]], layout: dict[str, Any]) -> Figure:
    return {
        "data": lines,
        "layout": layout,
        "config": {"responsive": True, "displaylogo": False, "showSendToCloud": False},
    }


def _numbers(values: Sequence[float] | Floats, decimals: int) -> list[float | None]:
    """NaN is a gap, which JSON spells null."""
    return [value if value == value else None for value in np.round(np.asarray(values, float), decimals).tolist()]
