"""A leader reaches the controller and the ECU across ROS: from SUMO, and over a bus."""

import pytest

from ecocoast_ros.files import share_folder
from support import ecocoast, read_summary, read_trace


def test_a_drive_in_sumo_matches_its_simulation_and_its_bag(run, tmp_path):
    pytest.importorskip("libsumo")
    options = "--route", "hill", "--to-m", 500, "--vehicle", "suv_petrol", "--controller", "eco", "--traffic", "sumo"
    options += "-p", "sumo.flow_per_h=1600", "-p", "sumo.speed_kmh=70", "-p", "dynamic.state_period_s=0.1"
    process = run(*options)
    assert process.pid("recorder") and process.finish() == 0, process.output
    folders = [tmp_path / name for name in ("run", "simulated", "analysed", "replayed")]
    assert ecocoast("simulate", *options, "--out", folders[1]) == 0
    assert ecocoast("analyze", folders[0] / "bag", "--out", folders[2]) == 0
    assert ecocoast("replay", folders[0] / "bag", "--out", folders[3]) == 0
    assert len({(folder / "trace.csv").read_text() for folder in folders}) == 1
    summary = read_summary(folders[0])
    assert summary["eco_share"] > 0.9 and summary["collisions"] == 0 and 0.8 < summary["least_time_gap_s"] < 4


def test_a_truck_on_a_bus_brakes_for_the_leader_in_acc1(run, tmp_path):
    shipped = (share_folder() / "config" / "signals" / "j1939.yaml").read_text()
    (tmp_path / "map.yaml").write_text(shipped.replace("source: any", "source: 0x2B"))
    (tmp_path / "leader.csv").write_text(
        "time_s,speed_mps\n" + "".join(f"{t},{min(22, 28 - 2 * t)}\n" for t in range(8))
    )
    options = "--can", "loopback", "--signals", tmp_path / "map.yaml", "--vehicle", "truck_diesel", "--route", "hill"
    options += "--strategy", "eco_roll", "--controller", "acc", "--traffic", tmp_path / "leader.csv", "--to-m", 125
    lives = {"state": 1.5, "command": 1.5, "plan": 2, "preview": 3}  # so that a busy machine causes no hand-back
    process = run(*options, *(f"--param=gate.{name}_valid_s={seconds}" for name, seconds in lives.items()))
    assert process.finish() == 0, process.output
    trace, summary = read_trace(process.out), read_summary(process.out)
    assert summary["handbacks"] == [] and 20 < summary["least_gap_m"] < 38
    assert trace["lead_speed_mps"][-1] < 19 and trace["engaged"][-2] and trace["command_brake_torque_nm"].max() > 9000
