"""Which of an FMU's variables are ours, and in which units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from reprlib import repr as brief
from typing import Any, NamedTuple

from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.files import read_yaml
from ecocoast_ros.schema import number

# Each unit's size in ours, which is the first. Volumes are in litres until the vehicle gives the fuel's density.
_SPEED = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "ft/s": 0.3048}
_TORQUE = {"Nm": 1.0, "kNm": 1000.0, "lbft": 1.3558179483314}
_ANGLE = {"rad": 1.0, "deg": math.pi / 180}
_GRADE = {"ratio": 1.0, "%": 0.01, "permille": 0.001, **_ANGLE}
_VOLUME_RATE = {"l/h": 1 / 3600, "l/s": 1.0, "ml/s": 0.001, "m3/s": 1000.0}
_FUEL_RATE = {"g/s": 1.0, "mg/s": 0.001, "kg/s": 1000.0, "g/h": 1 / 3600, "kg/h": 1 / 3.6, **_VOLUME_RATE}
_SPELLINGS = {
    "m/s": "mps ms1 m/sec",
    "km/h": "kmh kph kmph km/hr kmh1",
    "mph": "mi/h",
    "lbft": "lbfft ftlb ftlbf",
    "ratio": "1 m/m fraction",
    "%": "percent pct",
    "rad": "radian radians",
    "deg": "degree degrees °",
    "g/s": "gs1",
    "kg/s": "kgs1",
}
_NUMBERS = ("Real", "Float", "Int", "UInt", "Enumeration", "Boolean")
_KEYS = ("name", "unit", "factor")
_LARGEST = 1e300


class _Role(NamedTuple):
    causality: str
    units: Mapping[str, float]
    required: bool = True


_ROLES = {
    "engine_on": _Role("input", {}),
    "engine_torque_nm": _Role("input", _TORQUE),
    "brake_torque_nm": _Role("input", _TORQUE),
    "grade": _Role("input", _GRADE),
    "gear": _Role("input", {}, required=False),
    "speed_mps": _Role("output", _SPEED),
    "fuel_rate_g_s": _Role("output", _FUEL_RATE, required=False),
    "start_speed_mps": _Role("parameter", _SPEED),
}


@dataclass(frozen=True)
class Port:
    """One variable of an FMU."""

    name: str
    reference: int
    type: str  # as FMI calls it
    factor: float = 1.0  # the FMU's value times this is ours
    is_angle: bool = False  # ours is its tangent

    def theirs(self, value: float) -> float:
        value = (math.atan(value) if self.is_angle else value) / self.factor
        if self.type.startswith(("Real", "Float")):
            return value
        if self.type == "Boolean":
            return bool(value)
        return max(round(value), 0) if self.type.startswith("UInt") else round(value)


class Binding(NamedTuple):
    ports: dict[str, Port]  # by our name
    parameters: dict[Port, float]


def bind(fmu: Path, description: Any, file: Path | None, fuel_density_g_l: float) -> Binding:
    """`description` is FMPy's. What the file does not mention has our name."""
    entries = read_yaml(file) if file else {}
    variables = {each.name: variable for variable in description.modelVariables for each in _with_aliases(variable)}
    for key in entries:
        if key not in (known := [*_ROLES, "parameters"]):
            raise InputError(f"{file}: '{key}' is not one of {', '.join(known)}{suggestion(key, known)}")
    missing = [ours for ours, role in _ROLES.items() if role.required and ours not in entries | variables]
    if missing:
        theirs = [name for name, variable in variables.items() if variable.causality in ("input", "output")]
        raise InputError(
            f"{fmu}: has no variable {', '.join(missing)}; map its own names in a file that the parameter"
            f" fmu.variables names. Its inputs and outputs are {', '.join(theirs[:30]) or 'none'}"
            + (f" and {len(theirs) - 30} more" if len(theirs) > 30 else "")
        )
    ports = {}
    for ours in _ROLES:
        if ours in entries or ours in variables:
            place = f"{file}: {ours}: {fmu.name}" if ours in entries else str(fmu)
            entry = _entry(f"{file}: {ours}", entries.get(ours, ours))
            ports[ours] = _port(place, ours, entry, variables, fuel_density_g_l)
    return Binding(ports, _parameters(f"{file}: parameters", fmu, entries.get("parameters", {}), variables))


def _with_aliases(variable: Any) -> list[Any]:
    return [variable, *getattr(variable, "aliases", ())]


def _entry(place: str, entry: object) -> dict[str, Any]:
    if isinstance(entry, str):
        return {"name": entry}
    if not isinstance(entry, dict):
        raise InputError(f"{place}: expected a name, or {{name: ..., unit: ...}}, not {brief(entry)}")
    for key in entry:
        if key not in _KEYS:
            raise InputError(f"{place}: '{key}' is not one of {', '.join(_KEYS)}{suggestion(str(key), _KEYS)}")
    if "factor" not in entry:
        return entry
    if not (factor := number(f"{place}: factor", entry["factor"], -_LARGEST, _LARGEST)):
        raise InputError(f"{place}: factor: must not be 0")
    return entry | {"factor": factor}


def _port(place: str, ours: str, entry: dict[str, Any], variables: dict[str, Any], density_g_l: float) -> Port:
    name, role = str(entry.get("name", ours)), _ROLES[ours]
    variable = _variable(place, name, role.causality, variables)
    unit = None
    if "unit" in entry:
        unit = _unit(str(entry["unit"]), role.units)
        if unit is None:
            allowed = f"one of {', '.join(role.units)}" if role.units else "none"
            raise InputError(f"{place}: {name}: the unit {brief(entry['unit'])} is unknown; it takes {allowed}")
    elif "factor" not in entry and role.units:
        stated = variable.unit or getattr(variable.declaredType, "unit", None) or ""
        unit = _unit(stated, role.units)
        # Our names carry their units, so they settle a spelling that we do not know. `grade` does not.
        if unit is None and _plain(stated) and (name != ours or ours == "grade"):
            raise InputError(
                f"{place}: {name} is in {brief(stated)}; give it a factor, or one of the units"
                f" {', '.join(role.units)}, in the file that fmu.variables names"
            )
    factor = entry.get("factor", 1.0) * (role.units[unit] if unit else 1.0)
    factor *= density_g_l if unit in _VOLUME_RATE else 1.0
    return Port(name, variable.valueReference, variable.type, factor, unit in _ANGLE)


def _variable(place: str, name: str, causality: str, variables: dict[str, Any]) -> Any:
    if name not in variables:
        raise InputError(f"{place}: has no variable '{name}'{suggestion(name, variables)}")
    variable = variables[name]
    if not variable.type.startswith(_NUMBERS) or variable.dimensions:
        raise InputError(f"{place}: {name} is not a single number or truth value")
    is_input = variable.causality == "input" or (variable.causality, variable.variability) == ("parameter", "tunable")
    has_start = variable.variability != "constant" and variable.initial in ("exact", "approx")
    fits = {"input": is_input, "parameter": is_input or has_start, "output": variable.causality in ("output", "local")}
    if not fits[causality]:
        raise InputError(f"{place}: {name} has the causality '{variable.causality}', but must be the FMU's {causality}")
    return variable


def _parameters(place: str, fmu: Path, values: object, variables: dict[str, Any]) -> dict[Port, float]:
    if not isinstance(values, dict):
        raise InputError(f"{place}: expected 'name: value' lines")
    parameters = {}
    for name, value in values.items():
        variable = _variable(f"{place}: {fmu.name}", str(name), "parameter", variables)
        port = Port(str(name), variable.valueReference, variable.type)
        parameters[port] = value if isinstance(value, bool) else number(f"{place}: {name}", value, -_LARGEST, _LARGEST)
    return parameters


def _plain(text: str) -> str:
    return "".join(letter for letter in text.lower() if letter not in " .*·-^_[]")


def _unit(text: str, units: Mapping[str, float]) -> str | None:
    return next((unit for unit in units if _plain(text) in (unit.lower(), *_SPELLINGS.get(unit, "").split())), None)
