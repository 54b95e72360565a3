import csv
from pathlib import Path

import numpy as np
import pytest

from ecocoast_ros.can.signal_map import load_binding
from ecocoast_ros.can.vehicle_port import VehiclePort
from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.files import read_yaml
from ecocoast_ros.routes import load_route, write_route
from ecocoast_ros.vehicle import load_vehicle
from support import ecocoast, read_summary, read_trace, road

STORED = Path(__file__).parents[1] / "stored"
COLUMNS = "distance_m,time_s,grade,speed_mps,reference_speed_mps,engine_on,engine_torque_nm,brake_torque_nm,fuel_g"


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_a_bare_simulate_names_the_generated_road_and_makes_new_folders(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert [ecocoast("simulate", "--to-m", 100) for _ in range(2)] == [0, 0]
    shown = capsys.readouterr()
    assert "route fetch wuhan" in shown.err and "wuhan-like (generated)" in shown.out and "l/100 km" in shown.out
    first, _ = (tmp_path / "runs").iterdir()
    assert (first / "trace.csv").read_text().startswith(COLUMNS)
    assert "generated, not measured" in (first / "report.html").read_text()


@pytest.mark.parametrize("stored", ["summary.json", "parameters.yaml"])
def test_a_run_repeats_from_what_it_wrote(tmp_path, stored):
    options = (
        "--route",
        "hill",
        "--vehicle",
        "truck",
        "--plant",
        "dynamic",
        "--seed",
        4,
        "--from-m",
        400,
        "--to-m",
        600,
    )
    assert ecocoast("simulate", *options, "-p", "dynamic.lag_s=0.2", "--out", tmp_path / "a") == 0
    assert ecocoast("simulate", "--config", tmp_path / "a" / stored, "--out", tmp_path / "b") == 0
    assert (tmp_path / "a/trace.csv").read_text() == (tmp_path / "b/trace.csv").read_text()
    assert read_trace(tmp_path / "b")["distance_m"][[0, -1]].tolist() == [400, 600]


@pytest.mark.parametrize("command", [("simulate",), ("run",), ("optimize",), ("study", "horizon")])
def test_earlier_results_are_never_replaced(tmp_path, capsys, command):
    (tmp_path / "trace.csv").write_text("precious")
    assert ecocoast(*command, "--route", "hill", "--out", tmp_path) == 1
    assert "already holds" in capsys.readouterr().err and [path.read_text() for path in tmp_path.iterdir()] == [
        "precious"
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--horizon", 50), "did you mean '--horizon-m'"),
        (("--beta", 7), "beta: 7 is outside 0 to 1"),
        (("-p", "eco.min_on=1"), "did you mean 'eco.min_on_s'"),
        (("--route", "missing.csv"), "missing.csv"),
        (("--route", "hill", "--from-m", 5000), "leave nothing of a route from 0 to 1000 m"),
        (("--solver", "gurobbi"), "solver: 'gurobbi'"),
        (("--can", "sockcan:can0"), "did you mean 'socketcan'"),
        (("--can", "loopback", "--transmit-ids", "0x123"), "its IDs are 0x210"),
    ],
)
def test_bad_input_is_refused_before_any_node_starts(tmp_path, capsys, options, words):
    assert ecocoast("run", "--route", "hill", *options, "--out", tmp_path / "out") in (1, 2)
    shown = capsys.readouterr()
    assert words in shown.err and shown.err.count("\n") == 1
    assert "pid" not in shown.out and not (tmp_path / "out").exists()


@pytest.mark.parametrize("traffic", ["missing.csv", "bus"])
def test_simulate_refuses_bad_traffic_before_it_makes_a_folder(tmp_path, capsys, traffic):
    assert ecocoast("simulate", "--route", "hill", "--traffic", traffic, "--out", tmp_path / "out") == 1
    assert "traffic" in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_the_advice_for_a_leaders_unknown_columns_works(tmp_path, capsys):
    leader = tmp_path / "leader.csv"
    options = "--route", "hill", "--controller", "acc", "--traffic", leader, "--out", tmp_path / "out"
    leader.write_text("when,how\n0,20\n1,20\n2,20\n")
    assert ecocoast("simulate", *options) == 1
    assert "give it the columns time_s and speed_mps" in capsys.readouterr().err
    leader.write_text(leader.read_text().replace("when,how", "time_s,speed_mps"))
    assert ecocoast("simulate", *options) == 0


def test_the_folder_of_a_controller_named_by_its_module_has_no_colon(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert ecocoast("simulate", "--to-m", 100, "--controller", "ecocoast_ros.controllers.eco:Eco") == 0
    assert next((tmp_path / "runs").iterdir()).name.endswith("-ecocoast_ros.controllers.eco-Eco")


def test_all_studies_run_on_a_road_with_a_town_and_its_name_stays_text(tmp_path):
    name = "=1+1 <img src=x onerror=alert(1)>.csv"
    write_route(road((700, 0.01, 77), (100, 0.0, 30), (700, 0.0, 77), (500, -0.04, 80)), tmp_path / name)
    assert ecocoast("study", "all", "--route", tmp_path / name, "--out", tmp_path / "out") == 0
    page = (tmp_path / "out/report.html").read_text().split("<body>")[1]
    assert "<img" not in page and "&lt;img src=x" in page and "<script src" not in page
    claims = rows_of(tmp_path / "out/claims.csv")
    assert len(claims) == 27 and {claim["reproduces"] for claim in claims} == {"yes", "no"}
    assert {row["road"] for row in rows_of(tmp_path / "out/pareto.csv")} == {
        "hill (generated)",
        "chongqing-like (generated)",
        f"'{name}",
    }
    assert [row["horizon (m)"] for row in rows_of(tmp_path / "out/horizon.csv")] == [
        "50",
        "100",
        "150",
        "200",
        "300",
        "400",
    ]


def test_the_savings_study_ranks_the_rivals_and_its_split_adds_up(tmp_path):
    # This vehicle's restarts cost real fuel. The paper's has only a price for comfort, which the accounts leave out.
    options = "--vehicle", "suv_petrol", "--route", "wuhan-like", "--to-m", 500, "--set-speed-kmh", 75
    assert ecocoast("study", "savings", *options, "--out", tmp_path) == 0
    rows = {row.pop("controller"): np.array(list(row.values()), float) for row in rows_of(tmp_path / "savings.csv")}
    assert rows["cruise"][1] <= rows["rolling"][1] == 0 <= rows["rules"][1] + 0.1 < rows["eco"][1]
    assert rows["pulse"][1] > 0 and rows["eco"][1] == pytest.approx(rows["ceiling"][1], abs=0.5)
    assert rows["eco"][-4:-1].sum() == pytest.approx(rows["rolling"][0] - rows["eco"][0])
    assert (
        len(rows_of(tmp_path / "savings_by_band.csv")) == 30 and len(rows_of(tmp_path / "savings_with_errors.csv")) == 9
    )
    assert "results of a model" in (tmp_path / "report.html").read_text()


def test_the_recorded_rav4_replays_in_shadow_mode(reference_data, tmp_path):
    log, dbc = reference_data / "can/rav4_i280_comma2k19_bus0.log", reference_data / "can/toyota_new_mc_pt_joined.dbc"
    signals = Path(__file__).parents[2] / "config/signals/toyota.yaml"
    assert ecocoast("can", "replay", log, "--dbc", dbc, "--signals", signals, "--out", tmp_path) == 0
    trace = read_trace(tmp_path)
    kmh = 3.6 * trace["speed_mps"]
    assert read_summary(tmp_path)["distance_m"] == pytest.approx(1030, abs=10)
    assert (kmh.min(), kmh.max()) == pytest.approx((29.4, 73.0), abs=0.3)
    assert not trace["engaged"][kmh < 50].any() and trace["engaged"].any()


def test_foreign_bags_are_described(reference_data, tmp_path, capsys):
    for name, topic in (("mcap_v8_topics_and_services", "/test_topic1"), ("sqlite3_v4_talker", "/rosout")):
        assert ecocoast("analyze", reference_data / "bags" / name, "--out", tmp_path / "out") == 1
        assert topic in capsys.readouterr().err and not (tmp_path / "out").exists()


@pytest.mark.parametrize("release", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_what_a_release_stored_still_opens(release, tmp_path):
    stored = read_summary(release)
    assert ecocoast("analyze", release / "bag", "--out", tmp_path / "bag") == 0
    assert read_summary(tmp_path / "bag").items() >= {k: v for k, v in stored.items() if k != "version"}.items()
    for name in ("summary.json", "parameters.yaml"):
        assert ecocoast("simulate", "--config", release / name, "--out", tmp_path / name) == 0
        assert read_summary(tmp_path / name)["fuel_g"] == pytest.approx(stored["fuel_g"], rel=0.01)


@pytest.mark.parametrize("release", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_a_releases_route_vehicle_and_signal_map_still_open(release):
    route, vehicle = load_route(release / "route.csv"), load_vehicle(release / "vehicle.yaml")
    assert route.distance_m.tolist() == [0, 250, 500, 600] and route.stop_s.tolist() == [0, 0, 5, 0]
    assert vehicle.mass_kg == read_yaml(release / "vehicle.yaml")["mass_kg"]
    assert load_binding(release / "bus.dbc", release / "signals.yaml").command_ids == load_binding().command_ids


def test_several_bags_are_compared(tmp_path):
    bag = STORED / "0.1" / "bag"
    assert ecocoast("analyze", bag, bag, "--out", tmp_path) == 0
    fuel = next(row for row in rows_of(tmp_path / "comparison.csv") if row[""] == "fuel (g)")
    assert [float(value) for value in list(fuel.values())[1:]] == [read_summary(bag.parent)["fuel_g"]] * 2


def test_an_optimum_repeats_from_its_summary(tmp_path):
    options = "--route", "hill", "--objective", "time", "--beta", 0.6, "--switch-cost", 0.1
    assert ecocoast("optimize", *options, "--out", tmp_path / "a") == 0
    assert ecocoast("optimize", "--config", tmp_path / "a/summary.json", "--out", tmp_path / "b") == 0
    assert read_summary(tmp_path / "a")["cost"] == read_summary(tmp_path / "b")["cost"]


@pytest.mark.parametrize("command", ["simulate", "run"])
def test_errors_of_a_plant_that_has_none_are_refused(tmp_path, capsys, command):
    assert ecocoast(command, "--route", "hill", "--headwind-mps", 10, "--out", tmp_path / "out") == 1
    assert "--plant dynamic" in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_a_replay_tells_of_bad_frames_and_of_the_road_that_it_assumed(tmp_path, capsys):
    port, lines = VehiclePort(load_binding(), 0.2), []
    for step in range(100):
        for frame in port.frames(VehicleState(step, 0.0, 0.0, float(step), 20.0)):
            frame.data[0] ^= step > 20
            lines.append(f"({step / 20:.6f}) can0 {frame.arbitration_id:03X}#{frame.data.hex()}\n")
    (tmp_path / "drive.log").write_text("".join(lines))
    assert ecocoast("can", "replay", tmp_path / "drive.log", "--out", tmp_path / "out") == 0
    shown = capsys.readouterr()
    assert f"{79 * len(lines) // 100} bad frames were dropped" in shown.out and "Without --route" in shown.err
