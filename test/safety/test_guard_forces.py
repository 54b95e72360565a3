"""The acceleration that the guard's demands cause, on a level road and where something pulls the vehicle on."""

import pytest
from ecu_rig import vehicle_named

from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.core.following import Leader
from ecocoast_ros.core.messages import LeadVehicle, TcuCommand, VehicleState
from ecocoast_ros.safety.following import Lookout, brake_after_handback_nm, guarded
from ecocoast_ros.safety.gate import HANDED_BACK
from ecocoast_ros.safety.inputs import EcuSettings, Inputs, Sight
from ecocoast_ros.settings.gate import GateSettings

SETTINGS = EcuSettings(
    vehicle=vehicle_named("suv"), strategy="start_stop", min_off_m=20.0, gate=GateSettings(), has_traffic=True
)


def level_mps2(engine_nm, brake_nm, speed_mps=20.0):
    return (7.1203 * engine_nm - brake_nm / 0.364 - 201.6 - 0.5798 * speed_mps**2) / 1870


def allowed(demand, leader, pull_mps2=0.0):
    return guarded(SETTINGS, Sight(leader, pull_mps2), leader.own_speed_mps, demand, demand)


@pytest.mark.parametrize("pull_mps2", [0.0, 0.2, 1.0])
def test_at_the_least_gap_and_the_leaders_speed_it_does_not_gain(pull_mps2):
    demand = allowed(Actuation(True, 70.0, 0.0, 6), Leader(19.0, 20.0, 0.0, 20.0), pull_mps2)
    assert level_mps2(*demand[1:3]) + pull_mps2 == pytest.approx(0, abs=1e-3)


def test_an_engine_that_is_started_for_the_brakes_sake_gives_no_torque():
    assert allowed(Actuation(False, 0.0, 600.0, 0), Leader(90.0, 20.0, 0.0, 20.0)) == (True, 0, 600, 6)


def test_a_standing_vehicle_is_held_though_the_leader_is_far():
    demand = allowed(Actuation(True, 70.0, 0.0, 6), Leader(90.0, 20.0, 0.0, 0.0))
    assert level_mps2(*demand[1:3], speed_mps=0.0) == pytest.approx(-2, abs=1e-3)


@pytest.mark.parametrize("pull_mps2", [0.0, 0.5])
def test_after_a_hand_back_it_brakes_as_much_as_is_needed(pull_mps2):
    leader = Leader(103.0, 10.0, 0.0, 20.0)  # 10 m/s to lose within 100 m
    state, command = VehicleState(0, 0.0, 0.2, 0.0, 20.0), TcuCommand(0, 0.2, 0.2)
    brake_nm = brake_after_handback_nm(
        SETTINGS, Inputs(0.0, state, command, None, sight=Sight(leader, pull_mps2)), HANDED_BACK
    )
    assert level_mps2(0.0, brake_nm) + pull_mps2 == pytest.approx(-0.5, abs=1e-3)


def test_the_leader_is_seen_from_where_the_brake_will_act():
    lookout = Lookout(SETTINGS)
    for step, speed_mps in enumerate((19.5, 20.0)):
        time_s = step / 8
        lookout.hear_lead(LeadVehicle(step, time_s, time_s + 0.2, True, 50.0, 20.0), time_s)
        state = VehicleState(step, time_s, time_s + 0.2, 0.0, speed_mps, engine_torque_nm=120.0)
        sight = lookout.sight(state, time_s, time_s)
    assert sight.pull_mps2 == pytest.approx(0.5 - level_mps2(120, 0) / 8, abs=1e-3)
    assert sight.leader.own_speed_mps == pytest.approx(20 + 0.3 * (level_mps2(120, 0) + sight.pull_mps2), abs=1e-3)
