"""The map finds a vehicle that the test drives, from fixes that the test spoils."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from open_road import degrees, path, route_along

from ecocoast_ros.core.messages import GnssFix, VehicleState
from ecocoast_ros.core.timing import Timing
from ecocoast_ros.core.validity import preview_is_valid
from ecocoast_ros.routes import ReadOptions, load_route
from ecocoast_ros.routes.loading import load_series
from ecocoast_ros.settings import Settings
from ecocoast_ros.wiring import load_road, make_navigator, make_previewer

PERIOD_S = 0.25
WINDING = path((1500, 0), (800, 60), (1000, -90), (2700, 20))
OUT_AND_BACK = path((2000, 0), (12, 180), (2000, 0))  # the two directions are 8 m apart
LAP = (500, 0), (314, 180), (500, 0), (314, 180)


def navigator_on(route, **values):
    settings = Settings().changed({"gnss": "ros", **values})
    road = load_road(settings, route)
    return make_navigator(settings, road, make_previewer(settings, road, Timing()))


def drive(
    route,
    way,
    from_m,
    seconds,
    *,
    speed=lambda time_s: 20.0,
    spoil=lambda time_s, point: point,
    wheel=1.015,
    noise_m=1.5,
    every_s=1.0,
    delay_s=0.0,
    stamped=True,
    doubt_m=0.0,
    origin=(48.0, 11.0),
    **values,
):
    """`spoil` gives the point that the receiver reports, or None."""
    navigator, random = navigator_on(route, **values), np.random.default_rng(1)
    times = np.arange(0, seconds, PERIOD_S)
    speeds = np.array([speed(time_s) for time_s in times])
    true_m = from_m + np.append(0, np.cumsum(speeds[1:] + speeds[:-1]) * PERIOD_S / 2)
    answers = []
    for step, time_s in enumerate(times.tolist()):
        if (then_s := time_s - delay_s) >= 0 and then_s % every_s == 0:
            point = way.at(np.interp(then_s, times, true_m)) + noise_m * complex(*random.normal(size=2))
            if (point := spoil(then_s, point)) is not None:
                at = map(float, degrees(point, origin))
                navigator.add_fix(GnssFix(step, then_s if stamped else time_s, *at, stamped=stamped, doubt_m=doubt_m))
        odometer_m = 70_000 + wheel * (true_m[step] - from_m)
        answers.append(navigator.answer(VehicleState(step, time_s, time_s, odometer_m, wheel * speeds[step])))
    positions, previews = zip(*answers, strict=True)
    place_m, status = (np.array([getattr(each, name) for each in positions]) for name in ("distance_m", "status"))
    placed = np.isin(status, ("found", "uncertain"))
    assert all(preview_is_valid(preview) for preview in previews)
    assert all(preview.outside for preview, has_place in zip(previews, placed, strict=True) if not has_place)
    return SimpleNamespace(
        time_s=times,
        true_m=true_m,
        place_m=place_m,
        status=status,
        placed=placed,
        error_m=np.abs(place_m - true_m),
        positions=positions,
        previews=previews,
    )


def assert_followed(run, within_m, from_s=5.0):
    later = run.time_s >= from_s
    assert set(run.status[later]) == {"found"}
    assert run.error_m[later].max() < within_m


def notice_s(run, reason):
    """How long before the preview refuses control it first said that it would."""
    told = np.array([preview.outside_next == reason and preview.ends for preview in run.previews])
    refused = np.array([preview.outside == reason for preview in run.previews]) & (run.time_s > 5)
    assert told.any() and refused.any() and told[told.argmax() : refused.argmax()].all()
    return run.time_s[refused.argmax()] - run.time_s[told.argmax()]


def waves(time_s):
    return 18 + 8 * math.sin(time_s / 8)


@pytest.mark.parametrize("wheel", [0.95, 1.015])
def test_it_starts_anywhere_learns_the_wheel_and_carries_on_through_a_tunnel(wheel):
    run = drive(route_along(WINDING), WINDING, 1234, 160, wheel=wheel, spoil=lambda t, p: None if 90 < t < 150 else p)
    assert_followed(run, within_m=4)
    assert run.positions[-1].wheel_scale == pytest.approx(1 / wheel, abs=0.002)
    doubt_m = [run.positions[round(time_s / PERIOD_S)].doubt_m for time_s in (90, 149, 159)]
    assert doubt_m[1] > 2 * doubt_m[0] and doubt_m[1] > 2 * doubt_m[2]


def test_the_preview_shows_the_road_at_the_place_and_counts_from_the_odometer():
    run = drive(route_along(WINDING), WINDING, 3000, 30)
    position, preview = run.positions[-1], run.previews[-1]
    assert preview.distance_m[0] <= position.odometer_m < preview.distance_m[1] and not preview.outside
    for ahead_m in (0, 150):
        grade = 0.02 * math.sin((run.true_m[-1] + ahead_m) / 150)
        assert preview.grade_at(position.odometer_m + ahead_m) == pytest.approx(grade, abs=0.0015)


@pytest.mark.parametrize("origin", [(-17.0, 179.99), (70.0, -0.01)])
def test_no_meridian_is_special(origin):
    way = path((2000, 0))
    assert_followed(drive(route_along(way, origin=origin), way, 100, 70, origin=origin), within_m=3)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda t, p: p + 40 * (t % 5 == 0),
        lambda t, p: p + 5000j * (t % 7 == 0),
        lambda t, p: p + 60 * (30 < t < 35),
        lambda t, p: p + 60j * (30 < t < 35),
        lambda t, p: 610 if 30 < t < 60 else p,
        lambda t, p: p + 300 * np.exp(2j * t) * (30 < t < 60),
        lambda t, p: p + 300j * (t % 2),
        lambda t, p: complex(math.nan, 0) if t % 3 == 1 else p,
    ],
    ids=["along", "far, and first", "a burst along", "a burst aside", "frozen", "scattered", "half", "not a number"],
)
def test_wild_fixes_do_not_move_it(spoil):
    assert_followed(drive(route_along(WINDING), WINDING, 10, 70, spoil=spoil), within_m=4, from_s=10)


def test_a_noisy_receiver_and_a_slow_one_will_do():
    route = route_along(WINDING)
    noisy = drive(route, WINDING, 0, 120, noise_m=8)
    assert_followed(noisy, within_m=12, from_s=20)
    assert noisy.positions[-1].rejected < 10 and noisy.positions[-1].doubt_m > 4
    assert_followed(drive(route, WINDING, 0, 120, every_s=5, speed=waves), within_m=5, from_s=16)


def test_a_fix_that_a_logger_repeats_counts_once():
    run = drive(
        route_along(WINDING), WINDING, 0, 30, every_s=PERIOD_S, spoil=lambda t, _: WINDING.at(20 * math.floor(t))
    )
    assert_followed(run, within_m=1)


def test_after_a_hole_in_the_log_the_first_fix_is_believed():
    navigator = navigator_on(route_along(WINDING))
    for second in (*range(40), *range(70, 72)):
        navigator.add_fix(GnssFix(second, second, *map(float, degrees(WINDING.at(20.0 * second)))))
        position, _ = navigator.answer(VehicleState(second, second, second, 20.0 * second - 150 * (second > 40), 20.0))
    assert position.distance_m == pytest.approx(20 * 71, abs=3) and position.rejected == 0


def test_a_route_of_few_points_is_not_left_in_its_bends():
    way = path((4000, 200))
    assert_followed(drive(route_along(way, row_m=500), way, 0, 150), within_m=10)


@pytest.mark.parametrize(
    ("stamped", "values", "from_s"), [(True, {}, 6), (False, {}, 60), (False, {"position.fix_age_s": 0.75}, 6)]
)
def test_the_age_of_a_fix_is_read_or_learnt_or_given(stamped, values, from_s):
    run = drive(route_along(WINDING), WINDING, 0, 120, speed=waves, delay_s=0.75, stamped=stamped, **values)
    assert_followed(run, within_m=3.5, from_s=from_s)  # the age is up to 19 m


def test_stamps_hold_where_a_log_has_its_speeds_on_another_clock():
    route, times = route_along(WINDING), np.arange(-2, 130, 0.01)
    late_m = np.cumsum([waves(time_s - 2) for time_s in times]) * 0.01

    def spoil(time_s, _):
        return None if 70 < time_s < 110 else WINDING.at(np.interp(time_s, times, late_m))

    run = drive(route, WINDING, 0, 120, speed=waves, spoil=spoil)
    assert np.abs(run.place_m - np.interp(run.time_s, times, late_m))[run.time_s > 20].max() < 2
    assert run.positions[-1].fix_lag_s == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("from_m", "mps"), [(500, 20), (2900, 20), (2900, 2), (1700, 8)])
def test_it_tells_the_two_directions_of_a_road(from_m, mps):
    run = drive(route_along(OUT_AND_BACK, row_m=2), OUT_AND_BACK, from_m, 50, speed=lambda _: mps)
    assert run.placed[-1] and run.error_m[run.placed].max() < 6


@pytest.mark.parametrize(("mps", "doubt_m"), [(2, 0), (25, 0), (4, 20)])
def test_against_the_route_is_off_it(mps, doubt_m):
    run = drive(route_along(WINDING), WINDING.backwards(), 1000, 80, speed=lambda _: mps, doubt_m=doubt_m)
    assert not run.placed.any()
    assert mps < 5 or run.previews[-1].outside == "off_route"


@pytest.mark.parametrize("from_m", [50, 1700])
def test_where_two_passes_share_a_road_it_waits_until_they_part(from_m):
    way = path(*LAP, (500, 0), (300, -90), (6000, 0))
    run = drive(route_along(way), way, from_m, 130)
    assert 20 < run.time_s[run.placed.argmax()] < 32
    assert_followed(run, within_m=4, from_s=32)


def test_of_equal_laps_it_takes_the_first_and_ends_only_after_the_last():
    way = path(*LAP, *LAP, (500, 0))
    run = drive(route_along(path(*LAP, *LAP)), way, 0, 170)
    finished = np.array([position.finished for position in run.positions])
    assert run.placed[20] and run.error_m[run.placed & ~finished].max() < 4
    assert run.true_m[finished.argmax()] == pytest.approx(3250, abs=10)


def test_it_holds_its_place_through_a_stop_in_which_the_fixes_wander():
    def speed(time_s):
        return min(max(abs(time_s - 70) - 30, 0), 20)

    run = drive(route_along(WINDING), WINDING, 0, 130, speed=speed, spoil=lambda t, p: p + (45 < t < 95) * (40 + 40j))
    assert_followed(run, within_m=4)


def test_leaving_the_route_is_announced_and_it_is_found_again():
    detour = path((600, 0), (200, 60), (400, -120), (200, 60), (1500, 0))
    run = drive(route_along(path((3000, 0))), detour, 0, 110)
    assert notice_s(run, "off_route") >= Settings().gate.warning_s
    assert np.ptp(run.place_m[run.status == "off_route"]) == 0
    back = run.true_m > 1500
    assert set(run.status[back]) == {"found"}
    assert np.abs(run.place_m - detour.at(run.true_m).real)[back].max() < 4


def test_too_much_doubt_is_announced_and_a_fix_ends_it():
    run = drive(route_along(WINDING), WINDING, 0, 250, spoil=lambda t, p: None if 8 < t < 230 else p)
    assert notice_s(run, "position_uncertain") >= Settings().gate.warning_s
    first = (run.status == "uncertain").argmax()
    assert run.positions[first].doubt_m == pytest.approx(Settings().position.max_doubt_m, abs=0.5)
    assert all(
        error_m < 3 * each.doubt_m for error_m, each in zip(run.error_m, run.positions, strict=True) if each.doubt_m > 0
    )
    assert_followed(run, within_m=4, from_s=245)


def test_a_correction_is_spread_over_the_road():
    """The fixes show that the route's tunnel was 60 m too short."""
    run = drive(route_along(path((4000, 0))), path((4000, 0)), 0, 130, spoil=lambda t, p: p - 60 * (t > 50))
    assert run.placed[20:].all()
    assert np.abs(np.diff(run.place_m[20:]) / np.diff(run.true_m[20:]) - 1).max() < 0.12
    assert run.status[-1] == "found" and run.place_m[-1] == pytest.approx(run.true_m[-1] - 60, abs=3)


def test_outside_from_and_to_it_has_a_place_but_no_eco_control():
    run = drive(route_along(WINDING), WINDING, 500, 100, **{"to_m": 2000, "step_m": 5})
    outside = np.array([preview.outside for preview in run.previews])
    assert set(outside[(run.time_s > 5) & (run.true_m < 2000)]) == {""}
    assert set(outside[run.true_m > 2060]) == {"off_route"}


def test_when_the_odometer_is_set_it_searches_anew():
    navigator, statuses = navigator_on(route_along(WINDING)), []
    for second in range(20):
        navigator.add_fix(GnssFix(second, second, *map(float, degrees(WINDING.at(20.0 * second)))))
        position, _ = navigator.answer(VehicleState(second, second, second, 20.0 * (second % 10), 20.0))
        statuses.append(position.status)
        assert position.doubt_m < 0 or position.distance_m == pytest.approx(20 * second, abs=1)
    assert statuses[9:11] == ["found", "searching"] and statuses[-1] == "found"


def test_the_typed_start_holds_until_a_bus_has_a_fix_and_then_for_a_notice():
    navigator = navigator_on(route_along(WINDING), gnss=None)
    state = VehicleState(0, 0.0, 0.2, 100.0, 20.0, engaged=True)
    position, preview = navigator.answer(state)
    assert position is None and preview.distance_m[0] == 100
    navigator.add_fix(GnssFix(1, 0.1, *map(float, degrees(WINDING.at(3000.0)))))
    _, preview = navigator.answer(replace(state, step=1, time_s=0.1, distance_m=102.0))
    assert (preview.outside, preview.outside_next) == ("", "position_uncertain")


def test_a_real_loop_never_jumps_to_another_pass(reference_data):
    """Two receivers in one car: one gives the route, the other the speed and the fixes."""
    navigator = navigator_on(load_route(reference_data / "gnss" / "google_mtv_span.nmea", ReadOptions(flat=True)))
    log, placed = load_series(reference_data / "gnss" / "google_mtv_f9k.nmea"), []
    odometer_m = np.append(0, np.cumsum(np.diff(log.time_s) * (log.speed_mps[1:] + log.speed_mps[:-1]) / 2))
    rows = np.column_stack((log.time_s - log.time_s[0], odometer_m, log.speed_mps, log.latitude_deg, log.longitude_deg))
    for step, (time_s, reading_m, speed_mps, *place) in enumerate(rows.tolist()):
        navigator.add_fix(GnssFix(step, time_s, *place))
        position, _ = navigator.answer(VehicleState(step, time_s, time_s, reading_m, speed_mps))
        if placed or position.doubt_m > 0:
            placed.append((time_s, position.distance_m))
    steps_s, steps_m = np.diff(placed, axis=0).T
    assert placed[0][1] < 850 and placed[-1][1] == pytest.approx(8730, abs=30)
    assert steps_m.min() >= 0 and (steps_m < 25 * steps_s).all()
