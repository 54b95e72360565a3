"""Frozen dataclasses that are quick to make, for those of which every state makes one."""

from dataclasses import MISSING, fields
from functools import update_wrapper
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)

# A frozen dataclass sets each field by a slow call. This __init__ turns the object into one of a twin class that is
# not frozen, fills it by plain assignments, and turns it back. A subclass may have another layout, so it cannot.
_INIT = """
def __init__(self, {names}):
    if type(self) is not _frozen:
        return _plain_init(self, {names})
    _set(self, "__class__", _thawed)
    {assignments}
    self.__class__ = _frozen
"""


def quickly_made(frozen: Class) -> Class:
    """Goes above `@dataclass(frozen=True, slots=True)`, and changes nothing but the speed."""
    items, plain_init = fields(frozen), vars(frozen)["__init__"]
    if hasattr(frozen, "__post_init__") or any(item.default_factory is not MISSING for item in items):
        raise TypeError(f"{frozen.__name__}: its __init__ must do no more than set the fields")
    writable = {"__slots__": (), "__setattr__": object.__setattr__, "__delattr__": object.__delattr__}
    thawed = type(frozen.__name__, (frozen,), writable)
    scope: dict[str, Any] = {
        "_frozen": frozen,
        "_thawed": thawed,
        "_plain_init": plain_init,
        "_set": object.__setattr__,
    }
    names = [item.name for item in items]
    exec(_INIT.format(names=", ".join(names), assignments="; ".join(f"self.{n} = {n}" for n in names)), scope)
    scope["__init__"].__defaults__ = plain_init.__defaults__
    frozen.__init__ = update_wrapper(scope["__init__"], plain_init)  # type: ignore[misc]
    return frozen
