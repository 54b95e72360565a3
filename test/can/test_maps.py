"""What a signal map can say: sums, offsets, optional signals, accelerations, fills, counters and checksums."""

import math

import can
import cantools
import pytest
from crccheck.crc import Crc8Autosar, Crc16Xmodem
from hypothesis import given, settings
from hypothesis import strategies as st

from ecocoast_ros.can.decoder import StateDecoder
from ecocoast_ros.can.demands import RELEASED, Demands, strategies_of
from ecocoast_ros.can.encoder import CommandEncoder
from ecocoast_ros.can.signal_map import binding_of, load_binding
from ecocoast_ros.core.messages import EcuCommand
from ecocoast_ros.errors import InputError, PluginFailed
from ecocoast_ros.settings import Settings
from ecocoast_ros.vehicle import load_vehicle

SUV = load_vehicle("suv")
DBC = """VERSION ""
BU_: CAR
BO_ 100 DASH: 8 CAR
 SG_ LEFT : 0|8@1+ (1,0) [0|1] "km/h" CAR
 SG_ RIGHT : 8|8@1+ (1,0) [0|1] "km/h" CAR
 SG_ LOAD : 16|8@1+ (1,0) [0|1] "%" CAR
 SG_ BRAKE : 24|1@1+ (1,0) [0|1] "" CAR
 SG_ GAS : 25|1@1+ (1,0) [0|1] "" CAR
BO_ 101 EXTRA: 2 CAR
 SG_ TORQUE : 0|8@1+ (1,0) [0|1] "Nm" CAR
 SG_ SET : 8|8@1+ (1,0) [0|1] "mph" CAR
BO_ 290 ASK: 8 CAR
 SG_ BYTE : 0|8@1+ (1,0) [0|1] "" CAR
 SG_ COUNT : 8|4@1+ (1,0) [0|1] "" CAR
 SG_ ON : 12|3@1+ (1,0) [0|1] "" CAR
 SG_ ROLL : 15|1@1+ (1,0) [0|1] "" CAR
 SG_ ACCEL : 16|11@1+ (0.005,-7.22) [0|1] "m/s2" CAR
 SG_ AGAIN : 39|16@0- (0.001,0) [0|1] "m/s^2" CAR
 SG_ TORQUE : 48|8@1- (2,0) [0|1] "Nm" CAR
 SG_ LOW : 56|4@1+ (1,0) [0|1] "" CAR
 SG_ HIGH : 60|4@1+ (1,0) [0|1] "" CAR
BO_ 416 WIDE: 32 CAR
 SG_ CRC : 0|16@1+ (1,0) [0|1] "" CAR
 SG_ ON : 16|1@1+ (1,0) [0|1] "" CAR
 SG_ ACCEL : 128|11@1+ (0.01,-10.23) [0|1] "m/s^2" CAR
"""
STATE = "state:\n  speed: DASH.LEFT\n  brake_pedal: DASH.BRAKE\n  accelerator_pedal: DASH.GAS\n"
ACCELERATION = STATE + "command:\n  engaged: ASK.ON\n  acceleration: ASK.ACCEL\n"
WIDE = ACCELERATION.replace("ASK", "WIDE")
DATABASE = cantools.database.load_string(DBC, strict=False)


@pytest.fixture(scope="module")
def bind(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    (folder / "own.dbc").write_text(DBC)

    def make(text):
        (folder / "map.yaml").write_text("dbc: own.dbc\n" + text)
        return load_binding(signals=folder / "map.yaml")

    return make


def frame(frame_id, *data):
    return can.Message(arbitration_id=frame_id, is_extended_id=False, data=data)


def sent(binding, count=0, **values):
    return binding.command[0].frame({**RELEASED, **values}, {}, count)


def test_sums_and_offsets(bind):
    signals = """state:
      speed: {signal: DASH.LEFT, plus: DASH.RIGHT, scale: 0.5}
      engine_torque: {signal: DASH.LOAD, scale: 23, offset: -138, unit: Nm}
      brake_torque: {signal: DASH.LOAD, minus: [DASH.LEFT, DASH.RIGHT], offset: 1, unit: kNm}"""
    decoder = StateDecoder(bind(signals), SUV, 0.0, 0.2)
    decoder.feed(frame(100, 70, 74, 30, 0, 0, 0, 0, 0), 0.0)
    state = decoder.state(0.0)
    assert (state.speed_mps, state.engine_torque_nm, state.brake_torque_nm) == pytest.approx((20, 552, -113_000))
    torque = bind(STATE + "command: {engaged: ASK.ON, engine_torque: {signal: ASK.TORQUE, scale: 23, offset: -138}}")
    assert DATABASE.decode_message(290, sent(torque, engine_torque=552.0).data)["TORQUE"] == 30


def test_an_optional_signal_is_not_waited_for_and_is_unreported_while_it_is_away(bind):
    optional = (
        "  engine_torque: {signal: EXTRA.TORQUE, optional: true}\n  set_speed: {signal: EXTRA.SET, optional: true}"
    )
    decoder, seen = StateDecoder(bind(STATE + optional), SUV, 0.0, 0.2), []
    for now_s in (0.0, 1.0, 2.0, 3.0):
        if now_s == 1:
            decoder.feed(frame(101, 80, 50), now_s)
        assert decoder.feed(frame(100, 72, 0, 0, 0), now_s)
        state = decoder.state(now_s)
        seen.append((state.engine_torque_nm, round(state.set_speed_mps, 2), "engine_torque_nm" in state.unreported))
    assert seen == [(0, 0, True), (80, 22.35, False), (80, 22.35, False), (0, 0, True)]
    assert decoder.stopped == ["engine_torque"] and decoder.fuel_source == "incomplete"


def test_a_frame_may_be_shorter_or_longer_if_it_holds_the_mapped_signals(bind):
    decoder = StateDecoder(bind(STATE), SUV, 0.0, 0.2)
    assert [decoder.feed(frame(100, *[72] * length), 0.0) for length in (3, 4, 12)] == [False, True, True]
    assert decoder.last_flaw == "DASH: 3 bytes instead of 8"


@pytest.mark.parametrize("grade", [-0.04, 0.0, 0.03])
@pytest.mark.parametrize(("on", "engine_nm", "brake_nm", "gear"), [(1, 90, 0, -1), (0, 0, 200, 6), (1, 0, 0, 0)])
def test_an_acceleration_is_what_the_torques_would_cause_on_that_grade(bind, grade, on, engine_nm, brake_nm, gear):
    binding = bind(ACCELERATION.replace("ASK.ACCEL", "[ASK.ACCEL, ASK.AGAIN]") + "  freewheel: ASK.ROLL")
    demand = Demands(binding, SUV, "eco_roll").of(
        EcuCommand(0, 1.0, True, on, engine_nm, brake_nm, gear), 20, grade, -1
    )
    asked, angle = DATABASE.decode_message(290, sent(binding, **demand.values).data), math.atan(grade)
    force_n = (0.94 * 0.672 * 4.103 * (engine_nm if on else -30) - brake_nm) / 0.364 - 0.5 * 0.373 * 1.205 * 2.58 * 400
    expected = force_n / 1870 - 9.8 * (math.sin(angle) + 0.011 * math.cos(angle))
    assert (asked["ACCEL"], asked["AGAIN"]) == pytest.approx((expected, expected), abs=0.003)
    assert (asked["ON"], asked["ROLL"]) == (1, gear == 0)


def test_the_strategies_that_a_map_can_command(bind):
    assert strategies_of(bind(ACCELERATION)) == ["baseline", "fuel_cut"]
    assert strategies_of(bind(ACCELERATION + "  freewheel: ASK.ROLL"))[-1] == "eco_roll"
    assert strategies_of(load_binding()) == ["baseline", "fuel_cut", "start_stop"]


def test_a_torque_map_gets_the_same_force_by_the_means_that_it_has(bind):
    petrol = load_vehicle("suv_petrol")
    ours, ratios = Demands(load_binding(), petrol, "fuel_cut"), petrol.gear_ratios
    in_fifth = ours.of(EcuCommand(0, 1.0, True, True, 60.0, 0.0, 5), 20, 0, 6).values
    assert (in_fifth["engine_torque"], in_fifth["brake_torque"]) == pytest.approx((60 * ratios[4] / ratios[5], 0))
    dragging = ours.of(EcuCommand(0, 1.0, True, True, -10.0, 0.0, 6), 20, 0, 6).values
    wheel_nm = 10 * petrol.driveline_efficiency * ratios[5] * petrol.final_drive_ratio
    assert (dragging["engine_torque"], dragging["brake_torque"]) == pytest.approx((0, wheel_nm))
    flagless = Demands(bind(STATE + "command: {engaged: ASK.ON, engine_torque: ASK.TORQUE}"), SUV, "fuel_cut")
    assert flagless.of(EcuCommand(0, 1.0, True, False), 20, 0, -1).values["engine_torque"] == -30


def test_fill_inactive_values_and_a_counters_range(bind):
    binding = bind(
        STATE
        + """command:
  engaged: {signal: ASK.ON, one_of: [3], otherwise: 2}
  acceleration: {signal: ASK.ACCEL, valid: [-3.5, 2], otherwise: 3.01}
messages: {ASK: {fill: 0xAA}}
protection: {ASK: {counter: COUNT, counter_range: [1, 14]}}"""
    )
    encoder = CommandEncoder(binding)
    frames = [encoder.encode(binding.command, RELEASED, {})[0] for _ in range(16)]
    idle = [DATABASE.decode_message(290, each.data) for each in frames]
    assert [each["COUNT"] for each in idle] == [*range(1, 15), 1, 2]
    assert (idle[0]["ON"], idle[0]["ACCEL"], frames[0].data[4:]) == (2, pytest.approx(3.01), b"\xaa" * 4)
    hard = DATABASE.decode_message(290, sent(binding, engaged=True, acceleration=-6.0).data)
    assert (hard["ON"], hard["ACCEL"]) == (3, pytest.approx(-3.5))


def nibbles(data):
    return sum(int(digit, 16) for digit in data.hex())


def ford_holds(data):
    accel = int.from_bytes(data[2:4], "little") & 0x7FF
    return (data[0] + accel % 256 + accel // 256 + data[1] % 16) % 256 == 255


SIGNED_RIGHTLY = {
    "crc: LOW, algorithm: honda": lambda data: (nibbles(data) + 1 + 2 + 2) % 16 == 8,
    "crc: HIGH, algorithm: hyundai": lambda data: nibbles(data) % 16 == 0,
    "crc: BYTE, algorithm: toyota": lambda data: data[0] == (0x01 + 0x22 + 8 + sum(data[1:])) % 256,
    "crc: BYTE, algorithm: ford, fields: [ACCEL, COUNT]": ford_holds,
    "crc: BYTE, algorithm: vw, data_ids: 0xAC": lambda data: data[0] == Crc8Autosar.calc([*data[1:], 0xAC]),
    f"crc: BYTE, algorithm: vw, data_ids: {list(range(100, 116))}": lambda data: (
        data[0] == Crc8Autosar.calc([*data[1:], 100 + data[1] % 16])
    ),
}


@pytest.mark.parametrize("protection", SIGNED_RIGHTLY)
def test_checksums_are_written_and_checked(bind, protection):
    binding = bind(ACCELERATION + f"protection: {{ASK: {{counter: COUNT, {protection}}}}}")

    @settings(max_examples=25)
    @given(st.floats(-7, 3), st.integers(0, 15))
    def check(acceleration, count):
        data = sent(binding, count, engaged=True, acceleration=acceleration).data
        assert SIGNED_RIGHTLY[protection](data) and not binding.command[0].flaw(290, data)
        data[2] ^= 1
        assert binding.command[0].flaw(290, data) == "wrong checksum"

    check()


def test_can_fd_with_its_crc_and_the_bit_rate_switch(bind):
    binding = bind(WIDE + "protection: {WIDE: {crc: CRC, algorithm: hyundai_fd}}")
    wide = sent(binding, engaged=True, acceleration=0.7)
    assert int.from_bytes(wide.data[:2], "little") == Crc16Xmodem.calc([*wide.data[2:], 0xA0, 0x01]) ^ 0x9F5B
    assert (len(wide.data), wide.is_fd, wide.bitrate_switch) == (32, True, False)
    faster = Settings().changed({"bridge.signals": str(binding.path), "bridge.data_bitrate": 2_000_000})
    assert sent(binding_of(faster)).bitrate_switch
    assert sent(bind(WIDE + "messages: {WIDE: {bitrate_switch: true}}")).bitrate_switch


def test_a_users_checksum_by_name(bind, tmp_path, monkeypatch):
    (tmp_path / "own_sums.py").write_text(
        "def plain(frame_id, data): return (frame_id + sum(data)) % 16\n"
        "def large(frame_id, data): return 16\n"
        "def fragile(frame_id, data): return 1 // (1 - data[1] // 16)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)

    def with_sum(name):
        return bind(ACCELERATION + f"protection: {{ASK: {{crc: HIGH, algorithm: 'own_sums:{name}'}}}}")

    data = sent(with_sum("plain"), engaged=True, acceleration=1.0).data
    assert data[7] >> 4 == (290 + sum(data[:7])) % 16
    with pytest.raises(InputError, match="returned 16, not a whole number of 4 bits"):
        with_sum("large")
    with pytest.raises(InputError, match="did you mean 'plain'"):
        with_sum("plan")
    with pytest.raises(PluginFailed, match=r"own_sums:fragile.* ZeroDivisionError"):
        sent(with_sum("fragile"), engaged=True)


@pytest.mark.parametrize(
    ("signals", "cause"),
    [
        (ACCELERATION + "  engine_torque: ASK.TORQUE", "either engine_torque or acceleration"),
        (ACCELERATION.replace("ASK.ACCEL", "{signal: ASK.ACCEL, otherwise: 9}"), "otherwise: cannot hold 9"),
        (ACCELERATION.replace("DASH.GAS", "{signal: DASH.GAS, optional: true}"), "accelerator_pedal is optional"),
        (ACCELERATION.replace(" acceleration", " engine_torque: ASK.TORQUE\n  brake_acceleration"), "needs braking"),
        ("state: {speed: {signal: DASH.LEFT, optional: true}}", "cannot be optional"),
        ("state: {speed: {signal: DASH.LEFT, plus: [DASH.RIHGT]}}", "did you mean 'RIGHT'"),
        (ACCELERATION + "messages: {ASK: {period_s: 20ms}}", "messages: ASK: period_s: expected a finite number"),
        (ACCELERATION + "messages: {ASK: {fill: 256}}", "fill: expected a whole number from 0 to 255"),
        (ACCELERATION + "messages: {DASH: {source: 0}}", "only a J1939 message"),
        (ACCELERATION + "messages: {WIDE: {period_s: 1}}", "neither state nor command"),
        (ACCELERATION + "protection: {ASK: {counter: COUNT, counter_range: [0, 16]}}", "from 0 to 15"),
        (ACCELERATION + "protection: {ASK: {crc: BYTE, algorithm: honda}}", "has 8 bits, but honda gives 4"),
        (ACCELERATION + "protection: {ASK: {crc: BYTE, algorithm: vw}}", "data_ids and the algorithm vw go together"),
        (ACCELERATION + "protection: {ASK: {crc: BYTE, algorithm: vw, data_ids: 1}}", "vw needs a counter"),
    ],
)
def test_a_wrong_map_is_refused_with_its_cause(bind, signals, cause):
    with pytest.raises(InputError, match=f"map.yaml: .*{cause}"):
        bind(signals)
