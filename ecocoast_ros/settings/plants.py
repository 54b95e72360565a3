"""The plants' names and sections of the settings."""

from dataclasses import dataclass

from ecocoast_ros.core.plugins import Catalogue
from ecocoast_ros.schema import Checked, Section

_dynamic = Section("dynamic")

PLANT_CLASSES = Catalogue(
    "plant",
    "ecocoast.plants",
    {"paper": "ecocoast_ros.plants.paper:PaperPlant", "dynamic": "ecocoast_ros.plants.dynamic:DynamicPlant"},
)
PLANT_ERRORS = ("mass_error", "drag_error", "headwind_mps", "grade_error")


@dataclass(frozen=True, kw_only=True)
class DynamicSettings(Checked):
    state_period_s: float = _dynamic("Time between two states", 0.01, 0.1)
    dead_time_s: float = _dynamic("Delay of torque and brake", 0, 1)
    lag_s: float = _dynamic("Time constant of torque and brake", 0, 1)
    restart_s: float = _dynamic("Time from a restart command to torque", 0, 3)
    speed_noise_mps: float = _dynamic("Standard deviation of the measured speed", 0, 0.5)
    seed: int = _dynamic("Seed of the noise", 0, 2**31 - 1)
    mass_error: float = _dynamic("True mass over the described one, less 1", -0.7, 2)
    drag_error: float = _dynamic("True air drag over the described one, less 1", -0.7, 2)
    headwind_mps: float = _dynamic("Wind against the vehicle", -20, 20)
    grade_error: float = _dynamic("True grade less the map's", -0.05, 0.05)
