"""`ecocoast analyze` on what earlier releases and killed runs left behind."""

import json
import shutil
import sqlite3
import sys
from contextlib import closing
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from bagging import write_bag
from mcap.reader import SeekingReader
from rosbags import rosbag2

from ecocoast_ros.bags.layout import stored_items
from ecocoast_ros.bags.reader import read_bag
from ecocoast_ros.bags.storage import Stored, Topic
from ecocoast_ros.core.messages import RunInfo, VehicleState
from support import ecocoast, read_summary, read_trace

RELEASE = Path(__file__).parents[1] / "stored" / "0.1"


def contents(bag):
    return [
        (type(message), [np.asarray(getattr(message, item.name)).tolist() for item in fields(message)])
        for message, *_ in read_bag(bag)
    ]


def as_sqlite(source, folder, padding):
    """What `ros2 bag record` of Humble stores: no definitions, and messages padded to whole words."""
    folder.mkdir()
    with closing(sqlite3.connect(folder / "old_0.db3")) as database, database:
        database.execute("CREATE TABLE topics (id INTEGER PRIMARY KEY, name, type, serialization_format)")
        database.execute("CREATE TABLE messages (id INTEGER PRIMARY KEY, topic_id, timestamp, data)")
        numbers = {}
        for _, item in stored_items(source):
            if isinstance(item, Topic) and item not in numbers:
                numbers[item] = len(numbers)
                database.execute("INSERT INTO topics VALUES (?, ?, ?, 'cdr')", (numbers[item], *item[:2]))
            elif isinstance(item, Stored):
                row = numbers[item.topic], item.log_time_ns, item.data + padding * (-len(item.data) % 4)
                database.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", row)
    (folder / "metadata.yaml").write_text("rosbag2_bagfile_information: {relative_file_paths: [old_0.db3]}")
    return folder


@pytest.mark.parametrize("padding", [b"", b"\0", b"\x07"])
def test_a_released_bag_without_definitions_opens_whole(tmp_path, padding):
    bag = as_sqlite(RELEASE / "bag", tmp_path / "old", padding)
    found = contents(bag)
    assert found == contents(RELEASE / "bag")
    assert len({kind for kind, _ in found}) == 7
    assert {record.message.gear for record in read_bag(bag, [VehicleState])} == {-1}


def test_a_released_bag_gives_the_summary_of_its_day(tmp_path):
    assert ecocoast("analyze", as_sqlite(RELEASE / "bag", tmp_path / "old", b"\0"), "--out", tmp_path / "out") == 0
    summary, stored = read_summary(tmp_path / "out"), read_summary(RELEASE)
    assert [summary[key] for key in ("fuel_g", "time_s", "restarts")] == [stored["fuel_g"], stored["time_s"], 1]
    assert "cut_off" not in summary


def test_a_released_simulation_opens_whole(tmp_path):
    assert ecocoast("analyze", RELEASE / "simulated", "--out", tmp_path) == 0
    before, after = read_trace(RELEASE / "simulated"), read_trace(tmp_path)
    assert all((before[name] == after[name]).all() for name in before.dtype.names)
    assert set(after["gear"]) == set(after["command_gear"]) == {-1}
    assert read_summary(tmp_path).items() >= read_summary(RELEASE / "simulated").items()
    assert (tmp_path / "report.html").is_file()


def test_simulations_and_bags_are_compared(tmp_path):
    new = tmp_path / "new"
    assert ecocoast("simulate", "--route", "hill", "--to-m", 50, "--controller", "pi", "--out", new) == 0
    assert ecocoast("analyze", new, RELEASE / "simulated" / "trace.csv", RELEASE, "--out", tmp_path / "out") == 0
    assert (tmp_path / "out" / "1-new" / "trace.csv").read_text() == (new / "trace.csv").read_text()
    fuels = [read_summary(tmp_path / "out" / name)["fuel_g"] for name in ("1-new", "2-simulated", "3-0.1")]
    assert fuels == [read_summary(folder)["fuel_g"] for folder in (new, RELEASE / "simulated", RELEASE)]


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("trace.csv", lambda text: text[:-40], "trace.csv: line 22: "),
        ("trace.csv", lambda text: text.replace("405.0", "nan"), "line 3: distance_m is not a number"),
        ("trace.csv", lambda text: text.replace("fuel_g", "fuel"), "no column fuel_g"),
        ("trace.csv", lambda text: text.splitlines()[0], "has no rows"),
        ("summary.json", lambda text: text[:100], "summary.json: not JSON"),
        ("summary.json", lambda _: "[]", "not the summary of a drive"),
        ("summary.json", lambda text: text.replace('"format": 1', '"format": 7'), "has format 7"),
        ("summary.json", lambda text: text.replace('"eco_share"', '"other"'), "missing or of the wrong kind"),
    ],
)
def test_a_damaged_folder_is_refused_before_anything_is_written(tmp_path, capsys, name, damage, cause):
    folder = shutil.copytree(RELEASE / "simulated", tmp_path / "in")
    (folder / name).write_text(damage((folder / name).read_text()))
    assert ecocoast("analyze", folder, "--out", tmp_path / "out") == 1
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()


def configured(folder, change):
    """The released bag, with another configuration."""
    messages = [record.message for record in read_bag(RELEASE)]
    info = next(message for message in messages if isinstance(message, RunInfo))
    info = replace(info, configuration=json.dumps(change(json.loads(info.configuration))))
    return write_bag(folder, [info, *(message for message in messages if not isinstance(message, RunInfo))])


def test_nothing_that_a_recording_names_is_imported(tmp_path, monkeypatch):
    (tmp_path / "named_by_a_bag.py").write_text("open('imported', 'w').close()")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {"controller": "named_by_a_bag:Controller", "plant": "named_by_a_bag:Plant"}
    bag = configured(tmp_path / "in", lambda configuration: configuration | names)
    assert ecocoast("analyze", bag, "--out", "first") == ecocoast("analyze", "first", bag, "--out", "second") == 0
    assert read_summary(tmp_path / "first")["controller"] == names["controller"]
    assert "named_by_a_bag" not in sys.modules and not (tmp_path / "imported").exists()


@pytest.mark.parametrize("change", [lambda _: [], lambda _: {"step_m": 5}, lambda old: old | {"beta": "high"}])
def test_a_bags_unusable_configuration_is_one_error(tmp_path, capsys, change):
    assert ecocoast("analyze", configured(tmp_path / "in", change), "--out", tmp_path / "out") == 1
    assert "its configuration cannot be read" in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_a_cut_bag_is_told_and_repaired(tmp_path, capsys):
    killed = tmp_path / "killed"
    write_bag(killed, [record.message for record in read_bag(RELEASE)])
    (killed / "metadata.yaml").unlink()
    whole = (killed / "killed_0.mcap").read_bytes()
    (killed / "killed_0.mcap").write_bytes(whole[: len(whole) // 2])

    assert ecocoast("analyze", killed, "--repair", "--out", tmp_path / "out") == 0
    summary = read_summary(tmp_path / "out")
    assert 0 < summary["distance_m"] < 200
    assert f"{summary['distance_m']:.0f} m: killed_0.mcap has no end" in summary["cut_off"]
    assert summary["cut_off"] in capsys.readouterr().out
    assert "was cut off" in (tmp_path / "out" / "report.html").read_text()

    # These two readers insist on the metadata and on the index.
    repaired, count = tmp_path / "out" / "bag", len(contents(killed))
    with rosbag2.Reader(repaired) as reader:
        assert sum(1 for _ in reader.messages()) == reader.message_count == count
        offers = {each.topic: each.ext.offered_qos_profiles[0].durability.name for each in reader.connections}
    assert (offers["/run/info"], offers["/vehicle/state"]) == ("TRANSIENT_LOCAL", "VOLATILE")
    with (repaired / "bag_0.mcap").open("rb") as file:
        assert SeekingReader(file).get_summary().statistics.message_count == count
    assert contents(repaired) == contents(killed)
    assert ecocoast("analyze", repaired, "--out", tmp_path / "again") == 0
    assert "cut_off" not in read_summary(tmp_path / "again")


def test_each_sign_of_a_cut_is_told(tmp_path):
    def evidence(path):
        cuts = []
        list(read_bag(path, (), cuts.append))
        return cuts

    folder = as_sqlite(RELEASE / "bag", tmp_path / "old", b"")
    file = folder / "old_0.db3"
    assert evidence(folder) == []
    (folder / "metadata.yaml").unlink()
    assert (evidence(folder), evidence(file)) == (["metadata.yaml is missing"], [])
    (folder / "old_1.db3").touch()
    assert evidence(folder)[0] == "old_1.db3 is empty"
    file.write_bytes(file.read_bytes()[:-30_000])
    assert evidence(file) == ["old_0.db3 has no end"]
