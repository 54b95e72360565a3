import json
import random

import numpy as np
import pytest
import yaml

from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import read_yaml, share_folder
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.vehicle import load_vehicle
from engines import bumpy_vehicle, table_rate
from support import road

SUV = read_yaml(share_folder() / "config/vehicles/suv.yaml")
LEVEL = road((1000, 0.0, 72))
RPM_AT_72 = 20 * 0.672 * 4.103 / 0.364 * 30 / np.pi
HOLDING_NM = (1870 * 9.8 * 0.011 + 0.373 * 1.205 * 2.58 * 200) * 0.364 / (0.94 * 0.672 * 4.103)


def friction_g_s(rpm, torque_nm):
    """An engine whose friction the paper's four terms cannot follow."""
    return rpm / 1000 * (0.15 + 0.006 * torque_nm)


def with_table(folder, points=None, without=(), **keys):
    points = points or [(rpm, torque) for rpm in (1000, 2500, 4000) for torque in (20, 150, 300)]
    rows = [f"{rpm},{torque},{friction_g_s(rpm, torque)}" for rpm, torque in points]
    (folder / "map.csv").write_text("\n".join(["engine_speed_rpm,torque_nm,fuel_g_s", *rows]))
    values = {name: value for name, value in SUV.items() if name not in ("fuel_coefficients", *without)}
    (folder / "v.yaml").write_text(yaml.safe_dump(values | {"fuel_table": "map.csv"} | keys))
    return load_vehicle(folder / "v.yaml")


def cruised(vehicle, route=LEVEL, **more):
    return simulate(Settings(**{"vehicle": vehicle, "controller": "cruise", "strategy": "fuel_cut"} | more), route)


@pytest.mark.parametrize("plant", ["paper", "dynamic"])
def test_a_table_is_interpolated_and_not_fitted(tmp_path, plant):
    summary = cruised(with_table(tmp_path), plant=plant).summary
    assert summary["fuel_corrected_g"] == pytest.approx(50 * friction_g_s(RPM_AT_72, HOLDING_NM), rel=4e-3)
    assert summary["warnings"] == []


def test_single_values_and_arrays_agree_with_the_rule():
    vehicle, chance = bumpy_vehicle(1), random.Random(0)
    points = np.array([(chance.uniform(500, 6500), chance.uniform(-40, 260)) for _ in range(200)])
    expected = [table_rate(vehicle, *point) for point in points]
    assert [vehicle.fuel_rate_g_s(*point) for point in points] == pytest.approx(expected, abs=1e-6)
    assert vehicle.powertrain.engine.rates_g_s(*points.T) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("wobble_rpm", [8, 700], ids=["unsteady bench", "scattered"])
def test_points_need_not_stand_in_exact_lines(tmp_path, wobble_rpm):
    chance = random.Random(1)
    grid = [(rpm, torque) for rpm in (1500, 2200, 2900, 3600) for torque in range(10, 260, 20)]
    vehicle = with_table(tmp_path, [(rpm + chance.uniform(-1, 1) * wobble_rpm, torque) for rpm, torque in grid])
    assert vehicle.fuel_rate_g_s(2400, 95) == pytest.approx(friction_g_s(2400, 95), rel=1e-3)


def test_driving_outside_the_table_is_reported(tmp_path):
    vehicle = with_table(tmp_path, [(rpm, torque) for rpm in (1800, 2500) for torque in (20, 90, 150)])
    (warning,) = cruised(vehicle).summary["warnings"]
    assert "1,000 m" in warning and "outside its fuel table" in warning and "1,447 rpm" in warning


def test_a_configuration_carries_its_table(tmp_path):
    settings = Settings(vehicle=with_table(tmp_path))
    (tmp_path / "map.csv").unlink()
    assert Settings().changed(json.loads(json.dumps(settings.to_dict()))) == settings
    assert settings.changed({"vehicle.fuel_coefficients": SUV["fuel_coefficients"]}).vehicle.powertrain.is_papers


def test_idle_and_restart_fuel_have_defaults_only_with_a_table(tmp_path):
    engine = with_table(tmp_path).powertrain.engine
    idle_g_s = 0.75 * 0.27 * 30 / 50  # on the slowest line, between motoring and 20 Nm
    assert (engine.idle_g_s, engine.restart_g) == pytest.approx((idle_g_s, 5 * idle_g_s))
    papers = load_vehicle("suv").powertrain.engine
    assert (papers.idle_g_s, papers.restart_g) == (0.2159, 0)


@pytest.mark.parametrize("plant", ["paper", "dynamic"])
@pytest.mark.parametrize("name", ["suv", "suv_petrol"])
def test_each_start_of_a_stopped_engine_costs_its_fuel(name, plant):
    settings = Settings(vehicle=name, controller="pulse", plant=plant)
    free, dear = (simulate(settings.changed({"vehicle.restart_fuel_g": g}), LEVEL).summary for g in (0, 2))
    assert dear["fuel_g"] - free["fuel_g"] == pytest.approx(2 * dear["restarts"], abs=1e-3) and dear["restarts"] > 0


def test_accessories_are_paid_for_in_every_mode(tmp_path):
    plain, loaded = (with_table(tmp_path, accessory_power_w=watts).powertrain for watts in (0, 1500))
    for_1500_w = 1500 * 0.006 / 1000 * 30 / np.pi
    for mode in (Actuation(True, 60.0, 0.0, 6), Actuation(True, 0.0, 0.0, 0), Actuation(False, 0.0, 0.0, 0)):
        assert loaded.fuel_rate_g_s(20, mode) - plain.fuel_rate_g_s(20, mode) == pytest.approx(for_1500_w, rel=0.06)
    cut = Actuation(False, 0.0, 0.0, 6)  # the wheels pay
    assert plain.clutch_nm(20, cut) - loaded.clutch_nm(20, cut) == pytest.approx(1500 / (RPM_AT_72 * np.pi / 30))


@pytest.mark.parametrize("controller", ["cruise", "eco", "mimpc"])
def test_coast_down_coefficients_replace_drag_and_rolling(tmp_path, controller):
    replaced = ("drag_coefficient", "frontal_area_m2", "air_density_kg_m3", "rolling_coefficient")
    vehicle = with_table(tmp_path, without=replaced, coast_down_n=[150, 4, 0.5])
    trace = cruised(vehicle, controller=controller, to_m=300).trace
    work_j = (trace["engine_torque_nm"] - 30 * (1 - trace["engine_on"]))[:-1].sum() * 5 * 0.94 * 0.672 * 4.103 / 0.364
    speed = trace["speed_mps"]
    road_j = 5 * (150 + 4 * speed + 0.5 * speed**2)[:-1].sum() + 935 * (speed[-1] ** 2 - 400)
    assert work_j == pytest.approx(road_j) and speed.mean() == pytest.approx(20, abs=0.4)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"coast_down_n": [150, 4]}, "coast_down_n: expected three numbers"),
        ({"coast_down_n": [35, 0.2, 0.0019]}, "the units are N and m/s"),
        ({"without": ["rolling_coefficient"]}, "missing rolling_coefficient, or else coast_down_n"),
        ({"without": ["engine_drag_nm"]}, "missing engine_drag_nm, or else engine_curves"),
        ({"accessory_power_w": 45_000}, "no torque left"),
        ({"engine_curves": 3}, "engine_curves: expected a file's name"),
        ({"engine_curve": "x.csv"}, "did you mean 'engine_curves'"),
    ],
)
def test_a_bad_powertrain_is_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=f"v.yaml: .*{words}"):
        with_table(tmp_path, **keys)


def test_a_laden_model_differs_only_in_mass_weight_and_load():
    model = load_vehicle().model("fuel_cut")
    assert model.laden(1.0, 2.0, 3.0) == model._replace(mass_kg=1.0, weight_n=2.0, extra_load_n=3.0)
