"""The core's dataclasses as the bytes that DDS carries, and back.

The way through rclpy's message objects costs more than a solve at every step. Our messages are flat, so their
little-endian CDR is written in `cdr.py`. Whatever else comes up takes that way after all.
"""

import struct
from collections.abc import Callable
from dataclasses import fields
from functools import cache
from typing import Any, NamedTuple

from rclpy.serialization import deserialize_message, serialize_message

from ecocoast_ros.core.messages import from_ros
from ecocoast_ros.nodes.cdr import ITEM_TYPES, LITTLE_ENDIAN_CDR, STAMP, Field, Reader, Writer
from ecocoast_ros.nodes.conversion import ros_type, to_ros


class _Codec(NamedTuple):
    write: Callable[[Any, int], bytes]
    read: Callable[[bytes], list[Any]]


@cache
def _codec(kind: type) -> _Codec | None:
    """For what follows the header, by the generated message's own account. None if that is not flat."""
    (first, _), *types = ros_type(kind).get_fields_and_field_types().items()
    declared = [
        Field(name, written.removeprefix("sequence<").removesuffix(">"), written.startswith("sequence<"))
        for name, written in types
    ]
    if first != "header" or [field.name for field in declared] != [field.name for field in fields(kind)]:
        return None
    if any(field.item not in ITEM_TYPES for field in declared):
        return None
    return _Codec(Writer(declared).write, Reader(declared).read)


def encode(message: Any, stamp_ns: int) -> bytes:
    kind: Any = type(message)
    if codec := _codec(kind):
        try:
            return codec.write(message, stamp_ns)
        except struct.error:
            pass  # such as a whole number in a float
    return bytes(serialize_message(to_ros(message, stamp_ns)))


def decode(kind: type, data: bytes) -> Any:
    """Raises ValueError if the bytes are not such a message."""
    codec = _codec(kind)
    try:
        if codec and data[:2] == LITTLE_ENDIAN_CDR[:2]:
            return kind(*codec.read(data))
        return from_ros(kind, deserialize_message(data, ros_type(kind)))
    except RuntimeError:
        raise ValueError("it ends too early") from None


def clock_bytes(time_ns: int) -> bytes:
    """A rosgraph_msgs/Clock."""
    return LITTLE_ENDIAN_CDR + STAMP.pack(*divmod(time_ns, 1_000_000_000))


def stamp_of(data: bytes) -> int:
    """Of a Clock, or of a message that begins with a header."""
    seconds, nanoseconds = struct.unpack_from("<iI" if data[1] & 1 else ">iI", data, 4)
    return int(seconds * 1_000_000_000 + nanoseconds)
