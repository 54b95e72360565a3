"""Following a policy of the lattice from a situation."""

from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.solvers.lattice.planner import Path, Phase, Policy


def follow_in(situation: Situation, policy: Policy, steps: int, step_m: float, level: int | None) -> Path:
    """`level` is the first control of the last path, which the command's torque no longer tells."""
    phase = Phase(situation.last, situation.held_s, situation.held_steps * step_m, situation.elapsed_s, level)
    return policy.follow(situation.model, situation.distance_m[: steps + 1], situation.speed_mps, phase, situation.gear)
