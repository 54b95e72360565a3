"""Reads a signal map and checks all of it against its DBC."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from reprlib import repr as brief
from typing import Any

from cantools.database.can import Message, Signal

from ecocoast_ros.can import quantities
from ecocoast_ros.can.binding import Binding, BoundMessage, BoundSignal, Checksum
from ecocoast_ros.can.bits import Bits
from ecocoast_ros.can.dbc import Dbc
from ecocoast_ros.can.protection import CHECKSUMS
from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.files import read_yaml, share_folder
from ecocoast_ros.schema import number
from ecocoast_ros.settings import Settings

_SECTIONS = ("state", "command", "constants", "protection", "log_channel")
_MAX_FRAME_BYTES = 64


def binding_of(settings: Settings) -> Binding:
    dbc, signals = (Path(name) if name else None for name in (settings.bridge.dbc, settings.bridge.signals))
    return load_binding(dbc, signals)


def load_binding(dbc: str | Path | None = None, signals: str | Path | None = None) -> Binding:
    """A DBC file and the signal map for it. Either one left out is ours."""
    config = share_folder() / "config"
    path = Path(signals or config / "signals" / "ecocoast.yaml")
    database = Dbc(Path(dbc or config / "ecocoast.dbc"))
    content = read_yaml(path)
    with _at(str(path)):
        _mapping(content, _SECTIONS)
        state = _messages(database, content, "state", quantities.STATE)
        command = _messages(database, content, "command", quantities.COMMAND)
        _check_complete(state, command)
        with _at("protection"):
            for name, entry in _mapping(content.get("protection")).items():
                with _at(name):
                    _protect(database, state if name in state else command, name, entry)
        with _at("constants"):
            for name, value in _mapping(content.get("constants")).items():
                _add_constant(database, command, name, value)
        for message in command.values():
            _check_no_overlap(message)
    channel = content.get("log_channel")
    ordered = sorted(state.values(), key=lambda message: ("speed" in message.signals, message.frame_id))
    return Binding(path, tuple(ordered), tuple(command.values()), None if channel is None else str(channel))


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _mapping(value: Any, keys: Collection[str] = ()) -> dict[str, Any]:
    if not isinstance(value, dict | None):
        raise InputError(f"expected 'key: value' lines, not {brief(value)}")
    entries = {str(key): item for key, item in (value or {}).items()}
    for key in entries:
        if keys and key not in keys:
            raise InputError(f"unknown key '{key}'{suggestion(key, keys) or '; expected one of ' + ', '.join(keys)}")
    return entries


def _number(name: str, value: Any) -> float:
    return number(name, value, -1e18, 1e18)


def _numbers(name: str, values: Any) -> tuple[float, ...]:
    if not isinstance(values, list) or not values:
        raise InputError(f"{name}: expected a list of numbers, not {brief(values)}")
    return tuple(_number(name, value) for value in values)


def _find(database: Dbc, name: Any) -> tuple[Message, Signal]:
    if not isinstance(name, str) or name.count(".") != 1:
        raise InputError(f"expected a signal as MESSAGE.SIGNAL, not {brief(name)}")
    message_name, signal_name = name.split(".")
    message = database.message(message_name.strip())
    return message, database.signal(message, signal_name.strip())


def _bits(message: Message, signal: Signal) -> Bits:
    if message.length > _MAX_FRAME_BYTES:
        raise InputError(f"{message.name} has {message.length} bytes, more than one frame holds")
    if signal.length > 64 or not (bits := Bits(signal, message.length)).fits:
        raise InputError(f"{signal.name} does not fit the {message.length} bytes of {message.name}")
    if not signal.scale:
        raise InputError(f"{signal.name} has a factor of 0 in the DBC")
    return bits


def _messages(
    database: Dbc, content: dict[str, Any], section: str, known: dict[str, dict[str, float]]
) -> dict[str, BoundMessage]:
    bound: dict[str, BoundMessage] = {}
    with _at(section):
        for quantity, entry in _mapping(content.get(section), known).items():
            with _at(quantity):
                options = entry if isinstance(entry, dict) else {"signal": entry}
                keys = ("unit", "scale") if known[quantity] else ("above", "one_of")
                _mapping(options, ("signal", *keys, "valid"))
                message, signal = _find(database, options.get("signal"))
                if section == "command" and signal.multiplexer_ids:
                    raise InputError(f"{signal.name} is multiplexed, which only a state's signals may be")
                plain = _plain_signal(database, message, signal, options)
                if known[quantity]:
                    made = _with_unit(plain, known[quantity], signal.unit or "", options)
                    made = replace(made, wraps=quantity in quantities.TOTALS)
                else:
                    made = _as_flag(plain, options)
                before = bound.get(message.name) or _empty_message(message)
                bound[message.name] = replace(before, signals={**before.signals, quantity: made})
    return bound


def _empty_message(message: Message) -> BoundMessage:
    fd = message.is_fd or message.length > 8
    blank = bytes(message.length)
    return BoundMessage(message.name, message.frame_id, message.is_extended_frame, fd, blank, {}, None, None)


def _plain_signal(database: Dbc, message: Message, signal: Signal, options: dict[str, Any]) -> BoundSignal:
    valid = _numbers("valid", options["valid"]) if "valid" in options else (-math.inf, math.inf)
    if len(valid) != 2 or valid[0] >= valid[1]:
        raise InputError("valid: expected [lowest, highest]")
    selectors: list[tuple[Bits, tuple[int, ...]]] = []
    inner = signal
    while inner.multiplexer_ids and inner.multiplexer_signal and len(selectors) < len(message.signals):
        values = tuple(inner.multiplexer_ids)
        inner = database.signal(message, inner.multiplexer_signal)
        selectors.append((_bits(message, inner), values))
    if inner.multiplexer_ids:
        raise InputError(f"the DBC does not say which multiplexer selects {inner.name}")
    return BoundSignal(f"{message.name}.{signal.name}", _bits(message, signal), valid=valid, selectors=tuple(selectors))


def _with_unit(signal: BoundSignal, units: dict[str, float], dbc_unit: str, options: dict[str, Any]) -> BoundSignal:
    unit = quantities.known_unit(str(options.get("unit", dbc_unit)), units)
    scale = _number("scale", options.get("scale", 1))
    if scale == 0:
        raise InputError("scale: must not be 0")
    return replace(signal, factor=scale * units[unit], in_litres=unit in quantities.VOLUMES)


def _as_flag(signal: BoundSignal, options: dict[str, Any]) -> BoundSignal:
    if "above" in options and "one_of" in options:
        raise InputError("give either above or one_of")
    one_of = _numbers("one_of", options["one_of"]) if "one_of" in options else ()
    return replace(signal, is_flag=True, above=_number("above", options.get("above", 0)), one_of=one_of)


def _check_complete(state: dict[str, BoundMessage], command: dict[str, BoundMessage]) -> None:
    read = {quantity for message in state.values() for quantity in message.signals}
    sent = {quantity: signal for message in command.values() for quantity, signal in message.signals.items()}
    if "speed" not in read:
        raise InputError("state: speed is missing")
    if {"fuel_used", "fuel_rate"} <= read:
        raise InputError("state: give either fuel_used or fuel_rate")
    owners: dict[tuple[int, bool], BoundMessage] = {}
    for message in (*state.values(), *command.values()):
        if (owner := owners.setdefault((message.frame_id, message.extended), message)) is not message:
            names = f"{owner.name} and {message.name}" if owner.name != message.name else "state and command"
            raise InputError(f"{names} share the ID {message.frame_id:#x}; each needs frames of its own")
    if not sent:
        return
    if missing := [quantity for quantity in quantities.COMMAND if quantity not in sent and quantity != "brake_torque"]:
        raise InputError(f"command: {missing[0]} is missing")
    if missing := [pedal for pedal in quantities.PEDALS if pedal not in read]:
        raise InputError(f"state: {missing[0]} is missing; a map with commands needs both pedals, to hand back")
    for message in command.values():
        for quantity, signal in message.signals.items():
            if signal.is_flag and not _carries_both_values(signal, len(message.blank)):
                raise InputError(f"command: {quantity}: {signal.name} cannot hold both true and false as mapped")


def _carries_both_values(flag: BoundSignal, frame_bytes: int) -> bool:
    data = bytearray(frame_bytes)
    for value in (False, True):
        flag.write(data, value)
        if flag.read(data) != value:
            return False
    return True


def _protect(database: Dbc, bound: dict[str, BoundMessage], name: str, entry: Any) -> None:
    message = database.message(name)
    options = _mapping(entry, ("counter", "crc", "algorithm"))
    if name not in bound:
        raise InputError("neither state nor command uses this message")
    if "counter" not in options and "crc" not in options:
        raise InputError("expected counter, crc or both")
    if "counter" in options:
        bound[name] = replace(bound[name], counter=_bits(message, database.signal(message, str(options["counter"]))))
    if "crc" in options:
        bits = _bits(message, database.signal(message, str(options["crc"])))
        algorithm = str(options.get("algorithm", "crc8_j1850"))
        if algorithm not in CHECKSUMS:
            raise InputError(f"algorithm: '{algorithm}' is not one of {', '.join(CHECKSUMS)}")
        if bits.length != 8 or 0xFF not in bits.mask:
            raise InputError(f"crc: {options['crc']} must fill exactly one byte")
        bound[name] = replace(bound[name], checksum=Checksum(bits.mask.index(0xFF), CHECKSUMS[algorithm]))


def _add_constant(database: Dbc, command: dict[str, BoundMessage], name: str, value: Any) -> None:
    with _at(name):
        message, signal = _find(database, name)
        if message.name not in command:
            raise InputError("no command uses this message")
        bits = _bits(message, signal)
    constant = _number(name, value)
    data = bytearray(command[message.name].blank)
    bits.write(data, constant)
    if not math.isclose(bits.read(data), constant, rel_tol=1e-6, abs_tol=bits.resolution / 2):
        raise InputError(f"{name}: cannot hold {constant:g}")
    command[message.name] = replace(command[message.name], blank=bytes(data))


def _check_no_overlap(message: BoundMessage) -> None:
    """Overlaps do no harm to reading, but in a command one value would overwrite another."""
    masks = {quantity: signal.bits.mask for quantity, signal in message.signals.items()}
    if message.counter:
        masks["the counter"] = message.counter.mask
    if message.checksum:
        masks["the crc"] = bytes(0xFF * (byte == message.checksum.byte) for byte in range(len(message.blank)))
    used = int.from_bytes(message.blank)
    for name, mask in masks.items():
        if used & int.from_bytes(mask):
            raise InputError(f"command: {name} shares bits with another signal that is sent in {message.name}")
        used |= int.from_bytes(mask)
