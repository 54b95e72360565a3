"""A co-simulation FMU as the plant."""

import math
from dataclasses import replace
from pathlib import Path

from ecocoast_ros.core.controls import DECLUTCHED
from ecocoast_ros.core.limits import MAX_SPEED_MPS
from ecocoast_ros.core.timing import Timing
from ecocoast_ros.errors import InputError, PluginFailed
from ecocoast_ros.plants.driver import CREEP_MPS
from ecocoast_ros.plants.fmu_archive import Archive, read_archive
from ecocoast_ros.plants.fmu_instance import CallFailed, Instance
from ecocoast_ros.plants.fmu_variables import Port, bind
from ecocoast_ros.plants.timed import TICK_S, Actuation, Motion, TimedPlant
from ecocoast_ros.settings import Settings
from ecocoast_ros.settings.plants import MAX_FMU_STEP_S, PLANT_ERRORS

_STANDING_MPS = 0.1
_START_TOLERANCE_MPS = 2.0
_ROUNDING_S = 1e-9


class FmuPlant(TimedPlant):
    """Making one loads the FMU's binary. Asking the class for its timing does not."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        for name in PLANT_ERRORS:
            if getattr(settings.dynamic, name):
                raise InputError(f"dynamic.{name}: does not reach into an FMU; set its parameters in fmu.variables")
        self._archive = archive = read_archive(Path(settings.plant))
        file = Path(settings.fmu.variables) if settings.fmu.variables else None
        self._ports, self._parameters = bind(archive.path, archive.description, file, settings.vehicle.fuel_density_g_l)
        self._step_s = settings.fmu.step_s or _communication_step_s(archive)
        self._instance, self._used = Instance(archive), False

    @classmethod
    def check(cls, settings: Settings) -> None:
        cls(settings).close()

    @classmethod
    def timing(cls, settings: Settings) -> Timing:
        """An FMU does not tell how late it obeys, so it is taken to be as late as the dynamic plant."""
        return replace(super().timing(settings), dead_time_s=settings.dynamic.dead_time_s, lag_s=settings.dynamic.lag_s)

    def begin(self, speed_mps: float, actuation: Actuation) -> None:
        if self._used:
            self._instance.close()
            self._instance = Instance(self._archive)
        self._used, self._steps, inputs = True, 0, self._inputs(actuation, self._grades[0])
        self._output_mps, self._output_fuel_g_s = speed_mps, 0.0
        self._moved_to_s = self._acceleration_mps2 = 0.0
        try:
            self._instance.initialise({**self._parameters, self._ports["start_speed_mps"]: speed_mps}, inputs)
        except CallFailed as error:
            raise self._failure(str(error)) from None

    def move(self, actuation: Actuation, grade: float, seconds: float) -> Motion:
        """An FMU with long steps runs ahead, and its speed is interpolated."""
        inputs, fuel_g = self._inputs(actuation, grade), 0.0
        from_s, self._moved_to_s = self._moved_to_s, self.time_s + seconds
        while (ahead_s := self._steps * self._step_s - self._moved_to_s) < -_ROUNDING_S:
            fuel_g += self._output_fuel_g_s * (self._steps * self._step_s - from_s)
            from_s = self._steps * self._step_s
            self._step(inputs)
        fuel_g += self._output_fuel_g_s * (self._moved_to_s - from_s)
        speed = self._output_mps - self._acceleration_mps2 * ahead_s
        # Smooth friction never quite stops a model, and one that divides by its speed keeps it above a floor.
        at_floor = speed <= CREEP_MPS and self._acceleration_mps2 == 0
        if (speed <= _STANDING_MPS or at_floor) and actuation.engine_torque_nm <= 0:
            speed = 0.0
        return Motion(speed, fuel_g / seconds if "fuel_rate_g_s" in self._ports else None)

    def close(self) -> None:
        self._used = True
        self._instance.close()

    def _inputs(self, actuation: Actuation, grade: float) -> dict[Port, float]:
        values = {**actuation._asdict(), "grade": grade}
        if "gear" not in self._ports and actuation.gear != DECLUTCHED:
            # It is always in top gear, so it gets the torque that gives the same force there.
            ratios = self.settings.vehicle.gear_ratios
            values["engine_torque_nm"] *= ratios[actuation.gear - 1] / ratios[-1]
        return {self._ports[name]: float(value) for name, value in values.items() if name in self._ports}

    def _step(self, inputs: dict[Port, float]) -> None:
        before_mps = self._output_mps
        try:
            self._instance.write(inputs)
            self._instance.step(self._steps * self._step_s, self._step_s)
            self._output_mps = self._output("speed_mps", MAX_SPEED_MPS)
            self._output_fuel_g_s = self._output("fuel_rate_g_s") if "fuel_rate_g_s" in self._ports else 0.0
        except CallFailed as error:
            raise self._failure(str(error)) from None
        if self._steps == 0 and abs(self._output_mps - before_mps) > _START_TOLERANCE_MPS:
            start, speed = self._ports["start_speed_mps"].name, self._ports["speed_mps"].name
            raise self._failure(
                f"{start} was set to {before_mps:.1f} m/s, but {speed} starts at {self._output_mps:.1f} m/s;"
                " give their units in fmu.variables"
            )
        self._steps, self._acceleration_mps2 = self._steps + 1, (self._output_mps - before_mps) / self._step_s

    def _output(self, name: str, largest: float = math.inf) -> float:
        port = self._ports[name]
        value = self._instance.read(port)
        if not abs(value) < largest:
            shown = "NaN" if math.isnan(value) else f"{value / port.factor:g}, which no vehicle reaches"
            raise self._failure(f"its output {port.name} is {shown}")
        return value

    def _failure(self, cause: str) -> PluginFailed:
        return PluginFailed(
            f"{self._archive.path}: failed at {self._place_m:.0f} m, after {self.time_s:.2f} s: {cause}"
        )


def _communication_step_s(archive: Archive) -> float:
    """A whole number of the FMU's own steps, and a tick where that is possible."""
    own_s = archive.fixed_step_s
    if own_s is None:
        return TICK_S
    if own_s > MAX_FMU_STEP_S:
        raise InputError(
            f"{archive.path}: its step of {own_s:g} s is too long to control it by, the limit being"
            f" {MAX_FMU_STEP_S:g} s; if it can take shorter steps, set fmu.step_s"
        )
    return own_s * max(math.floor((TICK_S + _ROUNDING_S) / own_s), 1)
