"""The page of one drive, or of several side by side."""

from collections.abc import Callable, Mapping
from pathlib import Path

from ecocoast_ros.records.drive import Drive
from ecocoast_ros.records.summary import Summary
from ecocoast_ros.reports import page
from ecocoast_ros.reports.plots import along_road
from ecocoast_ros.reports.table import Cell, Table

_FIGURES: dict[str, Callable[[Summary], Cell]] = {
    "route": lambda s: f"{s['route']} (generated)" if s["route_generated"] else s["route"],
    "controller": lambda s: f"{s['controller']}, {s['strategy']}" if s["controller"] else None,
    "distance (km)": lambda s: s["distance_m"] / 1000,
    "fuel (g)": lambda s: s["fuel_g"],
    "fuel at the reference end speed (g)": lambda s: s["fuel_corrected_g"],
    "fuel (l/100 km)": lambda s: s["fuel_l_per_100km"],
    "time (s)": lambda s: s["time_s"],
    "tracking error, rms (km/h)": lambda s: s["rms_error_kmh"],
    "restarts": lambda s: s["restarts"],
    "under eco control (%)": lambda s: 100 * s["eco_share"],
    "hand-backs": lambda s: len(s["handbacks"]),
    "fallbacks": lambda s: s["fallbacks"],
    "solve: median, p99, worst (ms)": lambda s: ", ".join(f"{ms:g}" for ms in s["solve_ms"].values()),
}
_MOST_HANDBACKS = 50
_POOR_FIT_PERCENT = 10.0


def figures_table(summaries: Mapping[str, Summary]) -> Table:
    rows = [[label, *map(figure, summaries.values())] for label, figure in _FIGURES.items()]
    fits = [_fit_error(summary) for summary in summaries.values()]
    if any(fit is not None for fit in fits):
        rows.append(["error of the fuel fit, rms (%)", *fits])
    if any("cost" in summary for summary in summaries.values()):
        rows.append(["cost", *(summary.get("cost") for summary in summaries.values())])
    return Table("comparison", ["", *summaries], rows)


def remarks(summary: Summary) -> list[str]:
    said = [] if summary["completed"] else ["The drive ended before the end of the route."]
    said += [summary[key] for key in ("cut_off", "replay_note") if summary.get(key)]
    if summary.get("bad_frames"):
        said.append(
            f"{summary['bad_frames']:,} bad frames were dropped (the last: {summary['last_bad_frame']})."
            " If they are many, check the signal map's protection."
        )
    if (_fit_error(summary) or 0) > _POOR_FIT_PERCENT:
        said.append("The fuel model fits its table poorly. Look for outliers, and keep to the speeds of top gear.")
    return said + ([summary["advice"] + "."] if summary["advice"] else [])


def _fit_error(summary: Summary) -> float | None:
    return summary["configuration"].get("vehicle", {}).get("fuel_fit_error_percent")


def write_drive_report(folder: Path, drive: Drive) -> None:
    summary, name = drive.summary, drive.summary["controller"] or "drive"
    blocks = [page.road_notice(summary["route"], summary["route_generated"]), *map(page.notice, remarks(summary))]
    blocks += [page.figure(along_road({name: drive.trace})), page.table(figures_table({"": summary}))]
    if summary["driver_m"]:
        shares = [[reason, metres / 1000] for reason, metres in summary["driver_m"].items()]
        blocks += [page.heading("Where the driver drove"), page.table(Table("driver", ["reason", "km"], shares))]
    if handbacks := summary["handbacks"]:
        rows = [list(handback.values()) for handback in handbacks[:_MOST_HANDBACKS]]
        blocks.append(page.table(Table("handbacks", ["hand-back at (s)", "distance (m)", "reason"], rows)))
        if len(handbacks) > len(rows):
            blocks.append(page.text(f"summary.json lists all {len(handbacks)} hand-backs."))
    page.write_page(folder / "report.html", "EcoCoast drive", blocks)


def write_comparison(folder: Path, drives: Mapping[str, Drive]) -> Table:
    table = figures_table({name: drive.summary for name, drive in drives.items()})
    roads = dict.fromkeys((drive.summary["route"], drive.summary["route_generated"]) for drive in drives.values())
    blocks = [page.road_notice(*road) for road in roads]
    if len(roads) > 1:
        blocks.append(page.notice("The roads differ. Altitude and reference speed are those of the first drive."))
    blocks += [page.table(table), page.figure(along_road({name: drive.trace for name, drive in drives.items()}))]
    page.write_report(folder, "EcoCoast drives compared", blocks)
    return table
