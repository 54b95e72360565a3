"""Time and memory of reading routes, and how well noisy altitude is cleaned.

python benchmarks/reading.py            generated files of each kind, at 1x and 10x length
python benchmarks/reading.py FILE...    your files, and a tenth of each table's lines
"""

import argparse
import json
import re
import subprocess
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.routes import ReadOptions, load_route

ROWS = 10_000
STEP_M = 20.0
REPEATS = 3
KINDS = ("own.csv", "semicolons.csv", "fastsim.csv", "cycle.vdri", "track.gpx", "book.xlsx")
LOGS = ("logger.csv", "line.kml", "line.geojson", "receiver.nmea", "road.xodr", "channels.mf4")


def hills(distance_m: Floats) -> Floats:
    return 400 + 25 * np.sin(2 * np.pi * distance_m / 5000) + 5 * np.sin(2 * np.pi * distance_m / 1000)


def write_gpx(path: Path, altitude_m: Floats) -> None:
    with path.open("w") as file:
        file.write('<gpx version="1.1"><trk><trkseg>\n')
        for second, height in enumerate(altitude_m):
            stamp = (datetime(2024, 1, 1) + timedelta(seconds=second)).isoformat()
            ele = "" if np.isnan(height) else f"<ele>{height:.3f}</ele>"
            latitude = np.degrees(second * STEP_M / 6_371_008.8)
            file.write(f'<trkpt lat="{latitude:.8f}" lon="8">{ele}<time>{stamp}Z</time></trkpt>\n')
        file.write("</trkseg></trk></gpx>\n")


def write_log(path: Path, kind: str, distance_m: Floats) -> None:
    seconds, altitude = distance_m / STEP_M, hills(distance_m)
    latitude = np.degrees(distance_m / 6_371_008.8)
    latitude[50::100] += 0.01  # wild points, which the reader has to work on
    points = list(zip(seconds.tolist(), latitude.tolist(), altitude.round(2).tolist(), strict=True))
    if kind == "logger.csv":
        rows = (f"{s:.0f},{north:.7f},8.0,{height},72.0,{s * STEP_M:.0f}\n" for s, north, height in points)
        path.write_text("time_s,lat,lon,altitude_m,speed_kmh,odometer_m\n" + "".join(rows))
    elif kind == "line.kml":
        tuples = " ".join(f"8.0,{north:.7f},{height}" for _, north, height in points)
        path.write_text(
            f"<kml><Placemark><LineString><coordinates>{tuples}</coordinates></LineString></Placemark></kml>"
        )
    elif kind == "line.geojson":
        path.write_text(json.dumps({"type": "LineString", "coordinates": [[8.0, *point[1:]] for point in points]}))
    elif kind == "receiver.nmea":
        with path.open("w") as file:
            for second, north, height in points:
                stamp = datetime(2024, 1, 1) + timedelta(seconds=second)
                place = f"{stamp:%H%M%S},{int(north):02}{north % 1 * 60:08.5f},N,00800.0,E"
                file.write(f"$GPGGA,{place},1,9,1.0,{height},M,,M,,\n")
    elif kind == "road.xodr":
        cubics = zip(distance_m.tolist(), np.gradient(altitude, STEP_M).tolist(), strict=True)
        profile = "".join(f'<elevation s="{s}" a="0" b="{grade}" c="0" d="0"/>\n' for s, grade in cubics)
        road = f'<road id="1" length="{distance_m[-1]}"><elevationProfile>{profile}</elevationProfile></road>'
        path.write_text(f"<OpenDRIVE>{road}</OpenDRIVE>")
    else:
        from asammdf import MDF, Signal

        channels = {"Latitude": latitude, "Longitude": np.full_like(latitude, 8), "Altitude_m": altitude}
        with MDF() as measurement:
            measurement.append([Signal(values, seconds, name=name) for name, values in channels.items()])
            measurement.save(path)


def generate(folder: Path, kind: str, count: int) -> Path:
    path, distance = folder / f"{count}-{kind}", np.arange(count) * STEP_M
    rows = list(zip(distance.tolist(), np.gradient(hills(distance), STEP_M).tolist(), strict=True))
    if kind in LOGS:
        write_log(path, kind, distance)
    elif kind == "track.gpx":
        write_gpx(path, hills(distance) + np.random.default_rng(0).normal(0, 2, count))
    elif kind == "book.xlsx":
        from openpyxl import Workbook

        book = Workbook()
        for row in (("distance_m", "grade"), *rows):
            book.active.append(row)
        book.save(path)
    else:
        header, line = {
            "own.csv": ("distance_m,grade,reference_speed_mps", "{m:.0f},{grade:.6f},20.5"),
            "semicolons.csv": ("Distance (m);Grade (%);Speed (km/h)", "{m:.0f};{percent:.4f};72.5"),
            "fastsim.csv": ("cycSecs,cycMps,cycGrade", "{s:.0f},20.5,{grade:.6f}"),
            "cycle.vdri": ("<s>,<v>,<grad>,<stop>", "{m:.0f},72,{percent:.4f},0"),
        }[kind]
        text = "\n".join([header, *(line.format(m=m, s=m / STEP_M, grade=g, percent=g * 100) for m, g in rows)])
        path.write_text(text.replace(".", ",") if ";" in header else text)
    return path


def resident_mb(key: str) -> float:
    return int(re.findall(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1000


def measure_here(path: Path) -> None:
    """The libraries are imported first, so that their fixed cost does not flatter the ratios."""
    import openpyxl  # noqa: F401
    import scipy.ndimage  # noqa: F401

    if path.suffix == ".mf4":
        import asammdf  # noqa: F401

    before_mb, times, grown_mb = resident_mb("VmRSS"), [], 0.0
    for _ in range(REPEATS):
        start = time.process_time()
        length_m = load_route(path).length_m
        times.append(time.process_time() - start)
        grown_mb = grown_mb or resident_mb("VmHWM") - before_mb
    print(json.dumps([length_m / 1000, min(times), grown_mb]))


def measure(path: Path) -> list[float]:
    """Length, CPU time and memory, in a process of its own because peak memory cannot be reset."""
    return json.loads(subprocess.check_output([sys.executable, __file__, "--measure", str(path)]))


def compare(name: str, short: Path | None, long: Path) -> None:
    km, seconds, megabytes = measure(long)
    ratios = "| |"
    if short:
        _, short_seconds, short_megabytes = measure(short)
        ratios = f"{seconds / short_seconds:.1f} | {megabytes / max(short_megabytes, 0.001):.1f} |"
    print(f"| {name} | {km:,.0f} | {seconds:.2f} | {megabytes:.0f} | {ratios}", flush=True)


def tenth(path: Path, folder: Path) -> Path | None:
    if path.suffix.lower() not in (".csv", ".tsv", ".vdri"):
        return None
    lines = path.read_bytes().splitlines(keepends=True)
    (folder / path.name).write_bytes(b"".join(lines[: len(lines) // 10]))
    return folder / path.name


def report_cleaning(folder: Path) -> None:
    distance = np.arange(0, 30_001, STEP_M)
    true, random = hills(distance), np.random.default_rng(0)
    noisy = np.round(true + random.normal(0, 2, len(true)))
    noisy[random.choice(len(true), 15)] += random.choice([-1, 1], 15) * random.uniform(30, 300, 15)
    noisy[1000:1009] = np.nan
    print(f"\nAltitude, with a true climb of {np.diff(true).clip(min=0).sum():.0f} m:\n")
    print("| altitude | smoothing, m | climb, m | rms grade error, % |\n|---|---|---|---|")
    for name, altitude, windows in (("noisy", noisy, (250, 500, 1000)), ("exact", true, (500, 1000))):
        write_gpx(folder / "hills.gpx", altitude)
        for window_m in windows:
            route = load_route(folder / "hills.gpx", ReadOptions(smoothing_m=window_m))
            error = np.sqrt(np.mean((route.grade[:-1] - np.diff(true) / STEP_M) ** 2))
            print(f"| {name} | {window_m} | {route.climb_m:.0f} | {error * 100:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        measure_here(args.measure)
        return
    print("| file | km | CPU s | MB | time over a tenth's | memory over a tenth's |\n|---|---|---|---|---|---|")
    with TemporaryDirectory() as name:
        folder = Path(name)
        for path in args.files:
            compare(path.name, tenth(path, folder), path)
        if not args.files:
            for kind in (*KINDS, *LOGS):
                compare(kind, generate(folder, kind, ROWS), generate(folder, kind, 10 * ROWS))
            report_cleaning(folder)


if __name__ == "__main__":
    main()
