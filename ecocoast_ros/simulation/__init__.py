"""Drives in one process."""

from ecocoast_ros.records.drive import Drive
from ecocoast_ros.simulation.loop import simulate

__all__ = ["Drive", "simulate"]
