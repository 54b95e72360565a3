import csv

import numpy as np
import pytest

from ecocoast_ros.routes import load_route
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.studies.contest import compare
from ecocoast_ros.studies.lab import Lab
from ecocoast_ros.studies.rivals import cruising_stretches
from ecocoast_ros.wiring import load_road
from engines import assert_obeys_table
from support import ecocoast, road


def contest_of(settings, route, **options):
    with Lab(settings, route) as lab:
        return compare(
            lab,
            "",
            cruising_stretches(load_road(settings, route), settings),
            {0: settings},
            ["pulse", "eco"],
            **options,
        )[0]


def test_rolling_brakes_only_at_the_top_of_the_band_and_burns_nothing_on_the_overrun():
    settings = Settings(vehicle="truck_diesel", controller="rolling", strategy="start_stop")
    trace = simulate(settings, road((200, 0.0, 80), (900, -0.03, 80), (900, 0.0, 80))).trace
    kmh, braking = 3.6 * trace["speed_mps"][1:], trace["brake_torque_nm"][:-1] > 0
    assert braking.any() and kmh[braking] == pytest.approx(85) and kmh[-1] == pytest.approx(80)
    assert np.diff(trace["fuel_g"])[kmh > 80.01].sum() == 0 and trace["gear"].all()
    assert_obeys_table(trace, settings.vehicle, "fuel_cut")


@pytest.mark.parametrize("strategy", ["fuel_cut", "eco_roll", "start_stop"])
def test_blind_pulses_use_the_whole_band(strategy):
    settings = Settings(vehicle="suv_petrol", controller="pulse", strategy=strategy)
    trace = simulate(settings, road((1500, 0.0, 75))).trace
    assert (3.6 * trace["speed_mps"].min(), 3.6 * trace["speed_mps"].max()) == pytest.approx((70.2, 79.8), abs=0.21)
    assert_obeys_table(trace, settings.vehicle, strategy)


def test_down_a_hill_the_study_gives_grams_and_says_why(tmp_path, capsys):
    (tmp_path / "down.csv").write_text("distance_m,grade\n0,-0.03\n100,0\n")
    options = "--route", tmp_path / "down.csv", "--set-speed-kmh", 75, "--out", tmp_path / "out"
    assert ecocoast("study", "savings", *options) == 0
    answer = capsys.readouterr().out.splitlines()[0]
    assert " g of fuel" in answer and "No share is given" in answer
    with (tmp_path / "out/savings.csv").open() as file:
        assert {row["saving (%)"] for row in csv.DictReader(file)} == {""}
    assert "eco saves (g)" in (tmp_path / "out/savings_by_strategy.csv").read_text()


# The rival's fuel, the ceiling and the blind saving are those of an independent implementation.
@pytest.mark.parametrize(
    ("name", "strategy", "rival_g", "ceiling", "blind"),
    [("suv_toyota25", "eco_roll", 503.3, 6.9, 5.4), ("truck_vecto325", "start_stop", 3165.2, 9.5, 1.2)],
)
def test_savings_on_measured_engines(reference_data, name, strategy, rival_g, ceiling, blind):
    vehicle, kmh = str(reference_data / f"engines/{name}.yaml"), 80 if "truck" in name else 75
    settings = Settings(vehicle=vehicle, strategy=strategy, set_speed_kmh=kmh)
    contest = contest_of(settings, load_route(reference_data / "wuhan/route.csv"), tries_torques=False)
    assert contest.fuel_g("rolling") == pytest.approx(rival_g, rel=0.003)
    assert contest.saved_percent("ceiling") == pytest.approx(ceiling, abs=0.4)
    assert ceiling - 0.5 <= contest.saved_percent("eco") <= ceiling + 0.2
    assert contest.saved_percent("pulse") >= blind - 0.5
