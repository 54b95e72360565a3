"""The ECU behind a leader: manoeuvres with a driver who does nothing."""

import pytest

from ecocoast_ros.controllers import Controller
from ecocoast_ros.settings import Settings
from ecocoast_ros.studies.manoeuvres import MANOEUVRES, Manoeuvre, meet


class Reckless(Controller):
    def decide(self, situation):
        return situation.one_step(situation.reaching(float(situation.reference_speed_mps[1]), on=True))


@pytest.mark.parametrize(
    ("vehicle", "controller", "name", "begins_s", "coasting"),
    [
        ("suv_petrol", "eco", "brakes at 3", 0.5, False),
        ("suv_petrol", "eco", "stands", 7.0, True),
        ("suv", "pulse", "brakes at 2", 9.0, True),
        ("suv", "acc", "brakes at 3.5 from the shortest gap", 0.5, False),
        ("truck_diesel", "acc", "brakes at 4 from 1 s", 0.5, False),
    ],
)
def test_it_stops_clear_of_the_leader(vehicle, controller, name, begins_s, coasting):
    outcome = meet(Settings().changed({"vehicle": vehicle, "controller": controller}), MANOEUVRES[name], begins_s)
    assert outcome.began_coasting == coasting
    assert outcome.least_gap_m > 2 and outcome.last.speed_mps == 0 and outcome.last.engine_on


def test_a_users_controller_in_a_laden_vehicle_is_stopped_on_a_descent():
    settings = Settings().changed({"vehicle": "suv_petrol", "plant": "dynamic", "dynamic.mass_error": 0.15})
    outcome = meet(settings, Manoeuvre(25.0, 105.0, 0.0), 3.0, grade=-0.05, controller=Reckless(settings))
    assert outcome.least_gap_m > 2 and outcome.last.speed_mps == 0


@pytest.mark.parametrize("name", ["brakes at 6 from 1 s", "stands too near"])
def test_where_braking_will_not_do_the_warning_comes_at_once(name):
    outcome = meet(Settings().changed({"controller": "cruise"}), MANOEUVRES[name], 0.5)
    assert outcome.needed_mps2 > 3.5 and outcome.warned_after_s <= 0.2
