"""Described, range-checked dataclass fields.

One declaration serves the library, configuration files, flags, launch arguments and ROS parameters.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import Field, dataclass, field, fields, is_dataclass
from functools import cache
from numbers import Real
from reprlib import repr as brief
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.files import read_yaml, share_folder


@dataclass(frozen=True)
class Rule:
    description: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()


def required(description: str, low: float = -math.inf, high: float = math.inf) -> Any:
    """A field without a default."""
    return field(metadata={"rule": Rule(description, low, high)})


def optional(description: str, low: float = -math.inf, high: float = math.inf) -> Any:
    """A field that is None unless given."""
    return field(default=None, metadata={"rule": Rule(description, low, high)})


class Section:
    """Makes fields whose defaults stand in one section of config/ecocoast.yaml. One that is not there is None."""

    def __init__(self, name: str = "") -> None:
        self._prefix = f"{name}." if name else ""

    def __call__(
        self, description: str, low: float = -math.inf, high: float = math.inf, *, choices: tuple[str, ...] = ()
    ) -> Any:
        made: Any = field(
            default_factory=lambda: shipped_defaults().get(self._prefix + made.name),
            metadata={"rule": Rule(description, low, high, choices)},
        )
        return made


class Checked:
    """Base of frozen dataclasses that convert and check their fields when made."""

    def __post_init__(self) -> None:
        for item in fields(self):  # type: ignore[arg-type]
            if "rule" in item.metadata:
                object.__setattr__(self, item.name, convert(item.name, getattr(self, item.name), item))


@cache
def shipped_defaults() -> dict[str, Any]:
    return flatten(read_yaml(share_folder() / "config" / "ecocoast.yaml")["/**"]["ros__parameters"])


def flatten(values: Mapping[Any, Any]) -> dict[str, Any]:
    """Sections to dotted names, as ROS has them."""
    flat = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat.update({f"{key}.{inner}": item for inner, item in value.items()})
        else:
            flat[str(key)] = value
    return flat


def leaves(kind: Any, prefix: str = "") -> Iterator[tuple[str, Field[Any]]]:
    """Every checked field of a dataclass and of those inside it, by dotted name."""
    for item in fields(kind):
        if is_dataclass(item.type):
            yield from leaves(item.type, f"{prefix}{item.name}.")
        elif "rule" in item.metadata:
            yield prefix + item.name, item


def value_type(item: Field[Any]) -> Any:
    """bool, int, float, str or tuple, whether or not the field is optional."""
    kind = get_args(item.type)[0] if isinstance(item.type, UnionType) else item.type
    return get_origin(kind) or kind


def convert_all(kind: Any, values: Mapping[str, Any], also_known: tuple[str, ...] = ()) -> dict[str, Any]:
    """Check values given by dotted name, refusing unknown names. `also_known` only serves to suggest one."""
    known = dict(leaves(kind))
    for name in values:
        if name not in known:
            raise InputError(f"unknown parameter '{name}'{suggestion(name, [*known, *also_known])}")
    return {name: convert(name, value, known[name]) for name, value in values.items()}


def convert(name: str, value: Any, item: Field[Any]) -> Any:
    """A value in its field's type. Text is parsed, because flags and launch arguments are text."""
    rule: Rule = item.metadata["rule"]
    kind = value_type(item)
    if value is None:
        if NoneType in get_args(item.type):
            return None
        raise InputError(f"{name}: needs a value")
    if kind is bool:
        if str(value).lower() not in ("true", "false"):
            raise InputError(f"{name}: expected true or false, not {brief(value)}")
        return str(value).lower() == "true"
    if kind is str:
        if isinstance(value, list | dict):
            raise InputError(f"{name}: expected text, not {brief(value)}")
        if rule.choices and value not in rule.choices:
            raise InputError(f"{name}: {brief(value)} is not one of {', '.join(rule.choices)}")
        return str(value)
    if kind is tuple:
        items = value.strip("[]").split(",") if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not items:
            raise InputError(f"{name}: expected a list of numbers, not {brief(value)}")
        if all(type(each) is float and rule.low <= each <= rule.high for each in items):
            return tuple(items)  # an engine's table has thousands, and is checked with each change of the settings
        return tuple(number(name, each, rule.low, rule.high) for each in items)
    result = number(name, value, rule.low, rule.high)
    if kind is int and not result.is_integer():
        raise InputError(f"{name}: expected a whole number, not {result:g}")
    return kind(result)


def number(name: str, value: Any, low: float, high: float) -> float:
    try:
        result = float(value) if isinstance(value, Real | str) and not isinstance(value, bool) else math.nan
    except (ValueError, OverflowError):
        result = math.nan
    if not math.isfinite(result):
        raise InputError(f"{name}: expected a finite number, not {brief(value)}")
    if not low <= result <= high:
        raise InputError(f"{name}: {result:g} is outside {low:g} to {high:g}")
    return result
