"""One true drive, written as many kinds of log with defects mixed in, gives its own road or a question."""

import json
import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
import pynmea2
import pytest

from ecocoast_ros.errors import InputError
from ecocoast_ros.routes import ReadOptions, load_route

M_PER_DEGREE = np.pi * 6_371_008.8 / 180
DRIVE_S = 600


def true_drive(random):
    """At 10 Hz: from rest, with a stop on the way, through curves and over hills."""
    time = np.arange(DRIVE_S * 10 + 1) / 10
    stop_s, cruise = random.uniform(200, 400), random.uniform(14, 30)
    speed = cruise * (1 + 0.15 * np.sin(time / 37 + random.uniform(0, 6)) + 0.02 * np.sin(time / 5))
    speed = np.minimum(speed, np.minimum(1.5 * (time - 8), 1.5 * (np.abs(time - stop_s) - 15)).clip(min=0))
    distance = np.append(0, np.cumsum((speed[1:] + speed[:-1]) / 20))
    heading = random.uniform(0, 6) + 0.8 * np.sin(distance / 700) + 0.2 * np.sin(distance / 190)
    north, east = (np.cumsum(np.gradient(distance) * part(heading)) for part in (np.cos, np.sin))
    altitude = 400 + 30 * np.sin(distance / 900)
    return {"time": time, "speed": speed, "distance": distance, "north": north, "east": east, "altitude": altitude}


@dataclass
class Log:
    columns: dict
    random: np.random.Generator
    speed_factor: float = 1.0  # between what is written and what the file says
    order: int = 1
    may_ask: list = field(default_factory=list)  # words that name a defect which nothing else in the file settles

    def __getitem__(self, name):
        return self.columns.get(name, np.zeros(len(self.columns["time"])))

    def span(self, shortest_s, longest_s):
        """Rows of a stretch of time in mid-drive."""
        start = self.random.uniform(50, DRIVE_S - 100)
        return (self["time"] >= start) & (self["time"] < start + self.random.uniform(shortest_s, longest_s))

    def some(self, count):
        return self.random.integers(0, len(self["time"]), count)


def noisy_fixes(log):
    for axis in ("north", "east", "altitude"):
        log[axis][:] += log.random.normal(0, 1.5, len(log["time"]))


def stale_first_fix(log):
    first = log["time"] < log.random.uniform(0.1, 8)
    log["north"][first], log["east"][first], log["altitude"][first] = log.random.uniform(1e3, 5e4), -700, 900


def no_fix_yet(log):
    first = log["time"] < log.random.uniform(1, 8)
    log["north"][first], log["altitude"][first] = np.nan, 0


def wild_run(log):
    log["east"][log.span(2, 15)] += log.random.choice([400, 3000, 200_000])


def wild_points(log):
    log["north"][log.some(4)] += log.random.uniform(500, 50_000, 4)


def multipath(log):
    if log["time"][1] <= 2:
        rows = log.some(12)
        log["east"][rows] += log.random.choice([-1, 1], len(rows)) * log.random.uniform(50, 300, len(rows))


def frozen_in_a_tunnel(log):
    rows = np.flatnonzero(log.span(10, 30))
    for name in ("north", "east", "altitude"):
        log[name][rows] = log[name][rows[0]]


def slow_receiver(log):
    held = np.searchsorted(log["time"], log["time"] // 2 * 2)
    for name in ("north", "east", "altitude"):
        log[name][:] = log[name][held]


def speed_drops_out(log):
    rows = log.span(3, 60)
    # Beside a true stop, a log of nothing but speeds no longer holds the length. Its warning has a test of its own.
    if {"north", "distance"} & set(log.columns) or log["speed"][rows].min(initial=99) > 12:
        log["speed"][rows] = log.random.choice([0, np.nan])
    log.may_ask.append("no speed for")


def wild_speed(log):
    log["speed"][log.some(2)] = log.random.choice([70.8, 182, 9000])


def reversing(log):
    log["speed"][(log["time"] > 2) & (log["time"] < 6)] = -0.6


def speed_in_another_unit(log):
    if {"north", "distance"} & set(log.columns):
        log.speed_factor = log.random.choice([3.6, 1 / 0.44704, 3600 / 1852])
        log.may_ask.append("contradict each other")


def coarse_odometer(log):
    log["distance"][:] = log["distance"] // 100 * 100


def stale_odometer(log):
    log["distance"][log["time"] < log.random.uniform(0.1, 8)] = 7300


def odometer_is_reset(log):
    later = log["time"] > log.random.uniform(50, 500)
    log["distance"][later] -= log["distance"][later][0]


def odometer_sticks(log):
    rows = np.flatnonzero(log.span(10, 40))
    log["distance"][rows] = log["distance"][rows[0]]


def altitude_warms_up(log):
    log["altitude"][log["time"] < log.random.uniform(15, 40)] += 120


def newest_first(log):
    log.order = -1


def grade_of_zeros(log):
    log.columns["grade"] = np.zeros(len(log["time"]))


# In the order in which they befall a log.
DEFECTS = [
    *(
        noisy_fixes,
        altitude_warms_up,
        slow_receiver,
        frozen_in_a_tunnel,
        multipath,
        wild_run,
        wild_points,
        stale_first_fix,
    ),
    *(no_fix_yet, speed_drops_out, wild_speed, reversing, speed_in_another_unit, odometer_is_reset, odometer_sticks),
    *(coarse_odometer, stale_odometer, grade_of_zeros, newest_first),
]
CLOCKS = {
    "seconds": lambda at, s: {"time_s": f"{s:.1f}"},
    "unix": lambda at, s: {"timestamp": f"{(at - datetime(1970, 1, 1)).total_seconds() * 1000:.0f}"},
    "iso": lambda at, s: {"Time": at.isoformat()},
    "time of day": lambda at, s: {"Time": f"{at:%H:%M:%S}"},
    "hhmmss": lambda at, s: {"DATE": f"{at:%y%m%d}", "TIME": f"{at:%H%M%S}"},
    "date apart": lambda at, s: {"Date": f"{at:%d.%m.%Y}", "Time": f"{at:%H:%M:%S.%f}"},
    "american": lambda at, s: {"Date Time": f"{at:%m/%d/%Y %I:%M:%S %p}"},
    "spreadsheet": lambda at, s: {"Time": f"{(at - datetime(1899, 12, 30)) / timedelta(days=1):.8f}"},
    "hh:mm": lambda at, s: {"Time": f"{at:%H:%M}"},
}


def rows_of(log):
    """Each row's values, with its instant and its position in degrees. Half of the drives pass midnight."""
    start = datetime(2024, 2, 29, log.random.choice([9, 23]), 55, 17)
    latitude, longitude = log.random.choice([-34.0, 48.0]), log.random.choice([-71.0, 11.0])
    for values in list(zip(*log.columns.values(), strict=True))[:: log.order]:
        row = dict(zip(log.columns, values, strict=True))
        row["at"] = start + timedelta(seconds=round(row["time"], 1))
        if "north" in row:
            row["lat"] = np.nan_to_num(latitude + row["north"] / M_PER_DEGREE)
            row["lon"] = bool(row["lat"]) * (longitude + row["east"] / M_PER_DEGREE / np.cos(np.radians(latitude)))
        yield row


def as_csv(log):
    clock = log.random.choice(list(CLOCKS))
    if clock == "hh:mm":
        log.may_ask.append("hours and minutes")
    in_letters, lines = log.random.random() < 0.3, []
    for row in rows_of(log):
        cells = CLOCKS[clock](row["at"], row["time"]) | {"Altitude (m)": f"{row['altitude']:.1f}"}
        if "lat" in row and in_letters:
            cells |= {"Latitude": f"{abs(row['lat']):.7f}", "N/S": "NS"[int(row["lat"] < 0)]}
            cells |= {"Longitude": f"{abs(row['lon']):.7f}{'EW'[int(row['lon'] < 0)]}"}
        elif "lat" in row:
            cells |= {"lat": f"{row['lat']:.7f}", "lon": f"{row['lon']:.7f}"}
        if "speed" in row:
            cells["Speed (m/s)"] = f"{row['speed'] * log.speed_factor:.2f}"
        if "distance" in row:
            cells["Trip Distance (km)"] = f"{row['distance'] / 1000:.4f}"
        if "grade" in row:
            cells["Grade (%)"] = "0"
        lines.append(",".join(cells.values()))
    return "\n".join([",".join(cells), *lines])


def as_gpx(log):
    points = (
        f'<trkpt lat="{row["lat"]:.7f}" lon="{row["lon"]:.7f}"><ele>{row["altitude"]:.1f}</ele>'
        f"<time>{row['at'].isoformat()}Z</time><speed>{row.get('speed', np.nan) * log.speed_factor:.2f}</speed></trkpt>"
        for row in rows_of(log)
    )
    return "<gpx><trk><trkseg>\n" + "\n".join(points) + "</trkseg></trk></gpx>"


def as_kml(log):
    rows = list(rows_of(log))
    times = "".join(f"<when>{row['at'].isoformat()}Z</when>" for row in rows)
    places = "".join(f"<gx:coord>{row['lon']:.7f} {row['lat']:.7f} {row['altitude']:.1f}</gx:coord>" for row in rows)
    return f"<kml><Placemark><gx:Track>{times}{places}</gx:Track></Placemark></kml>"


def as_geojson(log):
    rows = list(rows_of(log))
    line = {"type": "LineString", "coordinates": [[row["lon"], row["lat"], row["altitude"]] for row in rows]}
    times = [row["at"].isoformat() for row in rows]
    return json.dumps({"type": "Feature", "geometry": line, "properties": {"coordTimes": times}})


def as_nmea(log):
    def minutes(degrees, sides):
        return f"{int(abs(degrees)):02d}{abs(degrees) % 1 * 60:08.5f}", sides[int(degrees < 0)]

    lines = []
    for row in rows_of(log):
        place, stamp = (*minutes(row["lat"], "NS"), *minutes(row["lon"], "EW")), f"{row['at']:%H%M%S.%f}"[:9]
        knots = f"{row.get('speed', np.nan) * log.speed_factor * 3600 / 1852:.2f}".replace("nan", "")
        status, quality = ("A", "1") if row["lat"] else ("V", "0")
        lines.append(pynmea2.RMC("GP", "RMC", (stamp, status, *place, knots, "", f"{row['at']:%d%m%y}", "", "")))
        lines.append(pynmea2.GGA("GP", "GGA", (stamp, *place, quality, "9", "1", f"{row['altitude']:.1f}", "M")))
    return "\r\n".join(map(str, lines))


POSITIONS = ("north", "east")
KINDS = [
    (as_csv, (*POSITIONS, "speed", "distance")),
    (as_csv, (*POSITIONS, "speed")),
    (as_csv, (*POSITIONS, "distance")),
    (as_csv, POSITIONS),
    (as_csv, ("speed", "distance")),
    (as_csv, ("speed",)),
    (as_csv, ("distance",)),
    (as_gpx, (*POSITIONS, "speed")),
    (as_gpx, POSITIONS),
    (as_kml, POSITIONS),
    (as_geojson, POSITIONS),
    (as_nmea, (*POSITIONS, "speed")),
]


def made_log(seed):
    random = np.random.default_rng(seed)
    drive, (write, names) = true_drive(random), KINDS[seed % len(KINDS)]
    every = random.choice([2, 10, 10, 10, 20, 50])
    log = Log({name: drive[name][::every].copy() for name in ("time", "altitude", *names)}, random)
    defects = [defect for defect in DEFECTS if random.random() < 0.25]
    for defect in defects:
        defect(log)
    return drive, log, write(log), f"{write.__name__} {names} each {every / 10} s: {[d.__name__ for d in defects]}"


def check(seed, path):
    """Returns whether it was read without a question."""
    drive, log, text, story = made_log(seed)
    path.write_text(text)
    try:
        route = load_route(path, ReadOptions())
    except InputError as question:
        assert any(words in str(question) for words in log.may_ask), f"{question}: {story}"
        assert re.search(r"--\w+", str(question))
        return False
    assert route.length_m == pytest.approx(drive["distance"][-1], rel=0.02), story
    # The same road, in the same direction, at the same speed.
    shares = np.linspace(0.1, 0.9, 50)
    error_m = np.interp(shares * route.length_m, route.distance_m, route.altitude_m)
    error_m -= np.interp(shares * drive["distance"][-1], drive["distance"], drive["altitude"])
    assert error_m.std() < 5, story
    speed = np.interp(shares * route.length_m, route.distance_m, route.reference_speed_mps)
    true_speed = np.interp(shares * drive["distance"][-1], drive["distance"], drive["speed"])
    assert np.median(speed / true_speed) == pytest.approx(1, abs=0.05), story
    return True


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", range(len(KINDS)))
def test_any_log_gives_the_true_road_or_a_question(tmp_path, kind):
    were_read = [check(kind + len(KINDS) * round_, tmp_path / "log") for round_ in range(8)]
    assert sum(were_read) >= 6
