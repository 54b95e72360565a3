"""Each kind of defect in a logger's table, alone: the road that comes out, and what the user is told."""

import re

import numpy as np
import pytest

from ecocoast_ros.errors import InputError
from ecocoast_ros.horizon.road import lay_road
from ecocoast_ros.routes import ReadOptions
from ecocoast_ros.routes.loading import load_series
from ecocoast_ros.vehicle import load_vehicle

pytestmark = pytest.mark.filterwarnings("error")

DEGREES_PER_M = 180 / np.pi / 6_371_008.8
TIME = np.arange(201.0)
SPEED = 20 + 2 * np.sin(TIME * np.pi / 50)
ALONG = np.append(0, np.cumsum((SPEED[1:] + SPEED[:-1]) / 2))  # 4,000 m
LOG = {
    "time_s": TIME,
    "lat": 48 + ALONG * DEGREES_PER_M,
    "lon": np.full(201, 11.0),
    "altitude_m": 500 + 0.02 * ALONG,
    "speed_kmh": SPEED * 3.6,
    "odometer_m": 7000 + ALONG,
}


def log(*without, **changes):
    """A change is a whole column, or (rows, value)."""
    columns = {name: list(column) for name, column in LOG.items() if name not in without}
    for name, change in changes.items():
        if isinstance(change, tuple):
            for row in np.atleast_1d(np.arange(201)[change[0]]):
                columns[name][row] = change[1]
        else:
            columns[name] = change
    return "\n".join(",".join(map(str, row)) for row in [list(columns), *zip(*columns.values(), strict=True)]) + "\n"


def said(route):
    return "\n".join(route.notes + route.warnings)


def assert_is_the_road(route, within_m=25):
    assert route.length_m == pytest.approx(4000, abs=within_m)
    assert route.altitude_m[-1] == pytest.approx(80, abs=2)
    assert (route.reference_speed_mps.min(), route.reference_speed_mps.max()) == pytest.approx((18, 22), abs=0.5)
    if route.latitude_deg is not None:
        assert (route.latitude_deg - 48) / DEGREES_PER_M == pytest.approx(route.distance_m, abs=45)


GPS, OBD, ODOMETER = ["odometer_m"], ["lat", "lon", "odometer_m"], ["lat", "lon", "speed_kmh"]
FROZEN = np.where((TIME > 80) & (TIME < 120), 80, TIME).astype(int)
DEFECTS = {
    "stale first fix": (log(*GPS, lat=(0, 47.8)), "stale or wild positions"),
    "held first fix": (log(lat=(slice(0, 2), 47.99)), "stale"),
    "run of wild points": (log(*GPS, lon=(slice(50, 70), 11.3)), "wild positions left out"),
    "impossible latitude": (log(*GPS, lat=(9, 95)), "latitude: impossible values left out: 1"),
    "frozen fix": (log(*GPS, "speed_kmh", lat=LOG["lat"][FROZEN]), "repeats of an old position"),
    "rows marked as no fix": (
        log(lon=(9, 11.0005), valid=["SPS"] * 9 + ["No fix"] + ["SPS"] * 191),
        "without a fix: 1",
    ),
    "speed drops out": (log(*GPS, speed_kmh=(slice(60, 120), 0)), "zeros left out"),
    "lone speed drops out": (log(*OBD, speed_kmh=(slice(46, 55), 0)), "zeros left out"),
    "speed sticks": (log(speed_kmh=(slice(60, 140), 30)), "speed and time: .* off the other columns"),
    "wild speed": (log(*OBD, speed_kmh=(50, 255)), "wild values left out: 1, the first on line 52"),
    "impossible speed": (log(*OBD, speed_kmh=(50, 6553)), "impossible values left out: 1"),
    "speed in mph": (log(speed_kmh=SPEED / 0.44704), "read in mph and not in kmh"),
    "odometer in feet": (log(odometer_m=ALONG / 0.3048), "read in ft and not in m"),
    "odometer outvoted": (log(odometer_m=ALONG * 1.3), "'odometer_m' is not used: the other columns contradict"),
    "stale odometer": (log(odometer_m=(0, 99_000)), "stale, wild or falling values left out: 1"),
    "coarse odometer": (log("lat", "lon", odometer_m=ALONG // 1000 * 1000), "steps of about 1,000 m"),
    "odometer is reset": (log(*ODOMETER, odometer_m=ALONG % 2500), "resets and leaps"),
    "odometer dies": (log("lat", "lon", odometer_m=ALONG.clip(max=2500)), "'odometer_m': .* off the other columns"),
    "long run of wild points": (log(*GPS, lon=(slice(50, 90), 11.3)), "wild positions left out"),
    "dead odometer": (log(odometer_m=[7.3] * 201), "'odometer_m' is not used"),
    "own lengths": (log(odometer_m=np.diff(ALONG, prepend=0)), "own length, of the road behind"),
    "grade of zeros": (log(grade=[0] * 201), "'grade' is not used: it is 0 throughout"),
    "ratios called percent": (log(grade_percent=[0.02] * 201), "read in ratio and not in percent"),
    "dead first speed": (log(speed_kmh=["-"] * 201, gps_speed_mps=SPEED), "'gps_speed_mps', number 7, is read"),
    "damaged cell": (log(altitude_m=(30, "5x0.1")), "damaged rows and cells left out: 1, such as on line 32"),
    "cut last row": (log() + "201,48.0", "cut short"),
    "wild time": (log(*OBD, time_s=(70, 9e5)), "time is out of order: 1"),
    "time of zero": (log(*OBD, time_s=(slice(70, 76), 0)), "time is out of order: 6"),
    "milliseconds called seconds": (log(time_s=TIME * 1000), "read in ms"),
    "newest first": (log(**{name: column[::-1] for name, column in LOG.items()}), "newest row stands first"),
}


@pytest.mark.parametrize("defect", DEFECTS)
def test_a_defect_is_mended_and_named(read, defect):
    text, words = DEFECTS[defect]
    route = read(text)
    assert_is_the_road(route, within_m=40)
    assert re.search(words, said(route)), said(route)


def test_a_sound_log_raises_no_doubt(read):
    route = read(log())
    assert_is_the_road(route, within_m=0.01)
    assert route.warnings == ()


def test_reversing_is_counted_and_adds_no_road(read):
    route = read(
        "time_s,speed_mps\n0,0\n1,-1\n2,-1\n3,0\n" + "".join(f"{4 + s},{min(s, 10)}\n" for s in range(21)), flat=True
    )
    assert route.length_m == 150
    assert "rows of reversing, taken as standing: 2" in said(route)


@pytest.mark.parametrize(
    "text",
    [
        "time_s,speed_mps,grade_pct\n0,,2\n10,20,2\n20,20,2\n",
        "time_s,speed_mps,lat,lon,ele\n0,20,,,0\n10,20,48,11,4\n20,20,48.0017986,11,8\n",
    ],
)
def test_an_empty_cell_in_the_first_row_costs_no_road(read, text):
    route = read(text)
    assert (route.length_m, route.climb_m) == pytest.approx((400, 8), abs=0.1)


def test_a_u_turn_is_no_stop(read):
    route = read(log(*GPS, "speed_kmh", lat=48 + 5 * np.abs(TIME - 100) * DEGREES_PER_M))
    assert (route.length_m, route.stop_s) == (pytest.approx(1000), None)


@pytest.mark.parametrize("off_m", [40, 90])
def test_fixes_that_are_a_little_off_add_no_length(read, off_m):
    route = read(log(*GPS, "speed_kmh", lon=(slice(10, 190, 20), 11 + 1.5 * off_m * DEGREES_PER_M)))
    assert_is_the_road(route, within_m=1)


def test_noise_adds_no_length(read):
    east_m = np.random.default_rng(0).normal(0, 4, 201)
    assert read(log(*GPS, lon=11 + 1.5 * east_m * DEGREES_PER_M)).length_m == pytest.approx(4000, rel=0.01)


def test_an_outage_in_a_bend_is_bridged_by_a_curve(read):
    angle = ALONG / 700
    bend = {"lat": 700 * np.sin(angle) * DEGREES_PER_M, "lon": 11 + 700 * np.cos(angle) * DEGREES_PER_M}
    header, *rows = log(*GPS, **bend).splitlines()
    assert read("\n".join([header, *rows[:60], *rows[115:]])).length_m == pytest.approx(4000, abs=30)


def test_a_stop_that_may_be_a_dropout_is_warned_of(read):
    speed = np.where(TIME < 100, SPEED, (TIME - 130).clip(0, 20))
    assert "too sudden for a vehicle" in read(log(*OBD, speed_kmh=speed * 3.6)).warnings[0]


def clock(form, start_s):
    seconds = (start_s + TIME.astype(int)) % 86_400
    return [form.format(h=s // 3600, m=s // 60 % 60, s=s % 60) for s in seconds]


DAYS = ["31.12.2023"] * 100 + ["01.01.2024"] * 101
TIMES = {
    "hhmmss": {"Time": clock("{h}{m:02}{s:02}", 36_000)},
    "hhmmss past midnight": {"UTC": clock("{h:02}{m:02}{s:02}.00", 86_300)},
    "hh:mm": {"Time": clock("{h}:{m:02}", 86_290)},
    "mm:ss past the hour": {"Time": clock("{m}:{s:02}.0", 3500)},
    "day numbers": {"Time": 45_356.9995 + TIME / 86_400},
    "date apart": {"Date": DAYS, "Time": clock("{h}:{m:02}:{s:02}", 86_300)},
    "date that turns late": {"Date": DAYS, "Time": clock("{h}:{m:02}:{s:02}", 86_302)},
    "timestamps called date": {
        "Date": [f"{d} {t}" for d, t in zip(DAYS, clock("{h}:{m:02}:{s:02}", 86_300), strict=True)]
    },
    "words": {"GPS Time": clock("Sat Oct 21 {h}:{m:02}:{s:02} GMT+01:00 2023", 50_000)},
    "summer time ends": {"Time": clock("{h}:{m:02}:{s:02}", 10_700)[:100] + clock("{h}:{m:02}:{s:02}", 7100)[100:]},
    "nanoseconds": {"timestamp": [1_700_000_000 * 10**9 + int(second) * 10**9 for second in TIME]},
}


@pytest.mark.parametrize("form", TIMES)
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_times_as_people_write_them(read, form, order):
    # With nothing else to tell the length. Only hh:mm needs the positions, to be told from mm:ss.
    header, *rows = log("time_s", *(GPS if form == "hh:mm" else OBD), **TIMES[form]).splitlines()
    assert_is_the_road(read("\n".join([header, *rows[::order]])), within_m=1)


@pytest.mark.parametrize(
    ("text", "words", "answer"),
    [
        (log(*GPS, speed_kmh=SPEED * 2.8), "contradict each other.*speed=none", {"columns": "speed=none"}),
        (log(*OBD, "speed_kmh", mph=SPEED * 3.6, km=ALONG / 1000), "mi or --speed-unit kmh", {"speed_unit": "kmh"}),
        (log("time_s", *OBD, Time=TIMES["hh:mm"]["Time"]), "hours and minutes.*--time-unit min", {"time_unit": "min"}),
        (log(*OBD, speed_kmh=(slice(50, 150), "")), "no speed for.*--max-gap-m", None),
        (log("time_s", "lat", "lon", odometer_m=4000 - ALONG), "--distance-kind falling", {"distance_kind": "falling"}),
        (log(*OBD, "speed_kmh", speed_mps=SPEED * 3.6 * 1.5), "is in kmh.*--speed-unit", None),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_what_nothing_decides_is_asked_and_the_answer_gives_the_road(read, text, words, answer):
    with pytest.raises(InputError, match=words):
        read(text)
    if answer:
        assert_is_the_road(read(text, **answer))


def test_an_option_that_the_positions_contradict_gives_no_wrong_speeds(read):
    with pytest.raises(InputError, match=r"not in mps, as --speed-unit says.*in kmh"):
        read(log(), speed_unit="mps")


@pytest.mark.parametrize(
    ("text", "length_m", "climb_m"),
    [
        ("speed_mph,grade_percent,distance (mi)\n45,2,0.5\n45,-1,0.25\n45,1,0.25\n", 1609.344, 20.117),
        ("speed_mph,grade_percent,distance\n45,2,0.5\n45,-1,0.25\n45,1,0.25\n", 1609.344, 20.117),
        ("Segment length (m),Grade (%)\n100,1\n200,2\n300,0\n", 600, 5),
        ("Chainage,Grade (%)\nK0+950,2\nK1+200.5,0\nK2+000,0\n", 1050, 5.01),
        ("Station (ft),Grade (%)\n9+50,2\n19+50,0\n", 304.8, 6.096),
        ("distance_m,grade_percent\n0,35\n100,0\n", 100, 35),
        ("dist,alt,alt\n1,2,3\nm,m,m\n,100: gps,calc\n0,500,501\n800,516,517\n", 800, 16),
        ("lat,lon,ele\nS 48° 0' 0\",W11.5,0\nS 48° 0' 36\",W11.5,9\n", 1111.95, 9),
        ("lat,N/S,lon,E/W,ele\n4859.700,N,01100.000,E,0\n4900.300,N,01100.000,E,9\n", 1111.95, 9),
        ("lat,N/S,lon,ele\n0.005,S,11,0\n0.005,N,11,9\n", 1111.95, 9),
        (
            "INDEX,TAG,LATITUDE N/S,LONGITUDE E/W,HEIGHT\n1\0\0,T,48.00N,011.0E,5\0\0\n2\0\0,T,48.01N,011.0E,9\0\n",
            1111.95,
            4,
        ),
    ],
    ids=lambda value: ascii(value[:40]) if isinstance(value, str) else "",
)
def test_shapes_of_tables(read, text, length_m, climb_m):
    route = read(text)
    assert (route.length_m, route.climb_m) == pytest.approx((length_m, climb_m), abs=0.01)


def test_flat_takes_a_cycle_without_grade(read):
    with pytest.raises(InputError, match="--flat"):
        read("time_s,speed_kmh\n0,72\n50,72\n")
    assert read("time_s,speed_kmh\n0,72\n50,72\n", flat=True).length_m == 1000
    assert read(log(), flat=True).climb_m == 0


LATER = TIME >= 150
TRIPS = {
    "far apart on the next day": log(*GPS, time_s=TIME + 86_400 * LATER, lat=LOG["lat"] + LATER),
    "a sudden jump": log(*GPS, lat=LOG["lat"] + LATER),
    "without times": log(*GPS, "time_s", lat=LOG["lat"] + LATER),
    "a new clock": log(*OBD, time_s=TIME % 150),
    "a new name": log(*OBD, trip_id=np.where(LATER, "home", "work")),
    "an odometer that went on unseen": log(*ODOMETER, time_s=TIME + 7200 * LATER, odometer_m=ALONG + 9e4 * LATER),
}


@pytest.mark.parametrize("kind", TRIPS)
def test_trips_are_not_joined_across_a_jump(read, kind):
    with pytest.raises(InputError, match=r"2 trips.*1: 3,0\d\d m from line 2.*2: 93\d m from line 152.*--track"):
        read(TRIPS[kind])
    lengths_m = [read(TRIPS[kind], track=track).length_m for track in ("1", "2")]
    assert lengths_m == pytest.approx([ALONG[149], 4000 - ALONG[150]], abs=0.1)
    with pytest.raises(InputError, match="--track: '3' is not"):
        read(TRIPS[kind], track="3")


def test_trips_by_name_and_all_together(read):
    assert read(TRIPS["a new name"], track="Home").length_m == pytest.approx(4000 - ALONG[150])
    assert_is_the_road(read(TRIPS["a new clock"], track="all"))


def test_a_tunnel_is_bridged_and_warned_of(read):
    header, *rows = log(*GPS).splitlines()
    route = read("\n".join([header, *rows[:50], *rows[150:]]))
    assert_is_the_road(route)
    assert "as in a tunnel" in route.warnings[0]


def test_a_receiver_that_warms_up_makes_no_hill(read):
    route = read(log(altitude_m=LOG["altitude_m"] + 120 * (1 - (TIME - 20) / 6).clip(0, 1)))
    assert route.altitude_m[-1] == pytest.approx(80, abs=4)
    assert route.grade.min() > -0.01
    assert "warms up" in route.warnings[0]


def profile(heights, step_m=100):
    return "distance_m,altitude_m\n" + "".join(f"{step_m * row},{height}\n" for row, height in enumerate(heights))


def test_grades_are_judged_by_the_speed_driven(read):
    assert "from 1,100 to 1,300 m" in read(profile([500] * 10 + [480, 460, 440, 460, 480] + [500] * 10)).warnings[0]
    steep, suv = read(profile(range(0, 200, 11))), load_vehicle("suv")
    assert steep.warnings == lay_road(steep, suv, step_m=5, set_speed_kmh=50).warnings == ()
    assert "implausible for 100 km/h" in lay_road(steep, suv, step_m=5, set_speed_kmh=100).warnings[0]


def test_the_road_carries_the_readers_doubts_and_its_own(read):
    route, suv = read(DEFECTS["speed in mph"][0]), load_vehicle("suv")
    road = lay_road(route, suv, step_m=5, to_m=9000)
    assert (road.notes, road.warnings[:-1]) == (route.notes, route.warnings)
    assert "--to-m 9,000 is beyond the route" in road.warnings[-1]
    assert lay_road(route, suv, step_m=5, to_m=4000).warnings == route.warnings


@pytest.mark.parametrize(("hill_m", "is_drift"), [(0, True), (40, False)])
def test_a_climb_that_is_mostly_drift_is_warned_of(read, hill_m, is_drift):
    wander = 3 * np.sin(TIME / 7) + np.random.default_rng(0).normal(0, 1, 201)
    route = read(log(altitude_m=500 + wander + hill_m * np.sin(ALONG / 1000)))
    assert any("drift" in warning for warning in route.warnings) == is_drift


def test_a_series_keeps_the_logs_clock_and_needs_no_grade(tmp_path):
    (tmp_path / "log").write_text(log("altitude_m", *GPS, time_s=TIME + 5000, lat=(7, 50), speed_kmh=(9, "")))
    series = load_series(tmp_path / "log")
    assert list(series.time_s) == list(TIME + 5000)
    assert series.speed_mps == pytest.approx(SPEED, abs=0.01)
    assert np.flatnonzero(np.isnan(series.latitude_deg)).tolist() == [7]
    (tmp_path / "fixes").write_text(log("speed_kmh", *GPS))
    assert load_series(tmp_path / "fixes").speed_mps == pytest.approx(SPEED, abs=0.2)
    (tmp_path / "parked").write_text("time_s,speed_mps\n0,0\n9,0\n")
    assert list(load_series(tmp_path / "parked").speed_mps) == [0, 0]
    with pytest.raises(InputError, match=r"log: .*needs a column of times"):
        load_series(tmp_path / "log", ReadOptions(columns="time=none"))
