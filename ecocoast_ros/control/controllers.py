"""Controllers by name."""

from pathlib import Path

from ecocoast_ros.control.cruise import Cruise
from ecocoast_ros.control.eco import Eco
from ecocoast_ros.control.mimpc import Mimpc
from ecocoast_ros.control.offline import offline_sequence
from ecocoast_ros.control.pi import Pi
from ecocoast_ros.control.road import Road, load_road
from ecocoast_ros.control.rules import Rules
from ecocoast_ros.control.sequence import load_sequence
from ecocoast_ros.control.situation import Controller
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.choosing import warm_up


def make_controller(settings: Settings, road: Road | None = None) -> Controller:
    """Ready to decide at full speed. Only the heuristic one gets to see the road."""
    if settings.controller in ("pi", "cruise", "rules"):
        return {"pi": Pi, "cruise": Cruise, "rules": Rules}[settings.controller](settings)
    if settings.solver == "fast":
        warm_up()
    if settings.controller != "heuristic":
        return Eco(settings) if settings.controller == "eco" else Mimpc(settings)
    road = road or load_road(settings)
    if settings.sequence is None:
        return Mimpc(settings, offline_sequence(road, settings))
    return Mimpc(settings, load_sequence(Path(settings.sequence), road, settings.strategy))
