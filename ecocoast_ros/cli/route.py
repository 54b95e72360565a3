"""`ecocoast route`: show, convert and fetch routes."""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecocoast_ros.cli.options import add_reading_options, reading_options
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import refuse_existing
from ecocoast_ros.reports.table import printable
from ecocoast_ros.routes import Route, fetch_wuhan, load_route, write_route
from ecocoast_ros.routes.doubts import NO_SPEEDS, warnings_at
from ecocoast_ros.routes.wuhan import CREDIT
from ecocoast_ros.schema import convert_all
from ecocoast_ros.settings import Settings
from ecocoast_ros.vehicle import KMH


def add_parser(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser("route", help="show, convert or fetch a route")
    actions = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    show = actions.add_parser("show", help="print a route's figures, and what was read and assumed")
    show.add_argument("--json", action="store_true", help="print JSON, in SI units")
    show.add_argument("--plot", type=Path, metavar="FILE.html", help="write a page with raw and cleaned altitude")
    show.set_defaults(handler=_show)

    convert = actions.add_parser("convert", help="write a route in EcoCoast's CSV format")
    convert.add_argument("--out", type=Path, metavar="FILE", required=True, help="a new CSV file")
    convert.set_defaults(handler=_convert)

    for reader in (show, convert):
        reader.add_argument("route", metavar="ROUTE", help="wuhan, wuhan-like, chongqing-like, hill, or a file")
        reader.add_argument("--set-speed-kmh", metavar="KMH", help="the speed for a road that has none")
        add_reading_options(reader)

    fetch = actions.add_parser("fetch", help="get the measured Wuhan road from its author's repository")
    fetch.add_argument("name", choices=["wuhan"])
    fetch.add_argument("--from", dest="folder", type=Path, metavar="DIR", help="take the three .mat files from here")
    fetch.set_defaults(handler=_fetch)


def _show(args: argparse.Namespace) -> None:
    route = _load(args)
    if args.plot:
        if args.plot.suffix.lower() in (".png", ".jpg", ".svg", ".pdf"):
            raise InputError(f"{args.plot}: the plot is a web page; name it .html")
        from ecocoast_ros.reports.route import write_route_report

        write_route_report(route, args.plot)
    if args.json:
        print(json.dumps(_figures(route), indent=2))
        return
    _describe(route)
    if args.plot:
        print(f"Wrote {args.plot}")


def _convert(args: argparse.Namespace) -> None:
    refuse_existing(args.out)
    if args.out.suffix.lower() in (".xlsx", ".gpx", ".vdri", ".kml", ".geojson", ".nmea", ".xodr", ".mf4"):
        raise InputError(f"{args.out}: a route is written as CSV; name it .csv")
    route = _load(args)
    write_route(route, args.out)
    _describe(route)
    print(f"Wrote {args.out}")


def _fetch(args: argparse.Namespace) -> None:
    path = fetch_wuhan(args.folder)
    print(f"The route wuhan, {load_route('wuhan').length_m:,.0f} m, is in {path}")
    print(f"It was {CREDIT}. It has no licence, so do not pass it on.")


def _load(args: argparse.Namespace) -> Route:
    route = load_route(args.route, reading_options(args))
    if args.set_speed_kmh is None:
        return route
    speed_kmh = convert_all(Settings, {"set_speed_kmh": args.set_speed_kmh})["set_speed_kmh"]
    if route.reference_speed_mps is not None:
        # A cycle of times and speeds has no length without them.
        may_go = not route.generated and "distance: from speed and time" not in route.notes
        advice = ", or add --columns speed=none,time=none to leave them out" if may_go else ""
        raise InputError(f"{route.name}: has speeds of its own; give --set-speed-kmh to the drive instead{advice}")
    speed = np.full_like(route.distance_m, speed_kmh * KMH)
    notes = (note for note in route.notes if note != NO_SPEEDS)
    return replace(
        route,
        reference_speed_mps=speed,
        notes=(*notes, f"speed: {speed_kmh:g} km/h (--set-speed-kmh)"),
        warnings=warnings_at(route, speed_kmh * KMH),
    )


def _figures(route: Route) -> dict[str, Any]:
    speed = route.reference_speed_mps
    stop_s = np.zeros_like(route.distance_m) if route.stop_s is None else route.stop_s
    grade = route.grade[:-1]  # the last row's grade holds over no road
    return {
        "name": route.name,
        "generated": route.generated,
        "length_m": route.length_m,
        "climb_m": route.climb_m,
        "descent_m": max(0.0, route.climb_m - float(route.altitude_m[-1])),
        "min_grade": float(grade.min()),
        "max_grade": float(grade.max()),
        "min_speed_mps": None if speed is None else float(speed.min()),
        "max_speed_mps": None if speed is None else float(speed.max()),
        "stops": int(np.count_nonzero(stop_s if speed is None else (stop_s > 0) | (speed == 0))),
        "standing_s": float(stop_s.sum()),
        "notes": list(route.notes),
        "warnings": list(route.warnings),
    }


def _describe(route: Route) -> None:
    figures = _figures(route)
    slowest, fastest = figures["min_speed_mps"], figures["max_speed_mps"]
    lines = {
        "route": printable(route.name),
        "length": f"{route.length_m / 1000:,.3f} km",
        "climb": f"{figures['climb_m']:,.0f} m up, {figures['descent_m']:,.0f} m down",
        "grade": f"{figures['min_grade'] * 100:+.2f} to {figures['max_grade'] * 100:+.2f} %",
        "speed": "none" if slowest is None else f"{slowest / KMH:.1f} to {fastest / KMH:.1f} km/h",
        "stops": f"{figures['stops']}, standing for {figures['standing_s']:,.0f} s" if figures["stops"] else "none",
    }
    for name, text in lines.items():
        print(f"{name:8}{text}")
    for heading, texts in (("Read and assumed", route.notes), ("Warnings", route.warnings)):
        if texts:
            print(f"\n{heading}:", *(f"  {printable(text)}" for text in texts), sep="\n")
