"""A set speed that changes on the way."""

import numpy as np
import pytest

from ecocoast_ros.core.messages import EcuCommand, VehicleState
from ecocoast_ros.core.timing import Timing
from ecocoast_ros.horizon import preview as previews
from ecocoast_ros.horizon.set_speed import with_set_speed
from ecocoast_ros.plants.dynamic import DynamicPlant
from ecocoast_ros.plants.paper import PaperPlant
from ecocoast_ros.settings import Settings
from ecocoast_ros.wiring import load_road, make_previewer
from support import road

# A town at 45 km/h, and a climb that needs a run-up.
ROUTE = road((900, 0.0, 80), (300, 0.0, 45), (900, 0.0, 80), (300, 0.07, 80), (1600, 0.0, 80))


def previewer(set_speed_kmh=None):
    settings = Settings(set_speed_kmh=set_speed_kmh)
    return make_previewer(settings, load_road(settings, ROUTE), Timing())


def at(distance_m, vehicles_kmh=0.0):
    return VehicleState(0, 0.0, 0.0, distance_m, 20.0, set_speed_mps=vehicles_kmh / 3.6)


def content(preview):
    arrays = (preview.distance_m, preview.grade, preview.reference_speed_mps)
    return [each.tolist() for each in arrays], preview.ends, preview.outside, preview.outside_next


@pytest.mark.parametrize("section_steps", [8000, 50])
@pytest.mark.parametrize(("before_kmh", "after_kmh"), [(None, 55), (55, 88), (30, 70), (80, 40), (80, 120)])
def test_a_change_gives_the_previews_of_a_drive_that_began_with_it(monkeypatch, section_steps, before_kmh, after_kmh):
    monkeypatch.setattr(previews, "_SECTION_STEPS", section_steps)
    monkeypatch.setattr(previews, "_MARGIN_STEPS", 120)
    changed, unchanged, expected = previewer(before_kmh), previewer(before_kmh), previewer(after_kmh)
    changed.change(set_speed_kmh=after_kmh)
    places = [*np.arange(0, 4000, 35.0), 4000, 4010, 100]
    assert [content(changed.preview(at(m))) for m in places] == [content(expected.preview(at(m))) for m in places]
    assert content(changed.preview(at(0))) != content(unchanged.preview(at(0)))


def test_the_later_change_holds_whoever_made_it():
    source = previewer(80)

    def kmh(vehicles_kmh):
        preview = source.preview(at(100, vehicles_kmh))
        assert preview.reference_speed_mps[0] == preview.set_speed_mps
        return round(3.6 * preview.set_speed_mps, 3)

    assert [kmh(each) for each in (0, 70, 70, 255, float("nan"), -3, 0)] == [80, 70, 70, 70, 70, 70, 70]
    source.change(set_speed_kmh=60)
    assert [kmh(each) for each in (70, 0, 70.05, 71)] == [60, 60, 60, 71]


def test_the_band_is_the_controllers_own_until_it_is_changed():
    source = previewer()
    assert (source.preview(at(0)).band_mps, source.preview(at(0)).set_speed_mps) == (0, 0)
    source.change(band_kmh=3.6)
    source.change(set_speed_kmh=72)
    assert (source.preview(at(0)).band_mps, source.preview(at(0)).set_speed_mps) == (1, 20)


@pytest.mark.parametrize("kind", [PaperPlant, DynamicPlant])
def test_the_simulated_driver_follows(kind):
    settings = Settings(auto_engage=False)
    level, plant = load_road(settings, road((400, 0.0, 80))), kind(settings)
    state = plant.start(level)
    plant.follow(with_set_speed(level, 60, settings.vehicle))
    while not state.finished:
        state = plant.advance(EcuCommand(state.step, state.time_s))
    assert 3.6 * state.speed_mps == pytest.approx(60, abs=0.5)
