"""The bridge in control of a truck whose frames are made by hand, on a clock that the test turns."""

import math
import random
from dataclasses import replace
from itertools import pairwise

import can
import cantools
import pytest
from can_rig import in_control
from j1939_truck import CLAIM, EEC2, TC1, TSC1, XBR, Truck, asks_for_torque, bits, frame, is_signed_rightly

from ecocoast_ros.can.bridge import Bridge
from ecocoast_ros.can.checking import check_bus
from ecocoast_ros.can.schedule import Beat
from ecocoast_ros.can.signal_map import load_binding
from ecocoast_ros.can.vehicle_port import VehiclePort
from ecocoast_ros.core.messages import EcuCommand, VehicleState
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import share_folder
from ecocoast_ros.settings import Settings
from ecocoast_ros.wiring import load_road
from support import road

TRUCK = Settings().changed({"vehicle": "truck", "strategy": "eco_roll", "bridge.signals": "j1939"})
DATABASE = cantools.database.load_file(share_folder() / "config" / "j1939.dbc")
PULLING = {"engaged": True, "engine_torque_nm": 1000.0}
BRAKING = {"engaged": True, "engine_on": False, "gear": 12, "brake_torque_nm": 9000.0}


class Bench:
    """It answers each state as an ECU would that asks for the same all the time."""

    def __init__(self, settings=TRUCK, grade=0.0, truck=None, ids=None, wait_s=0.7):
        settings = settings.changed({"bridge.transmit_ids": ids}) if ids is not None else in_control(settings)
        self.bridge = Bridge(settings, load_road(settings, road((3000, grade, 72))))
        self.truck, self.tick, self.state = truck or Truck(), 0, None
        self.bridge.start(0.0)
        self.at_start = self.run(wait_s)

    @property
    def now_s(self):
        return self.tick * 0.0100001

    def run(self, seconds, silent=False, **asked):
        """The frames that were sent."""
        sent = []
        for _ in range(round(100 * seconds)):
            for each in self.truck.frames(self.tick):
                if self.hear(each) and not silent:
                    self.bridge.command(EcuCommand(self.state.step, self.state.time_s + 0.2, **asked), self.now_s)
            sent += self.due()
            self.tick += 1
        return sent

    def hear(self, each):
        state = self.bridge.hear(each, self.now_s).state
        self.state = state or self.state
        return state

    def due(self):
        frames = self.bridge.frames(self.now_s)[0]
        for each in frames:
            each.timestamp = self.now_s
        return frames


def only(frames, frame_id):
    return [each for each in frames if each.arbitration_id == frame_id]


def last(frames, frame_id):
    return DATABASE.decode_message(frame_id, only(frames, frame_id)[-1].data)


def is_release(frames):
    """Three of each request that ask for nothing."""
    idle = {TSC1: lambda f: bits(f, 0, 2) == 0, XBR: lambda f: bits(f, 20, 2) == 0}
    idle[TC1] = lambda f: (bits(f, 4, 2), f.data[2]) == (0, 0xFF)
    return len(frames) == 9 and all([idle[key](f) for f in only(frames, key)] == [True] * 3 for key in idle)


def test_requests_have_their_periods_counters_checksums_and_unused_bits():
    bench = Bench()
    assert [each.arbitration_id for each in bench.at_start] == [CLAIM]
    sent = bench.run(2, **PULLING)
    assert [len(only(sent, each)) for each in (TSC1, XBR, TC1)] == [200, 100, 40]
    assert [bits(each, 56, 4) for each in only(sent, TSC1)] == [n % 8 for n in range(200)]
    assert [bits(each, 56, 4) for each in only(sent, XBR)] == [n % 16 for n in range(100)]
    assert all(is_signed_rightly(each) and each.is_extended_id for each in sent if each.arbitration_id != TC1)
    # 1000 Nm are 40 % of the reference, and the friction takes 6 % more.
    assert only(sent, TSC1)[-1].data[:7] == bytes([0xFE, 0xFF, 0xFF, 125 + 46, 0xFF, 0xFF, 0xFF])
    assert only(sent, TC1)[-1].data == bytes([0xCF, 0xFF, 125 + 12, *[0xFF] * 5])
    assert (last(sent, TSC1)["TORQUE"], last(sent, XBR)["MODE"]) == (46, 0)
    assert is_release(bench.run(1)) and bench.run(1) == bench.bridge.last_frames(bench.now_s) == []


def test_leaving_the_bus_releases():
    bench = Bench()
    bench.run(0.3, **PULLING)
    assert is_release(bench.bridge.last_frames(bench.now_s))


def test_coasting_asks_for_no_fuel_and_torque_waits_for_the_clutch():
    bench = Bench(truck=Truck(gear=12))
    sent = bench.run(0.2, engaged=True, engine_on=False, gear=12)
    assert (last(sent, TSC1)["TORQUE"], last(sent, TC1)["DISENGAGE_DRIVELINE"], bench.state.engine_on) == (0, 0, False)
    bench.truck.rpm = 600
    sent = bench.run(0.2, engaged=True, gear=0)
    assert (last(sent, TSC1)["TORQUE"], last(sent, TC1)["DISENGAGE_DRIVELINE"], bench.state.gear) == (0, 1, 0)
    bench.truck.gear = 0
    assert last(bench.run(0.3, gear=12, **PULLING), TSC1)["TORQUE"] == 6
    bench.truck.gear, bench.truck.rpm = 12, None
    assert last(bench.run(0.3, gear=12, **PULLING), TSC1)["TORQUE"] == 46


@pytest.mark.parametrize("grade", [0.0, -0.03, -0.08])
def test_a_brake_torque_becomes_the_acceleration_that_it_would_cause(grade):
    bench, angle = Bench(grade=grade), math.atan(grade)
    asked = last(bench.run(0.2, **BRAKING), XBR)
    force_n = 9000 / 0.492 + 150 * 0.96 * 2.64 / 0.492 + 0.5 * 0.56 * 1.205 * 10 * 20**2
    expected = -force_n / 40_000 - 9.8 * (math.sin(angle) + 0.0055 * math.cos(angle))
    assert asked["ACCELERATION"] == pytest.approx(expected, abs=0.001)
    assert (asked["MODE"], asked["RETARDER_MODE"]) == (2, 2)
    assert bench.state.brake_torque_nm == 9000


@pytest.mark.parametrize("override", ["brake", "clutch", "cruise", "accelerator"])
def test_no_torque_goes_out_from_the_moment_of_an_override_whatever_is_commanded(override):
    bench = Bench()
    assert asks_for_torque(only(bench.run(0.31, **PULLING), TSC1)[-1])
    heard = [bench.bridge.hear(each, bench.now_s) for each in replace(bench.truck, **{override: 1}).frames(10)]
    assert any(each.urgent and each.state for each in heard)
    # It was only a tap, and the publisher goes on as if it had not seen it.
    bench.truck.clutch = 0
    assert is_release(bench.due() + bench.run(1, **PULLING))
    assert bench.state.fault.startswith(("factory_cruise", f"{override}_pedal"))
    bench.run(0.2)
    assert not bench.state.fault and any(map(asks_for_torque, bench.run(0.2, **PULLING)))


def test_a_pedal_that_is_down_from_the_start_lets_nothing_out():
    assert Bench(truck=Truck(brake=1)).run(1, **PULLING) == []


@pytest.mark.parametrize("step", [0, 6000])
def test_a_command_must_answer_a_recent_state(step):
    bench = Bench()
    bench.bridge.command(EcuCommand(step, bench.state.time_s + 0.2, **PULLING), bench.now_s)
    assert bench.run(0.3, silent=True) == [] and bench.bridge.control.refused == 1


@pytest.mark.parametrize(
    "asked", [{"engine_torque_nm": 2400.0}, {"engine_torque_nm": math.nan}, {"brake_torque_nm": -50.0}]
)
def test_a_torque_that_the_vehicle_does_not_have_is_not_sent(asked):
    assert Bench().run(0.3, engaged=True, **asked) == []


def test_a_command_lives_from_its_arrival_whatever_it_claims_and_control_does_not_come_back():
    bench = Bench()
    began_s = bench.now_s
    bench.bridge.command(EcuCommand(bench.state.step, bench.state.time_s + 5, **PULLING), began_s)
    pulling = list(filter(asks_for_torque, bench.run(1, silent=True)))
    assert pulling[-1].timestamp - began_s == pytest.approx(0.2, abs=0.011)
    assert bench.run(0.5, **PULLING) == [] and bench.state.fault == "command_stale"


def test_when_the_brake_switch_fails_torque_ends_but_a_held_brake_goes_on():
    for asked, goes_on in ((PULLING, False), ({"engaged": True, "brake_torque_nm": 5000.0}, True)):
        bench = Bench()
        bench.run(0.3, **asked)
        bench.truck.brake = 2
        bench.run(0.3, **asked)
        assert bool(bench.run(0.2, **asked)) == goes_on


def test_two_publishers_release_until_there_is_one():
    bench = Bench()
    bench.run(0.3, **PULLING)
    bench.bridge.note_publishers(several=True)
    assert is_release(bench.run(0.5, **PULLING)) and bench.state.fault == "second_publisher"
    assert bench.run(0.2) == bench.run(0.2, **PULLING) == []


@pytest.mark.parametrize("rival", [frame(0, (0, 2, 0), source=0x2A, priority=3), frame(65135, source=0x2A)])
def test_another_node_at_our_address_ends_control_until_it_is_gone(rival):
    bench = Bench()
    bench.run(0.3, **PULLING)
    assert bench.bridge.hear(rival, bench.now_s).urgent
    assert is_release(bench.run(1, **PULLING)) and bench.state.fault == "second_sender"
    assert "another node uses our address 0x2a" in bench.bridge.trouble(bench.now_s).text
    assert bench.run(4) == bench.run(0.5, **PULLING) == []
    bench.run(1)
    assert any(map(asks_for_torque, bench.run(0.2, **PULLING)))


def test_an_address_that_is_taken_is_never_used_and_a_free_one_is():
    class WithCruiseControl(Truck):
        def frames(self, tick):
            return super().frames(tick) + [frame(65135, source=0x2A)] * (tick % 10 == 9)

    taken = Bench(truck=WithCruiseControl())
    assert taken.at_start == taken.run(1, **PULLING) == []
    sent = Bench(TRUCK.changed({"bridge.address": "0x2B"}), truck=WithCruiseControl()).run(0.3, **PULLING)
    assert {each.arbitration_id & 0xFF for each in sent} == {0x2B} and all(map(is_signed_rightly, only(sent, TSC1 + 1)))


@pytest.mark.parametrize(("ids", "ready_s"), [(f"{TSC1},{XBR},{TC1}", 0.3), (None, 0.55)])
def test_control_waits_until_a_holder_of_our_address_would_have_shown_itself(ids, ready_s):
    bench = Bench(ids=ids, wait_s=ready_s - 0.15)
    assert only(bench.run(0.1, **PULLING), TSC1) == [] and bench.state.fault == "can_not_ready"
    bench.run(0.15)
    assert any(map(asks_for_torque, bench.run(0.1, **PULLING)))


def test_claims_are_answered_only_where_the_id_is_listed_and_never_contested():
    request = can.Message(arbitration_id=0x18EAFFF9, data=[0x00, 0xEE, 0x00])
    bench, unlisted = Bench(), Bench(ids=f"{TSC1},{XBR},{TC1}")
    for each in (bench, unlisted):
        each.hear(request)
    assert [each.arbitration_id for each in bench.due()] == [CLAIM] and unlisted.at_start == unlisted.due() == []
    bench.hear(can.Message(arbitration_id=CLAIM, data=bytes(8)))
    bench.run(7)
    assert bench.run(0.3, **PULLING) == [] and bench.state.fault == "second_sender"


def test_our_own_echoes_and_other_nodes_requests_are_no_rivals():
    bench = Bench()
    for _ in range(50):
        for each in (*bench.run(0.01, **PULLING), frame(0, (0, 2, 3), source=0x03, priority=3)):
            bench.hear(each)
    assert not bench.state.fault and bench.bridge.trouble(bench.now_s) is None


def test_control_waits_for_the_reference_torque_and_ends_without_the_friction():
    bench = Bench(truck=Truck(reference_nm=None))
    assert bench.run(0.3, **PULLING) == [] and bench.state.fault == "can_not_ready"
    assert bench.bridge.trouble(bench.now_s).text == "control waits for a value of EC1.REFERENCE_TORQUE"
    bench.truck.reference_nm = 2000
    bench.run(4.2)
    assert last(bench.run(0.3, **PULLING), TSC1)["TORQUE"] == 56
    bench.truck.friction = 0xFE
    bench.run(1.2, **PULLING)
    assert bench.run(0.3, **PULLING) == [] and bench.state.fault == "can_not_ready"


def test_shadow_mode_sends_nothing_and_minds_no_rival():
    bench = Bench(TRUCK.changed({"strategy": "start_stop"}), ids="")
    bench.hear(frame(65135, source=0x2A))
    assert bench.run(0.3, **PULLING) == bench.bridge.last_frames(1.0) == []
    assert not bench.state.fault and "engaged" in bench.state.unreported


def test_the_service_brakes_heat_is_bounded_and_its_hand_back_announced():
    settings = TRUCK.changed({"bridge.brake_energy_j_kg": 100})
    bench, seen, energy_j = Bench(settings, grade=-0.03), [], 0.0
    for _ in range(150):
        energy_j += (
            sum(bits(each, 20, 2) == 2 for each in only(bench.run(0.1, **BRAKING), XBR)) * 0.02 * 9000 / 0.492 * 20
        )
        seen.append((bench.state.warning, bench.state.fault))
    warned, ended = seen.index(("brake_energy", "")), seen.index(("", "brake_energy"))
    assert ended - warned in (30, 31) and set(seen[:warned]) == {("", "")} and set(seen[ended:]) == {seen[ended]}
    assert energy_j == pytest.approx(100 * 40_000, rel=0.02)  # although the publisher never let go
    with_retarder = Bench(settings.changed({"bridge.retarder_power_w": 400_000}), grade=-0.03)
    with_retarder.run(15, **BRAKING)
    assert (with_retarder.state.warning, with_retarder.state.fault) == ("", "")


def test_a_beat_keeps_its_mean_when_woken_late_and_never_bursts():
    beat, now_s, times = Beat(0.01), 0.0, []
    for turn in range(1000):
        assert beat.take(now_s) and not beat.take(now_s)
        times.append(now_s)
        now_s = beat.next_s + (0.025 if turn % 20 == 0 else 0.001)
    assert times[-1] / 999 == pytest.approx(0.01, rel=0.001) and min(b - a for a, b in pairwise(times)) >= 0.005
    assert beat.take(now_s + 5) and beat.next_s == pytest.approx(now_s + 5.01)


@pytest.mark.parametrize("phase_s", [0.0, 0.01, 0.025, 0.04, 0.049])
def test_a_slow_speed_renews_the_state_at_once_whenever_the_pedals_come(phase_s):
    bench, jitter = Bench(ids=""), random.Random(0)
    pedal = frame(EEC2, (8, 8, 0))
    timed = [(0.7 + n / 10 + jitter.uniform(0, 0.01), Truck().ccvs()) for n in range(100)]
    timed += [(0.7 + phase_s + n / 20 + jitter.uniform(0, 0.01), pedal) for n in range(200)]
    heard = (bench.bridge.hear(each, now_s).state for now_s, each in sorted(timed, key=lambda each: each[0]))
    states = list(filter(None, heard))
    assert min(a.valid_until_s - b.time_s for a, b in pairwise(states)) > 0.06
    assert 170 <= len(states) <= 210


class OurFrames:
    def __init__(self):
        self._port = VehiclePort(load_binding(), 0.2)

    def frames(self, tick):
        return self._port.frames(VehicleState(0, tick / 100, 0.0, tick / 5, 20.0)) if tick % 5 == 0 else []


def test_our_own_frames_go_out_with_each_command_and_stop_for_a_second_sender():
    database = cantools.database.load_file(share_folder() / "config" / "ecocoast.dbc")
    bench = Bench(Settings(), truck=OurFrames())
    sent = bench.run(1, engaged=True, engine_on=False, brake_torque_nm=80.0)
    values = database.decode_message(0x210, sent[-1].data)
    assert len(bench.at_start) == 14 and len(sent) == 20
    assert [values[name] for name in ("ENGAGED", "ENGINE_ON", "ENGINE_TORQUE", "BRAKE_TORQUE")] == [1, 0, 0, 80]
    bench.hear(can.Message(arbitration_id=0x210, is_extended_id=False, data=bytes(8)))
    (release,) = bench.run(1, engaged=True)
    assert database.decode_message(0x210, release.data)["ENGAGED"] == 0 and bench.state.fault == "second_sender"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"strategy": "start_stop"},
            "start_stop must stop the engine, .*j1939.yaml cannot command; use --strategy eco_roll",
        ),
        ({"bridge.signals": "ecocoast"}, "eco_roll must declutch, .* use --strategy start_stop"),
        ({"bridge.transmit_ids": f"{TSC1},{XBR}"}, "these bridge.transmit_ids cannot command; use --strategy fuel_cut"),
        ({"bridge.transmit_ids": f"{XBR}"}, "must go out whole, and its IDs are 0xc00002a,0xc01032a,0xc040b2a"),
        ({"bridge.transmit_ids": f"{TSC1},{TC1},0x0C04002A"}, "does not send 0xc04002a"),
        ({"bridge.transmit_ids": f"{TSC1}", "bridge.address": "43"}, "its IDs are 0xc00002b.*0x2b, which --address"),
        ({"bridge.address": "0xFE"}, "bridge.address: expected a whole number from 0 to 250"),
        ({"bridge.signals": "j1993"}, "did you mean 'j1939'"),
        ({"bridge.signals": "toyota"}, "give its file with --dbc"),
    ],
)
def test_what_cannot_work_is_refused_before_the_bus_opens(changes, cause):
    with pytest.raises(InputError, match=cause):
        check_bus(TRUCK.changed({"can": "loopback", **changes}))


def test_only_shadow_mode_may_find_a_source_by_itself(tmp_path):
    text = (share_folder() / "config" / "signals" / "j1939.yaml").read_text()
    (tmp_path / "map.yaml").write_text(text.replace("{source: 0}", "{source: any}"))
    settings = TRUCK.changed({"bridge.signals": str(tmp_path / "map.yaml"), "can": "virtual:unopened"})
    check_bus(settings)
    with pytest.raises(InputError, match="control needs the source address of"):
        check_bus(in_control(settings))
