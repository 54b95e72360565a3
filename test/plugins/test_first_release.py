"""What the manual of release 0.1 shows, used as that release took it."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from ecocoast_ros.moved import MOVED
from support import road

SHOWN = {
    "settings": "Settings Settings.changed Settings.to_dict load_settings CONTROLLERS",
    "vehicle": "Vehicle Vehicle.car load_vehicle STRATEGIES",
    "routes": "Route ReadOptions load_route write_route fetch_wuhan",
    "solvers": "Problem Solution solve",
    "solvers.reference": "build_model",
    "simulation": "simulate Drive",
    "simulation.optimum": "optimize",
    "errors": "EcoCoastError InputError OutputError NoFeasiblePlan RunFailed",
    "can.decoder": "StateDecoder",
    "can.replay": "replay_states",
    "can.signal_map": "load_binding",
    "control.situation": "Controller Situation",
    "control.controllers": "make_controller",
    "nodes.graph": "ROLES",
}


@pytest.mark.parametrize("module", SHOWN)
def test_every_name_that_it_shows_is_there(module):
    for path in SHOWN[module].split():
        found = import_module(f"ecocoast_ros.{module}")
        for name in path.split("."):
            assert hasattr(found, name), path
            found = getattr(found, name)


def test_the_old_modules_import_first_in_a_new_process():
    modules = ", ".join(f"ecocoast_ros.{name}" for name in MOVED if name != "nodes.launching")  # that needs launch
    code = f"from ecocoast_ros.control import situation; import {modules}; print(situation.Controller.__module__)"
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True)
    assert done.stdout == "ecocoast_ros.controllers.base\n", done.stderr


def test_a_controller_of_its_time_drives_by_the_old_way_and_by_name():
    from ecocoast_ros.control.road import load_road
    from ecocoast_ros.control.situation import Controller
    from ecocoast_ros.settings import Settings
    from ecocoast_ros.simulation import simulate
    from ecocoast_ros.simulation.loop import drive_road
    from ecocoast_ros.solvers import Solution
    from ecocoast_ros.vehicle.physics import holding_torque

    class Holding(Controller):
        def __init__(self, settings):
            self._limit_nm = settings.vehicle.max_engine_torque_nm

        def decide(self, situation):
            torque_nm = min(holding_torque(situation.model, situation.speed_mps), self._limit_nm)
            plan = situation.one_step((True, torque_nm, 0.0))
            return Solution(plan.engine_on, plan.engine_torque_nm, plan.brake_torque_nm, plan.speed_mps, 0.0)

    settings, level = Settings(), road((100, 0.0, 75))
    old = drive_road(load_road(settings, level), settings, Holding(settings))
    new = simulate(settings, level, controller=Holding(settings))
    for drive in (old, new):
        assert drive.summary["eco_share"] == 1 and drive.trace["speed_mps"] == pytest.approx(75 / 3.6)


def test_its_example_for_can_logs(tmp_path):
    from ecocoast_ros.can.decoder import StateDecoder
    from ecocoast_ros.can.replay import replay_states
    from ecocoast_ros.can.signal_map import load_binding
    from ecocoast_ros.vehicle import load_vehicle

    dbc, signals, log = (str(tmp_path / name) for name in ("car.dbc", "car.yaml", "drive.log"))
    Path(dbc).write_text(
        'BO_ 256 CAR: 4 X\n SG_ V : 0|8@1+ (1,0) [0|255] "km/h" X\n SG_ F : 8|8@1+ (1,0) [0|255] "g/s" X\n'
        ' SG_ B : 16|1@1+ (1,0) [0|1] "" X\n SG_ A : 17|1@1+ (1,0) [0|1] "" X\n'
    )
    Path(signals).write_text("state: {speed: CAR.V, fuel_rate: CAR.F, brake_pedal: CAR.B, accelerator_pedal: CAR.A}")
    Path(log).write_text("".join(f"({1 + tick / 100:.6f}) can0 100#48020000\n" for tick in range(201)))
    decoder = StateDecoder(load_binding(dbc, signals), load_vehicle("suv"), start_m=0, valid_s=0.2)
    states = list(replay_states(log, decoder, period_s=0.05))
    assert (states[-1].distance_m, states[-1].fuel_g) == pytest.approx((40, 4), rel=0.03)
    assert decoder.fuel_source and decoder.bad_frames == 0
