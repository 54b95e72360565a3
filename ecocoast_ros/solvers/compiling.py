"""How the kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

from ecocoast_ros.vehicle import physics

Function = TypeVar("Function", bound=Callable[..., Any])

_HERE = Path(__file__).parent
_SOURCES = (
    Path(physics.__file__),
    *(
        _HERE / f"{name}.py"
        for name in ("compiling", "stages", "grids", "corridor", "sweep", "rollout", "sketch", "zooming")
    ),
    *(_HERE / "lattice" / f"{name}.py" for name in ("layout", "choices", "sweep", "following")),
)
# Numba notices a change only in a kernel's own file, not in those that it calls into.
_VERSION = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]
# Inputs are checked to be finite, and without these flags no loop with a division or a minimum vectorises.
# The kernels allocate nothing, so they can do without reference counts (_nrt), which every slice would update.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "fastmath": {"nnan", "nsz", "arcp", "contract"}}


class _Cache(FunctionCache):
    """Numba's own imports its whole compiler and SciPy first, which a kernel that allocates nothing does not need."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return self._load_overload(sig, target_context)
        except AttributeError:  # the method is private, so a later numba may lack it
            return super().load_overload(sig, target_context)


def helper(function: Function) -> Function:
    """Compiled into the kernels that call it."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)  # type: ignore[no-any-return]


def kernel(function: Function) -> Function:
    """Called from Python, and cached on disk."""
    config: Any = numba.config
    chosen = config.CACHE_DIR
    config.CACHE_DIR = str(Path(chosen or _HERE / "__pycache__") / f"kernels-{_VERSION}")
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
        compiled._cache = _Cache(function)
        return compiled  # type: ignore[no-any-return]
    finally:
        config.CACHE_DIR = chosen


slope_force = helper(physics.slope_force)
net_force = helper(physics.net_force)
next_speed = helper(physics.next_speed)
speed_before = helper(physics.speed_before)
fuel_rate = helper(physics.fuel_rate)
marginal_fuel = helper(physics.marginal_fuel)
