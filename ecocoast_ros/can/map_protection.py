"""An entry of a signal map's `protection`: a message's counter and checksum."""

from collections.abc import Callable
from dataclasses import replace
from reprlib import repr as brief
from typing import Any

from ecocoast_ros.can import protection
from ecocoast_ros.can.binding import BoundMessage, Checksum, Counter
from ecocoast_ros.can.bits import Bits
from ecocoast_ros.can.map_signals import Signals
from ecocoast_ros.can.map_values import mapping, one_or_more, whole
from ecocoast_ros.core.plugins import load_object
from ecocoast_ros.errors import InputError, PluginFailed

_NAMES = ("crc8_j1850", *protection.PLAIN, "vw", "ford")
_NEEDS = {"counter_range": "counter", "algorithm": "crc"}
_OWN_OPTIONS = {"data_ids": "vw", "fields": "ford"}


def protected(signals: Signals, bound: BoundMessage, entry: Any) -> BoundMessage:
    options = mapping(entry, ("counter", "crc", *_NEEDS, *_OWN_OPTIONS))
    if "counter" not in options and "crc" not in options:
        raise InputError("expected counter, crc or both")
    for key, needed in _NEEDS.items():
        if key in options and needed not in options:
            raise InputError(f"{key}: needs {needed}")
    for key, owner in _OWN_OPTIONS.items():
        if (key in options) != (options.get("algorithm") == owner):
            raise InputError(f"{key} and the algorithm {owner} go together")

    def bits_of(name: Any) -> Bits:
        return signals.bits(*signals.find(f"{bound.name}.{name}"))

    if "counter" in options:
        bound = replace(bound, counter=_counter(bits_of(options["counter"]), options.get("counter_range")))
    if "crc" in options:
        bits = bits_of(options["crc"])
        bound = replace(bound, checksum=Checksum(bits, _algorithm(bound, bits, options, bits_of)))
    return bound


def _counter(bits: Bits, given: Any) -> Counter:
    highest = (1 << bits.length) - 1
    ends = [0, highest] if given is None else [whole("counter_range", end, highest) for end in one_or_more(given)]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError("counter_range: expected [lowest, highest]")
    return Counter(bits, range(ends[0], ends[1] + 1))


def _algorithm(
    bound: BoundMessage, bits: Bits, options: dict[str, Any], bits_of: Callable[[Any], Bits]
) -> protection.Algorithm:
    name = str(options.get("algorithm", "crc8_j1850"))
    if ":" in name:
        return _users_algorithm(name, bound, bits)
    if name not in _NAMES:
        raise InputError(f"algorithm: '{name}' is not one of {', '.join(_NAMES)}, nor a function as module:name")
    if name in protection.PLAIN:
        algorithm, length = protection.PLAIN[name]
        if bits.length != length:
            raise InputError(f"crc: {options['crc']} has {bits.length} bits, but {name} gives {length}")
        return algorithm
    if bits.length != 8 or 0xFF not in bits.mask:
        raise InputError(f"crc: {options['crc']} must fill exactly one byte")
    if name == "ford":
        return protection.ford([bits_of(field) for field in one_or_more(options["fields"])])
    if name == "crc8_j1850":
        return protection.j1850_without(bits.mask.index(0xFF))
    data_ids = [whole("data_ids", each, 0xFF) for each in one_or_more(options["data_ids"])]
    if bound.counter is None or len(data_ids) not in (1, bound.counter.counts.stop):
        raise InputError("data_ids: vw needs a counter, and one byte for each count or one for all")
    return protection.volkswagen(bits.mask.index(0xFF), bound.counter.bits, data_ids)


def _users_algorithm(name: str, bound: BoundMessage, bits: Bits) -> protection.Algorithm:
    function = load_object(name, f"algorithm: {name}")

    def algorithm(frame_id: int, data: bytes) -> int:
        try:
            result = function(frame_id, data)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
        else:
            if hasattr(result, "__index__") and 0 <= result < 1 << bits.length:
                return int(result)
            cause = f"it returned {brief(result)}, not a whole number of {bits.length} bits"
        raise PluginFailed(f"the checksum {name}(frame_id, data) failed on {frame_id:#x} with {data.hex()}: {cause}")

    try:
        Checksum(bits, algorithm).of(bound.frame_id, bound.blank)
    except PluginFailed as error:
        raise InputError(f"algorithm: {error}") from None
    return algorithm
