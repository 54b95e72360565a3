"""Array types, and runs in a mask."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Codes = NDArray[np.int8]


def runs(mask: NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
    """The first index of each run of True, and the one after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)
