"""The entries of a signal map's `state` and `command`, and the DBC's signals that they name."""

import math
from dataclasses import replace
from reprlib import repr as brief
from typing import Any

from cantools.database.can import Message, Signal

from ecocoast_ros.can import j1939, quantities
from ecocoast_ros.can.binding import BoundSignal, Quantity
from ecocoast_ros.can.bits import Bits
from ecocoast_ros.can.dbc import Dbc
from ecocoast_ros.can.map_values import mapping, one_or_more, real, reals, truth
from ecocoast_ros.errors import InputError

_MAX_FRAME_BYTES = 64
_SIGNS = {"plus": 1, "minus": -1}
_OF_NUMBERS = ("unit", "scale", "offset", *_SIGNS, "percent_of")


class Signals:
    """Finds signals by name. `all_j1939`: every message with a 29-bit ID is J1939's, whatever the DBC says."""

    def __init__(self, database: Dbc, all_j1939: bool) -> None:
        self.database, self.all_j1939 = database, all_j1939

    def is_j1939(self, message: Message) -> bool:
        return message.is_extended_frame and (self.all_j1939 or self.database.is_j1939(message))

    def find(self, name: Any) -> tuple[Message, Signal]:
        if not isinstance(name, str) or name.count(".") != 1:
            raise InputError(f"expected a signal as MESSAGE.SIGNAL, not {brief(name)}")
        message_name, signal_name = name.split(".")
        message = self.database.message(message_name.strip())
        return message, self.database.signal(message, signal_name.strip())

    def bits(self, message: Message, signal: Signal, *, measured: bool = False) -> Bits:
        """Only what is measured has J1939's values for an error and for not available."""
        if message.length > (j1939.MAX_TRANSPORT_BYTES if self.is_j1939(message) else _MAX_FRAME_BYTES):
            raise InputError(f"{message.name} has {message.length} bytes, more than one frame holds")
        if not 0 < signal.length <= 64 or not Bits(signal, message.length).fits:
            raise InputError(f"{signal.name} does not fit the {message.length} bytes of {message.name}")
        if not signal.scale:
            raise InputError(f"{signal.name} has a factor of 0 in the DBC")
        reserves = measured and self.is_j1939(message) and not (signal.is_signed or signal.is_float)
        return Bits(signal, message.length, j1939.highest_valid(signal.length) if reserves else None)

    def bound(self, name: Any, *, measured: bool = True) -> BoundSignal:
        message, signal = self.find(name)
        selectors: list[tuple[Bits, tuple[int, ...]]] = []
        inner = signal
        while inner.multiplexer_ids and inner.multiplexer_signal and len(selectors) < len(message.signals):
            values = tuple(inner.multiplexer_ids)
            inner = self.database.signal(message, inner.multiplexer_signal)
            selectors.append((self.bits(message, inner), values))
        if inner.multiplexer_ids:
            raise InputError(f"the DBC does not say which multiplexer selects {inner.name}")
        bits = self.bits(message, signal, measured=measured)
        return BoundSignal(f"{message.name}.{signal.name}", bits, tuple(selectors))


def read_quantity(signals: Signals, section: str, name: str, entry: Any, address: int) -> Quantity:
    """`address` is our own on J1939, which `one_of` may name."""
    is_command = section == "command"
    units = (quantities.COMMAND if is_command else quantities.STATE)[name]
    options = entry if isinstance(entry, dict) else {"signal": entry}
    kind = _OF_NUMBERS if units else ("above", "one_of")
    mapping(options, ("signal", *kind, "valid", "otherwise" if is_command else "optional"))
    # A command's mode of two bits has four meanings, unlike a switch.
    signal = signals.bound(options.get("signal"), measured=bool(units) or not is_command)
    if is_command and signal.selectors:
        raise InputError(f"{signal.name} is multiplexed, which only a state's signals may be")
    valid = reals("valid", options["valid"]) if "valid" in options else (-math.inf, math.inf)
    if len(valid) != 2 or valid[0] >= valid[1]:
        raise InputError("valid: expected [lowest, highest]")
    plain = Quantity(
        name=name,
        signal=signal,
        valid=valid,
        optional=truth("optional", options.get("optional", False)),
        otherwise=_otherwise(signals, options),
    )
    return _as_number(signals, plain, units, options) if units else _as_flag(plain, options, address)


def check_holds(bits: Bits, name: str, value: float) -> None:
    data = bytearray(len(bits.mask))
    bits.write(data, value)
    if not math.isclose(bits.read(data), value, rel_tol=1e-6, abs_tol=bits.resolution / 2):
        raise InputError(f"{name}: cannot hold {value:g}")


def _otherwise(signals: Signals, options: dict[str, Any]) -> float | None:
    if "otherwise" not in options:
        return None
    value = real("otherwise", options["otherwise"])
    check_holds(signals.bits(*signals.find(options["signal"])), "otherwise", value)
    return value


def _as_number(signals: Signals, plain: Quantity, units: dict[str, float], options: dict[str, Any]) -> Quantity:
    terms = tuple(
        (sign, signals.bound(name))
        for key, sign in _SIGNS.items()
        if key in options
        for name in one_or_more(options[key])
    )
    _, has_the_unit = signals.find(options.get("percent_of", options["signal"]))
    unit = quantities.known_unit(str(options.get("unit", has_the_unit.unit or "")), units)
    scale = real("scale", options.get("scale", 1))
    if scale == 0:
        raise InputError("scale: must not be 0")
    return replace(
        plain,
        terms=terms,
        percent_of=signals.bound(options["percent_of"]) if "percent_of" in options else None,
        factor=scale * units[unit],
        offset=real("offset", options.get("offset", 0)) * units[unit],
        in_litres=unit in quantities.VOLUMES,
        wraps=plain.name in quantities.TOTALS,
    )


def _as_flag(plain: Quantity, options: dict[str, Any], address: int) -> Quantity:
    if "above" in options and "one_of" in options:
        raise InputError("give either above or one_of")
    one_of: tuple[float, ...] = ()
    if "one_of" in options:
        given = options["one_of"]
        one_of = reals(
            "one_of", [address if v == "address" else v for v in given] if isinstance(given, list) else given
        )
    return replace(plain, is_flag=True, above=real("above", options.get("above", 0)), one_of=one_of)
