"""Recorded drives: GPX, stops, VECTO's cycles and noisy altitude."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from ecocoast_ros.errors import InputError
from ecocoast_ros.routes import load_route

DEGREES_PER_M = 180 / np.pi / 6_371_008.8


def points(north_m, altitude_m, tag="trkpt", timed=True):
    for second, (north, height) in enumerate(zip(north_m, altitude_m, strict=True)):
        ele = "" if np.isnan(height) else f"<ele>{height:.3f}</ele>"
        time = f"<time>{(datetime(2024, 5, 1) + timedelta(seconds=second)).isoformat()}Z</time>" if timed else ""
        yield f'<{tag} lat="{47 + north * DEGREES_PER_M:.9f}" lon="8">{ele}{time}</{tag}>\n'


def gpx(body, version="1.1"):
    namespace = "http://www.topografix.com/GPX/" + version.replace(".", "/")
    return f'<?xml version="1.0"?>\n<gpx version="{version}" xmlns="{namespace}">\n{body}</gpx>'


def track(*segments):
    return "<trk>" + "".join(f"<trkseg>{''.join(segment)}</trkseg>" for segment in segments) + "</trk>"


NORTH = np.arange(101) * 20.0
RAMP = 100 + 0.02 * NORTH
POINTS = list(points(NORTH, RAMP))
PLANNED = f"<rte>{''.join(points(NORTH, RAMP, 'rtept', timed=False))}</rte>"


@pytest.mark.parametrize("version", ["1.0", "1.1"])
@pytest.mark.parametrize(
    "body",
    [
        track(POINTS),
        track(POINTS[:30], [], POINTS[30:60]) + track(POINTS[60:]),
        '<wpt lat="1" lon="1"><ele>5</ele></wpt>' + PLANNED + track(POINTS),
        track(POINTS[:50], ['<trkpt lat="0" lon="0"/>', '<trkpt lat="47.5" lon="8"/>'], POINTS[50:]),
        track(POINTS).replace("</trkpt>", "<extensions><x:speed>20</x:speed></extensions></trkpt>"),
    ],
    ids=["track", "segments", "beside a route", "wild positions", "extensions"],
)
def test_gpx_tracks(read, body, version):
    route = read(gpx(body, version))
    assert route.distance_m == pytest.approx(NORTH, abs=0.01)
    assert route.grade == pytest.approx(0.02, abs=1e-4)
    assert route.reference_speed_mps == pytest.approx(20, abs=0.01)
    assert route.raw_altitude_m == pytest.approx(RAMP)


def test_a_planned_route_has_no_speeds(read):
    route = read(gpx(PLANNED))
    assert (route.length_m, route.climb_m) == pytest.approx((2000, 40), abs=0.01)
    assert route.reference_speed_mps is None
    assert "--set-speed-kmh" in route.notes[-1]


def test_a_step_across_the_date_line_is_short(read):
    assert read("lat,lon,ele\n0,179.999,5\n0,-179.999,5\n").length_m == pytest.approx(222.4, abs=0.1)


LAUGHS = "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 10}">' for n in range(9))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f'<!DOCTYPE gpx [<!ENTITY a0 "ha">{LAUGHS}]><gpx>&a9;</gpx>', "line 1: declares XML entities"),
        (gpx("<a>" * 1000), "nested deeper"),
        (gpx(track(POINTS))[:-200], r"line 10\d: broken or incomplete XML"),
        (gpx('<wpt lat="1" lon="1"/>'), "no track or route points"),
        (gpx(track(points(NORTH, NORTH * np.nan))), "no values for grade or altitude"),
        (gpx(track(POINTS).replace('lat="47', 'lat="95')), "line 3.*no possible latitude"),
        (gpx(track(['<trkpt lat="5"/>'])), "line 3.*needs both"),
        ('<?xml version="1.0"?><svg/>', "of the kind 'svg'"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_of_gpx_files_are_named(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_drifting_position_is_a_stop_and_no_distance(read):
    drift = 1000 + np.random.default_rng(1).normal(0, 0.7, 120)
    north = np.concatenate((NORTH[:50], drift, NORTH[51:]))
    route = read(gpx(track(points(north, np.full_like(north, 50)))))
    assert route.length_m == pytest.approx(2000, abs=3)
    assert route.distance_m[route.reference_speed_mps == 0] == pytest.approx([1000], abs=3)
    assert route.stop_s.sum() == pytest.approx(119, abs=1)


def test_standing_in_a_timed_log_is_a_stop(read):
    route = read("time_s,speed_mps,grade_pct\n0,10,1\n10,0,1\n20,0,1\n40,0,2\n50,10,2\n")
    assert list(route.distance_m) == [0, 50, 100]
    assert list(route.reference_speed_mps) == [10, 0, 10]
    assert list(route.stop_s) == [0, 30, 0]
    assert list(route.grade) == [0.01, 0.02, 0.02]


def test_a_pause_of_the_logger_adds_no_distance(read):
    route = read("time_s,mps,grade\n" + "".join(f"{second},10,0\n" for second in (0, 1, 2, 3600, 3601)))
    assert route.length_m == 30
    assert any("pauses" in note for note in route.notes)


def test_sensors_that_write_their_own_rows(read):
    rows = "".join(f"{s},{47 + s * 20 * DEGREES_PER_M},8,,\n{s + 0.5},,,{s * 0.4 + 0.2},72\n" for s in range(60))
    route = read("time_s,lat,lon,alt_m,speed_kmh\n" + rows)
    assert (route.length_m, route.climb_m) == pytest.approx((1180, 23.6), abs=0.5)
    assert route.stop_s is None


def test_sparse_vecto_speeds_hold_to_the_next_row(read):
    route = read("<s>,<v>,<grad>,<stop>\n0,0,1,2\n500,80,1,0\n2000,50,-2,0\n3000,60,0,30\n4000,0,0,5\n")
    places = [0, 1, 1000, 1999, 2000, 2999, 3000, 3001, 3999, 4000]
    speeds = np.interp(places, route.distance_m, route.reference_speed_mps) * 3.6
    assert speeds == pytest.approx([0, 80, 80, 80, 50, 50, 0, 60, 60, 0])
    assert list(route.distance_m[route.stop_s > 0]) == [0, 3000, 4000]
    assert (route.stop_s.sum(), route.climb_m, route.altitude_m[-1]) == pytest.approx((37, 20, 0))


ALONG = np.arange(0, 30_001, 20.0)
HILLS = 400 + 25 * np.sin(2 * np.pi * ALONG / 5000) + 5 * np.sin(2 * np.pi * ALONG / 1000)
TRUE_GRADE = np.diff(HILLS) / 20
TRUE_CLIMB = np.diff(HILLS).clip(min=0).sum()


def noisy(seed):
    """2 m of noise in whole metres, 15 spikes and a burst of 30 to 300 m, and a gap of 200 m."""
    random = np.random.default_rng(seed)
    altitude = np.round(HILLS + random.normal(0, 2, len(HILLS)))
    altitude[random.choice(len(HILLS), 15)] += random.choice([-1, 1], 15) * random.uniform(30, 300, 15)
    altitude[700:703] += 80
    altitude[1000:1009] = np.nan
    return altitude


@pytest.mark.parametrize("seed", range(5))
def test_noise_spikes_and_gaps_are_cleaned_away(read, seed):
    route = read(gpx(track(points(ALONG, noisy(seed)))))
    assert np.nansum(np.diff(route.raw_altitude_m).clip(min=0)) > 8 * TRUE_CLIMB
    assert route.climb_m == pytest.approx(TRUE_CLIMB, rel=0.06)
    assert np.sqrt(np.mean((route.grade[:-1] - TRUE_GRADE) ** 2)) < 0.008
    error = route.altitude_m - HILLS
    assert np.abs(error - error.mean()).max() < 4


def test_smoothing_keeps_real_hills(read):
    route = read(gpx(track(points(ALONG, HILLS))), smoothing_m=500)
    assert route.climb_m == pytest.approx(TRUE_CLIMB, rel=0.02)
    assert route.grade.max() == pytest.approx(TRUE_GRADE.max(), rel=0.03)
    assert not any("spikes" in note for note in route.notes)


def test_the_smoothing_distance_is_adjustable(read):
    text = gpx(track(points(ALONG, HILLS + np.random.default_rng(0).normal(0, 1, len(HILLS)))))
    routes = [read(text, smoothing_m=window_m) for window_m in (0, 150, 500, 3000)]
    assert (np.diff([route.climb_m for route in routes]) < 0).all()
    assert np.diff(routes[0].altitude_m) == pytest.approx(np.diff(routes[0].raw_altitude_m))
    assert "altitude: smoothed over 150 m (--smoothing-m)" in routes[1].notes


def test_a_sparse_profile_keeps_its_summits(read):
    heights = [0, 80, 0, 10, 90, 10, 10, 10]
    route = read("km,altitude_m\n" + "".join(f"{km},{height}\n" for km, height in enumerate(heights)))
    assert route.altitude_m == pytest.approx(heights)


def test_a_long_gap_is_bridged_only_on_request(read):
    text = gpx(track(points(NORTH, np.where(abs(NORTH - 1000) < 600, np.nan, RAMP))))
    with pytest.raises(InputError, match=r"no altitude for 1,200 m.*--max-gap-m"):
        read(text)
    assert read(text, max_gap_m=1500).climb_m == pytest.approx(40, abs=0.01)


@pytest.mark.parametrize(
    ("name", "length_km", "climb_m"),
    [
        ("vecto_LongHaul.vdri", 100.2, 468),
        ("fastsim_longHaul_first40000s.csv", 803, 800),
        ("tum_holledau_langenbruck.csv", 247.2, 1752),
        ("dg100_ontario_cut.gpx", 138.3, None),
        ("routee_sample_route.csv", 6.867, 45),
        ("brouter_track.geojson", 0.315, None),
        ("esmini_e6mini.xodr", 1.4644, None),
        ("a9_garching_3dmapping_1_6.xodr", 1.7244, 4.4),
        ("../gnss/google_mtv_f9k.nmea", 8.7, None),
        ("../gnss/google_mtv_span.nmea", 8.7, None),
        ("../gnss/swiss_motorway_tunnels_b.nmea", 59.0, None),
    ],
)
def test_real_files(reference_data, name, length_km, climb_m):
    route = load_route(reference_data / "routes" / name)
    assert route.length_m == pytest.approx(length_km * 1000, rel=0.01)
    assert climb_m is None or route.climb_m == pytest.approx(climb_m, rel=0.05)


@pytest.mark.parametrize(("level_m", "taken"), [(400, True), (0, False)])
def test_zeros_before_the_first_fix_are_a_gap_but_sea_level_is_not(tmp_path, level_m, taken):
    rows = (f"{20 * k},{0 if k < 15 else level_m + 0.2 * (k - 15):.1f}" for k in range(116))
    (tmp_path / "log.csv").write_text("\n".join(["distance_m,altitude_m", *rows]))
    route = load_route(tmp_path / "log.csv")
    assert route.climb_m == pytest.approx(20, abs=0.5) and any("no fix" in note for note in route.notes) == taken
