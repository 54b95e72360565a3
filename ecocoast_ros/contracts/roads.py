"""The contracts' roads, which are made for the vehicle under test."""

import numpy as np

from ecocoast_ros.routes import Route
from ecocoast_ros.vehicle import Vehicle


def cruising_mps(vehicle: Vehicle) -> float:
    return (vehicle.min_speed_mps + vehicle.max_speed_mps) / 2


def level(vehicle: Vehicle, length_m: float, grade: float = 0.0) -> Route:
    return Route("even", np.array([0.0, length_m]), np.full(2, grade), np.full(2, cruising_mps(vehicle)))


def rolling(vehicle: Vehicle) -> Route:
    """Gentle enough for a truck, and for a controller that never brakes. Its last step is a short one."""
    distance_m = np.array([0.0, 100.0, 150.0, 250.0, 300.0, 450.0, 500.0, 602.5])
    grade = np.array([0.0, 0.0, 0.01, 0.01, -0.03, -0.03, 0.0, 0.0])
    return Route("rolling", distance_m, grade, np.full(len(grade), cruising_mps(vehicle)))


def town() -> Route:
    """Below every eco envelope, with a stop in the middle."""
    distance_m = np.array([0.0, 75.0, 80.0, 85.0, 200.0])
    return Route("town", distance_m, np.zeros(5), np.array([8.0, 8.0, 0.0, 8.0, 8.0]))
