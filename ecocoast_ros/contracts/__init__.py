"""The tests that every controller and every plant must pass, ours and users'. pytest collects their subclasses."""

from ecocoast_ros.contracts.controller import ControllerContract
from ecocoast_ros.contracts.plant import PlantContract

__all__ = ["ControllerContract", "PlantContract"]
