"""The optimum over a whole stretch of road, by the same sweeps as the MIMPC."""

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.fast import tube_width
from ecocoast_ros.solvers.search import Method, Path, Zoom, search
from ecocoast_ros.solvers.stages import HIGH, LENGTH, LOW, Terms
from ecocoast_ros.vehicle.physics import Model

_NODES = 320
_TUBE_NODES = 128
_FINE_ENOUGH_MPS = 0.03


def solve_stretch(model: Model, terms: Terms, stages: Floats, speed_mps: float) -> Path:
    """Starts with the engine on. Where the limits cannot be kept, the path says so."""
    width = float((stages[HIGH] - stages[LOW]).max())
    spacing = max(width / _NODES, min(width / _TUBE_NODES, _FINE_ENOUGH_MPS), 1e-3)
    zooms = [Zoom(spacing, _NODES)]
    if terms.tracking:
        # The cost is steep around the reference, so a coarse grid finds the way and a fine one follows it.
        tube = tube_width(model, terms, speed_mps, stages[LENGTH, 0])
        spacing = min(2 * tube / _TUBE_NODES, spacing)
        zooms = [Zoom(spacing, _TUBE_NODES), Zoom(spacing, _NODES, tube)]
    zooms.append(Zoom(spacing / 8, 34, 2 * spacing, keep_pattern=True))
    terms = Terms._make((*map(float, terms[:-1]), int(terms[-1])))  # other types would compile anew
    return search(model, terms, stages, speed_mps, 0, Method(*zooms))
