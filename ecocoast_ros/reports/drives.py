"""The page of one drive, or of several side by side."""

from collections.abc import Callable, Mapping
from pathlib import Path

from ecocoast_ros.errors import InputError
from ecocoast_ros.records.drive import Drive
from ecocoast_ros.records.summary import Summary
from ecocoast_ros.reports import answers, page
from ecocoast_ros.reports.answers import remarks
from ecocoast_ros.reports.engine_map import engine_blocks
from ecocoast_ros.reports.modes import STOPPED, UNFUELLED, coasting_share, modes, modes_table
from ecocoast_ros.reports.plots import Band, along_road
from ecocoast_ros.reports.table import Cell, Table
from ecocoast_ros.settings import Settings
from ecocoast_ros.vehicle import Vehicle

_FIGURES: dict[str, Callable[[Summary], Cell]] = {
    "route": answers.road_name,
    "vehicle": lambda s: answers.vehicle_values(s).get("name"),
    "controller": lambda s: f"{s['controller']}, {s['strategy']}" if s["controller"] else None,
    "distance (km)": lambda s: s["distance_m"] / 1000,
    "fuel (g)": lambda s: _fuel(s, "fuel_g"),
    "fuel at the reference end speed (g)": lambda s: _fuel(s, "fuel_corrected_g"),
    "fuel (l/100 km)": lambda s: _fuel(s, "fuel_l_per_100km"),
    "source of the fuel": lambda s: s.get("fuel_source"),
    "time (s)": lambda s: s["time_s"],
    "mean speed (km/h)": lambda s: 3.6 * s["distance_m"] / s["time_s"] if s["time_s"] else None,
    "tracking error, rms (km/h)": lambda s: s["rms_error_kmh"],
    "restarts": lambda s: s["restarts"],
    "under eco control (%)": lambda s: 100 * s["eco_share"],
    "hand-backs": lambda s: len(s["handbacks"]),
    "fallbacks": lambda s: s["fallbacks"],
    "solve: median, p99, worst (ms)": lambda s: _solve_times(s["solve_ms"]),
    "least gap (m)": lambda s: s.get("least_gap_m"),
    "least time gap (s)": lambda s: s.get("least_time_gap_s"),
    "collisions": lambda s: None if s.get("least_gap_m") is None else s["collisions"],
    "position error, rms (m)": lambda s: s.get("position_error_m"),
    "error of Pyomo's fuel fit, rms (%)": answers.pyomos_fit_error,
    "cost": lambda s: s.get("cost"),
}
_MOST_HANDBACKS = 50


def _fuel(summary: Summary, key: str) -> float | None:
    return summary[key] if answers.knows_fuel(summary) else None


def _solve_times(milliseconds: Mapping[str, float]) -> str | None:
    return ", ".join(f"{ms:g}" for ms in milliseconds.values()) if any(milliseconds.values()) else None


def figures_table(summaries: Mapping[str, Summary]) -> Table:
    """Without the figures that no drive has."""
    rows = [[label, *map(figure, summaries.values())] for label, figure in _FIGURES.items()]
    return Table("comparison", ["", *summaries], [row for row in rows if any(cell is not None for cell in row[1:])])


def vehicle_of(summary: Summary) -> Vehicle | None:
    """None for a drive that does not say, such as a bag without its run's info."""
    try:
        values = answers.vehicle_values(summary)
        return Settings().changed({"vehicle": values}).vehicle if values else None
    except InputError:
        return None


def _band(summary: Summary) -> Band | None:
    vehicle, band_kmh = vehicle_of(summary), answers.band_kmh(summary)
    return Band(vehicle, band_kmh) if vehicle and band_kmh else None


def _tiles(drive: Drive) -> page.Block:
    summary, speeds_kmh = drive.summary, 3.6 * drive.trace["speed_mps"]
    tiles = {}
    if litres := _fuel(summary, "fuel_l_per_100km"):
        tiles["l/100 km"] = f"{litres:.2f}"
    if summary["time_s"] and len(speeds_kmh):
        mean_kmh = 3.6 * summary["distance_m"] / summary["time_s"]
        tiles[f"km/h on average, from {speeds_kmh.min():.0f} to {speeds_kmh.max():.0f}"] = f"{mean_kmh:.1f}"
    if share := coasting_share(drive.trace):
        tiles["of the way coasting"] = f"{100 * share:.0f} %"
    if summary["restarts"]:
        # The summary counts every return of the fuel, also to an engine that kept turning.
        label = "restart" if {STOPPED, UNFUELLED} & set(modes(drive.trace)) else "fuel cut"
        tiles[label + "s" * (summary["restarts"] > 1)] = f"{summary['restarts']:,}"
    tiles["under eco control"] = f"{100 * summary['eco_share']:.0f} %"
    if count := len(summary["handbacks"]):
        tiles["hand-back" if count == 1 else "hand-backs"] = f"{count:,}"
    return page.tiles(tiles)


def _driver_blocks(summary: Summary) -> list[page.Block]:
    blocks = []
    if summary["driver_m"]:
        shares = [[reason, metres / 1000] for reason, metres in summary["driver_m"].items()]
        blocks.append(page.table(Table("driver", ["reason", "km"], shares)))
    if handbacks := summary["handbacks"]:
        rows = [[each.get(key) for key in ("time_s", "distance_m", "reason")] for each in handbacks[:_MOST_HANDBACKS]]
        blocks.append(page.table(Table("handbacks", ["hand-back at (s)", "distance (m)", "reason"], rows)))
        if len(handbacks) > len(rows):
            blocks.append(page.text(f"summary.json lists all {len(handbacks)} hand-backs."))
    return page.section("Where the driver drove", blocks)


def write_drive_report(folder: Path, drive: Drive) -> None:
    summary = drive.summary
    is_controllers = summary["controller"] and summary["eco_share"] and not summary.get("log")
    name = summary["controller"] if is_controllers else "the drive"
    traces, shares = {name: drive.trace}, modes_table(drive.trace)
    blocks = [
        page.answer(answers.answer(summary)),
        _tiles(drive),
        *map(page.notice, remarks(summary)),
        page.road_notice(summary["route"], summary["route_generated"]),
    ]
    if len(drive.trace["distance_m"]) > 1:
        blocks += page.section(
            "Along the road", [page.figure(along_road(traces, band=_band(summary), advice=not is_controllers))]
        )
    engine = engine_blocks(vehicle_of(summary), traces) + ([page.table(shares)] if len(shares.rows) > 1 else [])
    blocks += page.section("The engine", engine)
    blocks += _driver_blocks(summary)
    blocks += page.section("All figures", [page.table(figures_table({"": summary}))])
    blocks += page.road_notes(summary.get("route_notes") or ())
    page.write_page(folder / "report.html", "EcoCoast drive", blocks)


def write_comparison(folder: Path, drives: Mapping[str, Drive]) -> Table:
    summaries = {name: drive.summary for name, drive in drives.items()}
    traces, table = {name: drive.trace for name, drive in drives.items()}, figures_table(summaries)
    roads = dict.fromkeys((summary["route"], summary["route_generated"]) for summary in summaries.values())
    litres = {name: _fuel(summary, "fuel_l_per_100km") for name, summary in summaries.items()}
    tiles = page.tiles({f"l/100 km, {name}": f"{value:.2f}" for name, value in litres.items() if value})
    blocks = [page.answer(answers.comparison_answer(summaries)), tiles, *(page.road_notice(*road) for road in roads)]
    if len(roads) > 1:
        blocks.append(page.notice("The roads differ. Altitude and reference speed are those of the first drive."))
    blocks += [page.notice(f"{name}: {text}") for name, summary in summaries.items() for text in remarks(summary)]
    bands = {band for summary in summaries.values() if (band := _band(summary))}
    band = bands.pop() if len(bands) == len(roads) == 1 else None
    blocks += page.section("Along the road", [page.figure(along_road(traces, band=band))])
    vehicles = {vehicle_of(summary) for summary in summaries.values()}
    if len(vehicles) == 1:
        blocks += page.section("The engine", engine_blocks(vehicles.pop(), traces))
    blocks += page.section("All figures", [page.table(table)])
    notes = (note for summary in summaries.values() for note in summary.get("route_notes") or ())
    page.write_report(folder, "EcoCoast drives compared", [*blocks, *page.road_notes(dict.fromkeys(notes))])
    return table
