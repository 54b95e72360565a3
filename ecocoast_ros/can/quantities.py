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
_ACCELERATION = {"m/s^2": 1.0, "g": 9.80665}
_ANGLE = {"deg": 1.0, "rad": 180 / math.pi}
NUMBER = {"": 1.0}  # whatever unit the DBC states

FLAG: dict[str, float] = {}
STATE = {
    "speed": _SPEED,
    "odometer": _DISTANCE,
    "fuel_used": _FUEL_MASS | _FUEL_VOLUME,
    "fuel_rate": _FUEL_MASS_RATE | _FUEL_VOLUME_RATE,
    "engine_speed": _ENGINE_SPEED,
    "engine_torque": _TORQUE,
    "brake_torque": _TORQUE,
    "gear": NUMBER,
    "set_speed": _SPEED,
    "latitude": _ANGLE,
    "longitude": _ANGLE,
    "lead_gap": _DISTANCE,
    "lead_speed": _SPEED,
    "engine_on": FLAG,
    "brake_pedal": FLAG,
    "accelerator_pedal": FLAG,
    "clutch_pedal": FLAG,
    "factory_cruise": FLAG,
    "engage_button": FLAG,
    "engaged": FLAG,
    "finished": FLAG,
    "fault": FLAG,
}
COMMAND = {
    "engaged": FLAG,
    "engine_on": FLAG,
    "engine_torque": _TORQUE,
    "brake_torque": _TORQUE,
    "acceleration": _ACCELERATION,
    "brake_acceleration": _ACCELERATION,
    "braking": FLAG,
    "freewheel": FLAG,
    "gear": NUMBER,
}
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
    "m/s2": "m/s^2",
    "m/s²": "m/s^2",
    "m/s/s": "m/s^2",
    "°": "deg",
    "degrees": "deg",
}


def known_unit(text: str, units: dict[str, float]) -> str:
    """The key of `units` that the text means."""
    if units is NUMBER:
        return ""
    plain = "".join(letter for letter in text.lower() if letter not in " .*·-")
    for unit in units:
        if unit.lower() == _SPELLINGS.get(plain, plain):
            return unit
    cause = f"unknown unit '{text}'" if text else "the DBC states no unit"
    raise InputError(f"{cause}; set unit to one of {', '.join(units)}")
