"""The parameters of users' own controllers and plants."""

import math
from collections.abc import Iterator, Mapping
from reprlib import repr as brief
from typing import Any

import yaml

from ecocoast_ros.errors import InputError
from ecocoast_ros.files import parse_yaml

PREFIX = "custom."
_LARGEST_WHOLE = 2**63 - 1


class Custom(Mapping[str, Any]):
    """By dotted name, without `custom.`. The values are what ROS parameters can be, and lists become tuples."""

    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        self._values = dict(_checked("", values or {}))

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return f"Custom({self._values!r})"


def typed(name: str, text: str) -> Any:
    """Flags and launch arguments are text. Our parameters know their types; a user's are read as ROS would."""
    if not name.startswith(PREFIX):
        return text
    try:
        value = parse_yaml(text)
    except (yaml.YAMLError, ValueError):
        return text
    return value if isinstance(value, bool | int | float | str | list) else text


def _checked(prefix: str, values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        name = f"{prefix}{key}"
        if not all(part.isidentifier() and part.isascii() for part in name.split(".")):
            raise InputError(f"{PREFIX}{name}: a name may have letters, digits and underscores, and dots between them")
        if isinstance(value, Mapping):
            yield from _checked(f"{name}.", value)
        else:
            yield name, _value(PREFIX + name, value.tolist() if hasattr(value, "tolist") else value)


def _value(name: str, value: Any) -> Any:
    items = list(value) if isinstance(value, list | tuple) else [value]
    if any(isinstance(item, int) and abs(item) > _LARGEST_WHOLE for item in items):
        raise InputError(f"{name}: {brief(value)} does not fit the 64 bits that ROS has for a whole number")
    kinds = {type(item) for item in items}
    if kinds == {int, float}:
        items, kinds = [float(item) for item in items], {float}
    finite = kinds != {float} or all(map(math.isfinite, items))
    if len(kinds) != 1 or not kinds <= {bool, int, float, str} or not finite:
        raise InputError(
            f"{name}: expected a finite number, a truth value, text, or a list of one of these, not {brief(value)}"
        )
    return tuple(items) if isinstance(value, list | tuple) else value
