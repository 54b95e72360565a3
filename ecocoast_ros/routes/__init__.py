"""Routes: generated, fetched, or read from users' files."""

from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.route import Route

__all__ = ["ReadOptions", "Route"]
