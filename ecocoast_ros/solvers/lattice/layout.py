"""How the lattice's tables are laid out, and the numbers that describe a problem."""

from typing import NamedTuple

# The controls. Each level is a share of the way from the engine's least force to its most.
LEVELS = 24
HOLD = LEVELS  # just the force that holds the speed
CUT, IDLE, STOP = range(HOLD + 1, HOLD + 4)  # coupled without fuel; declutched and running; declutched and stopped
COASTS = 3

# Columns of an engine's table, which has a row for each speed. Forces are at the wheels.
# The fuel rates of the levels come first. LOWER_* are of the strongest gear, SPIN_* the energies of coupling.
LEAST_N, MOST_N, LOWER_N, LOWER_G_S, CUT_N, CUT_G_S, SPIN_IDLE_J, SPIN_STOP_J = range(LEVELS, LEVELS + 8)
ENGINE_COLUMNS = SPIN_STOP_J + 1
ENGINE_SPACING_MPS = 0.1

# Rows of a course, which has a column for each point. Below BOTTOM only full force is allowed, and below LOW that
# costs too. Below SHIFT the gearbox gives a lower gear where it must. FIXED is for the step that ends at the point.
PLACE, RISE, BOTTOM, LOW, HIGH, REFERENCE, SHIFT, FIXED = range(8)
COURSE_ROWS = FIXED + 1
FREE = -1.0  # in FIXED: the engine may be on (1) or off (0)

# Rows of a path, which has a column for each step.
CONTROL, DRIVE_N, BRAKE_N, SPEED, FUEL_G, SECONDS = range(6)
PATH_ROWS = SECONDS + 1

FORBIDDEN = 1e7


class Prices(NamedTuple):
    fuel: float  # per g
    time: float  # per s
    tracking: float  # per (m/s)² and m
    change: float  # per change of control
    leave_cut: float
    leave_stop: float
    outside: float  # per m²/s² outside the limits, and m
    fuelled_braking: float  # per s
    declutched_braking: float  # per s
    # At the end, per m²/s²: a refund up to one speed, and a fine below another.
    end_refund: float
    end_refund_mps: float
    end_fine: float
    end_fine_mps: float


class Rules(NamedTuple):
    may_cut: bool
    may_idle: bool
    may_stop: bool
    first_level: int  # the lowest one is left to a coast that does the same
    waits: int  # a coast lasts at least this many units of length
    unit_m: float
    min_on_s: float
    min_off_s: float
    min_off_m: float
    idle_g_s: float
    stopped_g_s: float
    recovery_s: float  # of the gearbox
    force_rate_per_s: float  # in shares of the most
    soft_mps: float  # the force fades over at least this much speed before a limit, or noise would shake it
    conserves_energy: bool


class Nodes(NamedTuple):
    """Over the square of the speed."""

    first: float
    spacing: float
    size: int


class Leg(NamedTuple):
    """A piece of the course, with the limits at its end."""

    length_m: float
    slope_n: float
    bottom_mps: float
    low_mps: float
    high_mps: float
    reference_mps: float
    shift_mps: float
    fixed: float
