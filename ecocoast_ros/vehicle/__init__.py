"""Vehicles: their description, their files and their equations."""

from ecocoast_ros.vehicle.description import KMH, STRATEGIES, Vehicle
from ecocoast_ros.vehicle.loading import load_vehicle

__all__ = ["KMH", "STRATEGIES", "Vehicle", "load_vehicle"]
