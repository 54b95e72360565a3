"""Replays with positions: of drives that the tests write, and of real logs."""

import numpy as np
import pytest
from open_road import DEGREE_M, degrees, path, place_frame, rmc, route_along, truck_frames, write_route, write_table

from ecocoast_ros.routes import ReadOptions, load_route
from support import ecocoast, read_summary, read_trace

QUICK = "--controller", "cruise", "-p", "dynamic.state_period_s=0.1"
WAY = path((1500, 0), (1500, 60))
TIMES_S = np.arange(0, 30.01, 0.1)
TRUE_M = 1000 + 20 * TIMES_S
MIDNIGHT_S = 1_735_689_600  # of the date in the NMEA sentences


@pytest.fixture
def replay(tmp_path):
    def run(log, *options, route=None, name="out"):
        route = route or write_route(tmp_path / "route.csv", route_along(WAY))
        assert ecocoast("replay", log, "--route", route, *QUICK, *options, "--out", tmp_path / name) == 0
        return read_trace(tmp_path / name), read_summary(tmp_path / name)

    return run


def errors_m(trace, time_s=TIMES_S, true_m=TRUE_M):
    return np.abs(trace["distance_m"] - np.interp(trace["time_s"], time_s, true_m))


def speeds(tmp_path, clock_s=0.0, **more):
    return write_table(tmp_path / "log.csv", time_s=clock_s + TIMES_S, speed_mps=0 * TIMES_S + 20.4, **more)


def test_a_table_with_positions_needs_no_start_and_none_ignores_them(replay, tmp_path):
    latitude, longitude = degrees(WAY.at(TRUE_M))
    latitude[np.arange(len(latitude)) % 10 != 7] = np.nan
    log = speeds(tmp_path, 500.0, latitude_deg=latitude, longitude_deg=longitude)
    trace, summary = replay(log)
    assert trace["time_s"][0] == 0 and errors_m(trace).max() < 2
    assert summary["distance_m"] == pytest.approx(600, abs=2) and summary["eco_share"] > 0.8
    assert replay(log, "--gnss", "none", name="typed")[0]["distance_m"][[0, -1]] == pytest.approx([0, 612])


def test_a_file_of_fixes_is_on_the_logs_clock(replay, tmp_path):
    fixes = tmp_path / "fixes.nmea"
    lines = [rmc(3600 + s, *degrees(WAY.at(1000 + 20 * s + 8 * (s > 20))), "AE"[s > 20]) for s in range(-5, 40)]
    fixes.write_text("".join(lines))
    trace, _ = replay(speeds(tmp_path, MIDNIGHT_S + 3600), "--gnss", fixes)
    assert errors_m(trace).max() < 1.5


def test_the_way_round_a_detour_counts_as_driven_and_the_jump_does_not(replay, tmp_path):
    # The vehicle cuts 1.2 km off the route.
    route = route_along(path((400, 0), (50, 90), (600, 0), (700, -180), (600, 0), (50, 90), (600, 0)))
    time_s = np.arange(0, 65.0)
    latitude, longitude = degrees(20 * time_s + 0j)
    log = write_table(
        tmp_path / "log.csv", time_s=time_s, speed_mps=0 * time_s + 20, latitude_deg=latitude, longitude_deg=longitude
    )
    trace, summary = replay(log, route=write_route(tmp_path / "route.csv", route))
    steps_m = np.diff(trace["distance_m"])
    assert steps_m.min() >= 0 and (steps_m > 8).sum() == 1 and steps_m.max() > 1000
    assert summary["distance_m"] == pytest.approx(1280, abs=15)
    (handback,) = summary["handbacks"]
    assert handback["reason"] == "off_route" and summary["driver_m"]["off_route"] > 100
    assert handback["distance_m"] == pytest.approx(
        np.interp(handback["time_s"], trace["time_s"], trace["distance_m"]), abs=6
    )


def test_a_trucks_log_gives_its_own_position(replay, tmp_path):
    lines = ["(100.0) can0 123#00"]
    for step, (time_s, place_m) in enumerate(zip(TIMES_S[4:], TRUE_M[4:], strict=True)):
        frames = truck_frames(20.2) | (place_frame(*degrees(WAY.at(place_m - 0.15 * 20))) if step % 50 == 20 else {})
        lines += [f"({100 + time_s:.3f}) can0 {name}#{data.hex()}" for name, data in frames.items()]
    (tmp_path / "truck.log").write_text("\n".join(lines) + "\n")
    trace, _ = replay(tmp_path / "truck.log", "--signals", "j1939")
    assert errors_m(trace).max() < 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--gnss", "early.csv"), "both must be on one clock"),
        (("--gnss", "log.csv"), "log.csv: fixes need a time, a latitude and a longitude"),
        (("--gnss", "missing.csv"), "missing.csv"),
        (("--gnss", "ros"), "a replay has no source ros"),
        (("--gnss", "early.csv", "--route", "hill"), "hill: gnss needs a route with latitude and longitude"),
    ],
)
def test_fixes_that_are_of_no_use_are_refused(tmp_path, monkeypatch, capsys, options, message):
    monkeypatch.chdir(tmp_path)
    latitude, longitude = degrees(WAY.at(TRUE_M))
    write_table(tmp_path / "early.csv", time_s=TIMES_S, latitude_deg=latitude, longitude_deg=longitude)
    route = write_route(tmp_path / "route.csv", route_along(WAY))
    assert ecocoast("replay", speeds(tmp_path, 9000.0), "--route", route, *options, "--out", "out") == 1
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_one_pass_of_a_highway_is_found_on_another(replay, reference_data, tmp_path):
    laid = reference_data / "traffic" / "i24_free.csv"
    route = load_route(laid, ReadOptions(flat=True))
    time_s, speed, latitude, longitude = np.loadtxt(laid.with_name("i24_cutins.csv"), delimiter=",", skiprows=1)[
        2000:
    ].T
    # The reference is the drive's own fixes at 10 Hz.
    squeeze = np.cos(np.radians(36))
    line, points = route.longitude_deg * squeeze + 1j * route.latitude_deg, longitude * squeeze + 1j * latitude
    rows = np.array([np.abs(line[:-1] - point).argmin() for point in points[::5]])
    along = ((points[::5] - line[rows]) / (line[rows + 1] - line[rows])).real
    true_m = route.distance_m[rows] + along * np.diff(route.distance_m)[rows]

    random, count = np.random.default_rng(0), np.arange(len(time_s))
    latitude = latitude + (random.random(len(count)) < 0.05) * random.uniform(30, 500, len(count)) / DEGREE_M
    latitude[(count % 10 != 3) | ((count > 1000) & (count < 1500))] = np.nan
    log = write_table(
        tmp_path / "log.csv", time_s=time_s, speed_mps=speed, latitude_deg=latitude, longitude_deg=longitude
    )
    trace, _ = replay(log, "--flat", route=laid)
    error_m = errors_m(trace, time_s[::5] - time_s[0], true_m)
    assert np.sqrt(np.mean(error_m**2)) <= 3 and error_m.max() <= 10


def test_the_toyota_is_found_by_its_receiver(replay, reference_data):
    log, pose = reference_data / "can" / "rav4_i280_comma2k19_bus0.log", reference_data / "gnss" / "comma2k19_pose.csv"
    dbc, fixes = log.with_name("toyota_new_mc_pt_joined.dbc"), pose.with_name("comma2k19_ublox.csv")
    trace, _ = replay(log, "--dbc", dbc, "--signals", "toyota", "--gnss", fixes, "--flat", route=pose)
    true, first_s = np.genfromtxt(pose, delimiter=",", names=True), float(log.read_text()[1:].partition(")")[0])
    assert errors_m(trace, true["time_s"] - first_s, true["distance_m"]).max() <= 3
