"""A vehicle as its file describes it."""

import math
from dataclasses import dataclass

from ecocoast_ros.core.controls import DECLUTCHED, NO_GEAR
from ecocoast_ros.errors import InputError
from ecocoast_ros.schema import Checked, required
from ecocoast_ros.vehicle.physics import Model

STRATEGIES = ("baseline", "fuel_cut", "start_stop")
KMH = 1 / 3.6  # in m/s


@dataclass(frozen=True, kw_only=True)
class Vehicle(Checked):
    name: str = required("Shown in results")
    mass_kg: float = required("Effective mass", 100, 200_000)
    drag_coefficient: float = required("Air drag coefficient", 0.01, 3)
    frontal_area_m2: float = required("Frontal area", 0.1, 20)
    air_density_kg_m3: float = required("Air density", 0.5, 2)
    rolling_coefficient: float = required("Rolling resistance coefficient", 0, 0.1)
    gravity_mps2: float = required("Gravitational acceleration", 9, 10.5)
    driveline_efficiency: float = required("Share of the engine's torque that reaches the wheels", 0.3, 1)
    wheel_radius_m: float = required("Wheel radius", 0.1, 1.5)
    gear_ratios: tuple[float, ...] = required("From first gear to the top gear, which eco control uses", 0.1, 50)
    final_drive_ratio: float = required("Final drive ratio", 0.5, 20)
    engine_inertia_kg_m2: float = required("Inertia that a restart spins up", 0, 20)
    engine_drag_nm: float = required("Drag of the coupled engine without fuel", 0, 2000)
    idle_speed_rpm: float = required("Below it the driver slips the clutch", 200, 3000)
    max_engine_speed_rpm: float = required("Above it the driver shifts up", 1000, 20_000)
    min_speed_kmh: float = required("Lowest speed under eco control", 20, 200)
    max_speed_kmh: float = required("Highest speed under eco control", 20, 250)
    max_engine_torque_nm: float = required("Engine torque limit under eco control", 1, 10_000)
    max_brake_torque_nm: float = required("Brake torque limit under eco control, at the wheels", 0, 200_000)
    full_engine_torque_nm: float = required("Engine torque that the driver has", 1, 10_000)
    full_brake_torque_nm: float = required("Brake torque that the driver has, at the wheels", 1, 1_000_000)
    fuel_density_g_l: float = required("Fuel density", 300, 1200)
    fuel_coefficients: tuple[float, ...] = required(
        "a1 to a4 of the fuel rate a1 + a2 n T + a3 n² T + a4 n T² in g/s, with n in 1000 rpm and T in Nm", 0, 100
    )
    fuel_fit_error_percent: float | None = required("Rms error of a fit to a fuel table, over its mean rate", 0, 1000)

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.fuel_coefficients) != 4 or not any(self.fuel_coefficients[1:]):
            raise InputError("fuel_coefficients: expected four numbers, of which one after the first is above 0")
        if list(self.gear_ratios) != sorted(self.gear_ratios, reverse=True):
            raise InputError("gear_ratios: must fall from first gear to top gear")
        if self.min_speed_kmh >= self.max_speed_kmh:
            raise InputError("min_speed_kmh: must be below max_speed_kmh")
        for low, high in (
            ("max_engine_torque_nm", "full_engine_torque_nm"),
            ("max_brake_torque_nm", "full_brake_torque_nm"),
            ("idle_speed_rpm", "max_engine_speed_rpm"),
        ):
            if getattr(self, low) > getattr(self, high):
                raise InputError(f"{low}: must not exceed {high}")
        if self._engine_share(self.gear_ratios[-1]) > 0.2:
            raise InputError("engine_inertia_kg_m2: a restart would take over a fifth of the vehicle's energy")

    @property
    def min_speed_mps(self) -> float:
        return self.min_speed_kmh / 3.6

    @property
    def max_speed_mps(self) -> float:
        return self.max_speed_kmh / 3.6

    def model(self, strategy: str, gear: int = -1) -> Model:
        """The constants of the equations, in top gear unless another is given by its index."""
        ratio = self.gear_ratios[gear]
        radians_per_m = ratio * self.final_drive_ratio / self.wheel_radius_m
        restart_loss = 1 - math.sqrt(1 - self._engine_share(self.gear_ratios[-1]))
        idle, n_t, n2_t, n_t2 = self.fuel_coefficients
        return Model(
            mass_kg=self.mass_kg,
            weight_n=self.mass_kg * self.gravity_mps2,
            rolling=self.rolling_coefficient,
            aero_n_s2_m2=0.5 * self.drag_coefficient * self.air_density_kg_m3 * self.frontal_area_m2,
            extra_load_n=0.0,
            drive_n_per_nm=self.driveline_efficiency * radians_per_m,
            brake_n_per_nm=1 / self.wheel_radius_m,
            krpm_per_mps=radians_per_m * 30 / math.pi / 1000,
            max_engine_nm=self.max_engine_torque_nm,
            max_brake_nm=self.max_brake_torque_nm,
            off_drag_nm=self.engine_drag_nm if strategy == "fuel_cut" else 0.0,
            restart_loss=restart_loss if strategy == "start_stop" else 0.0,
            idle_gps=idle,
            fuel_n_t=n_t,
            fuel_n2_t=n2_t,
            fuel_n_t2=n_t2,
            min_speed_mps=self.min_speed_mps,
            max_speed_mps=self.max_speed_mps,
        )

    car = model  # its name in release 0.1

    def gear_asked(self, gear: int, engine_on: bool, strategy: str) -> int:
        """The gear that a command means, also one that names none."""
        if gear != NO_GEAR:
            return min(max(gear, DECLUTCHED), len(self.gear_ratios))
        return DECLUTCHED if strategy == "start_stop" and not engine_on else len(self.gear_ratios)

    def _engine_share(self, ratio: float) -> float:
        """The spinning engine's energy over the moving vehicle's."""
        return self.engine_inertia_kg_m2 * (ratio * self.final_drive_ratio / self.wheel_radius_m) ** 2 / self.mass_kg
