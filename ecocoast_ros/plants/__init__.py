"""The simulated vehicles' room."""

from ecocoast_ros.plants.base import Plant
from ecocoast_ros.plants.timed import Actuation, Motion, TimedPlant

__all__ = ["Actuation", "Motion", "Plant", "TimedPlant"]
