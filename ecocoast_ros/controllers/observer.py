"""What the controller makes of a real vehicle: its true speed, mass and load, and the effect of the delay."""

from collections import deque

import numpy as np

from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.core.timing import Timing
from ecocoast_ros.vehicle.physics import Model, slope_force
from ecocoast_ros.vehicle.powertrain import Powertrain

# For the speed (m/s), the described mass over the true one, and the missing load (m/s²).
_FIRST_DOUBT = np.array([0.5, 0.15, 0.08])
_DRIFT_PER_ROOT_S = np.array([0.006, 0.0005, 0.002])
_LOWEST, _HIGHEST = np.array([0.0, 0.3, -1.0]), np.array([200.0, 3.5, 1.0])
_LONGEST_GAP_S = 1.0
_ROLLING_MPS = 1.0  # a brake that holds a standing vehicle tells nothing of its mass


class Observer:
    """A Kalman filter. Gravity accelerates every mass alike, so torque tells the mass and coasting the load."""

    def __init__(self, model: Model, powertrain: Powertrain, timing: Timing) -> None:
        self._powertrain = powertrain
        self._acted: Actuation | None = None
        self._described, self._timing = model, timing
        self._estimate = np.array([0.0, 1.0, 0.0])
        self._covariance = np.diag(_FIRST_DOUBT**2)
        self._last: VehicleState | None = None
        self._commands: deque[tuple[float, Actuation]] = deque()

    @property
    def model(self) -> Model:
        model, (_, lightness, load) = self._described, self._estimate.tolist()
        mass = model.mass_kg / lightness
        return model._replace(mass_kg=mass, weight_n=model.weight_n / lightness, extra_load_n=load * mass)

    def update(self, state: VehicleState, acted: Actuation, grade: float | None) -> None:
        """`acted` is what engine, brake and gearbox did since the last state."""
        before, self._acted = self._acted or acted, acted
        last, self._last = self._last, state
        if last and state.time_s < last.time_s:  # the vehicle has started anew
            self._commands.clear()
        # The driver may be in any gear, and without the grade the load would take the blame for every hill.
        rolls = state.engaged and state.speed_mps > _ROLLING_MPS
        if last is None or not rolls or grade is None or not 0 < state.time_s - last.time_s < _LONGEST_GAP_S:
            self._estimate[0] = state.speed_mps
            self._covariance[0, :] = self._covariance[:, 0] = 0.0
            self._covariance[0, 0] = self._timing.speed_noise_mps**2
            return
        model, elapsed = self._described, state.time_s - last.time_s
        speed, lightness, load = self._estimate.tolist()
        push = self._powertrain.force_n(model, speed, 0.0, acted) / model.mass_kg
        self._estimate[0] += elapsed * (lightness * push - slope_force(model, grade) / model.mass_kg - load)
        self._estimate[0] -= self._powertrain.coupling_loss(model, speed, before, acted) * speed * lightness
        jacobian = np.array([[1.0, elapsed * push, -elapsed], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]])
        covariance = jacobian @ self._covariance @ jacobian.T + np.diag(_DRIFT_PER_ROOT_S**2 * elapsed)
        gain = covariance[0] / (covariance[0, 0] + max(self._timing.speed_noise_mps, 0.005) ** 2)
        self._estimate = np.clip(self._estimate + gain * (state.speed_mps - self._estimate[0]), _LOWEST, _HIGHEST)
        self._covariance = covariance - np.outer(gain, covariance[0])

    def commanded(self, time_s: float, controls: Actuation) -> None:
        self._commands.append((time_s, controls))
        while len(self._commands) > 1 and self._commands[1][0] <= time_s - self._timing.dead_time_s:
            self._commands.popleft()

    def predict(self, state: VehicleState, grade: float) -> tuple[float, float, float]:
        """The time, place and speed at which a command given now takes effect.

        Over the dead time the commands on their way act; a lag adds the present force for one time constant.
        """
        model, speed, dead_s, lag_s = self.model, float(self._estimate[0]), self._timing.dead_time_s, self._timing.lag_s
        if not state.engaged:
            return state.time_s, state.distance_m, speed
        slope = float(slope_force(model, grade))
        now = self._powertrain.force_n(model, speed, slope, self._acted) if self._acted else 0.0
        impulse, until = now * lag_s, state.time_s
        for sent_s, controls in reversed(self._commands):
            since = min(max(sent_s, state.time_s - dead_s), until)
            impulse, until = impulse + self._powertrain.force_n(model, speed, slope, controls) * (until - since), since
        delay_s = dead_s + lag_s
        return state.time_s + delay_s, state.distance_m + speed * delay_s, speed + impulse / model.mass_kg
