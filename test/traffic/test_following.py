"""Drives behind recorded leaders."""

import numpy as np
import pytest

from ecocoast_ros.core.arrays import runs
from ecocoast_ros.errors import InputError
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.studies.traffic import match, rival_of
from support import ecocoast, read_summary, read_trace, road

QUICK = {"vehicle": "suv_petrol", "set_speed_kmh": 110, "dynamic.state_period_s": 0.1}


def leader(folder, *points):
    """From pairs of time and speed."""
    time_s = np.arange(0, points[-1][0] + 0.01, 0.5)
    rows = np.column_stack((time_s, np.interp(time_s, *zip(*points, strict=True))))
    np.savetxt(folder / "leader.csv", rows, "%.3f", ",", header="time_s,speed_mps", comments="")
    return str(folder / "leader.csv")


def drive(file, controller, route=None, **values):
    settings = Settings().changed(QUICK | {"traffic": file, "controller": controller} | values)
    return simulate(settings, route or road((5000, 0, 110)))


def test_eco_saves_within_its_gaps_and_acc_holds_its_own(tmp_path):
    file = leader(tmp_path, (0, 22), (20, 22), (30, 19), (45, 23), (70, 22))
    settings = Settings().changed(QUICK | {"traffic": file})
    acc, eco = simulate(rival_of(settings), road((5000, 0, 110))), drive(file, "eco")
    for each in (acc, eco):
        assert each.trace["gap_m"][0] == pytest.approx(6 + 1.45 * 22)
        assert each.trace["speed_mps"][0] == pytest.approx(22, abs=0.1)
        assert each.summary["time_s"] == pytest.approx(70) and each.summary["completed"]
        assert each.summary["distance_m"] + each.trace["gap_m"][-1] == pytest.approx(37.9 + 1522.5, abs=0.01)
        assert each.summary["eco_share"] > 0.99 and each.summary["collisions"] == 0
    assert np.abs(acc.trace["gap_m"] - 6 - 1.45 * acc.trace["speed_mps"]).max() < 3
    gap_m, speed_mps, time_s = (eco.trace[name] for name in ("gap_m", "speed_mps", "time_s"))
    assert (gap_m > 5 + speed_mps).all() and (gap_m < 15 + 3 * speed_mps).all()
    assert match(acc, eco, settings.vehicle).saved_percent > 4
    on = eco.trace["engine_on"] > 0
    phases = [
        time_s[last] - time_s[first] for each in (on, ~on) for first, last in runs(each) if first > 0 and last < len(on)
    ]
    assert len(phases) >= 3 and min(phases) > 2.7


def test_eco_coasts_up_to_a_slower_vehicle_and_does_not_race_once_it_has_gone(tmp_path):
    # The leader pulls away, is slow when we come up to it, and leaves for good.
    file = leader(tmp_path, (0, 30), (4, 42), (6, 42), (18, 25), (45, 25), (51, 42), (88, 42))
    trace = drive(file, "eco").trace
    slowest = trace["speed_mps"].argmin()
    assert trace["speed_mps"][slowest] < 26 and trace["gap_m"][slowest] < 90
    braked_j = trace["brake_torque_nm"][:-1] @ np.diff(trace["distance_m"]) / 0.364
    assert braked_j < 0.02 * 1870 * (30**2 - 26**2) / 2
    # To make up the lost time, it would stay at the top of the band.
    late_kmh = 3.6 * trace["speed_mps"][trace["time_s"] > 70]
    assert late_kmh.max() > 110 > late_kmh[late_kmh.argmax() :].min()


def test_eco_behind_a_leader_looks_at_the_grade(tmp_path):
    file, values = leader(tmp_path, (0, 21), (40, 21)), {"vehicle": "truck_diesel", "set_speed_kmh": 84}
    level, crest = (
        drive(file, "eco", road((600, 0, 84), (500, grade, 84), (2000, 0, 84)), **values).trace for grade in (0, -0.02)
    )
    before = [np.interp(600, trace["distance_m"], trace["fuel_g"]) for trace in (level, crest)]
    assert before[1] < 0.8 * before[0]


@pytest.mark.parametrize(("vehicle", "controller"), [("suv_petrol", "eco"), ("suv", "pi")])
def test_after_a_stop_the_driver_drives_off_and_engages_again(tmp_path, vehicle, controller):
    file = leader(tmp_path, (0, 15), (1, 15), (8, 0), (18, 0), (30, 16), (42, 16))
    trace, summary = (found := drive(file, controller, vehicle=vehicle, set_speed_kmh=60)).trace, found.summary
    assert 2 < summary["least_gap_m"] < 8 and summary["collision_warnings"] == 0
    assert not trace["engaged"].all() and trace["engaged"][-2] and trace["speed_mps"][-1] > 13


def test_the_driver_follows_too(tmp_path):
    summary = drive(leader(tmp_path, (0, 25), (2, 25), (7, 0), (14, 0)), "cruise", auto_engage=False).summary
    assert summary["eco_share"] == 0 and 2 < summary["least_gap_m"] < 8


def test_a_collision_is_counted_once_and_told(tmp_path, capsys):
    file = leader(tmp_path, (0, 24), (1, 24), (1.5, 0), (10, 0))
    assert ecocoast("simulate", "--controller", "acc", "--traffic", file, "--out", tmp_path / "out") == 0
    summary, said = read_summary(tmp_path / "out"), capsys.readouterr().out
    assert (summary["collisions"], summary["collision_warnings"], summary["least_gap_m"]) == (1, 1, 0)
    assert read_trace(tmp_path / "out")["gap_m"].min() == 0 and "ran into the one ahead once" in said
    assert "gap (m)" in (tmp_path / "out" / "report.html").read_text()


def test_without_traffic_there_is_no_leader():
    found = simulate(Settings(controller="acc"), road((100, 0, 75)))
    assert set(found.trace["gap_m"]) == set(found.trace["lead_speed_mps"]) == {-1}
    assert [found.summary[key] for key in ("least_gap_m", "least_time_gap_s", "collisions")] == [None, None, 0]


@pytest.mark.parametrize(("source", "words"), [("bus", "ecocoast run"), ("ros", "ecocoast run"), ("no.csv", "no.csv")])
def test_a_source_that_cannot_be_is_refused(source, words):
    with pytest.raises(InputError, match=f"traffic: .*{words}"):
        simulate(Settings(traffic=source), road((100, 0, 75)))


def test_the_study_compares_with_acc(tmp_path, capsys):
    options = "--vehicle", "suv_petrol", "--traffic", leader(tmp_path, (0, 18), (5, 18)), "--out", tmp_path / "out"
    assert ecocoast("study", "pareto", *options) != 0 and "study savings" in capsys.readouterr().err
    assert ecocoast("study", "savings", *options) == 0
    said = capsys.readouterr().out
    assert "against acc" in said and all(f"eco, {name}" in said for name in ("fuel_cut", "eco_roll", "start_stop"))
