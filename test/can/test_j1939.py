import math
from itertools import pairwise

import can
import cantools
import pytest
from j1939_truck import ACC1, CCVS, LFE, VDHR, VP, Truck, drive_log, engine_configuration, frame, write_log

from ecocoast_ros.can import j1939
from ecocoast_ros.can.decoder import StateDecoder
from ecocoast_ros.can.replay import replay_states
from ecocoast_ros.can.signal_map import load_binding
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import share_folder
from ecocoast_ros.vehicle import load_vehicle

J1939 = load_binding(signals="j1939")
TRUCK = load_vehicle("truck")
DBC = share_folder() / "config" / "j1939.dbc"


def decoder_after(truck, ticks=11, binding=J1939):
    decoder = StateDecoder(binding, TRUCK, 0.0, 0.2)
    for tick in range(ticks):
        for each in truck.frames(tick):
            decoder.feed(each, tick / 100)
    return decoder


def replay(log, binding=J1939):
    decoder = StateDecoder(binding, TRUCK, 0.0, 0.2)
    return list(replay_states(log, decoder, 0.05)), decoder


@pytest.fixture
def bind(tmp_path):
    def make(text):
        (tmp_path / "map.yaml").write_text(text)
        return load_binding(DBC, tmp_path / "map.yaml")

    return make


def test_the_shipped_dbcs_are_strictly_valid_and_the_ids_are_the_documented_ones():
    for name in ("j1939", "car"):
        assert all(
            message.comment for message in cantools.database.load_file(DBC.with_stem(name), strict=True).messages
        )
    assert J1939.command_ids == {0x0C00002A, 0x0C040B2A, 0x0C01032A}
    assert load_binding(signals="j1939", address=0x2B).sendable_ids == {0x0C00002B, 0x0C040B2B, 0x0C01032B, 0x18EEFF2B}


def test_a_truck_gives_its_net_torque_and_its_gear_from_two_speeds():
    state = decoder_after(Truck(percent=30, rpm=72 * 14.233 * 1.28)).state(0.1)
    assert (state.speed_mps, state.engine_torque_nm, state.gear) == (20, pytest.approx(0.24 * 2500), 11)
    assert set(state.unreported) == {"engine_on", "brake_torque_nm", "gear", "fuel_g"}
    assert decoder_after(Truck(percent=0)).state(0.1).engine_torque_nm == pytest.approx(-150)
    assert decoder_after(Truck(rpm=600)).state(0.1).gear == -1


@pytest.mark.parametrize(("reported", "gear"), [(9, 9), (0, 0), (-1, -1), (18, -1)])
def test_a_reported_gear_goes_first(reported, gear):
    state = decoder_after(Truck(gear=reported)).state(0.1)
    assert state.gear == gear and "gear" not in state.unreported


@pytest.mark.parametrize("truck", [Truck(reference_nm=None), Truck(friction=0xFE), Truck(percent=0xFF - 125)])
def test_without_all_of_its_parts_there_is_a_state_but_no_torque(truck):
    state = decoder_after(truck).state(0.1)
    assert state.engine_torque_nm == 0 and "engine_torque_nm" in state.unreported


def test_priority_does_not_matter_but_the_source_does():
    decoder = decoder_after(Truck())
    assert decoder.feed(Truck(kmh=36).ccvs(priority=3), 0.2)
    assert not decoder.feed(Truck(kmh=0).ccvs(source=0x31), 0.2)
    assert decoder.state(0.2).speed_mps == 10


@pytest.mark.parametrize("raw", [0xFB00, 0xFE00, 0xFEFF, 0xFFFF])
def test_an_error_is_no_speed(tmp_path, raw):
    speeds = [72, 72, raw / 256, raw / 256, 72, 72]
    timed = [(0, each) for each in Truck().frames(0)] + [(n / 10, Truck(kmh=v).ccvs()) for n, v in enumerate(speeds)]
    states, _ = replay(write_log(tmp_path / "a.log", timed))
    assert {state.speed_mps for state in states} == {20} and states[-1].distance_m == pytest.approx(10)
    assert decoder_after(Truck(kmh=0xFAFF / 256)).state(0.1).speed_mps == pytest.approx(251 / 3.6, abs=0.01)


@pytest.mark.parametrize("raw", [2, 3])
def test_a_switch_without_a_value_is_never_pressed_and_a_pedal_without_one_ends_the_state(raw):
    state = decoder_after(Truck(switch=raw, clutch=raw, cruise=raw)).state(0.1)
    assert not (state.engage_button or state.clutch_pedal or state.factory_cruise or state.engaged)
    assert decoder_after(Truck(brake=raw)).missing == ["CCVS.BRAKE"]
    for unreadable in (Truck(brake=raw, clutch=0), Truck(clutch=raw)):
        decoder = decoder_after(Truck(clutch=0))
        for tick in range(11, 41):
            for each in unreadable.frames(tick):
                decoder.feed(each, tick / 100)
        state = decoder.state(0.4)
        assert state.valid_until_s < state.time_s and not (state.brake_pedal or state.clutch_pedal)


def test_a_press_counts_only_after_the_switch_was_seen_open():
    decoder, pressed = decoder_after(Truck()), []
    for switch in (1, 3, 1, 1, 0, 1):
        decoder.feed(Truck(switch=switch).ccvs(), 0.1)
        pressed.append(decoder.state(0.1).engage_button)
    assert pressed == [True, False, False, False, False, True]


def test_the_engine_confirms_by_naming_our_address_and_only_while_it_does():
    ours = load_binding(signals="j1939", address=0x2B)
    assert [decoder_after(Truck(controller=c), binding=ours).state(0.1).engaged for c in (0x2A, 0x2B)] == [False, True]
    decoder = decoder_after(Truck(controller=0x2A))
    assert decoder.state(0.1).engaged and not decoder.state(1.3).engaged
    for each in Truck(controller=0xFF).frames(2):
        decoder.feed(each, 1.4)
    state = decoder.state(1.4)
    assert not state.engaged and "engaged" not in state.unreported


def joined(frames, step_s=0.05):
    reassembly = j1939.Reassembly()
    taken = (reassembly.take(each.arbitration_id, each.data, n * step_s) for n, each in enumerate(frames))
    return [(frame_id & 0xFF, int.from_bytes(data[19:21], "little")) for frame_id, data in filter(None, taken)]


def test_broadcasts_are_joined_for_each_source_and_never_from_the_wrong_packets():
    engine, other = engine_configuration(2457), engine_configuration(1000, source=0x0F, size=28)
    assert joined([each for pair in zip(engine, other, strict=False) for each in pair] + engine[5:]) == [
        (0x0F, 1000),
        (0, 2457),
    ]
    assert joined(engine[:3] + engine) == [(0, 2457)]
    assert joined(engine[:2] + engine[3:] + engine[1:]) == joined(engine[1:]) == joined(engine, step_s=0.8) == []
    assert joined(j1939.broadcast(65251, 7, bytes(19) + b"\x99\x09" + bytes(18))) == [(7, 2457)]


def test_another_nodes_reference_torque_is_not_the_engines():
    decoder = decoder_after(Truck())
    for each in (*engine_configuration(1000, source=0x0F), *Truck().frames(2)):
        decoder.feed(each, 0.2)
    assert decoder.state(0.2).engine_torque_nm == pytest.approx(600)


@pytest.mark.parametrize("source", [0, 0x0B])
def test_listening_finds_the_source_that_has_something_to_say(tmp_path, bind, source):
    zeros = can.Message(arbitration_id=0x18FEF103, data=bytes(8))
    idle, blank = Truck(kmh=0).ccvs(source=5), frame(CCVS, (28, 2, 0), source=1)
    timed = [(n / 10, each) for n in range(6) for each in (zeros, idle, blank, Truck().ccvs(source=source))]
    states, _ = replay(
        write_log(tmp_path / "a.log", timed), bind("state: {speed: CCVS.SPEED, brake_pedal: CCVS.BRAKE}")
    )
    assert states[-1].distance_m == pytest.approx(10) and {state.speed_mps for state in states[1:]} == {20}


def test_frames_of_zeros_are_no_standing_truck(tmp_path, bind):
    log = write_log(tmp_path / "a.log", [(0, can.Message(arbitration_id=0x18FEF117, data=bytes(8))), (0, frame(CCVS))])
    with pytest.raises(InputError, match=r"no value for CCVS\.SPEED"):
        replay(log, bind("state: {speed: CCVS.SPEED}"))


def test_a_wrong_source_is_refused_with_those_that_there_are(tmp_path, bind):
    log = write_log(tmp_path / "a.log", [(0, Truck().ccvs(source=0x0B)), (0, Truck().ccvs(source=0x31))])
    with pytest.raises(InputError, match=r"CCVS \(PGN 65265 from 0x00\).*comes from 0x0b, 0x31"):
        replay(log, bind("j1939: {source: 0}\nstate: {speed: CCVS.SPEED}"))


def test_optional_messages_are_used_from_when_they_come(tmp_path):
    def more(tick):
        odometer = [frame(VDHR, (0, 32, 1e6 + tick * 0.19 // 5), source=0xEE)] * (tick % 100 == 0)
        return [*odometer, frame(LFE, (0, 16, 36 / 0.05))] if tick >= 200 and tick % 10 == 0 else []

    states, decoder = replay(drive_log(tmp_path / "a.log", Truck(percent=6), 30, more))
    idling_g = 2 * TRUCK.fuel_rate_g_s(1025, 0.0)
    assert (states[-1].fuel_g, decoder.fuel_source) == (pytest.approx(idling_g + 28 * 8.35, abs=0.1), "measured")
    assert states[-1].distance_m == pytest.approx(40 + 28 * 19, abs=10)  # the speed alone gives 600 m
    steps_m = [b.distance_m - a.distance_m for a, b in pairwise(states[3:-1])]
    assert min(steps_m) > 0.65 and max(steps_m) < 1.01 and decoder.warnings == []


def test_a_stuck_odometer_stops_the_position(tmp_path):
    states, _ = replay(drive_log(tmp_path / "a.log", Truck(), 4, lambda t: [frame(VDHR, (0, 32, 7))] * (t % 100 == 0)))
    assert states[-1].distance_m < 26


def test_position_and_leader_are_decoded_while_there_are_any():
    decoder = decoder_after(Truck())
    decoder.state(0.1)
    decoder.feed(frame(VP, (0, 32, 258.5e7), (32, 32, 221.25e7), source=0x1C), 0.3)
    decoder.feed(frame(ACC1, (0, 8, 72), (8, 8, 45), source=0x2A), 0.3)
    fix, values = decoder.take_fix(), decoder.values(0.3)
    assert (fix.time_s, fix.latitude_deg, fix.longitude_deg) == pytest.approx((0.2, 48.5, 11.25))
    assert (values["lead_speed"], values["lead_gap"], decoder.take_fix()) == (20, 45, None)
    for each in (frame(VP, source=0x1C), frame(ACC1, source=0x2A)):
        decoder.feed(each, 0.4)
    assert decoder.take_fix() is None and "lead_gap" not in decoder.values(0.4)


def test_the_moving_truck(reference_data):
    states, decoder = replay(reference_data / "can" / "j1939_moving_truck.log")
    assert (states[-1].distance_m, states[-1].fuel_g) == pytest.approx((1111.1, 378.2), rel=0.005)
    assert math.fsum(state.engine_torque_nm for state in states) / len(states) == pytest.approx(200, rel=0.05)
    assert (decoder.readings(math.inf), decoder.warnings) == ({"EC1.REFERENCE_TORQUE": 2457}, [])


@pytest.mark.parametrize("name", ["j1939_standing_truck.log", "css_j1939_standing.MF4"])
def test_the_standing_trucks(reference_data, name):
    if name.endswith("MF4"):
        pytest.importorskip("asammdf", reason="needs the extra mdf")
    states, _ = replay(reference_data / "can" / name)
    assert len(states) > 1000 and not any(s.distance_m or s.speed_mps or s.engage_button or s.engaged for s in states)
