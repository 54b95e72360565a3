"""The values that a signal map is made of, each checked where it is read."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from reprlib import repr as brief
from typing import Any

from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.schema import number


@contextmanager
def at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def mapping(value: Any, keys: Collection[str] = ()) -> dict[str, Any]:
    if not isinstance(value, dict | None):
        raise InputError(f"expected 'key: value' lines, not {brief(value)}")
    entries = {str(key): item for key, item in (value or {}).items()}
    for key in entries:
        if keys and key not in keys:
            raise InputError(f"unknown key '{key}'{suggestion(key, keys) or '; expected one of ' + ', '.join(keys)}")
    return entries


def one_or_more(value: Any) -> list[Any]:
    return value if isinstance(value, list) and value else [value]


def real(name: str, value: Any) -> float:
    return number(name, value, -1e18, 1e18)


def reals(name: str, values: Any) -> tuple[float, ...]:
    if not isinstance(values, list) or not values:
        raise InputError(f"{name}: expected a list of numbers, not {brief(values)}")
    return tuple(real(name, value) for value in values)


def whole(name: str, value: Any, highest: int) -> int:
    """Decimal or hexadecimal."""
    text = str(value).strip().lower()
    if re.fullmatch(r"0x[0-9a-f]{1,16}|[0-9]{1,20}", text):
        result = int(text, 16 if "x" in text else 10)
        if result <= highest:
            return result
    raise InputError(f"{name}: expected a whole number from 0 to {highest} ({highest:#x}), not {brief(value)}")


def truth(name: str, value: Any) -> bool:
    if str(value).lower() not in ("true", "false"):
        raise InputError(f"{name}: expected true or false, not {brief(value)}")
    return str(value).lower() == "true"
