"""Plants by name."""

from ecocoast_ros.errors import InputError
from ecocoast_ros.plants.base import Plant
from ecocoast_ros.plants.timed import TimedPlant
from ecocoast_ros.settings.plants import PLANT_CLASSES


def plant_class(name: str, realtime: bool = False) -> type[Plant]:
    kind = PLANT_CLASSES.load(name, Plant)
    timed = issubclass(kind, TimedPlant)
    if realtime and not timed:
        raise InputError(f"plant: {name}: only a subclass of ecocoast_ros.plants.TimedPlant can run by the wall clock")
    base, methods = (TimedPlant, ("begin", "move")) if timed else (Plant, ("start", "advance"))
    for method in methods:
        if getattr(kind, method) is getattr(base, method):
            raise InputError(f"plant: {name}: has no method {method}")
    return kind
