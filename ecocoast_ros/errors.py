"""The failures that users are told about in one line."""

from collections.abc import Iterable
from difflib import get_close_matches


class EcoCoastError(Exception):
    """Its text is complete without a traceback."""


class InputError(EcoCoastError):
    """A file, option or parameter is wrong. The text names the file, the place and the cause."""


class OutputError(EcoCoastError):
    """A result cannot be written, or would replace an earlier one."""


class NoFeasiblePlan(EcoCoastError):
    """No plan keeps the limits, or the solver found none in time."""


class RunFailed(EcoCoastError):
    """A node died or fell silent."""


class PluginFailed(RunFailed):
    """A controller or a plant raised, or returned nonsense. The text names it, and holds its traceback."""


def suggestion(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """The tail of a message about a misspelt name; empty when nothing is close."""
    close = get_close_matches(word, list(known), n=1, cutoff=cutoff)
    return f"; did you mean '{close[0]}'?" if close else ""
