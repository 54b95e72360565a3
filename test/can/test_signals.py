import math
from dataclasses import replace
from pathlib import Path

import can
import cantools
import pytest
from cantools.database.can import Message, Signal
from hypothesis import assume, given
from hypothesis import strategies as st

from ecocoast_ros.can.bits import Bits
from ecocoast_ros.can.decoder import StateDecoder
from ecocoast_ros.can.encoder import CommandEncoder
from ecocoast_ros.can.protection import CounterCheck, crc8_j1850
from ecocoast_ros.can.signal_map import load_binding
from ecocoast_ros.can.vehicle_port import VehiclePort
from ecocoast_ros.core.messages import EcuCommand, VehicleState
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import share_folder
from ecocoast_ros.vehicle import load_vehicle
from ecocoast_ros.vehicle.physics import fuel_rate

OURS = load_binding()
SUV = load_vehicle("suv")
CRUISING = VehicleState(0, 0.0, 0.2, 0.0, 20.0)
USER_DBC = """VERSION ""
BU_: CAR
BO_ 100 DASH: 8 CAR
 SG_ MPH : 7|16@0+ (0.01,0) [0|1] "mph" CAR
 SG_ OVERLAP : 3|8@0+ (1,0) [0|1] "°C" CAR
 SG_ TRIP : 16|8@1+ (0.1,0) [0|1] "km" CAR
 SG_ LOAD : 24|8@1- (1,0) [0|1] "%" CAR
 SG_ RPM : 32|8@1+ (50,0) [0|1] "1/min" CAR
 SG_ FLOW : 40|8@1+ (0.1,0) [0|1] "L/h" CAR
 SG_ BEYOND : 60|8@1+ (1,0) [0|1] "km/h" CAR
BO_ 101 FEET: 2 CAR
 SG_ PAGE M : 0|8@1+ (1,0) [0|1] "" CAR
 SG_ BRAKE m0 : 8|8@1+ (1,0) [0|1] "" CAR
 SG_ GAS m1 : 8|8@1+ (1,0) [0|1] "%" CAR
BO_ 2147484160 REQUEST: 5 CAR
 SG_ SUM : 0|8@1+ (1,0) [0|1] "" CAR
 SG_ MODE : 8|2@1+ (1,0) [0|1] "" CAR
 SG_ STOP : 10|1@1+ (1,0) [0|1] "" CAR
 SG_ TICK : 12|4@1+ (1,0) [0|1] "" CAR
 SG_ TORQUE : 23|16@0+ (0.5,-100) [0|1] "N.m" CAR
 SG_ KEY : 32|8@1+ (1,0) [0|1] "" CAR
"""
SPEED = "state:\n  speed: DASH.MPH\n"
PEDALS = SPEED + "  brake_pedal: FEET.BRAKE\n  accelerator_pedal: {signal: FEET.GAS, above: 3}\n"
COMMANDS = """command:
  engaged: {signal: REQUEST.MODE, one_of: [2]}
  engine_on: {signal: REQUEST.STOP, one_of: [0]}
  engine_torque: REQUEST.TORQUE
"""


@pytest.fixture
def bind(tmp_path):
    def make(signals, dbc=USER_DBC, encoding="utf-8"):
        (tmp_path / "car.dbc").write_text(dbc, encoding)
        (tmp_path / "map.yaml").write_text(signals)
        return load_binding(tmp_path / "car.dbc", tmp_path / "map.yaml")

    return make


def frame(frame_id, *data):
    return can.Message(arbitration_id=frame_id, is_extended_id=False, data=data)


def dash(mph=50, trip=0, load=0, rpm=0, flow=0):
    return frame(100, *round(mph * 100).to_bytes(2), trip % 256, load, rpm // 50, flow, 0, 0)


def corrupt(good):
    return frame(good.arbitration_id, good.data[0] ^ 1, *good.data[1:])


def pair(start_m=0.0):
    return VehiclePort(OURS, 0.1), StateDecoder(OURS, SUV, start_m, 0.2)


def pass_on(port, decoder, state, now_s=0.0):
    assert [decoder.feed(each, now_s) for each in port.frames(state)] == [False, False, True]
    return decoder.state(now_s)


def test_crc_has_the_standards_check_value():
    assert crc8_j1850(b"123456789") == 0x4B


@given(st.integers(0, 63), st.integers(1, 32), st.booleans(), st.booleans(), st.binary(min_size=8, max_size=8))
def test_bits_agree_with_cantools(start, length, little, signed, data):
    signal = Signal("S", start, length, "little_endian" if little else "big_endian", signed)
    bits = Bits(signal, 8)
    assume(bits.fits)
    message = Message(1, "M", 8, [signal])
    assert bits.read(data) == message.decode(data)["S"]
    written = bytearray(8)
    bits.write(written, bits.read(data))
    assert written == message.encode({"S": bits.read(data)})


def test_our_dbc_is_strictly_valid_and_documented():
    database = cantools.database.load_file(share_folder() / "config" / "ecocoast.dbc", strict=True)
    page = (Path(__file__).parents[2] / "docs" / "can.md").read_text()
    for message in database.messages:
        assert message.comment
        assert f"{message.frame_id:#x}" in page
        assert all(f"`{signal.name}`" in page for signal in message.signals)
    (sent,) = CommandEncoder(OURS).frames(EcuCommand(0, 1.0, True, False, 2300.0, 100_000.0))
    expected = {"ENGAGED": 1, "ENGINE_ON": 0, "ENGINE_TORQUE": 2300, "BRAKE_TORQUE": 100_000, "COUNTER": 0}
    assert database.decode_message(0x210, sent.data) == {**expected, "CRC": crc8_j1850(sent.data[:7])}
    assert OURS.command_ids == {0x210}


@given(st.floats(0, 70), st.floats(-2000, 10_000), st.floats(0, 1e6), st.tuples(*[st.booleans()] * 6))
def test_state_crosses_the_bus(speed, engine, brake, flags):
    sent = VehicleState(0, 0.0, 0.2, 0.0, speed, flags[0], engine, brake, 0.0, *flags[1:])
    got = pass_on(*pair(), sent, now_s=0.0)
    assert got.speed_mps == pytest.approx(speed, abs=6e-5)
    assert (got.engine_torque_nm, got.brake_torque_nm) == pytest.approx((engine, brake), abs=0.006)
    assert replace(got, speed_mps=speed, engine_torque_nm=engine, brake_torque_nm=brake) == sent


def test_totals_count_from_the_start_and_across_their_wraps():
    port, decoder = pair(start_m=500.0)
    assert decoder.state(99.0) is None
    for step in range(40):
        sent = replace(CRUISING, distance_m=268_400 + 2.1 * step, fuel_g=16_770 + 0.5 * step)
        got = pass_on(port, decoder, sent, 100 + step / 10)
        assert (got.step, got.time_s) == (step, pytest.approx(step / 10))
        assert (got.distance_m, got.fuel_g) == pytest.approx((500 + 2.1 * step, 0.5 * step), abs=0.002)
    assert (decoder.fuel_source, decoder.bad_frames) == ("measured", 0)


@given(st.lists(st.floats(0, 1e6), min_size=2, max_size=20))
def test_distance_never_falls_or_leaps_whatever_the_odometer_says(readings):
    port, decoder = pair()
    before = 0.0
    for step, reading in enumerate(readings):
        distance = pass_on(port, decoder, replace(CRUISING, distance_m=reading), step / 10).distance_m
        assert 0 <= distance - before < 1003
        before = distance


def test_silent_bus_goes_stale_and_comes_back_in_the_right_place():
    port, decoder = pair()
    pass_on(port, decoder, CRUISING, 10.0)
    silent = decoder.state(10.3)
    assert silent.time_s > silent.valid_until_s == pytest.approx(0.2)
    for _ in range(8):
        port.frames(CRUISING)
    assert [decoder.feed(each, 11.0) for each in port.frames(CRUISING)] == [False] * 3
    back = pass_on(port, decoder, replace(CRUISING, distance_m=23.0), 11.1)
    assert (back.distance_m, back.valid_until_s, back.fault) == (pytest.approx(23, abs=0.002), pytest.approx(1.3), "")


@pytest.mark.parametrize("count", [4, 5])
@pytest.mark.parametrize("kind", ["crc", "length", "repeat"])
def test_five_bad_frames_in_a_row_are_a_fault_that_is_not_missed(kind, count):
    port, decoder = pair()
    for last in port.frames(CRUISING):
        decoder.feed(last, 0.0)
    spoil = {
        "crc": lambda: corrupt(port.frames(CRUISING)[-1]),
        "length": lambda: frame(0x202, *port.frames(CRUISING)[-1].data[:7]),
        "repeat": lambda: last,
    }[kind]
    assert [decoder.feed(spoil(), 0.1) for _ in range(count)] == [False, False, False, False, True][:count]
    assert decoder.feed(port.frames(CRUISING)[-1], 0.2)
    assert decoder.bad_frames == count
    assert [decoder.state(0.2).fault for _ in range(2)] == ["can_frames_bad" if count == 5 else "", ""]


@pytest.mark.parametrize(
    ("counters", "accepted"),
    [([14, 15, 0, 3], "yyyy"), ([0, 9, 10, 11], "ynyy"), ([5, 2, 6], "yny"), ([1, 2, 1, 2, 1, 2], "yynnnn")],
)
def test_counter_rule(counters, accepted):
    check = CounterCheck(range(16))
    assert "".join("y" if check.accepts(counter) else "n" for counter in counters) == accepted


def test_foreign_frames_and_echoes_are_ignored():
    _, decoder = pair()
    others = [
        frame(0x123, 1),
        can.Message(arbitration_id=0x202, is_extended_id=True),
        can.Message(arbitration_id=0x202, is_extended_id=False, is_remote_frame=True),
        *CommandEncoder(OURS).frames(EcuCommand(0, 1.0)),
    ]
    assert not any(decoder.feed(each, 0.0) for each in others)
    assert (decoder.good_frames, decoder.bad_frames) == (0, 0)


def test_short_tap_on_a_pedal_shows_once():
    port, decoder = pair()
    for each in port.frames(replace(CRUISING, brake_pedal=True)):
        decoder.feed(each, 0.0)
    assert [pass_on(port, decoder, CRUISING).brake_pedal for _ in range(2)] == [True, False]


def test_nan_is_a_fault_one_way_and_a_hand_back_the_other():
    port, decoder = pair()
    assert pass_on(port, decoder, replace(CRUISING, speed_mps=math.nan)).fault == "vehicle_fault"
    port.feed(*CommandEncoder(OURS).frames(EcuCommand(0, 1.0, True, False, math.nan, 5.0)), 0.0)
    assert port.command(0.0) == EcuCommand(0, 0.1, engaged=False, engine_on=True)


def test_vehicle_drops_a_command_that_is_old_or_followed_by_bad_frames():
    port, encoder = VehiclePort(OURS, 0.1), CommandEncoder(OURS)
    command = EcuCommand(0, 0.1, True, False, 0.0, 250.0)
    assert port.command(0.0) is None
    port.feed(*encoder.frames(command), 0.0)
    assert (port.command(0.09), port.command(0.11)) == (command, None)
    for _ in range(5):
        assert port.command(0.05) == command
        port.feed(corrupt(*encoder.frames(command)), 0.05)
    assert (port.command(0.05), port.bad_frames) == (None, 5)
    port.feed(*encoder.frames(command), 0.06)
    assert port.command(0.06).engaged


@pytest.mark.parametrize(
    ("dbc", "encoding"),
    [
        (USER_DBC, "cp1252"),
        (USER_DBC.replace("\n", "\r\n"), "utf-16"),
        (USER_DBC + 'CM_ SG_ 100 MPH "no semicolon"\nBO_ 7 BROKEN: x CAR\nBO_ 419361024 UNFLAGGED: 8 CAR\n', "utf-8"),
    ],
)
def test_untidy_dbc_gives_converted_and_integrated_values(bind, dbc, encoding):
    decoder = StateDecoder(bind(SPEED + "  fuel_rate: DASH.FLOW", dbc, encoding), SUV, 100.0, 0.2)
    for second in range(11):
        decoder.feed(dash(mph=40 + 2 * second, flow=36), second)
    state = decoder.state(10.0)
    assert (state.speed_mps, state.distance_m) == pytest.approx((60 * 0.44704, 100 + 500 * 0.44704))
    assert state.fuel_g == pytest.approx(0.01 * SUV.fuel_density_g_l)


def test_coarse_odometer_corrects_a_speed_that_reads_high(bind):
    decoder = StateDecoder(bind(SPEED + "  odometer: DASH.TRIP"), SUV, 0.0, 0.2)
    for second in range(2000):
        decoder.feed(dash(mph=21 / 0.44704, trip=(50 + 20 * second) // 100), second)
        assert decoder.state(second).distance_m == pytest.approx(20 * second, abs=200)
    assert decoder.fuel_source == "unknown"


@pytest.mark.parametrize("rpm", [None, 3000])
def test_fuel_is_estimated_from_torque(bind, rpm):
    signals = SPEED + "  engine_torque: {signal: DASH.LOAD, scale: 2, unit: Nm}\n"
    decoder = StateDecoder(bind(signals + ("  engine_speed: DASH.RPM" if rpm else "")), SUV, 0.0, 0.2)
    for second in (0, 1, 2):
        decoder.feed(dash(load=30, rpm=rpm or 0), second)
    idle, n_t, n2_t, n_t2 = SUV.fuel_coefficients
    rate = (
        idle + n_t * 3 * 60 + n2_t * 9 * 60 + n_t2 * 3 * 3600 if rpm else fuel_rate(SUV.model("baseline"), 22.352, 60)
    )
    assert (decoder.state(2.0).fuel_g, decoder.fuel_source) == (pytest.approx(2 * rate), "estimated")


def test_state_expires_with_its_oldest_pedal(bind):
    decoder = StateDecoder(bind(PEDALS), SUV, 0.0, 0.2)
    decoder.feed(frame(101, 0, 1), 1.0)
    assert not decoder.feed(dash(), 1.0)
    assert decoder.missing == ["FEET.GAS"]
    decoder.feed(frame(101, 1, 3), 1.4)
    assert decoder.feed(dash(), 1.5)
    state = decoder.state(1.5)
    assert (state.brake_pedal, state.accelerator_pedal, state.valid_until_s) == (True, False, pytest.approx(-0.3))


def test_reading_outside_valid_is_no_reading(bind):
    decoder = StateDecoder(bind("state: {speed: {signal: DASH.MPH, valid: [0, 200]}}"), SUV, 0.0, 0.2)
    assert [decoder.feed(dash(mph), 0.0) for mph in (50, 655.35)] == [True, False]


def test_users_own_command_frame(bind):
    extras = "constants: {REQUEST.KEY: 165}\nprotection: {REQUEST: {counter: TICK, crc: SUM}}"
    encoder = CommandEncoder(bind(PEDALS + COMMANDS + extras))
    encoder.frames(EcuCommand(0, 1.0))
    (sent,) = encoder.frames(EcuCommand(1, 1.0, True, False, 50.0))
    payload = bytes([0x16, 0x01, 0x2C, 165])
    assert (sent.arbitration_id, sent.is_extended_id) == (0x200, True)
    assert sent.data == bytes([crc8_j1850(payload)]) + payload


@pytest.mark.parametrize(
    ("signals", "cause"),
    [
        ("stat: {}", "did you mean 'state'"),
        ("state: [1]", "state: expected 'key: value'"),
        ("state: {sped: DASH.MPH}", "did you mean 'speed'"),
        ("state: {speed: dash.MPH}", "state: speed: .*car.dbc has no message 'dash'; did you mean 'DASH'"),
        ("state: {speed: DASH.MHP}", "did you mean 'MPH'"),
        ("state: {speed: MPH}", "MESSAGE.SIGNAL"),
        ("state: {speed: DASH.LOAD}", "unknown unit '%'; set unit to one of m/s"),
        ("state: {speed: DASH.BEYOND}", "does not fit"),
        ("state: {speed: {signal: DASH.MPH, scale: 0}}", "must not be 0"),
        ("state: {speed: {signal: DASH.MPH, valid: [2]}}", "lowest, highest"),
        ("state: {speed: {signal: DASH.MPH, units: mph}}", "did you mean 'unit'"),
        ("state: {odometer: DASH.TRIP}", "speed is missing"),
        (SPEED + COMMANDS, "brake_pedal is missing"),
        (PEDALS + "command: {engaged: REQUEST.MODE}", "engine_torque or acceleration is missing"),
        (PEDALS + "  engaged: REQUEST.MODE\n" + COMMANDS, "state and command share the ID"),
        (PEDALS + COMMANDS.replace("[2]", "[7]"), "cannot hold both"),
        (PEDALS + COMMANDS + "  brake_torque: REQUEST.TORQUE", "shares bits"),
        (PEDALS + COMMANDS + "constants: {REQUEST.KEY: 300}", "cannot hold 300"),
        (PEDALS + COMMANDS + "protection: {REQUEST: {crc: TICK}}", "exactly one byte"),
        (PEDALS + COMMANDS + "protection: {REQUEST: {crc: SUM, algorithm: md5}}", "not one of crc8_j1850"),
        (SPEED + "protection: {FEET: {crc: PAGE}}", "neither state nor command"),
    ],
)
def test_wrong_map_is_refused_with_its_cause(bind, signals, cause):
    with pytest.raises(InputError, match=f"map.yaml: .*{cause}"):
        bind(signals)


@pytest.mark.parametrize(
    ("dbc", "cause"), [("a,b\n1,2\n", "not a DBC"), (USER_DBC.replace("7|16@0+", "7|16"), "line 3: message DASH")]
)
def test_wrong_dbc_is_refused_with_its_cause(bind, dbc, cause):
    with pytest.raises(InputError, match=f"car.dbc: {cause}"):
        bind(SPEED, dbc)
