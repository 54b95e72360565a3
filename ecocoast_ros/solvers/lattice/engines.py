"""A powertrain as the tables that the lattice reads."""

from functools import lru_cache

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.solvers.lattice.layout import (
    CUT_G_S,
    CUT_N,
    ENGINE_COLUMNS,
    ENGINE_SPACING_MPS,
    LEAST_N,
    LEVELS,
    LOWER_G_S,
    LOWER_N,
    MOST_N,
    SPIN_IDLE_J,
    SPIN_STOP_J,
)
from ecocoast_ros.vehicle.powertrain import Powertrain

_BEYOND_MPS = 5.0  # outside the speeds of eco control, for plans that cannot keep them


@lru_cache(maxsize=32)
def engine_tables(powertrain: Powertrain, cuts_fuel: bool) -> dict[int, Floats]:
    """For each gear that eco control may use, and under 0 for the highest usable one at each speed."""
    slowest, fastest = powertrain.speed_range_mps
    every = np.arange(0.0, fastest + _BEYOND_MPS, ENGINE_SPACING_MPS)
    speeds = np.maximum(every, max(slowest - _BEYOND_MPS, 2.0))
    usable = [powertrain.usable_gears(speed) for speed in speeds.tolist()]
    gears = sorted({gear for each in usable for gear in each})
    tables = {gear: _in_gear(powertrain, gear, speeds, cuts_fuel) for gear in gears}
    highest = np.array([tables[each[-1]][row] for row, each in enumerate(usable)])
    for row, speed in enumerate(speeds.tolist()):
        highest[row, [LOWER_N, LOWER_G_S]] = tables[powertrain.strongest_gear(speed)][row, [MOST_N, LEVELS - 1]]
    return tables | {0: highest}


def _in_gear(powertrain: Powertrain, gear: int, speeds: Floats, cuts_fuel: bool) -> Floats:
    table, newtons_per_nm = np.empty((len(speeds), ENGINE_COLUMNS)), powertrain.newtons_per_nm(gear)
    cut = Actuation(False, 0.0, 0.0, gear)
    for row, speed in enumerate(speeds.tolist()):
        table[row, [LEAST_N, MOST_N, CUT_N]] = (
            *powertrain.torque_range_nm(speed, gear),
            powertrain.clutch_nm(speed, cut),
        )
        table[row, [SPIN_IDLE_J, SPIN_STOP_J]] = [powertrain.spin_up_j(speed, gear, idling) for idling in (True, False)]
    torques = np.linspace(table[:, LEAST_N], table[:, MOST_N], LEVELS, axis=1)
    table[:, :LEVELS] = powertrain.engine.rates_g_s(powertrain.rpm(1.0, gear) * speeds[:, None], torques)
    table[:, [LEAST_N, MOST_N, CUT_N]] *= newtons_per_nm
    table[:, LOWER_N], table[:, LOWER_G_S], table[:, CUT_G_S] = table[:, MOST_N], table[:, LEVELS - 1], 0.0
    if not cuts_fuel:  # the baseline "coasts" at its least torque, where it may brake
        table[:, CUT_N], table[:, CUT_G_S] = table[:, LEAST_N], table[:, 0]
    return table
