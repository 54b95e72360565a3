"""Bounds and tolerances on which the rooms must agree."""

MAX_SPEED_MPS = 100.0
TOLERANCE_MPS = 1e-3  # for speeds that files give to a few digits
