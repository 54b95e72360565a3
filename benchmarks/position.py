"""How well the vehicle is found on real logs, and what a fix costs.

python benchmarks/position.py           the cost of a fix on a generated route of 1,000 km
python benchmarks/position.py FOLDER    also the errors on the logs in its gnss/ and traffic/, as docs/position.md lists
"""

import argparse
import itertools
import os
import time
from pathlib import Path

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.spatial import cKDTree

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.earth import RADIUS_M, to_points
from ecocoast_ros.core.messages import GnssFix, Position, VehicleState
from ecocoast_ros.horizon.position.line import RouteLine
from ecocoast_ros.horizon.position.locator import Locator
from ecocoast_ros.routes import ReadOptions, Route, load_route
from ecocoast_ros.routes.loading import load_series
from ecocoast_ros.routes.nmea import NmeaParser, numbered_fixes
from ecocoast_ros.settings.position import PositionSettings

PERIOD_S = 0.1
DEGREE_M = RADIUS_M * np.pi / 180
Fixes = Floats  # rows of time, latitude and longitude


def locator_of(route: Route) -> Locator:
    line = RouteLine(route.distance_m, route.latitude_deg, route.longitude_deg)
    return Locator(line, PositionSettings(), start_m=line.first_m, end_m=line.last_m, notice_s=4.0)


def drive(route: Route, time_s: Floats, speed_mps: Floats, fixes: Fixes) -> list[Position]:
    locator, positions, fed = locator_of(route), [], 0
    times = np.arange(time_s[0], time_s[-1], PERIOD_S)
    speeds = np.interp(times, time_s, speed_mps)
    odometer = cumulative_trapezoid(speeds, times, initial=0)
    for step, (now_s, reading_m, speed) in enumerate(np.column_stack((times, odometer, speeds)).tolist()):
        while fed < len(fixes) and fixes[fed, 0] <= now_s:
            locator.add_fix(GnssFix(step, *fixes[fed].tolist()))
            fed += 1
        positions.append(locator.locate(VehicleState(step, now_s, now_s, reading_m, speed)))
    return positions


def errors(positions: list[Position], time_s: Floats, true_m: Floats) -> dict[str, float]:
    placed = [each for each in positions if each.doubt_m >= 0]
    if not placed:
        return {"never found": 1.0}
    error = np.array([each.distance_m for each in placed]) - np.interp([each.time_s for each in placed], time_s, true_m)
    return {
        "rms_m": float(np.sqrt(np.mean(error**2))),
        "worst_m": float(np.abs(error).max()),
        "worst_over_doubt": float(np.abs(error / [each.doubt_m for each in placed]).max()),
        "found_after_m": placed[0].odometer_m,
        "not_found_s": PERIOD_S * sum(each.status != "found" and each.time_s > placed[0].time_s for each in positions),
        "scale": placed[-1].wheel_scale,
        "lag_s": placed[-1].fix_lag_s,
    }


def show(name: str, figures: dict[str, float]) -> None:
    print(f"{name:44}", *(f"{key} {value:.4g}" for key, value in figures.items()), sep="  ", flush=True)


def projected(route: Route, latitude_deg: Floats, longitude_deg: Floats) -> Floats:
    """The nearest place, to a decimetre, for a route that passes nowhere twice."""
    places = np.arange(route.distance_m[0], route.distance_m[-1], 0.1)
    line = to_points(*(np.interp(places, route.distance_m, each) for each in (route.latitude_deg, route.longitude_deg)))
    return places[cKDTree(line).query(to_points(latitude_deg, longitude_deg))[1]]


def spoilt(fixes: Fixes, random: np.random.Generator) -> Fixes:
    """One fix in 20 is 30 to 500 m off, and none comes for 50 s."""
    fixes = fixes.copy()
    wild = random.random(len(fixes)) < 0.05
    angle, off_m = random.uniform(0, 2 * np.pi, len(fixes)), wild * random.uniform(30, 500, len(fixes))
    fixes[:, 1] += off_m * np.cos(angle) / DEGREE_M
    fixes[:, 2] += off_m * np.sin(angle) / DEGREE_M / np.cos(np.radians(fixes[:, 1]))
    from_s = random.uniform(fixes[0, 0] + 60, fixes[-1, 0] - 60)
    return fixes[(fixes[:, 0] < from_s) | (fixes[:, 0] > from_s + 50)]


def highway(folder: Path, seeds: int) -> None:
    """One pass is the route and another the drive. The reference is the drive's own fixes, at 10 Hz and unspoilt."""
    for laid, driven in itertools.permutations(("free", "cutins", "waves"), 2):
        route = load_route(folder / f"i24_{laid}.csv", ReadOptions(flat=True))
        log = load_series(folder / f"i24_{driven}.csv")
        true_m = projected(route, log.latitude_deg, log.longitude_deg)
        fixes, runs = np.column_stack((log.time_s, log.latitude_deg, log.longitude_deg)), []
        for seed in range(seeds):
            random = np.random.default_rng(seed)
            first = int(random.uniform(0.1, 0.5) * len(fixes))
            positions = drive(route, log.time_s[first:], log.speed_mps[first:], spoilt(fixes[first::10], random))
            runs.append(errors(positions, log.time_s, true_m))
        show(f"I-24 {driven} on {laid}, worst of {seeds}", {key: max(run[key] for run in runs) for key in runs[0]})


def toyota(folder: Path) -> None:
    pose = np.genfromtxt(folder / "comma2k19_pose.csv", delimiter=",", names=True)
    level = np.zeros(len(pose))
    route = Route(
        "pose",
        pose["distance_m"],
        level,
        None,
        None,
        latitude_deg=pose["latitude_deg"],
        longitude_deg=pose["longitude_deg"],
    )
    for receiver in ("ublox", "qcom"):
        fixes = np.loadtxt(folder / f"comma2k19_{receiver}.csv", delimiter=",", skiprows=1)[:, :3]
        positions = drive(route, pose["time_s"], 1.013 * pose["speed_mps"], fixes)
        show(f"Toyota, {receiver}, speed 1.3 % high", errors(positions, pose["time_s"], pose["distance_m"]))


def nmea(path: Path) -> Fixes:
    fixes = (fix for _, fix in numbered_fixes(path.read_text(), NmeaParser()) if not fix.extrapolated)
    return np.array([(fix.time_s, fix.latitude_deg, fix.longitude_deg) for fix in fixes])


def loop(folder: Path) -> None:
    """Two receivers in one car. One gives the route, the reference and the speed, the other the fixes."""
    span, other = nmea(folder / "google_mtv_span.nmea"), nmea(folder / "google_mtv_f9k.nmea")
    steps_m = np.linalg.norm(np.diff(to_points(span[:, 1], span[:, 2]), axis=0), axis=1)
    true_m = np.append(0, np.cumsum(steps_m * (steps_m > 0.05)))
    speed_mps, moved = np.gradient(true_m, span[:, 0]), np.diff(true_m, prepend=-1) > 0
    route = Route("span", true_m[moved], 0 * true_m[moved], latitude_deg=span[moved, 1], longitude_deg=span[moved, 2])
    for start_m in (0, 300, 600, 2500, 4400, 7500, 8200):
        rows = true_m >= start_m
        positions = drive(route, span[rows, 0], 1.013 * speed_mps[rows], other[other[:, 0] >= span[rows, 0][0]])
        show(f"Google's loop from {start_m} m", errors(positions, span[:, 0], true_m))


def cost() -> None:
    """In processor time, which other programs do not lengthen."""
    distance = np.arange(0, 1_000_001, 10.0)
    heading = 0.8 * np.sin(distance / 3000)
    north, east = (cumulative_trapezoid(part(heading), distance, initial=0) / DEGREE_M for part in (np.sin, np.cos))
    started = time.thread_time()
    locator = locator_of(Route("long", distance, 0 * distance, latitude_deg=north, longitude_deg=east))
    built_s, random, took_ms = time.thread_time() - started, np.random.default_rng(0), []
    for step in range(5000):
        place_m = 700_000 + 25.0 * step
        wild = 200 * (random.random() < 0.05)
        at = (np.interp(place_m + wild, distance, each) + random.normal(0, 1.5) / DEGREE_M for each in (north, east))
        fix, state = GnssFix(step, step, *map(float, at)), VehicleState(step, step, step, 25.3 * step, 25.3)
        started = time.thread_time()
        locator.add_fix(fix)
        position = locator.locate(state)
        took_ms.append(1000 * (time.thread_time() - started))
    assert abs(position.distance_m - place_m) < 5
    median, p99 = np.percentile(took_ms, (50, 99))
    figures = {"median_ms": median, "p99_ms": p99, "index_s": built_s, "load": os.getloadavg()[0]}
    show("A fix and a state, 1,000 km", figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--seeds", type=int, default=10, help="drives for each pair of I-24 passes")
    args = parser.parse_args()
    cost()
    if args.folder:
        highway(args.folder / "traffic", args.seeds)
        toyota(args.folder / "gnss")
        loop(args.folder / "gnss")


if __name__ == "__main__":
    main()
