"""The optimum over a whole stretch of road, by the same sweeps as the MIMPC."""

from ecocoast_ros.routes.route import Floats
from ecocoast_ros.solvers.fast import tube_width
from ecocoast_ros.solvers.search import Path, Zoom, search
from ecocoast_ros.solvers.stages import HIGH, LENGTH, LOW, Terms
from ecocoast_ros.vehicle.physics import Car

_NODES = 320


def solve_stretch(car: Car, terms: Terms, stages: Floats, speed_mps: float) -> Path:
    """Starts with the engine on. Where the limits cannot be kept, the path says so."""
    spacing = max(float(stages[HIGH].max() - stages[LOW].min()) / _NODES, 0.01)
    zooms = [Zoom(spacing, _NODES)]
    if terms.tracking:
        # The cost is steep around the reference, so the first grid is too coarse for it.
        tube = tube_width(car, terms, speed_mps, stages[LENGTH, 0])
        spacing = min(2 * tube / _NODES, spacing)
        zooms.append(Zoom(spacing, _NODES, tube))
    zooms.append(Zoom(spacing / 8, 34, 2 * spacing, keep_pattern=True))
    return search(car, terms, stages, speed_mps, True, terms.min_on, zooms)
