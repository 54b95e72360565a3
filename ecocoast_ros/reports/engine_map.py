"""Where drives ran the engine, on its map of specific fuel consumption."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.controls import DECLUTCHED
from ecocoast_ros.records.trace import Trace
from ecocoast_ros.reports import page
from ecocoast_ros.reports.plots import GREY, colour, figure, layout, line, numbers
from ecocoast_ros.vehicle import Vehicle

_GRID = 48  # nodes of the map, and cells that gather the points, along each axis
_LEVELS = (1.02, 1.05, 1.1, 1.2, 1.35, 1.6, 2.2)  # of the best g/kWh in view
_SHADES = ("#a9dcb8", "#cbead0", "#e4f3df", "#f4f6e4", "#fbf2df", "#f9e8d8", "#f6ddd2", "#f1d2cd")
_LARGEST_PX, _SMALLEST_PX = 26, 4
_OUTSIDE = "#b3261e"


class Points(NamedTuple):
    rpm: Floats
    torque_nm: Floats
    time_s: Floats


def operating_points(vehicle: Vehicle, trace: Trace) -> Points:
    """Of the steps in a known gear. Without fuel the engine is on its motoring curve."""
    gear, duration_s = trace["gear"][:-1], np.diff(trace["time_s"])
    rows = np.flatnonzero((gear > DECLUTCHED) & (gear <= len(vehicle.gear_ratios)) & (duration_s > 0))
    rows = rows[np.isfinite(trace["speed_mps"][rows] + trace["engine_torque_nm"][rows])]
    geared = [vehicle.engine_rpm(trace["speed_mps"][row], int(gear[row])) for row in rows]
    rpm = np.maximum(geared, vehicle.idle_speed_rpm)  # below it the clutch slips
    motoring_nm = np.array([vehicle.motoring_nm(each) for each in rpm])
    torque_nm = np.where(trace["engine_on"][rows] > 0, trace["engine_torque_nm"][rows], motoring_nm)
    return Points(rpm, torque_nm, duration_s[rows])


def mean_g_per_kwh(vehicle: Vehicle, points: Points) -> float | None:
    """While the engine drives."""
    rpm, torque_nm, time_s = (values[points.torque_nm > 0] for values in points)
    if not len(rpm):
        return None
    fuel_g = vehicle.powertrain.engine.rates_g_s(rpm, torque_nm) @ time_s
    return float(3600 * fuel_g / (_power_kw(rpm, torque_nm) @ time_s))


def engine_blocks(vehicle: Vehicle | None, traces: Mapping[str, Trace]) -> list[page.Block]:
    """The map with its caption; nothing for drives that never show a torque in a known gear."""
    every = {name: operating_points(vehicle, trace) for name, trace in traces.items()} if vehicle else {}
    drives = {name: points for name, points in every.items() if points.torque_nm.any()}
    if vehicle is None or not drives:
        return []
    chart, best = _map_figure(vehicle, drives, {name: colour(k) for k, name in enumerate(traces)})
    means = [f"{mean:.0f} g/kWh ({name})" for name in drives if (mean := mean_g_per_kwh(vehicle, drives[name]))]
    source = "the vehicle's fuel table" if vehicle.fuel_points else "the vehicle's four fuel coefficients"
    verdict = f"While it drove, the engine averaged {', '.join(means)}; the best in view is {best:.0f} g/kWh. "
    caption = f"The contours are g/kWh, from {source}. A circle's area is the time spent there in gear."
    return [page.text(verdict * bool(means) + caption), page.figure(chart)]


def _power_kw(rpm: Floats, torque_nm: Floats) -> Floats:
    return rpm * torque_nm * np.pi / 30_000


def _map_figure(vehicle: Vehicle, drives: Mapping[str, Points], shades: Mapping[str, str]) -> tuple[page.Figure, float]:
    engine = vehicle.powertrain.engine
    driven_rpm, driven_nm, _ = (np.concatenate(values) for values in zip(*drives.values(), strict=True))
    fastest_rpm = max(min(1.6 * driven_rpm.max(), vehicle.max_engine_speed_rpm), 1.05 * driven_rpm.max())
    rpm = np.linspace(vehicle.idle_speed_rpm, fastest_rpm, _GRID)
    full_nm, motoring_nm = (np.array(list(map(curve, rpm))) for curve in (engine.full_load_nm, engine.motoring_nm))
    top_nm = 1.06 * max(full_nm.max(), driven_nm.max())
    torque_nm = np.linspace(top_nm / 200, top_nm, _GRID)[:, np.newaxis]
    g_per_kwh = 3600 * engine.rates_g_s(rpm, torque_nm) / _power_kw(rpm, torque_nm)
    best = float(g_per_kwh[torque_nm <= np.maximum(full_nm, torque_nm[0])].min())

    lines = _contours(rpm, torque_nm.ravel(), g_per_kwh, best)
    # White hides the map above full load, where the engine cannot go.
    beyond = ([*rpm, rpm[-1], rpm[0]], [*full_nm, 2 * top_nm, 2 * top_nm])
    lines += [
        line("", *beyond, GREY, mode="none", fill="toself", fillcolor="white", hoverinfo="skip"),
        line("full load", rpm, full_nm, "#1d2730", showlegend=True),
        line("motoring", rpm, motoring_nm, GREY, showlegend=True),
    ]
    if (limit_nm := vehicle.max_engine_torque_nm) < full_nm.max():
        dashed = {"line": {"color": "#1d2730", "width": 1, "dash": "dash"}, "showlegend": True}
        lines.append(line("eco's limit", rpm, np.where(full_nm >= limit_nm, limit_nm, np.nan), GREY) | dashed)
    cells = {name: _gathered(points, np.ptp(rpm) / _GRID, top_nm / _GRID) for name, points in drives.items()}
    longest_s = max(points.time_s.max() for points in cells.values())
    for name, points in cells.items():
        lines.append(_circles(name, points, shades[name], longest_s))
    lines += _outside_marks(vehicle, cells)
    bottom_nm = min(motoring_nm.min(), driven_nm.min()) - 0.05 * top_nm
    axes = {
        "xaxis": {"title": {"text": "engine speed (rpm)"}, "range": [0.98 * rpm[0], rpm[-1]], "showgrid": False},
        "yaxis": {"title": {"text": "torque (Nm)"}, "range": [bottom_nm, top_nm], "showgrid": False},
    }
    return figure(lines, layout(480) | axes | {"hovermode": "closest"}), best


def _contours(rpm: Floats, torque_nm: Floats, g_per_kwh: Floats, best: float) -> list[dict[str, Any]]:
    """Plotly spaces its levels evenly, so each is a trace, and fills what is better than it."""
    levels = dict(zip(5 * np.ceil(best * np.array(_LEVELS) / 5), _SHADES, strict=False))
    grid = {"x": numbers(rpm, 0), "y": numbers(torque_nm, 1), "z": [numbers(row, 1) for row in g_per_kwh]}
    grid_style = {"type": "contour", "showlegend": False, "showscale": False, "hoverinfo": "skip"}
    worst = {"type": "heatmap", "x": [rpm[0], rpm[-1]], "y": [0, torque_nm[-1]], "z": [[0]], "hoverinfo": "skip"}
    result = [worst | {"colorscale": [[0, _SHADES[-1]], [1, _SHADES[-1]]], "showscale": False}]
    for level, shade in reversed(levels.items()):
        constraint = {"type": "constraint", "operation": ">", "value": level, "showlabels": True}
        style = {"contours": constraint | {"labelfont": {"size": 11, "color": "#46525c"}}, "fillcolor": shade}
        result.append(grid | grid_style | style | {"line": {"color": "#8b979f", "width": 0.7}})
    return result


def _gathered(points: Points, cell_rpm: float, cell_nm: float) -> Points:
    """One point for each cell, at the mean of those in it."""
    cells = np.column_stack((points.rpm // cell_rpm, points.torque_nm // cell_nm))
    group = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
    time_s = np.bincount(group, points.time_s).astype(float)
    rpm, torque_nm = (np.bincount(group, values * points.time_s) / time_s for values in points[:2])
    return Points(rpm, torque_nm, time_s)


def _circles(name: str, points: Points, shade: str, longest_s: float) -> dict[str, Any]:
    size_px = np.maximum(_LARGEST_PX * np.sqrt(points.time_s / longest_s), _SMALLEST_PX)
    return line(name, points.rpm, points.torque_nm, shade) | {
        "mode": "markers",
        "marker": {"size": numbers(size_px, 1), "color": shade, "opacity": 0.7, "line": {"width": 0.5}},
        "customdata": numbers(points.time_s, 1),
        "hovertemplate": "%{x:.0f} rpm, %{y:.0f} Nm: %{customdata} s",
        "showlegend": True,
    }


def _outside_marks(vehicle: Vehicle, cells: Mapping[str, Points]) -> list[dict[str, Any]]:
    outside = [
        (rpm, torque_nm)
        for points in cells.values()
        for rpm, torque_nm in zip(points.rpm, points.torque_nm, strict=True)
        if torque_nm > 0 and not vehicle.powertrain.engine.is_measured(rpm, torque_nm)
    ]
    if not outside:
        return []
    marks = {"mode": "markers", "marker": {"symbol": "x-thin", "size": 6, "line": {"width": 1.2, "color": _OUTSIDE}}}
    rpm, torque_nm = np.transpose(outside)
    return [line("outside the table", rpm, torque_nm, _OUTSIDE, showlegend=True) | marks]
