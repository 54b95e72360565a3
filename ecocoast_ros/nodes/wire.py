"""The core's dataclasses as the bytes that DDS carries, and back.

The way through rclpy's message objects costs more than a solve at every step. Our messages are flat, so their
little-endian CDR is written here. Whatever else comes up takes that way after all.
"""

import struct
from dataclasses import fields
from functools import cache
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message

from ecocoast_ros.core.messages import from_ros
from ecocoast_ros.nodes.conversion import ros_type, to_ros

_LITTLE_ENDIAN_CDR = b"\0\1\0\0"  # values are aligned from the end of these four bytes
_CODES = {"boolean": "?", "int8": "b", "uint8": "B", "uint32": "I", "uint64": "Q", "double": "d"}
_COUNT, _STAMP = struct.Struct("<I"), struct.Struct("<iI")


def _padding(position: int, size: int) -> int:
    return (len(_LITTLE_ENDIAN_CDR) - position) % size


def _write_count(data: bytearray, count: int) -> None:
    data += bytes(_padding(len(data), 4)) + _COUNT.pack(count)


def _read_count(data: bytes, position: int) -> tuple[int, int]:
    """A count, and the position after it. No item is shorter than a byte."""
    position += _padding(position, 4)
    (count,) = _COUNT.unpack_from(data, position)
    if position + 4 + count > len(data):
        raise ValueError("it ends too early")
    return count, position + 4


def _write_text(data: bytearray, text: object) -> None:
    encoded = str(text).encode(errors="replace").partition(b"\0")[0] + b"\0"
    _write_count(data, len(encoded))
    data += encoded


def _read_text(data: bytes, position: int) -> tuple[str, int]:
    count, position = _read_count(data, position)
    return data[position : position + count].partition(b"\0")[0].decode(errors="replace"), position + count


class _Numbers:
    """Neighbouring single values, packed in one go. Their padding depends on where they begin."""

    def __init__(self, names: list[str], codes: list[str]) -> None:
        self._get, self._several = attrgetter(*names), len(names) > 1
        self._layouts = []
        for start in range(8):
            layout = "<"
            for code in codes:
                layout += "x" * _padding(start + struct.calcsize(layout), struct.calcsize(f"<{code}")) + code
            self._layouts.append(struct.Struct(layout))

    def write(self, data: bytearray, message: Any) -> None:
        values = self._get(message) if self._several else (self._get(message),)
        data += self._layouts[len(data) % 8].pack(*values)

    def read(self, data: bytes, position: int, values: list[Any]) -> int:
        layout = self._layouts[position % 8]
        values += layout.unpack_from(data, position)
        return position + layout.size


class _Array:
    def __init__(self, name: str, code: str) -> None:
        self._name, self._type = name, np.dtype(code).newbyteorder("<")
        self._native = np.dtype(code)

    def write(self, data: bytearray, message: Any) -> None:
        items = np.asarray(getattr(message, self._name), self._type)
        _write_count(data, items.size)
        if items.size:
            data += bytes(_padding(len(data), items.itemsize)) + items.tobytes()

    def read(self, data: bytes, position: int, values: list[Any]) -> int:
        count, position = _read_count(data, position)
        position += _padding(position, self._type.itemsize) if count else 0
        values.append(np.frombuffer(data, self._type, count, position).astype(self._native))
        return position + count * self._type.itemsize


class _Text:
    def __init__(self, name: str) -> None:
        self._name = name

    def write(self, data: bytearray, message: Any) -> None:
        _write_text(data, getattr(message, self._name))

    def read(self, data: bytes, position: int, values: list[Any]) -> int:
        text, position = _read_text(data, position)
        values.append(text)
        return position


class _Texts(_Text):
    def write(self, data: bytearray, message: Any) -> None:
        texts = getattr(message, self._name)
        _write_count(data, len(texts))
        for text in texts:
            _write_text(data, text)

    def read(self, data: bytes, position: int, values: list[Any]) -> int:
        count, position = _read_count(data, position)
        texts: list[str] = []
        for _ in range(count):
            position = super().read(data, position, texts)
        values.append(tuple(texts))
        return position


@cache
def _parts(kind: type) -> list[Any] | None:
    """What follows the header, by the generated message's own account. None if that is not flat."""
    (first, _), *declared = ros_type(kind).get_fields_and_field_types().items()
    if first != "header" or [name for name, _ in declared] != [item.name for item in fields(kind)]:
        return None
    parts: list[Any] = []
    for are_numbers, group in groupby(declared, lambda each: each[1] in _CODES):
        types = dict(group)
        if are_numbers:
            parts.append(_Numbers(list(types), [_CODES[each] for each in types.values()]))
            continue
        for name, written in types.items():
            item = written.removeprefix("sequence<").removesuffix(">")
            if item != "string" and item not in _CODES:
                return None
            parts.append(_Array(name, _CODES[item]) if item in _CODES else (_Text if item == written else _Texts)(name))
    return parts


def encode(message: Any, stamp_ns: int) -> bytes:
    kind: Any = type(message)
    if parts := _parts(kind):
        try:
            data = bytearray(_LITTLE_ENDIAN_CDR + _STAMP.pack(*divmod(stamp_ns, 1_000_000_000)))
            _write_text(data, "")  # the header's frame
            for part in parts:
                part.write(data, message)
            return bytes(data + bytes(-len(data) % 4))
        except struct.error:
            pass  # such as a whole number in a float
    return bytes(serialize_message(to_ros(message, stamp_ns)))


def decode(kind: type, data: bytes) -> Any:
    """Raises ValueError if the bytes are not such a message."""
    parts = _parts(kind)
    try:
        if not parts or data[:2] != _LITTLE_ENDIAN_CDR[:2]:
            return from_ros(kind, deserialize_message(data, ros_type(kind)))
        values: list[Any] = []
        _, position = _read_text(data, len(_LITTLE_ENDIAN_CDR) + _STAMP.size)
        for part in parts:
            position = part.read(data, position, values)
        return kind(*values)
    except (struct.error, RuntimeError):
        raise ValueError("it ends too early") from None


def clock_bytes(time_ns: int) -> bytes:
    """A rosgraph_msgs/Clock."""
    return _LITTLE_ENDIAN_CDR + _STAMP.pack(*divmod(time_ns, 1_000_000_000))


def stamp_of(data: bytes) -> int:
    """Of a Clock, or of a message that begins with a header."""
    seconds, nanoseconds = struct.unpack_from("<iI" if data[1] & 1 else ">iI", data, 4)
    return int(seconds * 1_000_000_000 + nanoseconds)
