"""The reference speeds under a set speed, which may change on the way."""

from dataclasses import replace

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.limits import TOLERANCE_MPS
from ecocoast_ros.core.road import Road
from ecocoast_ros.horizon.envelope import classify
from ecocoast_ros.vehicle import Vehicle

LOWEST_KMH, HIGHEST_KMH = 5.0, 250.0


def reference_speeds(route_speed_mps: Floats, set_speed_kmh: float, vehicle: Vehicle) -> Floats:
    """The set speed, but no faster than the route in towns and at stops."""
    town = route_speed_mps < vehicle.min_speed_mps - TOLERANCE_MPS
    return np.minimum(np.where(town, route_speed_mps, np.inf), set_speed_kmh / 3.6)


def with_set_speed(road: Road, set_speed_kmh: float, vehicle: Vehicle) -> Road:
    """The road as if it had been laid with this set speed."""
    route_speed_mps = road.reference_speed_mps if road.route_speed_mps is None else road.route_speed_mps
    reference = reference_speeds(route_speed_mps, set_speed_kmh, vehicle)
    outside = classify(road.distance_m, road.grade, reference, vehicle)
    return replace(road, reference_speed_mps=reference, outside=outside, route_speed_mps=route_speed_mps)
