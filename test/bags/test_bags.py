import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import tracemalloc
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
import yaml
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer
from rosbags import rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ecocoast_ros.bags.definitions import full_definition
from ecocoast_ros.bags.reader import read_bag
from ecocoast_ros.bags.writer import BagWriter, Qos
from ecocoast_ros.core.messages import TOPICS, EcuStatus, Plan, VehicleState
from ecocoast_ros.errors import InputError, OutputError
from ecocoast_ros.files import share_folder

STATE = "ecocoast_ros/msg/VehicleState"
START_NS = 1_700_000_000_000_000_000
TYPES = get_typestore(Stores.ROS2_JAZZY)
for _file in (share_folder() / "msg").glob("*.msg"):
    TYPES.register(get_types_from_msg(_file.read_text(), f"ecocoast_ros/msg/{_file.stem}"))


def definition(type_name=STATE):
    return TYPES.generate_msgdef(type_name, ros_version=2)[0]


def cdr(message, stamp_ns=START_NS):
    name = f"ecocoast_ros/msg/{type(message).__name__}"
    stamp = TYPES.types["builtin_interfaces/msg/Time"](*divmod(stamp_ns, 10**9))
    header = TYPES.types["std_msgs/msg/Header"](stamp, "")
    return bytes(TYPES.serialize_cdr(TYPES.types[name](header=header, **asdict(message)), name))


def drive(count):
    return [VehicleState(step, step / 50, step / 50 + 0.1, step * 0.4, 20 + step / 1000) for step in range(count)]


def record(folder, states, topic="/vehicle/state", **options):
    bag = BagWriter(folder, **options)
    bag.add_topic(topic, STATE, definition(), Qos())
    for state in states:
        bag.write(topic, cdr(state, START_NS + state.step), START_NS + 1000 + state.step, START_NS + state.step)
        if state.step % 10 == 9:
            bag.flush()
    return bag


def messages(path, **options):
    return [item.message for item in read_bag(path, **options)]


def snapshot(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def foreign_bag(folder, states, storage="SQLITE3", compression=None):
    writer = rosbag2.Writer(folder, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        topic = writer.add_connection("/car/vehicle/state", STATE, typestore=TYPES)
        other = writer.add_connection("/chatter", "std_msgs/msg/String", typestore=TYPES)
        for state in states:
            writer.write(topic, START_NS + state.step, cdr(state))
            writer.write(other, START_NS + state.step, b"never decoded")
    return next(file for file in folder.iterdir() if file.name != "metadata.yaml")


def plain_mcap(path, states, text=None, **options):
    writer = Writer(str(path), **options)
    writer.start("ros2")
    schema = writer.register_schema(STATE, "ros2msg", (text or definition()).encode())
    channel = writer.register_channel("/vehicle/state", "cdr", schema)
    for state in states:
        writer.add_message(channel, state.step, cdr(state), state.step)
    writer.finish()
    return path


def test_definition_holds_each_dependency_once(tmp_path):
    texts = {
        "a/msg/Top": "# Not a Type here\nInner[<=3] few\nb/Leaf leaf # Comment too\nuint8 OK=1\nstring<=5 s",
        "a/msg/Inner": "b/Leaf[] leaves",
        "b/msg/Leaf": "float64 x",
    }

    def find(name):
        path = tmp_path / name.replace("/", "_")
        path.write_text(texts[name])
        return path

    text = full_definition("a/msg/Top", find)
    assert text.count("MSG: b/Leaf") == 1
    assert set(get_types_from_msg(text, "a/msg/Top")) == set(texts)


def test_rosbags_reads_our_split_bag_from_its_own_definitions(tmp_path):
    def find(name):
        if name.startswith("ecocoast_ros/"):
            return share_folder() / "msg" / f"{Path(name).name}.msg"
        path = tmp_path / Path(name).name
        path.write_text(definition(name).split("=" * 80)[0])
        return path

    with BagWriter(tmp_path / "bag", chunks_per_file=2) as bag:
        bag.add_topic(
            "/vehicle/state", STATE, full_definition(STATE, find), Qos(False, True, 3), TYPES.hash_rihs01(STATE)
        )
        for state in drive(5):
            bag.write("/vehicle/state", cdr(state), START_NS + state.step, START_NS)
            bag.flush()
    with AnyReader([tmp_path / "bag"]) as reader:
        steps = [reader.deserialize(data, topic.msgtype).step for topic, _, data in reader.messages()]
        (offer,) = reader.connections[0].ext.offered_qos_profiles
        assert (reader.message_count, reader.start_time) == (5, START_NS)
    assert steps == [0, 1, 2, 3, 4]
    assert (offer.reliability.name, offer.durability.name, offer.depth) == ("BEST_EFFORT", "TRANSIENT_LOCAL", 3)
    metadata = yaml.safe_load((tmp_path / "bag" / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert [file["message_count"] for file in metadata["files"]] == [2, 2, 1]
    with (tmp_path / "bag" / "bag_0.mcap").open("rb") as file:
        mcap = make_reader(file)
        assert mcap.get_header().profile == "ros2"
        assert {chunk.compression for chunk in mcap.get_summary().chunk_indexes} == {"zstd"}


@pytest.mark.parametrize("part", ["", "bag", "bag/bag_0.mcap", "bag/metadata.yaml"])
def test_round_trip_by_any_path(tmp_path, part):
    record(tmp_path / "bag", drive(25)).close()
    assert list(read_bag(tmp_path / part)) == [(s, START_NS + s.step, START_NS + 1000 + s.step) for s in drive(25)]


def test_arrays_and_choice_of_kinds(tmp_path):
    plan = Plan(1, 2.0, np.arange(3.0), np.ones(3), np.array([True, False]), np.ones(2), np.zeros(2))
    status = EcuStatus(1, 0.5, 10.0, True, "request", limits=("torque",))
    with record(tmp_path, drive(1)) as bag:
        for message in (plan, status):
            name = f"ecocoast_ros/msg/{type(message).__name__}"
            bag.add_topic(f"/{name}", name, definition(name), Qos())
            bag.write(f"/{name}", cdr(message), START_NS, START_NS)
    assert messages(tmp_path, kinds=[EcuStatus]) == [status]
    assert messages(tmp_path)[1].engine_on.tolist() == [True, False]


def test_every_message_as_rclpy_serializes_it(tmp_path):
    serialization = pytest.importorskip("rclpy.serialization")
    generated = pytest.importorskip("ecocoast_ros.msg")
    with BagWriter(tmp_path) as bag:
        for kind, topic in TOPICS.items():
            name = f"ecocoast_ros/msg/{kind.__name__}"
            bag.add_topic(topic, name, definition(name), Qos())
            bag.write(topic, serialization.serialize_message(getattr(generated, kind.__name__)()), 0, 0)
    assert [type(message) for message in messages(tmp_path)] == list(TOPICS)


def test_killed_recorder_keeps_all_that_was_flushed(tmp_path):
    (tmp_path / "definition").write_text(definition())
    (tmp_path / "message").write_bytes(cdr(drive(1)[0]))
    script = f"""
import os, sys, pathlib
from ecocoast_ros.bags.writer import BagWriter, Qos
folder = pathlib.Path(sys.argv[1])
bag = BagWriter(folder / "bag", chunks_per_file=1)
bag.add_topic("/s", "{STATE}", (folder / "definition").read_text(), Qos())
for time in range(13):
    bag.flush()
    bag.write("/s", (folder / "message").read_bytes(), time, time)
os.kill(os.getpid(), 9)
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == -signal.SIGKILL
    assert [item.log_time_ns for item in read_bag(tmp_path)] == list(range(12))


@contextmanager
def file_size_limit(size):
    """Writes beyond it fail as on a full disk: Python ignores the signal that comes with them."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_full_disk_is_one_error_and_leaves_a_readable_bag(tmp_path):
    states, errors, safe = drive(300), [], 0
    bag = record(tmp_path, [])
    with file_size_limit(8000):
        for state in states:
            try:
                bag.write("/vehicle/state", cdr(state), state.step, state.step)
                bag.flush()
            except OutputError as error:
                errors.append(str(error))
            safe += not errors
        bag.close()
    assert len(errors) == 1
    assert str(tmp_path) in errors[0]
    assert safe > 5
    assert messages(tmp_path)[:safe] == states[:safe]


def test_never_writes_over_a_bag(tmp_path):
    record(tmp_path, drive(1)).close()
    with pytest.raises(OutputError, match="already holds"):
        BagWriter(tmp_path)


def test_memory_is_bounded_by_splitting(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    held = []
    with record(tmp_path, [], chunks_per_file=200) as bag:
        tracemalloc.start()
        for _ in range(2):
            for _ in range(600):
                bag.write("/vehicle/state", b"x" * 100, 1, 1)
                bag.flush()
            held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert held[1] < 1.3 * held[0]


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
@pytest.mark.parametrize("compression", [None, "FILE", "MESSAGE"])
@pytest.mark.parametrize("metadata", [True, False])
def test_reads_other_recorders_bags_and_leaves_them_alone(tmp_path, storage, compression, metadata):
    foreign_bag(tmp_path / "a b", drive(20), storage, compression)
    if not metadata:
        (tmp_path / "a b" / "metadata.yaml").unlink()
    before = snapshot(tmp_path / "a b")
    assert messages(tmp_path / "a b") == drive(20)
    assert snapshot(tmp_path / "a b") == before


def test_bag_without_definitions_uses_ours(tmp_path):
    with closing(sqlite3.connect(foreign_bag(tmp_path / "bag", drive(3)))) as database:
        database.execute("DROP TABLE message_definitions")
    assert messages(tmp_path) == drive(3)


def test_messages_in_a_killed_recorders_journal_are_found(tmp_path):
    file = foreign_bag(tmp_path / "live", drive(3))
    with closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("INSERT INTO messages (topic_id, timestamp, data) VALUES (1, 5, ?)", [cdr(drive(4)[3])])
        database.commit()
        shutil.copytree(file.parent, tmp_path / "killed")
    before = snapshot(tmp_path / "killed")
    assert messages(tmp_path / "killed") == drive(4)
    assert snapshot(tmp_path / "killed") == before


def test_partly_compressed_copy_is_passed_over(tmp_path):
    file = plain_mcap(tmp_path / "a_0.mcap", drive(9))
    (tmp_path / "a_0.mcap.zstd").write_bytes(zstandard.compress(file.read_bytes())[:50])
    assert messages(tmp_path) == drive(9)


@pytest.mark.parametrize(
    "options",
    [
        {"compression": CompressionType.NONE},
        {"use_chunking": False},
        {"compression": CompressionType.LZ4, "chunk_size": 2000},
        {"compression": CompressionType.ZSTD, "chunk_size": 2000},
        None,
    ],
)
def test_file_cut_anywhere_gives_the_drive_so_far(tmp_path, options):
    states = drive(400)
    file = plain_mcap(tmp_path / "a.mcap", states, **options) if options else foreign_bag(tmp_path / "bag", states)
    whole = file.read_bytes()
    counts = []
    for share in (0.6, 0.7, 0.8, 0.999):
        file.write_bytes(whole[: int(share * len(whole))])
        found = messages(file)
        assert found == states[: len(found)]
        counts.append(len(found))
    assert 100 < counts[0] < counts[-1]


def test_zeros_after_a_power_loss_end_the_bag(tmp_path):
    with record(tmp_path / "live", drive(20)):
        (tmp_path / "a_0.mcap").write_bytes((tmp_path / "live" / "live_0.mcap").read_bytes() + bytes(4096))
    (tmp_path / "a_1.mcap").write_bytes(bytes(4096))
    (tmp_path / "metadata.yaml").touch()
    assert messages(tmp_path) == drive(20)


@pytest.mark.parametrize("storage", ["ours", "MCAP", "SQLITE3"])
def test_any_damage_is_an_input_error_or_harmless(tmp_path, storage):
    if storage == "ours":
        record(tmp_path / "bag", drive(30)).close()
    file = tmp_path / "bag" / "bag_0.mcap" if storage == "ours" else foreign_bag(tmp_path / "bag", drive(30), storage)
    whole = file.read_bytes()

    @settings(max_examples=30)
    @given(st.sampled_from([place for place, byte in enumerate(whole) if byte]), st.integers(1, 255))
    def check(place, change):
        file.write_bytes(whole[:place] + bytes([whole[place] ^ change]) + whole[place + 1 :])
        try:
            found = messages(file)
        except InputError as error:
            assert str(file) in str(error)
        else:
            assert storage != "ours" or found == drive(30)

    check()


def test_clear_refusals(tmp_path):
    record(tmp_path / "holed", drive(30), chunks_per_file=1).close()
    (tmp_path / "holed" / "holed_1.mcap").unlink()
    with record(tmp_path / "two", drive(1)) as bag:
        bag.add_topic("/other/state", STATE, definition(), Qos())
        bag.write("/other/state", cdr(drive(1)[0]), 0, 0)
    plain_mcap(tmp_path / "old.mcap", drive(1), definition().replace("fuel_g", "fuel_l"))
    (tmp_path / "trace.csv").write_text("distance_m\n")
    (tmp_path / "empty").mkdir()
    for name, cause in {
        "holed": "lists holed_1.mcap, which is missing",
        "two": "two vehicles",
        "old.mcap": "without fuel_g",
        "trace.csv": "not a ROS 2 bag",
        "empty": "no .mcap or .db3",
        "absent": "No such file",
    }.items():
        with pytest.raises(InputError, match=f"{name}.*{cause}"):
            messages(tmp_path / name)


def test_bag_without_states_lists_what_it_holds(tmp_path):
    with record(tmp_path, []) as bag:
        bag.add_topic("/chatter", "std_msgs/msg/String", "string data", Qos())
        bag.write("/chatter", b"", 0, 0)
        bag.write("/chatter", b"", 1, 1)
    with pytest.raises(InputError, match=r"/chatter \(std_msgs/msg/String, 2 messages\), /vehicle/state .* 0 mess"):
        messages(tmp_path)


@pytest.mark.parametrize("name", ["mcap_v8_topics_and_services", "sqlite3_v4_talker"])
def test_rosbag2s_own_bags_are_listed_as_their_metadata_has_it(reference_data, name):
    folder = reference_data / "bags" / name
    with pytest.raises(InputError) as refusal:
        messages(folder)
    metadata = yaml.safe_load((folder / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    for entry in metadata["topics_with_message_count"]:
        topic = entry["topic_metadata"]
        assert f"{topic['name']} ({topic['type']}, {entry['message_count']} messages)" in str(refusal.value)
