import json
import os
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import psutil
import pytest
from sweeping import rows, sweep, until, waiting_pids, write_fickle, write_road, write_sweep

from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.sweeps.plan import read_plan
from ecocoast_ros.vehicle.loading import shipped_vehicles
from ecocoast_ros.workers import open_workers
from support import ecocoast


@pytest.fixture(autouse=True, scope="module")
def kernels_loaded_before_the_forks():
    simulate(Settings(route="hill", to_m=10, controller="rolling"))


def figures(folder):
    page = (folder / "report.html").read_text()
    found = [json.loads(text) for text in re.findall(r'newPlot\("figure-\d+", (.*)\);</script>', page)]
    return {
        (each["layout"]["xaxis"]["title"]["text"], each["layout"]["yaxis"]["title"]["text"]): each for each in found
    }


def test_every_combination_is_a_row_with_the_numbers_of_its_drive(tmp_path):
    write_road(tmp_path / "roads" / "a.csv", 0.01)
    write_road(tmp_path / "roads" / "b.csv", -0.005)
    shutil.copy(shipped_vehicles()["compact"], tmp_path / "mine.yaml")
    vary = {"route": "roads/*.csv", "vehicle": ["suv", "mine.yaml"], "vehicle.mass_kg": [1500, 2000]}
    assert sweep(write_sweep(tmp_path, vary, controller="cruise", gate={"warning_s": 2}), tmp_path / "out") == 0
    combinations = product(["roads/a.csv", "roads/b.csv"], ["suv", "mine.yaml"], ["1500", "2000"])
    for row, (route, vehicle, mass) in zip(rows(tmp_path / "out"), combinations, strict=True):
        assert [row[name] for name in (*vary, "error")] == [route, vehicle, mass, ""]
        values = {"route": str(tmp_path / route), "vehicle": vehicle.replace("mine.yaml", "compact")}
        summary = simulate(Settings(controller="cruise").changed(values | {"vehicle.mass_kg": mass})).summary
        for name, value in summary.items():
            if isinstance(value, int | float) and name not in ("format", "route_generated"):
                assert float(row[name]) == pytest.approx(float(value)), name
    light, heavy = figures(tmp_path / "out")["vehicle.mass_kg", "fuel (l/100 km)"]["data"][0]["y"]
    suv = [float(row["fuel_l_per_100km"]) for row in rows(tmp_path / "out") if row["vehicle"] == "suv"]
    assert (light, heavy) == pytest.approx(((suv[0] + suv[2]) / 2, (suv[1] + suv[3]) / 2), abs=1e-3)
    assert not (tmp_path / "out" / "savings.csv").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[1, 2]", "expected 'key: value'"),
        ("varry: {beta: [1]}", "did you mean 'vary'"),
        ("base: {beta: 1}", "vary: names no parameter"),
        ("vary: [beta]", "vary: expected 'parameter: value'"),
        ("vary: &loop {eco: *loop}", "vary: expected 'parameter: value'"),
        ("vary: {band_khm: [3]}", "did you mean 'band_kmh'"),
        ("vary: {beta: []}", "beta: the list is empty"),
        ("vary: {beta: [0.5, 7]}", "vary: beta: 7 is outside"),
        ("vary: {band_kmh: [3, 3.0]}", "given twice"),
        ("vary: {eco: {min_on_s: [1]}, eco.min_on_s: [2]}", "given twice"),
        ("vary: {controller: [eco, crusie]}", "did you mean 'cruise'"),
        ("vary: {route: [none/*.gpx]}", "no file matches"),
        ("vary: {vehicle: [[suv]]}", "vehicle: expected"),
        ("vary: {route: [{a: b}]}", "route: expected"),
        ("{base: {beta: [0, 1]}, vary: {band_kmh: [3]}}", "base: beta: expected a finite number"),
        ("{base: {out: x}, vary: {beta: [1]}}", "--out"),
        ("vary: {can: [loopback]}", "lockstep"),
        ("vary: {gnss: [ros]}", "for ecocoast run"),
        ("vary: {custom: {" + ", ".join(f"p{k}: [1, 2, 3, 4]" for k in range(40)) + "}}", "a sweep may have"),
    ],
)
def test_a_bad_file_is_refused_before_anything_runs(tmp_path, capsys, text, words):
    (tmp_path / "bad.yaml").write_text(text)
    assert sweep(tmp_path / "bad.yaml", tmp_path / "out") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "bad.yaml" in line and words in line
    assert not (tmp_path / "out").exists()


def test_a_pattern_finds_each_file_once_and_never_the_sweeps_own(tmp_path):
    for name in ("a.csv", "deep/b.csv", "c[1].csv", "out/results.csv"):
        write_road(tmp_path / name)
    plan = read_plan(write_sweep(tmp_path, {"route": ["c[1].csv", "**/*", "a.csv", "hill"]}), tmp_path / "out")
    assert [choice.label for choice in plan.vary["route"]] == ["c[1].csv", "a.csv", "deep/b.csv", "hill"]
    assert len(read_plan(write_sweep(tmp_path, {"beta": [0, 1]}, route="*.csv"))) == 4


def test_unreadable_files_fail_their_own_rows_and_can_be_mended(tmp_path, capsys):
    odd = "=<img src=x>,\n.csv"
    write_road(tmp_path / odd)
    (tmp_path / "junk.csv").write_text("junk")
    (tmp_path / "junk.yaml").write_text("mass_kg: heavy")
    vary = {"route": [odd, "junk.csv", "gone.csv"], "vehicle": ["suv", "junk.yaml"]}
    path, out = write_sweep(tmp_path, vary, controller="cruise"), tmp_path / "out"
    assert sweep(path, out) == 1
    assert "5 of 6 drives failed" in capsys.readouterr().err
    good, *bad = rows(out)
    assert good["route"] == "'=<img src=x>,?.csv" and not good["error"]
    for row, words in zip(bad, ["junk.yaml", "junk.csv", "junk.yaml", "gone.csv", "junk.yaml"], strict=True):
        assert words in row["error"] and not row["fuel_g"]
    page = (out / "report.html").read_text()
    assert "<img src=x" not in page
    assert re.search(r'junk.yaml: mass_kg[^<]*</td><td class="number">3<', page)
    for name in ("junk.csv", "gone.csv"):
        write_road(tmp_path / name)
    shutil.copy(shipped_vehicles()["suv"], tmp_path / "junk.yaml")
    assert sweep(path, out, "--resume") == 0
    assert [row["fuel_g"] for row in rows(out)] == [good["fuel_g"]] * 6


def test_a_lost_workers_drive_runs_again_and_one_that_always_kills_it_is_a_row(tmp_path):
    path = write_sweep(tmp_path, {"custom.act": ["wait", "crash", "raise", "drive"]}, **write_fickle(tmp_path, "lost"))
    with ThreadPoolExecutor() as pool:
        pool.submit(lambda: os.kill(waiting_pids(tmp_path)[0], signal.SIGKILL))
        assert sweep(path, tmp_path / "out") == 1
    waited, crashed, raised, drove = rows(tmp_path / "out")
    assert waited["fuel_g"] == drove["fuel_g"] != ""
    assert "died in each of 3 attempts (signal 9" in crashed["error"]
    assert "lost:Fickle failed" in raised["error"] and "ZeroDivisionError: on purpose" in raised["error"]
    assert [len((tmp_path / f"{act}.calls").read_text()) for act in ("wait", "crash", "raise", "drive")] == [2, 3, 1, 1]


def test_it_goes_on_after_a_kill_that_left_half_a_line(tmp_path, capsys):
    acts = ["first", "second", "wait"]
    path, out = write_sweep(tmp_path, {"custom.act": acts}, **write_fickle(tmp_path, "killed")), tmp_path / "out"
    with subprocess.Popen([sys.executable, "-m", "ecocoast_ros", "sweep", path, "--out", out]) as process:
        try:
            worker = psutil.Process(waiting_pids(tmp_path)[0])
            until(lambda: len(rows(out)) == 2)
            assert sweep(path, out, "--resume") == 1
            assert "another sweep is writing there" in capsys.readouterr().err
        finally:
            process.kill()
    until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE, seconds=30)
    kept, cut = (row["custom.act"] for row in rows(out))
    (out / "results.csv").write_bytes((out / "results.csv").read_bytes()[:-1])  # it has every cell, but no end
    assert sweep(path, out) == 1
    assert "add --resume" in capsys.readouterr().err
    assert sweep(path, out, "--resume") == 0
    assert [(tmp_path / f"{act}.calls").read_text() for act in (kept, cut)] == ["x", "xx"]
    assert sweep(path, tmp_path / "whole", "--resume") == 0
    assert (out / "results.csv").read_bytes() == (tmp_path / "whole" / "results.csv").read_bytes()


def test_a_changed_sweep_is_not_resumed(tmp_path, capsys):
    shutil.copy(shipped_vehicles()["suv"], tmp_path / "car.yaml")
    base = write_fickle(tmp_path, "changed") | {"vehicle": "car.yaml"}
    path, out = write_sweep(tmp_path, {"custom.act": ["a", "b"]}, **base), tmp_path / "out"
    assert sweep(path, out) == 0
    for name, old, new, words in [
        ("sweep.yaml", "- b", "- c", "vary: custom.act has changed"),
        ("sweep.yaml", "base:", "base:\n  beta: 0.3", "base: beta has changed"),
        ("road.csv", "100", "110", "route road.csv has changed"),
        ("car.yaml", "1870", "1900", "vehicle car.yaml has changed"),
        ("changed_helper.py", "9", "15", "controller changed:Fickle has changed"),
        ("out/results.csv", "\nb,", "\nz,", "line 3"),
        ("out/sweep.json", "version", "edition", "not as 'ecocoast sweep' writes it"),
    ]:
        text = (tmp_path / name).read_text()
        (tmp_path / name).write_text(text.replace(old, new))
        before = {file: file.read_bytes() for file in out.iterdir()}
        assert sweep(path, out, "--resume") == 1
        assert words in capsys.readouterr().err
        assert {file: file.read_bytes() for file in out.iterdir()} == before
        (tmp_path / name).write_text(text)
    assert sweep(path, out, "--resume") == 0
    assert sweep(path, tmp_path, "--resume") == ecocoast("sweep", path, "--resume") == 1


def test_a_saving_is_a_share_on_the_level_and_grams_down_a_hill(tmp_path, capsys):
    write_road(tmp_path / "level.csv", length_m=600)
    write_road(tmp_path / "down.csv", -0.04, length_m=300)
    vary = {"controller": ["pulse", "cruise", "rolling"], "route": ["level.csv", "down.csv"]}
    assert sweep(write_sweep(tmp_path, vary), tmp_path / "out") == 0
    pulse_level, _, cruise_level, cruise_down = savings = rows(tmp_path / "out", "savings.csv")
    assert {row["rival"] for row in savings} == {"rolling"}
    assert 5 < float(pulse_level["saved_percent"]) < 15
    assert float(cruise_level["saved_percent"]) == pytest.approx(0, abs=1e-6)
    # Neither burns anything, but one has braked away speed and time.
    assert cruise_down["saved_percent"] == "" and float(cruise_down["saved_g"]) < -1
    assert re.search(r"pulse used [\d.]+ % less fuel than rolling", capsys.readouterr().out)
    plots = figures(tmp_path / "out")
    assert plots["route", "fuel saved (%)"]["data"][0]["customdata"] == ["level.csv"]
    assert plots["route", "fuel saved (g a drive)"]["data"][0]["customdata"] == ["down.csv"]


def test_a_saving_counts_the_end_speed_and_a_restart_that_is_owed(tmp_path):
    write_road(tmp_path / "road.csv", length_m=170)
    vary = {"controller": ["pulse", "cruise"], "vehicle.restart_fuel_g": [0, 2]}
    assert sweep(write_sweep(tmp_path, vary, route="road.csv"), tmp_path / "out") == 0
    gliding, _, rival, _ = rows(tmp_path / "out")
    assert (gliding["restarts"], gliding["switches"]) == ("0", "1")
    free, paid = rows(tmp_path / "out", "savings.csv")
    assert float(free["saved_g"]) - float(paid["saved_g"]) == pytest.approx(2, abs=0.01)
    corrected_g = float(rival["fuel_corrected_g"]) - float(gliding["fuel_corrected_g"])
    assert abs(float(rival["fuel_g"]) - float(gliding["fuel_g"]) - corrected_g) > 0.5
    time_g = float(gliding["time_price_g_s"]) * float(free["late_s"])
    assert float(free["saved_g"]) == pytest.approx(corrected_g - time_g, abs=0.05)


def test_driving_slower_is_no_saving(tmp_path):
    base = write_fickle(tmp_path, "slower")
    (tmp_path / "gain.txt").write_text("-0.05")  # so little that it gets there without the brake
    write_road(tmp_path / "road.csv", length_m=1000)
    vary = {"controller": [base["controller"], "cruise"], "custom.act": "drive"}
    assert sweep(write_sweep(tmp_path, vary, strategy="baseline", **base), tmp_path / "out") == 0
    slow, rival = (float(row["fuel_corrected_g"]) for row in rows(tmp_path / "out"))
    (saving,) = rows(tmp_path / "out", "savings.csv")
    assert slow < 0.999 * rival and float(saving["late_s"]) > 0.1
    assert float(saving["saved_percent"]) == pytest.approx(0, abs=0.03)


def test_each_core_has_a_worker_and_jobs_are_drawn_only_as_needed():
    cores, drawn = len(os.sched_getaffinity(0)), []
    workers = open_workers(None)
    try:
        pids = set()
        for done, (_, pid) in enumerate(workers.run((drawn.append(k), os.getpid) for k in range(10 * cores))):
            assert len(drawn) <= done + cores + 1
            pids.add(pid)
    finally:
        workers.close()
    assert len(pids) == cores and not any(Path(f"/proc/{pid}").exists() for pid in pids)


def test_in_traffic_the_rival_is_acc(tmp_path):
    write_road(tmp_path / "road.csv", length_m=150)
    (tmp_path / "leader.csv").write_text("time_s,speed_mps\n" + "".join(f"{k},18\n" for k in range(5)))
    vary = {"traffic": [None, "lead*.csv"], "controller": ["cruise", "acc"]}
    assert sweep(write_sweep(tmp_path, vary, route="road.csv"), tmp_path / "out") == 0
    compared = [(row["traffic"], row["controller"], row["rival"]) for row in rows(tmp_path / "out", "savings.csv")]
    assert compared == [("unset", "acc", "cruise"), ("leader.csv", "cruise", "acc")]
    assert [bool(row["least_gap_m"]) for row in rows(tmp_path / "out")] == [False, False, True, True]
