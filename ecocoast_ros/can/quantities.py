"""What a signal map can bind, and in which units."""

import math

from ecocoast_ros.errors import InputError

# Each unit's size in the first. Litres stay litres until a vehicle gives the fuel's density.
_SPEED = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704}
_DISTANCE = {"m": 1.0, "mm": 0.001, "cm": 0.01, "km": 1000.0, "mi": 1609.344}
_TORQUE = {"Nm": 1.0, "kNm": 1000.0, "lbft": 1.3558179483314}
_ENGINE_SPEED = {"rpm": 1.0, "rad/s": 30 / math.pi}
_FUEL_MASS = {"g": 1.0, "mg": 0.001, "kg": 1000.0}
_FUEL_MASS_RATE = {"g/s": 1.0, "mg/s": 0.001, "kg/h": 1 / 3.6}
_FUEL_VOLUME = {"l": 1.0, "ml": 0.001, "ul": 1e-6}
_FUEL_VOLUME_RATE = {"l/h": 1 / 3600, "ml/s": 0.001}

FLAG: dict[str, float] = {}
STATE = {
    "speed": _SPEED,
    "odometer": _DISTANCE,
    "fuel_used": _FUEL_MASS | _FUEL_VOLUME,
    "fuel_rate": _FUEL_MASS_RATE | _FUEL_VOLUME_RATE,
    "engine_speed": _ENGINE_SPEED,
    "engine_torque": _TORQUE,
    "brake_torque": _TORQUE,
    "engine_on": FLAG,
    "brake_pedal": FLAG,
    "accelerator_pedal": FLAG,
    "engage_button": FLAG,
    "engaged": FLAG,
    "finished": FLAG,
    "fault": FLAG,
}
COMMAND = {"engaged": FLAG, "engine_on": FLAG, "engine_torque": _TORQUE, "brake_torque": _TORQUE}
TOTALS = ("odometer", "fuel_used")
PEDALS = ("brake_pedal", "accelerator_pedal")
VOLUMES = (*_FUEL_VOLUME, *_FUEL_VOLUME_RATE)

_SPELLINGS = {
    "kph": "km/h",
    "kmh": "km/h",
    "kmph": "km/h",
    "km/hr": "km/h",
    "mps": "m/s",
    "1/min": "rpm",
    "r/min": "rpm",
    "u/min": "rpm",
    "miles": "mi",
    "µl": "ul",
}


def known_unit(text: str, units: dict[str, float]) -> str:
    """The key of `units` that the text means."""
    plain = "".join(letter for letter in text.lower() if letter not in " .*·-")
    for unit in units:
        if unit.lower() == _SPELLINGS.get(plain, plain):
            return unit
    cause = f"unknown unit '{text}'" if text else "the DBC states no unit"
    raise InputError(f"{cause}; set unit to one of {', '.join(units)}")
