"""Dynamic programming over speed and gap, in steps of time, behind a leader whose speed wanders."""

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.compiling import helper, kernel

DRIVE, COAST = 0, 1  # the modes
# The columns of `stages`: the leader's speed, the slope's deceleration, and the speeds to keep.
LEAD_MPS, SLOPE_MPS2, FLOOR_MPS, CONTENT_MPS, TOP_MPS = range(5)
# The entries of `terms`. Prices are in g, for a second at one unit of excess.
STEP_S, BLUR, COASTING_MPS2, NEAR_PRICE, FAR_PRICE, SPEED_PRICE, M_PER_MPS = range(7)


@helper
def _blur(values: Floats, share: float, blurred: Floats) -> None:
    """A chance change of the leader's speed acts as the opposite change of ours."""
    modes, speeds, gaps = values.shape
    for mode in range(modes):
        for i in range(speeds):
            reach = min(2, i, speeds - 1 - i)
            weight = share if reach == 2 else 0.0
            for j in range(gaps):
                sides = values[mode, i - reach, j] + values[mode, i + reach, j]
                blurred[mode, i, j] = (1 - 2 * weight) * values[mode, i, j] + weight * sides


@helper
def _add_penalties(values: Floats, speeds: Floats, gaps: Floats, bounds: Floats, stage: Floats, terms: Floats) -> None:
    """Far back is no fault while a coast would close the gap, nor at a speed that would do on an empty road."""
    for i in range(len(speeds)):
        speed = speeds[i]
        closing = max(speed - stage[LEAD_MPS], 0.0)
        farthest_m = bounds[i, 1] + closing * closing / (2 * terms[COASTING_MPS2])
        dawdling_m = terms[M_PER_MPS] * max(stage[CONTENT_MPS] - speed, 0.0)
        outside_mps = max(speed - stage[TOP_MPS], stage[FLOOR_MPS] - speed, 0.0)
        for j in range(len(gaps)):
            near, far = max(bounds[i, 0] - gaps[j], 0.0), min(max(gaps[j] - farthest_m, 0.0), dawdling_m)
            rate = terms[NEAR_PRICE] * near**2 + terms[FAR_PRICE] * far**2 + terms[SPEED_PRICE] * outside_mps**2
            values[DRIVE, i, j] += rate * terms[STEP_S]
            values[COAST, i, j] += rate * terms[STEP_S]


@helper
def _value_after(later: Floats, node: float, shift: float, cost_g: float, row: Floats, out: Floats) -> None:
    """For every gap at once, since a control moves them all alike. Beyond its gaps the value goes on straight."""
    speeds, gaps = later.shape
    node = min(max(node, 0.0), speeds - 1.0)
    below = min(int(node), speeds - 2)
    share = node - below
    for j in range(gaps):
        row[j] = cost_g + later[below, j] + share * (later[below + 1, j] - later[below, j])
    whole = int(shift + 1e4) - 10_000
    for j in range(gaps):
        k = min(max(j + whole, 0), gaps - 2)
        out[j] = row[k] + (j + shift - k) * (row[k + 1] - row[k])


@kernel
def sweep_gaps(
    speeds: Floats,
    gaps: Floats,
    bounds: Floats,
    level_mps2: Floats,
    cost_g_s: Floats,
    modes: Floats,
    restart_g: Floats,
    stages: Floats,
    terms: Floats,
    values: Floats,
    later: Floats,
    row: Floats,
    costs: Floats,
) -> None:
    """From the last `values` (mode, speed, gap) back to the `costs` (control, speed, gap) of the first stage.

    Speeds and gaps are even grids. `bounds` has the shortest and longest gap at each speed. `level_mps2` and
    `cost_g_s` are by speed and control. `later` and `row` are scratch.
    """
    step_s, spacing_mps, spacing_m = terms[STEP_S], speeds[1] - speeds[0], gaps[1] - gaps[0]
    for t in range(len(stages) - 1, -1, -1):
        stage = stages[t]
        _add_penalties(values, speeds, gaps, bounds, stage, terms)
        _blur(values, terms[BLUR], later)
        values[:] = 1e30
        for i in range(len(speeds)):
            for control in range(len(modes)):
                mode, out = int(modes[control]), costs[control, i]
                after = max(speeds[i] + (level_mps2[i, control] - stage[SLOPE_MPS2]) * step_s, 0.0)
                mean = (speeds[i] + after) / 2
                # Fuel follows the mean speed, or a pulse would get some of its work for nothing.
                cost_g = cost_g_s[i, control] * step_s * (mean + 1) / (speeds[i] + 1)
                cost_g += terms[SPEED_PRICE] * max(speeds[0] - after, 0.0)
                shift = (stage[LEAD_MPS] - mean) * step_s / spacing_m
                _value_after(later[mode], (after - speeds[0]) / spacing_mps, shift, cost_g, row, out)
                for j in range(len(gaps)):
                    values[mode, i, j] = min(values[mode, i, j], out[j])
            for j in range(len(gaps)):
                driving, coasting = values[DRIVE, i, j], values[COAST, i, j]
                values[DRIVE, i, j] = min(driving, coasting)
                values[COAST, i, j] = min(coasting, driving + restart_g[i])
