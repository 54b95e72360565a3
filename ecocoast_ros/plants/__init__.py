"""The simulated vehicles' room."""

from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.plants.base import Plant
from ecocoast_ros.plants.timed import Motion, TimedPlant

__all__ = ["Actuation", "Motion", "Plant", "TimedPlant"]
