"""A sweep's file, checked, and its combinations by number."""

import glob
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from reprlib import repr as brief
from typing import Any

from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.files import read_yaml
from ecocoast_ros.reports.table import printable
from ecocoast_ros.schema import convert_all
from ecocoast_ros.settings import Settings
from ecocoast_ros.settings.custom import PREFIX, Custom
from ecocoast_ros.settings.position import check_source
from ecocoast_ros.settings.traffic import check_traffic
from ecocoast_ros.vehicle.loading import shipped_vehicles
from ecocoast_ros.workers.luggage import CATALOGUES, names_file

MOST_DRIVES = 1_000_000
_SECTIONS = ("base", "vary")
_IN_LOCKSTEP = "a sweep's drives run in lockstep, without ROS"
_REFUSED = {
    "out": "give the sweep's folder as --out",
    **dict.fromkeys(("realtime", "can", "live"), _IN_LOCKSTEP),
    **dict.fromkeys(("vehicle.fuel_table", "vehicle.engine_curves"), "belongs in a vehicle's file"),
}


@dataclass(frozen=True)
class Choice:
    label: str  # as the file has it, and as results.csv shows it
    value: Any  # checked; a file's name is a whole path


@dataclass(frozen=True)
class Plan:
    base: Mapping[str, Choice]
    vary: Mapping[str, tuple[Choice, ...]]  # the last one changes fastest

    def __len__(self) -> int:
        return math.prod(map(len, self.vary.values()))

    def positions(self, number: int) -> dict[str, int]:
        """Which choice of each varied parameter a drive has."""
        found = {}
        for name in reversed(list(self.vary)):
            number, found[name] = divmod(number, len(self.vary[name]))
        return {name: found[name] for name in self.vary}

    def number(self, positions: Mapping[str, int]) -> int:
        number = 0
        for name, choices in self.vary.items():
            number = number * len(choices) + positions[name]
        return number

    def choices(self, number: int) -> dict[str, Choice]:
        return {**self.base, **{name: self.vary[name][at] for name, at in self.positions(number).items()}}

    def all_choices(self) -> dict[str, tuple[Choice, ...]]:
        return {**{name: (choice,) for name, choice in self.base.items()}, **self.vary}


def read_plan(path: Path, out: Path | None = None) -> Plan:
    """No pattern matches the sweep's own file, or anything in `out`."""
    content = read_yaml(path)
    try:
        for key in content:
            if key not in _SECTIONS:
                raise InputError(f"unknown key '{key}'; parameters go under base or vary{suggestion(key, _SECTIONS)}")
        return _Reader(path.absolute(), out).plan(*(_section(name, content.get(name)) for name in _SECTIONS))
    except InputError as error:
        raise InputError(printable(f"{path}: {error}")) from None


def _section(section: str, content: object, prefix: str = "") -> dict[str, Any]:
    """By dotted name."""
    if not isinstance(content, dict | None) or prefix.count(".") > 10:  # YAML's aliases can make a loop
        raise InputError(f"{section}: expected 'parameter: value' lines, not {brief(content)}")
    flat: dict[str, Any] = {}
    for key, value in (content or {}).items():
        is_nested = isinstance(value, dict) and value
        inner = _section(section, value, f"{prefix}{key}.") if is_nested else {f"{prefix}{key}": value}
        if twice := inner.keys() & flat.keys():
            raise InputError(f"{section}: {min(twice)}: is given twice")
        flat |= inner
    return flat


class _Reader:
    def __init__(self, path: Path, out: Path | None) -> None:
        self._path, self._out = path, out and out.resolve()

    def plan(self, base: dict[str, Any], vary: dict[str, Any]) -> Plan:
        fixed, varied = {}, {}
        for name, value in base.items():
            if name not in vary:
                choices = self._choices("base", name, [value])
                if self._is_pattern(name, value):
                    varied[name] = choices
                else:
                    fixed[name] = choices[0]
        for name, values in vary.items():
            varied[name] = self._choices("vary", name, values if isinstance(values, list) else [values])
        if not varied:
            raise InputError("vary: names no parameter; write, for example, vary: {band_kmh: [3, 5]}")
        if (drives := math.prod(map(len, varied.values()))) > MOST_DRIVES:
            raise InputError(f"vary: makes {drives:,} drives, and a sweep may have {MOST_DRIVES:,}")
        return Plan(fixed, varied)

    def _choices(self, section: str, name: str, values: list[Any]) -> tuple[Choice, ...]:
        found: dict[Any, Choice] = {}
        try:
            if not values:
                raise InputError(f"{name}: the list is empty")
            for value in values:
                checked = _checked(name, value)
                if self._is_pattern(name, checked):
                    for choice in self._matches(name, checked):
                        found.setdefault(choice.value, choice)
                    continue
                choice = Choice(_label(value), self._located(name, checked))
                if choice.value in found and not _is_file(name, checked):  # files may also be in a pattern
                    raise InputError(f"{name}: {brief(value)} is given twice")
                found.setdefault(choice.value, choice)
            if len({choice.label for choice in found.values()}) < len(found):
                raise InputError(f"{name}: two of its values would look the same in results.csv")
        except InputError as error:
            raise InputError(f"{section}: {error}") from None
        return tuple(found.values())

    def _is_pattern(self, name: str, value: Any) -> bool:
        if not _is_file(name, value) or name.startswith(PREFIX):
            return False
        return bool(set(value) & set("*?[")) and self._existing(value) is None

    def _matches(self, name: str, pattern: str) -> list[Choice]:
        for folder in (self._path.parent, Path.cwd()):
            names = glob.glob(_expanded(pattern), root_dir=folder, recursive=True)  # noqa: PTH207 (it may be absolute)
            if matches := [each for each in sorted(names) if self._is_input(folder / each)]:
                return [Choice(_label(each), str(folder / each)) for each in matches]
        raise InputError(f"{name}: no file matches {brief(pattern)} in {self._path.parent}")

    def _is_input(self, path: Path) -> bool:
        is_result = self._out is not None and path.resolve().is_relative_to(self._out)
        return path.is_file() and not is_result and not path.samefile(self._path)

    def _located(self, name: str, value: Any) -> Any:
        """A missing file stays as it was written, and fails its own drives only."""
        return (_is_file(name, value) and self._existing(value)) or value

    def _existing(self, name: str) -> str | None:
        places = (str(folder / _expanded(name)) for folder in (self._path.parent, Path.cwd()))
        return next(filter(os.path.isfile, places), None)


def _expanded(name: str) -> str:
    return os.path.expanduser(name)  # noqa: PTH111 (Path's raises on an unknown user)


def _is_file(name: str, value: Any) -> bool:
    return value not in shipped_vehicles() if name == "vehicle" else names_file(name, value)


def _checked(name: str, value: Any) -> Any:
    """What is wrong with a value by itself. What is wrong with a combination fails that drive."""
    if name in _REFUSED and value not in (None, False):
        raise InputError(f"{name}: {_REFUSED[name]}")
    if isinstance(value, dict) or (isinstance(value, str) and "\0" in value):
        raise InputError(f"{name}: expected a value or a list of values, not {brief(value)}")
    if name.startswith(PREFIX):
        return Custom({name.removeprefix(PREFIX): value})[name.removeprefix(PREFIX)]
    if name == "vehicle":
        if not isinstance(value, str) or not value:
            raise InputError(f"vehicle: expected a vehicle's name or file, not {brief(value)}")
        return value
    checked = convert_all(Settings, {name: value}, also_known=("vehicle",))[name]
    if name in CATALOGUES:
        CATALOGUES[name].target(checked)
    elif name == "gnss":
        check_source(checked, in_graph=False, realtime=False, bus=False)
    elif name == "traffic":
        check_traffic(checked, in_graph=False, realtime=False, can=None)
    return checked


def _label(value: Any) -> str:
    if value is None:
        return "unset"
    return str(value).lower() if isinstance(value, bool) else printable(str(value))
