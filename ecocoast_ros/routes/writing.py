"""Writing a route in our own CSV format."""

from pathlib import Path

from ecocoast_ros.files import new_file
from ecocoast_ros.routes.route import Route


def write_route(route: Route, path: str | Path) -> None:
    """Write a new file that `load_route` reads back to the same numbers, bit for bit."""
    columns = {"distance_m": route.distance_m, "grade": route.grade}
    if route.reference_speed_mps is not None:
        columns["reference_speed_mps"] = route.reference_speed_mps
    if route.stop_s is not None:
        columns["stop_s"] = route.stop_s
    if route.latitude_deg is not None and route.longitude_deg is not None:
        columns |= {"latitude_deg": route.latitude_deg, "longitude_deg": route.longitude_deg}
    with new_file(Path(path)) as file:
        file.write(",".join(columns) + "\n")
        for row in zip(*columns.values(), strict=True):
            file.write(",".join(repr(float(value)).removesuffix(".0") for value in row) + "\n")
