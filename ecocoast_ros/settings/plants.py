"""The plants' names and sections of the settings."""

from dataclasses import dataclass

from ecocoast_ros.core.plugins import Catalogue
from ecocoast_ros.schema import Checked, Section

_dynamic, _fmu = map(Section, ("dynamic", "fmu"))


def is_fmu(plant: str) -> bool:
    return plant.lower().endswith(".fmu")


class _PlantCatalogue(Catalogue):
    def target(self, name: str) -> str:
        """An FMU's file is not looked at here: the settings of a run stay readable without it."""
        return "ecocoast_ros.plants.fmu:FmuPlant" if is_fmu(name) else super().target(name)


PLANT_CLASSES = _PlantCatalogue(
    "plant",
    "ecocoast.plants",
    {"paper": "ecocoast_ros.plants.paper:PaperPlant", "dynamic": "ecocoast_ros.plants.dynamic:DynamicPlant"},
    "a class given as module:Class, nor a FILE.fmu",
)
PLANT_ERRORS = ("mass_error", "drag_error", "headwind_mps", "grade_error")
MAX_FMU_STEP_S = 0.2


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


@dataclass(frozen=True, kw_only=True)
class FmuSettings(Checked):
    variables: str | None = _fmu("A file that maps an FMU's names and units to ours, and sets its parameters")
    step_s: float | None = _fmu(
        "The FMU's communication step; unset: 0.01, or the fixed step that it states", 1e-5, MAX_FMU_STEP_S
    )
