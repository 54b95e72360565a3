"""Routes: generated, fetched, or read from users' files."""

from ecocoast_ros.routes.loading import DEFAULT_NOTICE, default_route, load_route
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.route import Route
from ecocoast_ros.routes.writing import write_route
from ecocoast_ros.routes.wuhan import fetch_wuhan

__all__ = ["DEFAULT_NOTICE", "ReadOptions", "Route", "default_route", "fetch_wuhan", "load_route", "write_route"]
