"""Whole drives across an emulated bus, against the same drives without one."""

from dataclasses import replace

import cantools
import pytest
from can_rig import Rig
from crccheck.crc import Crc8SaeJ1850
from j1939_truck import TC1, TSC1, XBR, bits, is_signed_rightly

from ecocoast_ros.can.emulation import EmulatedVehicle
from ecocoast_ros.can.encoder import CommandEncoder
from ecocoast_ros.can.signal_map import binding_of
from ecocoast_ros.core.messages import EcuCommand, VehicleState
from ecocoast_ros.files import share_folder
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.wiring import load_road
from support import road

ECO = Settings(controller="eco", plant="dynamic", set_speed_kmh=75)
TRUCK = ECO.changed({"vehicle": "truck_diesel", "strategy": "eco_roll", "bridge.signals": "j1939"})
CAR = ECO.changed({"vehicle": "suv_petrol", "strategy": "eco_roll", "bridge.signals": "car"})
HILL = road((150, 0.005, 75), (300, -0.011, 75), (150, -0.06, 75))


def drive(settings, route=HILL):
    rig = Rig(settings, route)
    summary = rig.drive()
    assert summary["handbacks"] == [] and summary["eco_share"] > 0.95
    assert summary["fuel_g"] == pytest.approx(rig.truths[-1].fuel_g, rel=0.01)
    assert rig.vehicle.bad_frames == rig.bridge.decoder.bad_frames == 0
    return rig, summary


@pytest.mark.parametrize("settings", [TRUCK, CAR], ids=["truck", "car"])
def test_the_bus_does_not_change_a_drive(settings):
    """By cruise control and without noise, which alone moves the fuel on so short a road."""
    settings = settings.changed({"controller": "cruise", "dynamic.speed_noise_mps": 0})
    route = road((250, 0.012, 75), (200, -0.05, 75))
    summary, without = drive(settings, route)[1], simulate(settings, route).summary
    assert summary["fuel_g"] == pytest.approx(without["fuel_g"], rel=0.01)
    assert summary["time_s"] == pytest.approx(without["time_s"], rel=0.005)


def test_eco_drives_the_truck_by_torque_brake_demand_and_clutch():
    rig, summary = drive(TRUCK)
    assert summary["couplings"] > 0 and any(state.gear == 0 for state in rig.truths)
    frames = {key: [each for _, each in rig.sent if each.arbitration_id == key] for key in (TSC1, XBR, TC1)}
    assert all(map(is_signed_rightly, frames[TSC1] + frames[XBR]))
    assert any(bits(each, 20, 2) == 2 for each in frames[XBR]) and any(s.brake_torque_nm > 1000 for s in rig.truths)


def test_eco_drives_the_car_by_acceleration():
    rig, _ = drive(CAR)
    database = cantools.database.load_file(share_folder() / "config" / "car.dbc")
    asked = [database.decode_message(0x150, each.data) for _, each in rig.sent]
    assert all(each.data[7] == Crc8SaeJ1850.calc(each.data[:7]) for _, each in rig.sent)
    assert any(each["FREEWHEEL"] for each in asked) and any(state.gear == 0 for state in rig.truths)
    assert [each["COUNTER"] for each in asked] == [n % 16 for n in range(len(asked))]
    assert len(asked) == pytest.approx(50 * rig.states[-1].time_s, rel=0.01)


def test_a_map_without_the_optional_signals_drives_as_well(tmp_path):
    lines = (share_folder() / "config" / "signals" / "ecocoast.yaml").read_text().splitlines(keepends=True)
    optional = ("MOTION.ENGAGED", "MOTION.ENGINE_ON", "TORQUES", "ODOMETER")
    (tmp_path / "few.yaml").write_text("".join(line for line in lines if not any(word in line for word in optional)))
    level = road((500, 0.0, 75))
    rigs = [Rig(ECO.changed({"bridge.signals": name}), level) for name in ("ecocoast", str(tmp_path / "few.yaml"))]
    whole, few = (rig.drive() for rig in rigs)
    assert {"engaged", "engine_on", "engine_torque_nm", "brake_torque_nm"} <= set(rigs[1].states[-1].unreported)
    assert few["restarts"] == whole["restarts"] > 0 and few["handbacks"] == []
    assert few["fuel_corrected_g"] == pytest.approx(whole["fuel_corrected_g"], rel=0.01)


def test_a_long_descent_ends_in_an_announced_hand_back():
    settings = TRUCK.changed({"controller": "cruise", "bridge.brake_energy_j_kg": 90})
    rig = Rig(settings, road((450, -0.04, 75)))
    assert [handback["reason"] for handback in rig.drive()["handbacks"]] == ["brake_energy"]
    warned_s = next(status.time_s for status in rig.statuses if status.warning == "brake_energy")
    assert next(status.time_s for status in rig.statuses if status.reason == "brake_energy") >= warned_s + 2.95
    braked = [state for state in rig.truths if state.engaged]
    assert sum(state.brake_torque_nm / 0.492 * state.speed_mps * 0.05 for state in braked) < 90 * 40_000


@pytest.mark.parametrize("cause", ["time-out", "pedal", "checksum", "counter", "address"])
def test_the_emulated_truck_has_checks_of_its_own_and_then_wants_a_release(cause):
    binding, cruising = binding_of(TRUCK), VehicleState(0, 0.0, 0.2, 0.0, 20.0, gear=12)
    truck, encoder = EmulatedVehicle(binding, TRUCK, load_road(TRUCK, HILL)), CommandEncoder(binding)
    readings = {"EC1.REFERENCE_TORQUE": 2500.0, "EEC3.FRICTION_TORQUE": 5.0}

    def request(engaged=True):
        (tsc1,) = [message for message in binding.command if message.name == "TSC1"]
        return encoder.encode([tsc1], {"engaged": engaged, "engine_torque": 1000.0}, readings)[0]

    def follows(frames, now_s):
        for each in frames:
            truck.hear(each, now_s)
        return isinstance(truck.command(now_s), EcuCommand)

    truck.report(cruising)
    good = request()
    assert follows([good], 0.0) and follows([], 0.19)
    bad = [request() for _ in range(5 * (cause in ("checksum", "address")))] + [good] * 5 * (cause == "counter")
    for each in bad:
        each.data[3] ^= cause == "checksum"
        each.arbitration_id += cause == "address"
    truck.report(replace(cruising, brake_pedal=cause == "pedal"))
    assert not follows(bad, 0.21 if cause in ("time-out", "address") else 0.19)
    truck.report(cruising)
    assert not follows([request(), request()], 0.3)
    assert not follows([request(engaged=False)], 0.3) and follows([request()], 0.3)
