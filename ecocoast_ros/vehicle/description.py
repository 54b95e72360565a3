"""A vehicle as its file describes it."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from ecocoast_ros.core.arrays import clip
from ecocoast_ros.core.controls import DECLUTCHED, NO_GEAR
from ecocoast_ros.errors import InputError
from ecocoast_ros.schema import Checked, optional, required
from ecocoast_ros.vehicle.physics import Model
from ecocoast_ros.vehicle.powertrain import Powertrain, powertrain_of

PAPER_STRATEGIES = ("baseline", "fuel_cut", "start_stop")
STRATEGIES = (*PAPER_STRATEGIES, "eco_roll")
KMH = 1 / 3.6  # in m/s
_DRAG_AND_ROLLING = ("drag_coefficient", "frontal_area_m2", "air_density_kg_m3", "rolling_coefficient")


@dataclass(frozen=True, kw_only=True)
class Vehicle(Checked):
    name: str = required("Shown in results")
    mass_kg: float = required("Effective mass", 100, 200_000)
    drag_coefficient: float | None = optional("Air drag coefficient", 0.01, 3)
    frontal_area_m2: float | None = optional("Frontal area", 0.1, 20)
    air_density_kg_m3: float | None = optional("Air density", 0.5, 2)
    rolling_coefficient: float | None = optional("Rolling resistance coefficient", 0, 0.1)
    gravity_mps2: float = required("Gravitational acceleration", 9, 10.5)
    driveline_efficiency: float = required("Share of the engine's torque that reaches the wheels", 0.3, 1)
    wheel_radius_m: float = required("Wheel radius", 0.1, 1.5)
    gear_ratios: tuple[float, ...] = required("From first gear to the top gear", 0.1, 50)
    final_drive_ratio: float = required("Final drive ratio", 0.5, 20)
    engine_inertia_kg_m2: float = required("Inertia that a restart spins up", 0, 20)
    engine_drag_nm: float | None = optional(
        "Drag of the coupled engine without fuel, unless it has a motoring curve", 0, 2000
    )
    idle_speed_rpm: float = required("Below it the clutch slips", 200, 3000)
    max_engine_speed_rpm: float = required("Above it the gearbox shifts up", 1000, 20_000)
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
    fuel_fit_error_percent: float | None = optional(
        "Rms error of those four terms against a fuel table, over its mean rate", 0, 1000
    )
    idle_fuel_g_s: float | None = optional(
        "Declutched and running; unset: the fuel rate at the idle speed and no torque", 0, 10
    )
    restart_fuel_g: float | None = optional(
        "For each start of a stopped engine; unset: 5 s of idling with a fuel table, else 0", 0, 100
    )
    accessory_power_w: float | None = optional("A load that is paid for in every mode", 0, 50_000)
    coast_down_n: tuple[float, ...] | None = optional(
        "A, B and C of A + B v + C v², with v in m/s, in place of drag and rolling", -1000, 50_000
    )
    fuel_points: tuple[float, ...] | None = optional("What `fuel_table` held: rpm, Nm and g/s of each point", -1e5, 1e5)
    engine_notes: str | None = optional("What the readers of the two tables assumed or dropped")
    motoring_points: tuple[float, ...] | None = optional(
        "What `engine_curves` held: rpm and Nm of each point", -1e5, 1e5
    )
    full_load_points: tuple[float, ...] | None = optional("Likewise; with it, eco control changes gear", 0, 1e5)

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
        self._check_road_load()
        self._check_engine()

    def _check_road_load(self) -> None:
        if self.coast_down_n is None:
            if missing := [name for name in _DRAG_AND_ROLLING if getattr(self, name) is None]:
                raise InputError(f"missing {', '.join(missing)}, or else coast_down_n")
            return
        if len(self.coast_down_n) != 3:
            raise InputError("coast_down_n: expected three numbers, A in N, B in N s/m and C in N s²/m²")
        a, b, c = self.coast_down_n
        speed = self.min_speed_mps
        if not (
            0 <= a <= 0.1 * self.mass_kg * self.gravity_mps2 and 0.02 <= c <= 60 and a + b * speed + c * speed**2 > 0
        ):
            raise InputError(
                f"coast_down_n: no vehicle has the road load {a:g} + {b:g} v + {c:g} v²; the units are N and m/s"
            )

    def _check_engine(self) -> None:
        if self.engine_drag_nm is None and self.motoring_points is None:
            raise InputError("missing engine_drag_nm, or else engine_curves with a motoring torque")
        points = self.fuel_points
        if points and (len(points) % 3 or len(set(points[::3])) < 2 or min(points[::3]) <= 0 or min(points[2::3]) < 0):
            raise InputError("fuel_points: expected rpm, Nm and g/s of each point, at two or more speeds")
        for name, sign in (("motoring_points", -1), ("full_load_points", 1)):
            points = getattr(self, name) or ()
            rising = all(a < b for a, b in pairwise(points[::2]))
            if len(points) % 2 or not rising or any(sign * torque < 0 for torque in points[1::2]):
                raise InputError(f"{name}: expected rising rpm, each with a torque of the right sign")
        if not self.powertrain.is_papers and self.powertrain.strongest_force_n(self.min_speed_mps) <= 0:
            raise InputError("the engine has no torque left for driving; check accessory_power_w and engine_curves")

    @cached_property
    def powertrain(self) -> Powertrain:
        return powertrain_of(self)

    def __getstate__(self) -> dict[str, object]:
        """A worker process makes its own powertrain."""
        return {name: value for name, value in vars(self).items() if name != "powertrain"}

    def engine_rpm(self, speed_mps: float, gear: int) -> float:
        return self.powertrain.rpm(speed_mps, gear)

    def torque_range_nm(self, speed_mps: float, gear: int) -> tuple[float, float]:
        """The least and the most of the fuelled engine under eco control. Declutched, both are 0."""
        return self.powertrain.torque_range_nm(speed_mps, gear)

    def usable_gears(self, speed_mps: float) -> tuple[int, ...]:
        """Under eco control, rising."""
        return self.powertrain.usable_gears(speed_mps)

    def fuel_rate_g_s(self, rpm: float, torque_nm: float) -> float:
        return self.powertrain.engine.rate_g_s(rpm, torque_nm)

    def motoring_nm(self, rpm: float) -> float:
        return self.powertrain.engine.motoring_nm(rpm)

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
        rolling, linear, aero = self._road_load()
        drag_nm = self.engine_drag_nm if self.motoring_points is None else -self.motoring_points[1]
        return Model(
            mass_kg=self.mass_kg,
            weight_n=self.mass_kg * self.gravity_mps2,
            rolling=rolling,
            aero_n_s2_m2=aero,
            linear_n_s_m=linear,
            extra_load_n=0.0,
            drive_n_per_nm=self.driveline_efficiency * radians_per_m,
            brake_n_per_nm=1 / self.wheel_radius_m,
            krpm_per_mps=radians_per_m * 30 / math.pi / 1000,
            max_engine_nm=self.max_engine_torque_nm,
            max_brake_nm=self.max_brake_torque_nm,
            off_drag_nm=(drag_nm or 0.0) if strategy in ("fuel_cut", "eco_roll") else 0.0,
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
            return clip(gear, DECLUTCHED, len(self.gear_ratios))
        return DECLUTCHED if strategy == "start_stop" and not engine_on else len(self.gear_ratios)

    def _road_load(self) -> tuple[float, float, float]:
        """The rolling coefficient, and the factors of v and of v² in the road's force."""
        if self.coast_down_n:
            a, b, c = self.coast_down_n
            return a / (self.mass_kg * self.gravity_mps2), b, c
        drag, area, density, rolling = (getattr(self, name) for name in _DRAG_AND_ROLLING)
        return rolling, 0.0, 0.5 * drag * density * area

    def _engine_share(self, ratio: float) -> float:
        """The spinning engine's energy over the moving vehicle's."""
        return self.engine_inertia_kg_m2 * (ratio * self.final_drive_ratio / self.wheel_radius_m) ** 2 / self.mass_kg
