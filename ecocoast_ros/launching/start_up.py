"""Keeps Python's garbage collector from slowing a process's start."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 200_000  # between two collections; compiling a solver does make garbage, so there must be some


@contextmanager
def starting_up() -> Iterator[None]:
    """For imports and the loading of a solver, a third of whose time goes to collections that find nothing.

    What they made is then left out of all later collections, which would take tens of milliseconds in some step.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(_NEW_OBJECTS)
    try:
        yield
        gc.freeze()
    finally:
        gc.set_threshold(*thresholds)
