"""Hand-backs in whole drives."""

import numpy as np
import pytest

from ecocoast_ros.core.messages import EcuCommand, EcuStatus
from ecocoast_ros.plants.checking import RunningPlant
from ecocoast_ros.plants.handover import Finger
from ecocoast_ros.routes import Route
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.simulation.loop import ControlChain
from ecocoast_ros.wiring import load_road, make_controller, make_ecu, make_plant, make_previewer, make_tcu, timing_of
from support import road


def stop_at(place_m, grade=0.0):
    points = np.array([0, place_m - 5, place_m, place_m + 5, place_m + 50.0])
    return Route("stop", points, np.full(5, grade), np.array([20, 20, 0, 8, 8.0]))


def statuses_of(settings, route):
    way, told = load_road(settings, route), []
    chain = ControlChain(way, settings, make_controller(settings), timing_of(settings))
    plant = RunningPlant(make_plant(settings), way)
    while not plant.state.finished:
        plant.advance(chain.answer(plant.state, told.append))
    return [message for message in told if isinstance(message, EcuStatus)]


@pytest.mark.parametrize("plant", ["paper", "dynamic"])
def test_the_end_of_the_envelope_is_announced_three_seconds_ahead(plant):
    statuses = statuses_of(Settings(controller="cruise", plant=plant), stop_at(450))
    warned = next(status for status in statuses if status.warning)
    ended = next(status for status in statuses if not status.engaged)
    assert statuses[0].engaged and warned.warning == ended.reason == "stop"
    assert 3 <= ended.time_s - warned.time_s == pytest.approx(warned.handback_in_s, abs=0.1)


@pytest.mark.parametrize("plant", ["paper", "dynamic"])
def test_the_simulated_driver_takes_over_from_the_held_brake_at_once(plant):
    settings = Settings(controller="cruise", plant=plant).changed({"gate.limit_rates": True})
    assert [status.state for status in statuses_of(settings, stop_at(450, -0.05))].count("easing") == 1


def test_eco_without_its_map_hands_back_where_it_last_saw_the_envelope_end():
    settings = Settings(controller="eco", plant="dynamic")
    way, timing = load_road(settings, stop_at(450)), timing_of(settings)
    previewer, tcu = make_previewer(settings, way, timing), make_tcu(settings, make_controller(settings), timing)
    ecu, plant = make_ecu(settings), RunningPlant(make_plant(settings), way)
    preview, engaged_to_m = previewer.preview(plant.state), 0.0
    while not (state := plant.state).finished:
        for message in (state, *tcu.answer(state, preview)):
            ecu.hear(message, state.time_s)
        command, status = ecu.tick(state.time_s)
        engaged_to_m = state.distance_m if status.engaged else engaged_to_m
        plant.advance(command)
    assert status.reason == "stop" and 0 < preview.distance_m[-1] - engaged_to_m < 1.5


def test_a_noisy_speed_at_the_lowest_speed_causes_no_hand_back():
    summary = simulate(Settings(controller="cruise", plant="dynamic"), road((300, 0.0, 50))).summary
    assert (summary["handbacks"], summary["eco_share"]) == ([], 1)


def test_the_simulated_driver_repeats_a_press_that_goes_unanswered():
    finger = Finger()
    willing = [True] * 8 + [False, True]
    assert [finger.presses(k / 10, wish) for k, wish in enumerate(willing)] == [1, 1, 1, 1, 0, 0, 1, 1, 0, 1]


@pytest.mark.parametrize("plant", ["paper", "dynamic"])
def test_each_plant_has_that_finger(plant):
    settings = Settings(plant=plant)
    vehicle = RunningPlant(make_plant(settings), load_road(settings, road((300, 0.0, 75))))
    assert {vehicle.advance(EcuCommand(0, 0.0)).engage_button for _ in range(12)} == {True, False}
