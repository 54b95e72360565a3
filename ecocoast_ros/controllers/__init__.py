"""The TCU's room: the controllers, and all around them that they share."""

from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.controllers.situation import Situation

__all__ = ["Controller", "Situation"]
