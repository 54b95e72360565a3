"""Drives in one process: the plants, the driver, and the trace and summary of any drive."""

from ecocoast_ros.simulation.loop import Drive, simulate

__all__ = ["Drive", "simulate"]
