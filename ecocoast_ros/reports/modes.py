"""What the powertrain did in each row of a trace."""

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.core.controls import DECLUTCHED, NO_GEAR
from ecocoast_ros.records.trace import Trace
from ecocoast_ros.reports.table import Cell, Table

FUELLED, FUEL_CUT, IDLING, STOPPED = "fuelled, in gear", "fuel cut", "declutched, idling", "engine stopped"
UNFUELLED = "engine off"  # cut or stopped, where the gear is not known


def modes(trace: Trace) -> dict[str, NDArray[np.bool_]]:
    """For each mode that occurs, the steps in it. The last row starts no step."""
    on, gear = trace["engine_on"][:-1] > 0, trace["gear"][:-1]
    masks = {
        FUELLED: on & (gear != DECLUTCHED),
        FUEL_CUT: ~on & (gear > DECLUTCHED),
        IDLING: on & (gear == DECLUTCHED),
        STOPPED: ~on & (gear == DECLUTCHED),
        UNFUELLED: ~on & (gear == NO_GEAR),
    }
    return {mode: mask for mode, mask in masks.items() if mask.any()}


def coasting_share(trace: Trace) -> float:
    """Of the distance: without fuel, or declutched."""
    length_m = np.diff(trace["distance_m"])
    coasted_m = sum(length_m[mask].sum() for mode, mask in modes(trace).items() if mode != FUELLED)
    return float(coasted_m / length_m.sum()) if length_m.sum() > 0 else 0.0


def modes_table(trace: Trace) -> Table:
    length_m, duration_s = np.diff(trace["distance_m"]), np.diff(trace["time_s"])
    rows: list[list[Cell]] = [
        [mode, length_m[mask].sum() / 1000, 100 * length_m[mask].sum() / length_m.sum(), duration_s[mask].sum()]
        for mode, mask in modes(trace).items()
        if length_m.sum() > 0
    ]
    return Table("modes", ["powertrain", "distance (km)", "share (%)", "time (s)"], rows)
