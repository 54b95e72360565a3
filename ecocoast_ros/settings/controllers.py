"""The controllers' names and sections of the settings."""

from dataclasses import dataclass

from ecocoast_ros.core.plugins import Catalogue
from ecocoast_ros.schema import Checked, Section

_pi, _eco, _pulse, _observer = map(Section, ("pi", "eco", "pulse", "observer"))

CONTROLLER_CLASSES = Catalogue(
    "controller",
    "ecocoast.controllers",
    {
        "mimpc": "ecocoast_ros.controllers.mimpc:Mimpc",
        "heuristic": "ecocoast_ros.controllers.mimpc:Heuristic",
        "pi": "ecocoast_ros.controllers.pi:Pi",
        "cruise": "ecocoast_ros.controllers.cruise:Cruise",
        "rules": "ecocoast_ros.controllers.rules:Rules",
        "eco": "ecocoast_ros.controllers.eco:Eco",
        "rolling": "ecocoast_ros.controllers.rivals:RollingCruise",
        "pulse": "ecocoast_ros.controllers.rivals:PulseAndGlide",
        "acc": "ecocoast_ros.controllers.acc:Acc",
    },
)
CONTROLLERS = tuple(CONTROLLER_CLASSES.shipped)
MAX_MIN_OFF_STEPS = 100


@dataclass(frozen=True, kw_only=True)
class PiSettings(Checked):
    proportional_per_s: float = _pi("Acceleration asked for each m/s of speed error", 0, 100)
    integral_per_s2: float = _pi("Acceleration asked for each m of integrated speed error", 0, 100)
    off_above_kmh: float = _pi("The engine goes off above this speed when no torque is asked for", 0, 250)


@dataclass(frozen=True, kw_only=True)
class EcoSettings(Checked):
    min_on_s: float = _eco("Shortest phase in which the engine drives", 0, 10)
    min_off_s: float = _eco("Shortest coast", 0, 10)
    restart_price_idle_s: float = _eco(
        "A restart counts as this many seconds of idle fuel, if that is more than it uses", 0, 600
    )
    torque_rate_per_s: float = _eco("Fastest change of engine torque while on, in torque limits a second", 0.1, 100)


@dataclass(frozen=True, kw_only=True)
class ObserverSettings(Checked):
    dead_time_s: float | None = _observer("The delay that the controller expects; unset: the plant's", 0, 1)
    lag_s: float | None = _observer("The time constant that it expects; unset: the plant's", 0, 1)
    speed_noise_mps: float | None = _observer("The noise of the speed that it expects; unset: the plant's", 0, 0.5)


@dataclass(frozen=True, kw_only=True)
class PulseSettings(Checked):
    torque_nm: float | None = _pulse("The torque of the blind pulses; unset: the most efficient one", 1, 10_000)
