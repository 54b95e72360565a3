"""The page of a route."""

from pathlib import Path

import numpy as np

from ecocoast_ros.reports import page
from ecocoast_ros.reports.plots import colour, line, stacked
from ecocoast_ros.routes import Route


def write_route_report(route: Route, path: Path) -> None:
    km, altitude, raw = route.distance_m / 1000, route.altitude_m, route.raw_altitude_m
    lines = []
    if raw is not None and np.isfinite(raw).any():
        # A route knows only its height above the start.
        altitude = altitude + np.nanmedian(raw - altitude)
        lines.append(line("as in the file", km, raw, "#b0b8bf", showlegend=True))
    lines += [
        line("as driven", km, altitude, colour(0), showlegend=True),
        line("grade", km, 100 * route.grade, colour(0), 2),
    ]
    titles = ["altitude (m)", "grade (%)"]
    if route.reference_speed_mps is not None:
        lines.append(line("speed", km, 3.6 * route.reference_speed_mps, colour(0), 3))
        titles.append("speed (km/h)")
    blocks = [
        page.answer(f"{route.name} is {route.length_m / 1000:,.3f} km long, with {route.climb_m:,.0f} m of climb."),
        page.road_notice(route.name, route.generated),
        *map(page.notice, route.warnings),
        page.figure(stacked(lines, titles, (2, 1, 1)[: len(titles)])),
        *page.road_notes(route.notes),
    ]
    page.write_page(path, "EcoCoast route", blocks)
