"""What the controller makes of a real vehicle: its true speed, mass and load, and the effect of the delay."""

from collections import deque

from ecocoast_ros.core.arrays import clip
from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.core.timing import Timing
from ecocoast_ros.vehicle.physics import Model, slope_force
from ecocoast_ros.vehicle.powertrain import Powertrain

# For the speed (m/s), the described mass over the true one, and the missing load (m/s²).
_FIRST_DOUBT = 0.5, 0.15, 0.08
_DRIFT_PER_ROOT_S = 0.006, 0.0005, 0.002
_SPEED_RANGE, _LIGHTNESS_RANGE, _LOAD_RANGE = (0.0, 200.0), (0.3, 3.5), (-1.0, 1.0)
_LONGEST_GAP_S = 1.0
_ROLLING_MPS = 1.0  # a brake that holds a standing vehicle tells nothing of its mass


class _Covariance:
    """Of speed (v), lightness (m) and load (f). Written out, since numpy takes ten times as long for so few numbers."""

    def __init__(self) -> None:
        self.vv, self.mm, self.ff = (doubt**2 for doubt in _FIRST_DOUBT)
        self.vm = self.vf = self.mf = 0.0

    def restart_speed(self, noise_mps: float) -> None:
        self.vv, self.vm, self.vf = noise_mps**2, 0.0, 0.0

    def advance(self, elapsed_s: float, push_mps2: float) -> None:
        """J P Jᵀ + Q, where only the speed depends on the others."""
        by_m, by_f = elapsed_s * push_mps2, -elapsed_s
        vm, vf = self.vm + by_m * self.mm + by_f * self.mf, self.vf + by_m * self.mf + by_f * self.ff
        drift_v, drift_m, drift_f = _DRIFT_PER_ROOT_S
        self.vv += by_m * (self.vm + vm) + by_f * (self.vf + vf) + drift_v * drift_v * elapsed_s
        self.mm += drift_m * drift_m * elapsed_s
        self.ff += drift_f * drift_f * elapsed_s
        self.vm, self.vf = vm, vf

    def measure(self, noise_mps: float) -> tuple[float, float, float]:
        """Takes in a measured speed, and returns the gains."""
        vv, vm, vf = self.vv, self.vm, self.vf
        total = vv + noise_mps * noise_mps
        for_v, for_m, for_f = vv / total, vm / total, vf / total
        self.vv, self.vm, self.vf = vv - for_v * vv, vm - for_v * vm, vf - for_v * vf
        self.mm, self.mf, self.ff = self.mm - for_m * vm, self.mf - for_m * vf, self.ff - for_f * vf
        return for_v, for_m, for_f


class Observer:
    """A Kalman filter. Gravity accelerates every mass alike, so torque tells the mass and coasting the load."""

    def __init__(self, model: Model, powertrain: Powertrain, timing: Timing) -> None:
        self._powertrain = powertrain
        self._acted: Actuation | None = None
        self._described, self._timing = model, timing
        self._speed, self._lightness, self._load = 0.0, 1.0, 0.0
        self._covariance = _Covariance()
        self._last: VehicleState | None = None
        self._commands: deque[tuple[float, Actuation]] = deque()
        self.model = model  # with the estimated mass and load

    def update(self, state: VehicleState, acted: Actuation, grade: float | None) -> None:
        """`acted` is what engine, brake and gearbox did since the last state."""
        before, self._acted = self._acted or acted, acted
        last, self._last = self._last, state
        if last and state.time_s < last.time_s:  # the vehicle has started anew
            self._commands.clear()
        # The driver may be in any gear, and without the grade the load would take the blame for every hill.
        rolls = state.engaged and state.speed_mps > _ROLLING_MPS
        if last is None or not rolls or grade is None or not 0 < state.time_s - last.time_s < _LONGEST_GAP_S:
            self._speed = state.speed_mps
            self._covariance.restart_speed(self._timing.speed_noise_mps)
            return
        model, elapsed = self._described, state.time_s - last.time_s
        speed, lightness, load = self._speed, self._lightness, self._load
        push = self._powertrain.force_n(model, speed, 0.0, acted) / model.mass_kg
        expected = speed + elapsed * (lightness * push - float(slope_force(model, grade)) / model.mass_kg - load)
        expected -= self._powertrain.coupling_loss(model, speed, before, acted) * speed * lightness
        self._covariance.advance(elapsed, push)
        for_speed, for_lightness, for_load = self._covariance.measure(max(self._timing.speed_noise_mps, 0.005))
        surprise = state.speed_mps - expected
        self._speed = clip(expected + for_speed * surprise, *_SPEED_RANGE)
        self._lightness = clip(lightness + for_lightness * surprise, *_LIGHTNESS_RANGE)
        self._load = clip(load + for_load * surprise, *_LOAD_RANGE)
        mass_kg, weight_n = model.mass_kg / self._lightness, model.weight_n / self._lightness
        self.model = model.laden(mass_kg, weight_n, self._load * mass_kg)

    def commanded(self, time_s: float, controls: Actuation) -> None:
        self._commands.append((time_s, controls))
        while len(self._commands) > 1 and self._commands[1][0] <= time_s - self._timing.dead_time_s:
            self._commands.popleft()

    def predict(self, state: VehicleState, grade: float) -> tuple[float, float, float]:
        """The time, place and speed at which a command given now takes effect.

        Over the dead time the commands on their way act; a lag adds the present force for one time constant.
        """
        model, speed, dead_s, lag_s = self.model, self._speed, self._timing.dead_time_s, self._timing.lag_s
        if not state.engaged:
            return state.time_s, state.distance_m, speed
        slope = float(slope_force(model, grade))
        now = self._powertrain.force_n(model, speed, slope, self._acted) if self._acted else 0.0
        impulse, until = now * lag_s, state.time_s
        for sent_s, controls in reversed(self._commands):
            since = clip(sent_s, state.time_s - dead_s, until)
            impulse, until = impulse + self._powertrain.force_n(model, speed, slope, controls) * (until - since), since
        delay_s = dead_s + lag_s
        return state.time_s + delay_s, state.distance_m + speed * delay_s, speed + impulse / model.mass_kg
