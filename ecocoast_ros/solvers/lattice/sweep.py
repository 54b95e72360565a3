"""The backward sweep: the cost to go for each stage, node and control in force."""

import math

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.compiling import helper, kernel
from ecocoast_ros.solvers.lattice.choices import (
    coast_row,
    leaving_price,
    leg_between,
    locate,
    may_coast,
    price_coast,
    price_drives,
    read_engine,
)
from ecocoast_ros.solvers.lattice.layout import (
    CUT,
    FORBIDDEN,
    HOLD,
    IDLE,
    SPIN_IDLE_J,
    SPIN_STOP_J,
    STOP,
    Nodes,
    Prices,
    Rules,
)
from ecocoast_ros.vehicle.physics import Model


@kernel
def sweep_back(
    model: Model,
    prices: Prices,
    rules: Rules,
    nodes: Nodes,
    table: Floats,
    course: Floats,
    stages_m: Floats,
    values: Floats,
    engines: Floats,
    coupled: Floats,
) -> None:
    """Fills `values`, whose first index is that of `stages_m`. `engines` and `coupled` are room for each node."""
    last = len(stages_m) - 1
    for node in range(nodes.size):
        square = nodes.first + node * nodes.spacing
        read_engine(table, math.sqrt(square), engines[node])
        _price_end(prices, rules, square, values[last, node])
    for stage in range(last - 1, -1, -1):
        leg = leg_between(model, course, stages_m[stage], stages_m[stage + 1])
        stride, ahead, here = max(round(leg.length_m / rules.unit_m), 1), values[stage + 1], values[stage]
        # Short loops, one for each kind of control, let the processor work on several nodes at once.
        for node in range(nodes.size):
            square = nodes.first + node * nodes.spacing
            price_drives(model, prices, rules, nodes, engines[node], leg, square, ahead, here[node])
        for coast in range(CUT, STOP + 1):
            for node in range(nodes.size if may_coast(rules, coast) else 0):
                square = nodes.first + node * nodes.spacing
                price_coast(model, prices, rules, nodes, engines[node], leg, square, ahead, coast, stride, here[node])
        for node in range(nodes.size):
            coupled[node] = min(_best_drive(here[node]), _entering(rules, here[node], CUT))
        for node in range(nodes.size):
            _allow_changes(model, prices, rules, nodes, engines[node], node, coupled, here[node])


@helper
def _price_end(prices: Prices, rules: Rules, square: float, costs: Floats) -> None:
    """A coast that is still on must end some time, but gains nothing by ending just before."""
    fine = prices.end_fine * max(prices.end_fine_mps**2 - square, 0.0)
    costs[:] = fine - prices.end_refund * min(square, prices.end_refund_mps**2)
    for coast in range(CUT, STOP + 1):
        row = coast_row(rules, coast, 0)
        costs[row : row + rules.waits + 1] = costs[0] + leaving_price(prices, coast) - prices.change


@helper
def _best_drive(costs: Floats) -> float:
    best = costs[0]
    for control in range(1, HOLD + 1):
        best = min(best, costs[control])
    return best


@helper
def _entering(rules: Rules, costs: Floats, coast: int) -> float:
    return costs[coast_row(rules, coast, rules.waits)] if may_coast(rules, coast) else FORBIDDEN * FORBIDDEN


@helper
def _allow_changes(
    model: Model, prices: Prices, rules: Rules, nodes: Nodes, engine: Floats, node: int, coupled: Floats, costs: Floats
) -> None:
    """From the cost of keeping each control to the cost of the best choice, where it may change."""
    declutched = min(_entering(rules, costs, IDLE), _entering(rules, costs, STOP))
    best = min(coupled[node], declutched)
    for control in range(HOLD + 1):
        costs[control] = min(costs[control], best + prices.change)
    for coast in range(CUT, STOP + 1):
        if may_coast(rules, coast):
            other = best
            if coast != CUT:
                spin = 2 * engine[SPIN_IDLE_J if coast == IDLE else SPIN_STOP_J] / model.mass_kg
                below, share = locate(nodes, nodes.first + node * nodes.spacing - spin)
                other = min(coupled[below] + share * (coupled[below + 1] - coupled[below]), declutched)
            row = coast_row(rules, coast, 0)
            costs[row] = min(costs[row], other + leaving_price(prices, coast))
