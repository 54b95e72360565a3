"""Every parameter of a drive, with a section for each part. The defaults stand in config/ecocoast.yaml."""

from ecocoast_ros.settings.controllers import CONTROLLERS
from ecocoast_ros.settings.drive import NODES, Settings
from ecocoast_ros.settings.loading import load_settings

__all__ = ["CONTROLLERS", "NODES", "Settings", "load_settings"]
