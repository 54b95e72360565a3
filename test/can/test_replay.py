from dataclasses import replace

import can
import pytest

from ecocoast_ros.can.decoder import StateDecoder
from ecocoast_ros.can.replay import replay_states
from ecocoast_ros.can.signal_map import load_binding
from ecocoast_ros.can.vehicle_port import VehiclePort
from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import share_folder
from ecocoast_ros.vehicle import load_vehicle

OURS = load_binding()
SUV = load_vehicle("suv")


def write_log(path, channel=0):
    """Two seconds at 20 m/s."""
    port = VehiclePort(OURS, 0.1)
    with can.Logger(path) as logger:
        for step in range(41):
            for frame in port.frames(VehicleState(step, 0.0, 0.0, 700.0 + step, 20.0, fuel_g=step / 10)):
                frame.timestamp, frame.channel = 1_700_000_000 + step / 20, channel
                logger(frame)
    return path


def replay(path, binding=OURS, period_s=0.125):
    return list(replay_states(path, StateDecoder(binding, SUV, 0.0, 0.2), period_s))


@pytest.mark.parametrize("suffix", [".log", ".asc", ".blf"])
def test_each_format_is_known_by_content(tmp_path, suffix):
    states = replay(write_log(tmp_path / f"drive{suffix}").rename(tmp_path / "drive.dat"))
    assert [state.time_s for state in states] == pytest.approx([step / 8 for step in range(17)], abs=1e-4)
    assert [state.finished for state in states] == [False] * 16 + [True]
    assert (states[-1].distance_m, states[-1].fuel_g) == pytest.approx((40, 4), abs=0.002)


def as_printed(text):
    lines = []
    for line in text.splitlines():
        time, channel, frame = line.split()[:3]
        frame_id, data = frame.split("#")
        lines.append(f" {time}  {channel}  {frame_id}   [8]  {bytes.fromhex(data).hex(' ')}")
    return "\n".join(lines).encode()


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-16"),
        lambda text: ("# a note\n" + text.lower()).encode("utf-8-sig"),
        lambda text: (text + "(1700000002.0) can0 202#R\n(1700000002.0) can0 20000202#00\n(17000").encode(),
        as_printed,
    ],
)
def test_candump_as_people_save_it(tmp_path, save):
    clean = write_log(tmp_path / "clean.log")
    (tmp_path / "saved.log").write_bytes(save(clean.read_text()))
    assert replay(tmp_path / "saved.log") == replay(clean)


def test_gap_in_a_log_gives_stale_states(tmp_path):
    lines = write_log(tmp_path / "a.log").read_text().splitlines(keepends=True)
    (tmp_path / "a.log").write_text("".join(lines[:30] + lines[90:]))
    states = replay(tmp_path / "a.log")
    assert [state.time_s > state.valid_until_s for state in states[::8]] == [False, True, False]


@pytest.mark.parametrize(
    ("suffix", "spoil", "cause"),
    [
        (".log", lambda data: b"", "holds no CAN frames"),
        (".log", lambda data: b"time,speed\n", "line 1: expected an ASC or BLF log"),
        (".log", lambda data: data.replace(b"202#", b"202#G", 1), "line 3: expected a candump line"),
        (".log", lambda data: data.replace(b" 20", b" 30"), r"none of its 123 frames .* MOTION \(0x202\)"),
        (".log", lambda data: data.replace(b"201#", b"201#00"), "no value for TORQUES.*41 frames were bad .*9 bytes"),
        (".log", lambda data: data + data, "line 124: the time jumps by -2.0 s"),
        (".asc", lambda data: data.replace(b" d 8 ", b" d 8 GG ", 1), r"line \d: not a valid ASC frame"),
        (".asc", lambda data: data.replace(b"absolute", b"relative"), "has relative time stamps"),
        (".blf", lambda data: data[:200] + bytes(50) + data[250:], "after frame 0: damaged"),
        (".blf", lambda data: data[:20], "after frame 0: damaged"),
    ],
)
def test_wrong_log_is_refused_with_its_place(tmp_path, suffix, spoil, cause):
    path = write_log(tmp_path / f"drive{suffix}")
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(InputError, match=f"drive{suffix}: {cause}"):
        replay(path)


def test_two_buses_in_one_log_need_a_choice(tmp_path):
    clean = write_log(tmp_path / "clean.log", "can0")
    both = tmp_path / "both.log"
    both.write_text("".join(line + line.replace("can0", "can1") for line in clean.read_text().splitlines(True)))
    with pytest.raises(InputError, match=r"line 2: .* log_channel"):
        replay(both)
    assert replay(both, replace(OURS, log_channel="can1")) == replay(clean)


def test_rav4_drive(reference_data):
    folder = reference_data / "can"
    binding = load_binding(folder / "toyota_new_mc_pt_joined.dbc", share_folder() / "config/signals/toyota.yaml")
    decoder = StateDecoder(binding, SUV, 0.0, 0.2)
    states = list(replay_states(folder / "rav4_i280_comma2k19_bus0.log", decoder, 0.02))
    speeds_kmh = [state.speed_mps * 3.6 for state in states]
    assert (states[-1].distance_m, states[-1].time_s) == (pytest.approx(1030, rel=0.01), pytest.approx(60, abs=0.1))
    assert (min(speeds_kmh), max(speeds_kmh)) == pytest.approx((29.4, 73.0), abs=0.1)
    assert all(state.time_s < state.valid_until_s and not state.fault for state in states)
    assert (decoder.bad_frames, decoder.fuel_source, binding.command_ids) == (0, "estimated", frozenset())
