"""An ECU on a bench. Its times are multiples of 1/16 s, which floats hold exactly, so that edges can be tested."""

from dataclasses import replace
from functools import cache

import numpy as np

from ecocoast_ros.core.messages import Plan, TcuCommand, VehicleState
from ecocoast_ros.safety.ecu import Ecu
from ecocoast_ros.safety.inputs import EcuSettings
from ecocoast_ros.settings.gate import GateSettings
from ecocoast_ros.vehicle import load_vehicle

PERIOD_S = 1 / 16
LIVES = {"state_valid_s": 0.25, "command_valid_s": 0.25, "plan_valid_s": 0.5, "preview_valid_s": 0.75}
OFF = {"engine_on": False, "engine_torque_nm": 0.0}
BRAKING = {"engine_on": False, "engine_torque_nm": 0.0, "brake_torque_nm": 400.0}
vehicle_named = cache(load_vehicle)


class Rig:
    """The vehicle does 16 m/s, a metre in each period, and follows what the ECU last sent."""

    def __init__(self, vehicle="suv", strategy="start_stop", *, simulated_start=False, in_time=False, **gate):
        self.settings = EcuSettings(
            vehicle=vehicle_named(vehicle) if isinstance(vehicle, str) else vehicle,
            strategy=strategy,
            min_off_m=20.0,
            gate=GateSettings(**{**LIVES, "limit_rates": False, **gate}),
            in_time=in_time,
            simulated_start=simulated_start,
        )
        self.ecu, self.origin_s = Ecu(self.settings), 1024.0
        self.step, self.time_s, self.distance_m, self.speed_mps = -1, -PERIOD_S, 99.0, 16.0
        self.sent = self.status = None

    @property
    def now_s(self):
        return self.origin_s + self.time_s

    @property
    def demand(self):
        return self.sent.engine_on, self.sent.engine_torque_nm, self.sent.brake_torque_nm, self.sent.gear

    def wait(self, seconds):
        self.time_s += seconds
        self.distance_m += self.speed_mps * seconds
        return self

    def hear(self, message):
        self.ecu.hear(message, self.now_s)
        return message

    def next_state(self, **fields):
        self.step += 1
        engaged = self.sent is not None and self.sent.engaged
        state = VehicleState(self.step, self.time_s, self.time_s + 0.25, self.distance_m, self.speed_mps)
        return replace(state, **{"engaged": engaged, **fields})

    def state(self, **fields):
        return self.hear(self.wait(PERIOD_S).next_state(**fields))

    def command(self, **fields):
        return self.hear(replace(TcuCommand(self.step, self.time_s + 0.25, self.time_s + 0.75, True, 50.0), **fields))

    def plan(self, **fields):
        """55 Nm for 5 m from here, then 5 m of braking with the engine off."""
        points = self.distance_m + np.array([0.0, 5, 10])
        controls = np.array([True, False]), np.array([55.0, 0]), np.array([0.0, 30])
        return self.hear(replace(Plan(self.step, self.time_s + 0.5, points, np.full(3, 16.0), *controls), **fields))

    def tick(self, request=None, **options):
        self.sent, self.status = self.ecu.tick(self.now_s, request, **options)
        return self.status

    def cycle(self, command=None, *, request=None, times=1, **state):
        """A state, its answer and a tick. With `command=False` the controller is silent."""
        for _ in range(times):
            self.state(**state)
            if command is not False:
                self.command(**command or {})
            self.tick(request)
        return self.status

    def engage(self, command=None):
        self.cycle(command, request=True)
        assert self.cycle(command).state == "engaged"
        return self
