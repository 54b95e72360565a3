"""Figures for Plotly's JavaScript library. They are plain data, which spares importing its Python side."""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np

from ecocoast_ros.core.arrays import Floats, runs
from ecocoast_ros.core.controls import DECLUTCHED
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.records.trace import Trace
from ecocoast_ros.reports.modes import FUEL_CUT, FUELLED, IDLING, STOPPED, UNFUELLED, modes
from ecocoast_ros.reports.page import Figure
from ecocoast_ros.vehicle import Vehicle

MOST_POINTS = 20_000  # in one line
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")  # safe for the colour-blind
GREY = "#66717a"
_PANEL_PX = 135
_BAND_POINTS = 3000
_NOTHING = 0.005  # a panel whose values all stay below this is empty
_SPEED, _ENGINE, _GEAR, _BRAKE = "speed (km/h)", "engine (Nm)", "gear", "brake (Nm)"
_SAVED, _GAP = "fuel saved (g)", "gap (m)"
_HEIGHTS = {_SPEED: 1.7, _ENGINE: 1.0, _GEAR: 0.6}
_DRIVER, _ADVISED, _LEADER = "driver", "advised", "leader"
_MODE_SHADES = {
    FUEL_CUT: "#56b4e944",
    IDLING: "#e69f0038",
    STOPPED: "#009e7330",
    UNFUELLED: "#009e7330",
    _DRIVER: "#66717a30",
}


class Band(NamedTuple):
    """The speeds that a controller may use, around the reference and within the vehicle's limits."""

    vehicle: Vehicle
    half_width_kmh: float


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
        "x": numbers(x[::every], 6),
        "y": numbers(y[::every], 4),
        "yaxis": _axis(panel),
        "mode": "lines",
        "line": {"color": shade, "width": 1.3},
        "showlegend": False,
    } | more


def stacked(lines: list[dict[str, Any]], titles: Sequence[str], heights: Sequence[float]) -> Figure:
    """Panels from top to bottom, on one distance axis."""
    arrangement = layout(int(90 + _PANEL_PX * sum(heights)))
    arrangement["xaxis"] = {"title": {"text": "distance (km)"}, "anchor": _axis(len(titles)), "zeroline": False}
    edges = 1 - np.cumsum([0, *heights]) / sum(heights)
    for k, title in enumerate(titles):
        domain = [max(float(edges[k + 1]), 0.0), float(edges[k]) - 0.025]
        arrangement[f"yaxis{k + 1 if k else ''}"] = {"title": {"text": title}, "domain": domain, "zeroline": False}
    return figure(lines, arrangement)


def along_road(traces: Mapping[str, Trace], *, band: Band | None = None, advice: bool = False) -> Figure:
    """Drives on one road, without the panels that would be empty.

    The speed panel is shaded where a drive coasts or the driver drives, in a lane for each drive. With `advice`, the
    torque panels also show what the first drive's controller asked for.
    """
    first = next(iter(traces.values()))
    km, panels = first["distance_m"] / 1000, _panels(traces, advice)
    speed_panel = list(panels).index(_SPEED) + 1
    lines = [_band_area(first, band, speed_panel)] if band else []
    lines.append(line("reference", km, 3.6 * first["reference_speed_mps"], "#9aa4ad", speed_panel, showlegend=True))
    shades = {_ADVISED: colour(1)} | {name: colour(k) for k, name in enumerate(traces)}
    for number, (title, series) in enumerate(panels.items(), start=1):
        for name, (trace, values) in series.items():
            drawn = line(name, trace["distance_m"] / 1000, values, shades.get(name, GREY), number)
            drawn["showlegend"] = title == _SPEED or (name == _ADVISED and title == _ENGINE)
            drawn["line"]["shape"] = "hv" if title in (_ENGINE, _GEAR, _BRAKE) else "linear"  # controls hold for a step
            lines.append(drawn)
    lanes_axis = len(panels) + 1
    for k, trace in enumerate(traces.values()):
        lane = (1 - (k + 1) / len(traces), 1 - k / len(traces))
        for mode, steps in (modes(trace) | {_DRIVER: trace["engaged"][:-1] == 0}).items():
            if mode != FUELLED and steps.any():
                lines.append(_shading(mode, trace["distance_m"] / 1000, steps, lane, lanes_axis))
                lines[-1]["showlegend"] = not any(other["name"] == mode for other in lines[:-1])
    result = stacked(lines, list(panels), [_HEIGHTS.get(title, 0.8) for title in panels])
    lanes = {"overlaying": _axis(speed_panel), "range": [0, 1], "visible": False, "fixedrange": True}
    result["layout"][f"yaxis{lanes_axis}"] = lanes
    if _GEAR in panels:
        gears = np.concatenate([values for _, values in panels[_GEAR].values()])
        step = 1 + int(np.nanmax(gears) - np.nanmin(gears)) // 4
        result["layout"][f"yaxis{list(panels).index(_GEAR) + 1}"]["dtick"] = step
    if len(traces) > 1:
        result["layout"]["annotations"] = _lane_labels(list(traces), lanes_axis)
    if _SAVED in panels:
        corner = {"xref": "paper", "x": 0, "yref": f"{_axis(len(panels))} domain", "y": 1, "showarrow": False}
        against = escape(f"against {next(iter(traces))}", quote=False)
        result["layout"]["annotations"].append(corner | {"text": against, "font": {"color": colour(0)}})
    return result


def _axis(panel: int) -> str:
    return f"y{panel}" if panel > 1 else "y"


def _panels(traces: Mapping[str, Trace], advice: bool) -> dict[str, dict[str, tuple[Trace, Floats]]]:
    """By title, the values of each line."""

    def each(values: Callable[[Trace], Floats]) -> dict[str, tuple[Trace, Floats]]:
        return {name: (trace, values(trace)) for name, trace in traces.items()}

    first, *others = traces.values()
    climbs_m = first["grade"][:-1] * np.diff(first["distance_m"])
    panels = {
        "altitude (m)": {"altitude": (first, np.cumsum([0.0, *climbs_m])[: len(first["grade"])])},
        _SPEED: each(lambda trace: 3.6 * trace["speed_mps"]),
        _GAP: each(lambda trace: _of_leader(trace, "gap_m")),
        _ENGINE: each(lambda trace: _held(trace["engine_torque_nm"])),
        _GEAR: each(lambda trace: _held(np.where(trace["gear"] > DECLUTCHED, trace["gear"], np.nan))),
        _BRAKE: each(lambda trace: _held(trace["brake_torque_nm"])),
    }
    if np.isfinite(lead_mps := _of_leader(first, "lead_speed_mps")).any():
        panels[_SPEED][_LEADER] = (first, 3.6 * lead_mps)
    if advice:
        panels[_ENGINE][_ADVISED] = (first, _held(first["command_engine_torque_nm"]))
        panels[_BRAKE][_ADVISED] = (first, _held(first["command_brake_torque_nm"]))
    if others and all(_same_stretch(first, trace) for trace in others):
        # Totals would lie on top of each other.
        panels[_SAVED] = each(
            lambda trace: np.interp(trace["distance_m"], first["distance_m"], first["fuel_g"]) - trace["fuel_g"]
        )
    else:
        panels["fuel (g)"] = each(lambda trace: trace["fuel_g"])
    return {title: series for title, series in panels.items() if title == _SPEED or _shows_something(title, series)}


def _of_leader(trace: Trace, column: str) -> Floats:
    """With holes where there is none."""
    values = trace.get(column, np.full_like(trace["speed_mps"], -1.0))
    return np.where(values < 0, np.nan, values)


def _held(controls: Floats) -> Floats:
    """The last row is the end of the road, and its controls are none."""
    return np.append(controls[:-1], controls[-2:-1]) if len(controls) > 1 else controls


def _same_stretch(first: Trace, other: Trace) -> bool:
    a, b = first["distance_m"], other["distance_m"]
    return min(len(a), len(b)) > 1 and np.allclose(a[[0, -1]], b[[0, -1]], rtol=0, atol=0.01 * np.ptp(a))


def _shows_something(title: str, series: Mapping[str, tuple[Trace, Floats]]) -> bool:
    values = np.concatenate([values for _, values in series.values()])
    values = values[np.isfinite(values)]
    return len(np.unique(values)) > 1 if title == _GEAR else bool((np.abs(values) > _NOTHING).any())


def _band_area(first: Trace, band: Band, panel: int) -> dict[str, Any]:
    """Along the steps that are under eco control, or that would be if anybody had asked."""
    km, reference_mps = first["distance_m"] / 1000, first["reference_speed_mps"]
    low, high = band.vehicle.model("baseline").band(reference_mps, band.half_width_kmh / 3.6)
    x, y = [], []
    for start, end in runs(np.isin(first["reason"], (Reason.engaged, Reason.not_requested))):
        rows = np.append(np.arange(start, end, len(km) // _BAND_POINTS + 1), end - 1)
        x += [*km[rows], *km[rows[::-1]], np.nan]
        y += [*3.6 * low[rows], *3.6 * high[rows[::-1]], np.nan]
    style = {"fill": "toself", "fillcolor": "#9aa4ad1f", "hoverinfo": "skip", "showlegend": True}
    outline = {"x": numbers(x, 6), "y": numbers(y, 2), "line": {"color": "#9aa4ad", "width": 1, "dash": "dot"}}
    return line(f"band, ± {band.half_width_kmh:g} km/h", [], [], GREY, panel, **style) | outline


def _shading(mode: str, km: Floats, steps: np.ndarray, lane: tuple[float, float], axis: int) -> dict[str, Any]:
    spans = [(km[first], km[last]) for first, last in runs(steps)]
    x = [place for start, end in spans for place in (start, start, end, end, np.nan)]
    style = {"fill": "toself", "fillcolor": _MODE_SHADES[mode], "mode": "none", "hoverinfo": "skip"}
    outline = {"x": numbers(x, 6), "y": [lane[0], lane[1], lane[1], lane[0], None] * len(spans)}
    return line(mode, [], [], GREY, axis, **style) | outline


def _lane_labels(names: Sequence[str], axis: int) -> list[dict[str, Any]]:
    place = {"xref": "paper", "x": 1, "xanchor": "left", "yref": f"y{axis}", "showarrow": False}
    return [
        place | {"y": 1 - (k + 0.5) / len(names), "text": "◀", "font": {"color": colour(k)}} for k in range(len(names))
    ]


def curves(
    series: Mapping[str, tuple[Sequence[float], Sequence[float]]], x_title: str, y_title: str, title: str = ""
) -> Figure:
    lines = [
        line(name, x, y, colour(k), mode="lines+markers", showlegend=True)
        for k, (name, (x, y)) in enumerate(series.items())
    ]
    arrangement = layout(340) | {"xaxis": {"title": {"text": x_title}}, "yaxis": {"title": {"text": y_title}}}
    arrangement |= {"hovermode": "closest", "title": {"text": escape(title, quote=False), "font": {"size": 14}}}
    return figure(lines, arrangement)


def layout(height_px: int) -> dict[str, Any]:
    return {
        "height": height_px,
        "margin": {"l": 65, "r": 15, "t": 55, "b": 45},
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.0, "itemsizing": "constant", "traceorder": "normal"},
        "hovermode": "x",
        "font": {"family": "system-ui, sans-serif", "size": 12},
    }


def figure(lines: list[dict[str, Any]], arrangement: dict[str, Any]) -> Figure:
    return {
        "data": lines,
        "layout": arrangement,
        "config": {"responsive": True, "displaylogo": False, "showSendToCloud": False},
    }


def numbers(values: Sequence[float] | Floats, decimals: int) -> list[float | None]:
    """NaN is a gap, which JSON spells null."""
    return [value if value == value else None for value in np.round(np.asarray(values, float), decimals).tolist()]
