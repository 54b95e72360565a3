import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import can
import pytest
from bagging import write_bag

from ecocoast_ros.bags.reader import read_bag
from ecocoast_ros.can.signal_map import load_binding
from ecocoast_ros.can.vehicle_port import VehiclePort
from ecocoast_ros.core.messages import EcuStatus, Preview, TcuCommand, VehicleState
from ecocoast_ros.routes import write_route
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation.loop import ControlChain
from ecocoast_ros.wiring import load_road, make_controller, make_plant, timing_of
from support import ecocoast, read_summary, read_trace, road

RELEASE = Path(__file__).parents[1] / "stored" / "0.1"
HILL = road((100, 0.02, 72), (150, -0.03, 72), (150, 0.0, 72))


def drive(settings, changes=None, requests=None):
    """The messages of a lockstep drive, with changes of the map and requests to the gate by step."""
    way, plant, messages = load_road(settings), make_plant(settings), []
    control = ControlChain(way, settings, make_controller(settings, way), timing_of(settings))
    state = plant.start(way)
    while True:
        control.map.change(**(changes or {}).get(state.step, {}))
        command = control.answer(state, messages.append, (requests or {}).get(state.step))
        if state.finished:
            return [control.info, *messages]
        state = plant.advance(command)


def of_kind(messages, kind):
    return [message for message in messages if isinstance(message, kind)]


@pytest.fixture(scope="module")
def steered(tmp_path_factory):
    """Eco, with a set speed and a band that change, and an operator who disengages and engages."""
    route = tmp_path_factory.mktemp("road") / "hill.csv"
    write_route(HILL, route)
    changes = {3: {"band_kmh": 1.1}, 15: {"set_speed_kmh": 66.3}, 45: {"set_speed_kmh": 77.7}}
    return route, drive(Settings(route=str(route), controller="eco"), changes, {30: False, 42: True})


def replay(tmp_path, log, *options):
    assert ecocoast("replay", log, *options, "--out", tmp_path / "out") == 0
    return read_summary(tmp_path / "out"), read_trace(tmp_path / "out")


def assert_same_commands(trace, messages):
    commands = of_kind(messages, TcuCommand)
    for name in ("engine_on", "engine_torque_nm", "brake_torque_nm", "gear"):
        assert trace[f"command_{name}"][:-1].tolist() == [getattr(command, name) for command in commands]
    assert trace["engaged"][:-1].tolist() == [status.engaged for status in of_kind(messages, EcuStatus)]


def with_configuration(messages, **values):
    configuration = json.dumps(json.loads(messages[0].configuration) | values)
    return [replace(messages[0], configuration=configuration), *messages[1:]]


@pytest.mark.parametrize("way", ["as it is", "with its route", "with its route gone", "topic by topic, with repeats"])
def test_a_lockstep_bag_gives_the_same_commands_at_every_step(tmp_path, steered, way):
    route, messages = steered
    assert len({preview.set_speed_mps for preview in of_kind(messages, Preview)}) == 3
    assert [status.engaged for status in of_kind(messages, EcuStatus)].count(False) == 12
    stored = {
        "with its route gone": with_configuration(messages, route=str(tmp_path / "gone.csv")),
        "topic by topic, with repeats": sorted(messages + messages[1:9], key=topic_and_step),
    }.get(way, messages)
    options = ("--route", route) if way == "with its route" else ()
    summary, trace = replay(tmp_path, write_bag(tmp_path / "bag", stored), *options)
    assert_same_commands(trace, messages)
    assert summary["same_commands"] == summary["recorded_commands"] == 80
    assert ("previews show" in str(summary["log_notes"])) == (way == "with its route gone")


def topic_and_step(message):
    return type(message).__name__, getattr(message, "step", 0)


def test_a_bag_of_the_dynamic_plant_gives_the_same_commands(tmp_path):
    messages = drive(Settings(route="hill", to_m=120, plant="dynamic"), {40: {"set_speed_kmh": 70}})
    summary, _ = replay(tmp_path, write_bag(tmp_path / "bag", messages))
    assert summary["same_commands"] == len(of_kind(messages, TcuCommand)) > 100


def test_another_controller_follows_the_recorded_set_speed_unless_one_is_given(tmp_path, steered):
    bag = write_bag(tmp_path / "bag", steered[1])
    summary, trace = replay(tmp_path / "a", bag, "--controller", "pi")
    assert summary["controller"] == "pi" and summary["same_commands"] < 40
    assert "the first other one is at" in summary["replay_note"]
    assert 3.6 * trace["reference_speed_mps"][[0, 14, 15, 45]] == pytest.approx([72, 72, 66.3, 77.7])
    assert trace["speed_mps"].tolist() == [state.speed_mps for state in of_kind(steered[1], VehicleState)]
    _, trace = replay(tmp_path / "b", bag, "--controller", "pi", "--set-speed-kmh", 60)
    assert 3.6 * trace["reference_speed_mps"] == pytest.approx(60)


def test_a_route_that_has_changed_is_not_taken_for_the_bags(tmp_path, steered):
    write_route(road((400, 0.0, 72)), tmp_path / "level.csv")
    bag = write_bag(tmp_path / "bag", with_configuration(steered[1], route=str(tmp_path / "level.csv")))
    summary, trace = replay(tmp_path, bag, "--controller", "pi")
    assert "level.csv has changed" in summary["log_notes"][0]
    assert trace["grade"][[5, 30, 70]] == pytest.approx([0.02, -0.03, 0])


def test_states_alone_from_the_middle_of_a_drive(tmp_path, steered, capsys):
    bag = write_bag(tmp_path / "bag", of_kind(steered[1], VehicleState)[40:])
    assert ecocoast("replay", bag, "--out", tmp_path / "no") == 1
    assert "give the road with --route" in capsys.readouterr().err and not (tmp_path / "no").exists()
    _, trace = replay(tmp_path / "a", bag, "--route", steered[0], "--controller", "pi")
    assert (trace["time_s"][0], trace["distance_m"][0], trace["engaged"][1:-1].all()) == (0, 200, True)
    _, trace = replay(tmp_path / "b", bag, "--route", "hill", "--controller", "pi", "--from-m", 500)
    assert trace["distance_m"][[0, -1]].tolist() == [500, 700]


def test_a_cut_bag_is_told_and_a_folder_without_one_refused(tmp_path, steered, capsys):
    bag = write_bag(tmp_path / "bag", steered[1][:41])
    (bag / "metadata.yaml").unlink()
    summary, _ = replay(tmp_path, bag)
    assert (summary["completed"], summary["same_commands"]) == (False, 10) and "cut off" in summary["cut_off"]
    assert ecocoast("replay", tmp_path / "out") == 1
    assert "give its trace.csv" in capsys.readouterr().err


def test_the_released_bag_replays_from_another_folder(tmp_path):
    summary, trace = replay(tmp_path, shutil.copytree(RELEASE, tmp_path / "moved") / "bag")
    recorded = [command for command, _, _ in read_bag(RELEASE / "bag", (TcuCommand,))][:40]
    assert summary["recorded_commands"] == 40
    assert list(trace["command_engine_on"][:40]) == [command.engine_on for command in recorded]
    # That version's solver had other grids, which moves a torque between its limits a little.
    for name in ("engine_torque_nm", "brake_torque_nm"):
        assert trace[f"command_{name}"][:40] == pytest.approx([getattr(each, name) for each in recorded], abs=0.2)
    assert (summary["fuel_g"], trace["distance_m"][0]) == (read_summary(RELEASE)["fuel_g"], 400)


@pytest.mark.parametrize("name", ["controller", "solver", "plant"])
def test_no_code_runs_because_a_bag_names_it(tmp_path, steered, monkeypatch, capsys, name):
    (tmp_path / "in_a_bag.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    messages = with_configuration(steered[1][:21], **{"controller": "pi", name: "in_a_bag:Thing"})
    code = ecocoast("replay", write_bag(tmp_path / "bag", messages), "--out", tmp_path / "out")
    assert (code, f"--{name}" in "".join(capsys.readouterr())) == (name != "plant", True)
    assert "in_a_bag" not in sys.modules


def table(path, rows, header="time_s,speed_kmh"):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


def test_a_table_counts_time_from_its_first_row_and_distance_along_the_route(tmp_path):
    log = table(tmp_path / "log.csv", [(5000 + second, 63 + 1.8 * second) for second in range(11)])
    summary, trace = replay(tmp_path, log, "--route", "hill", "--from-m", 300, "--controller", "pi")
    time_s = trace["time_s"]
    assert (time_s[0], time_s[-1], summary["completed"]) == (0, 10, True)
    assert trace["distance_m"] == pytest.approx(300 + 17.5 * time_s + 0.25 * time_s**2)
    assert trace["speed_mps"] == pytest.approx(17.5 + 0.5 * time_s)
    assert trace["engaged"].all() and trace["command_engine_torque_nm"][0] > trace["command_engine_torque_nm"][-2]


def test_holes_and_breaks_in_a_table(tmp_path):
    rows = [(0, 72), (1, 72), (2, 72), (22, 72), (23, 72), (24, 36), (25, 0), (90_000, 0), (90_001, 36)]
    summary, trace = replay(tmp_path, table(tmp_path / "log.csv", rows), "--route", "hill", "--controller", "pi")
    assert summary["distance_m"] == pytest.approx(485) and "holes: 1, the first at 2 s" in summary["log_warnings"][-1]
    assert not ((trace["time_s"] > 2.01) & (trace["time_s"] < 21.99)).any()


def test_a_table_with_grades_is_its_own_route_and_has_its_own_options(tmp_path):
    log = table(tmp_path / "log.csv", [(second, 72, 1.5) for second in range(6)], "time_s,x1,grade_percent")
    options = "--log-columns", "speed=x1", "--log-speed-unit", "kmh", "--controller", "pi"
    summary, trace = replay(tmp_path, log, *options)
    assert (summary["route"], summary["distance_m"]) == ("log.csv", pytest.approx(100))
    assert trace["grade"] == pytest.approx(0.015)


@pytest.mark.parametrize(
    ("rows", "header", "options", "cause"),
    [
        ([(0, 72), (1, 72)], "time_s,speed_kmh", (), "give the log's road with --route"),
        ([(0, 72), (1, 72), (2, 72), (9000, 72)], "time_s,speed_kmh", ("--route", "hill"), "at 2 s: the time jumps"),
        ([(0, 72), (100, 72)], "distance_m,speed_kmh", ("--route", "hill"), "--log-columns time="),
        ([], "", ("--route", "hill"), "log.csv"),
    ],
)
def test_a_useless_table_is_one_error_and_no_folder(tmp_path, capsys, rows, header, options, cause):
    assert ecocoast("replay", table(tmp_path / "log.csv", rows, header), *options, "--out", tmp_path / "out") == 1
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_a_can_log_is_known_by_its_content_and_timed_from_its_first_frame(tmp_path):
    port, log = VehiclePort(load_binding(), 0.2), tmp_path / "drive.log"
    with can.Logger(log) as logger:
        logger(can.Message(timestamp=1_699_999_998, arbitration_id=0x7FF, is_extended_id=False, data=[0]))
        for step in range(61):
            for frame in port.frames(VehicleState(step, 0.0, 0.0, 700.0 + step, 20.0, fuel_g=step / 10)):
                frame.timestamp = 1_700_000_000 + step / 20
                logger(frame)
    options = "--route", "hill", "--from-m", 100, "--controller", "pi"
    summary, trace = replay(tmp_path, log, *options)
    assert (summary["time_s"], summary["fuel_g"], summary["eco_share"]) == pytest.approx((3, 6, 1), abs=0.01)
    assert trace["distance_m"][[0, -1]] == pytest.approx([100, 160], abs=0.01)
    assert ecocoast("can", "replay", log, *options, "--out", tmp_path / "can") == 0
    assert (trace["time_s"][0], read_trace(tmp_path / "can")["time_s"][0]) == (2, 0)
