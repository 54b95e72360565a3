from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.errors import InputError, NoFeasiblePlan
from ecocoast_ros.settings import CONTROLLERS, Settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.wiring import load_road
from support import road

OUTSIDE = {
    "stop": (2, 0.0, 0),
    "reference_below_limit": (300, 0.0, 30),
    "reference_above_limit": (1500, 0.0, 110),
    "climb": (1200, 0.09, 75),
    "descent": (1500, -0.18, 75),
}


@pytest.mark.parametrize("plant", ["paper", "dynamic"])
@pytest.mark.parametrize("reason", OUTSIDE)
def test_the_driver_takes_over_and_gives_back(reason, plant):
    drive = simulate(Settings(plant=plant, controller="cruise"), road((600, 0.0, 75), OUTSIDE[reason], (900, 0.0, 75)))
    trace, (handback,) = drive.trace, drive.summary["handbacks"]
    assert handback["reason"] == reason and 350 < handback["distance_m"] <= 605
    assert trace["engaged"][-2] and trace["engine_on"][trace["engaged"] == 0].all()
    assert Reason[reason] in trace["reason"] and drive.summary["driver_m"][reason] > 0
    middle = trace["distance_m"].searchsorted(600 + OUTSIDE[reason][0] * 0.8)
    assert reason == "stop" or 3.6 * trace["speed_mps"][middle] == pytest.approx(OUTSIDE[reason][2], abs=2)


@pytest.mark.parametrize("plant", ["paper", "dynamic"])
def test_a_stop_takes_its_time_and_idle_fuel(plant):
    route = road((400, 0.0, 60), (2, 0.0, 0), (400, 0.0, 60))
    waiting = replace(route, stop_s=np.where(route.distance_m == 400, 30.0, 0.0))
    short, long = (simulate(Settings(plant=plant, controller="cruise"), each).summary for each in (route, waiting))
    assert long["time_s"] - short["time_s"] == pytest.approx(30, abs=0.1)
    assert long["fuel_g"] - short["fuel_g"] == pytest.approx(30 * 0.2159, abs=0.2)


def test_a_climb_that_a_run_up_masters_is_inside_and_a_short_sighted_controller_is_relieved_on_it():
    route = road((1500, 0.0, 60), (590, 0.06, 60), (600, 0.0, 60))  # the crest lies inside a coarse stage
    assert not load_road(Settings(), route).outside.any()
    assert simulate(Settings(preview_m=2000), route).summary["handbacks"] == []
    summary = simulate(Settings(), route).summary
    assert [handback["reason"] for handback in summary["handbacks"]] == ["climb"] and summary["fallbacks"] > 0


def test_a_small_share_names_the_limit_to_change():
    summary = simulate(Settings(), road((2000, 0.0, 110))).summary
    assert summary["eco_share"] == 0 and "max_speed_kmh" in summary["advice"]


def test_a_set_speed_keeps_the_towns_and_is_needed_without_speeds():
    route = road((500, 0.0, 110), (500, 0.0, 30))
    assert 3.6 * load_road(Settings(set_speed_kmh=75), route).reference_speed_mps[[50, 150]] == pytest.approx([75, 30])
    with pytest.raises(InputError, match="--set-speed-kmh"):
        load_road(Settings(), replace(route, reference_speed_mps=None))


def test_a_wall_is_an_error_and_not_a_stall():
    weak = Settings().changed({"vehicle.gear_ratios": [1.0, 0.672]})
    with pytest.raises(NoFeasiblePlan, match=r"cannot climb 30\.0 % even in first gear"):
        simulate(weak, road((1000, 0.3, 40)))


PIECES = st.tuples(st.integers(2, 400), st.floats(-0.15, 0.15), st.sampled_from([0, 8, 45, 50, 55, 70, 90, 91, 130]))


@hypothesis_settings(max_examples=60)
@given(
    st.lists(PIECES, min_size=1, max_size=5),
    st.sampled_from(CONTROLLERS),
    st.sampled_from(["suv", "truck"]),
    st.sampled_from(["paper", "paper", "dynamic"]),
)
def test_any_road_is_driven_to_its_end(pieces, controller, vehicle, plant):
    route = road(*pieces)
    drive = simulate(Settings(controller=controller, plant=plant).changed({"vehicle": vehicle}), route)
    assert drive.summary["completed"] and drive.summary["distance_m"] == pytest.approx(route.length_m)
    assert all(np.isfinite(column).all() for column in drive.trace.values())
    assert (np.diff(drive.trace["distance_m"]) > 0).all() and (np.diff(drive.trace["time_s"]) > 0).all()


@pytest.mark.parametrize("vehicle", ["suv", "truck"])
@pytest.mark.parametrize("name", ["vecto_LongHaul.vdri", "dg100_ontario_cut.gpx"])
def test_real_roads_are_driven_to_their_end(reference_data, name, vehicle):
    settings = Settings(route=str(reference_data / "routes" / name), controller="rules").changed({"vehicle": vehicle})
    drive = simulate(settings)
    assert drive.summary["completed"] and 0.1 < drive.summary["eco_share"] < 1
    assert all(np.isfinite(column).all() for column in drive.trace.values())
