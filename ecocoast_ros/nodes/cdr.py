"""Flat messages in little-endian CDR, each packed or unpacked by one call of struct."""

import struct
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

LITTLE_ENDIAN_CDR = b"\0\1\0\0"  # values are aligned from the end of these four bytes
_CODES = {"boolean": "?", "int8": "b", "uint8": "B", "uint32": "I", "uint64": "Q", "double": "d"}
_TEXT = "string"
ITEM_TYPES = (*_CODES, _TEXT)
_COUNT, STAMP = struct.Struct("<I"), struct.Struct("<iI")
_NO_FRAME = _COUNT.pack(1) + b"\0"
_KEPT = 128  # layouts of a kind, and texts; a drive has few of either, again and again


class Field(NamedTuple):
    name: str
    item: str  # its type, or that of its items, as the generated message spells it
    is_sequence: bool

    @property
    def is_number(self) -> bool:
        return self.item != _TEXT and not self.is_sequence

    @property
    def item_size(self) -> int:
        return 1 if self.item == _TEXT else struct.calcsize(f"<{_CODES[self.item]}")


def _aligned(position: int, size: int) -> int:
    return position + (len(LITTLE_ENDIAN_CDR) - position) % size


def _struct_of(places: list[tuple[int, str]]) -> struct.Struct:
    """Each code at its position."""
    layout, end = "<", 0
    for position, code in places:
        layout += f"{position - end}x{code}"
        end = position + struct.calcsize(f"<{code}")
    return struct.Struct(layout)


@lru_cache(_KEPT)
def _pack_text(text: object) -> bytes:
    encoded = str(text).encode(errors="replace").partition(b"\0")[0] + b"\0"
    return _COUNT.pack(len(encoded)) + encoded


def _pack_texts(texts: Sequence[object]) -> bytes:
    data = _COUNT.pack(len(texts))
    for text in texts:
        data += bytes(-len(data) % 4) + _pack_text(text)
    return data


def _pack_array(item: np.dtype, values: Any) -> bytes:
    return np.asarray(values, item).tobytes()


@lru_cache(_KEPT)
def _unpack_text(data: bytes) -> str:
    return data.partition(b"\0")[0].decode(errors="replace")


def _unpack_texts(spans: list[slice], data: bytes) -> tuple[str, ...]:
    return tuple([_unpack_text(data[span]) for span in spans])


def _unpack_array(item: np.dtype, native: np.dtype, data: bytes) -> np.ndarray:
    return np.frombuffer(data, item).astype(native)


def _item_type(field: Field) -> np.dtype:
    return np.dtype(_CODES[field.item]).newbyteorder("<")


class Writer:
    """Turns texts and sequences into bytes, and then packs a whole message in one call."""

    def __init__(self, declared: list[Field]) -> None:
        self._declared, self._layout = declared, lru_cache(_KEPT)(self._lay_out)
        self._packers: list[tuple[int, Callable[[Any], bytes]]] = []
        self._counts: list[tuple[int, int]] = []
        names: list[str] = []
        for field in declared:
            if field.item == _TEXT:
                self._packers.append((len(names), _pack_texts if field.is_sequence else _pack_text))
            elif field.is_sequence:
                # Padding may part an array from its count, which is therefore a value of its own.
                self._counts.append((len(names), field.item_size))
                names.append(field.name)
                self._packers.append((len(names), partial(_pack_array, _item_type(field))))
            names.append(field.name)
        self._values_of = attrgetter(*names)

    def write(self, message: Any, stamp_ns: int) -> bytes:
        values, sizes = list(self._values_of(message)), []
        for index, pack in self._packers:
            values[index] = data = pack(values[index])
            sizes.append(len(data))
        for index, item_size in self._counts:
            values[index] = len(values[index + 1]) // item_size
        return self._layout(*sizes).pack(LITTLE_ENDIAN_CDR, *divmod(stamp_ns, 1_000_000_000), _NO_FRAME, *values)

    def _lay_out(self, *sizes: int) -> struct.Struct:
        head = f"4siI{len(_NO_FRAME)}s"
        places, position, left = [(0, head)], struct.calcsize(f"<{head}"), iter(sizes)

        def add(code: str, size: int, alignment: int) -> None:
            nonlocal position
            places.append((_aligned(position, alignment), code))
            position = places[-1][0] + size

        for field in self._declared:
            if field.is_number:
                add(_CODES[field.item], field.item_size, field.item_size)
            elif field.item == _TEXT:
                add(f"{(size := next(left))}s", size, 4)
            else:
                add("I", 4, 4)
                add(f"{(size := next(left))}s", size, field.item_size if size else 1)
        add("", 0, 4)
        return _struct_of(places)


class _Layout:
    """Where the values stand in one message, and so in any that has the same counts before its texts and sequences."""

    def __init__(self, declared: list[Field], data: bytes) -> None:
        self._data, self._position = data, len(LITTLE_ENDIAN_CDR) + STAMP.size
        self._count_places: list[tuple[int, str]] = []
        self._unpackers: list[tuple[int, Callable[[bytes], Any]]] = []
        self._items(1)  # the header's frame
        self._values = _struct_of([self._place(index, field) for index, field in enumerate(declared)])
        self._counts = _struct_of(self._count_places)
        self._own_counts = self._counts.unpack_from(data)

    def fits(self, data: bytes) -> bool:
        return self._counts.unpack_from(data) == self._own_counts

    def read(self, data: bytes) -> list[Any]:
        values = list(self._values.unpack_from(data))
        for index, unpack in self._unpackers:
            values[index] = unpack(values[index])
        return values

    def _place(self, index: int, field: Field) -> tuple[int, str]:
        if field.is_number:
            return self._skip(field.item_size, field.item_size), _CODES[field.item]
        if field.item == _TEXT and field.is_sequence:
            count, start = self._count(), self._position
            spans = [slice(self._items(1) - start, self._position - start) for _ in range(count)]
            self._unpackers.append((index, partial(_unpack_texts, spans)))
        elif field.item == _TEXT:
            start = self._items(1)
            self._unpackers.append((index, _unpack_text))
        else:
            start = self._items(field.item_size)
            self._unpackers.append((index, partial(_unpack_array, _item_type(field), np.dtype(_CODES[field.item]))))
        return start, f"{self._position - start}s"

    def _items(self, size: int) -> int:
        """Passes a count and so many items, and returns where these begin."""
        count = self._count()
        return self._skip(count * size, size if count else 1)

    def _count(self) -> int:
        self._count_places.append((start := self._skip(4, 4), "I"))
        return int(_COUNT.unpack_from(self._data, start)[0])

    def _skip(self, size: int, alignment: int) -> int:
        start = _aligned(self._position, alignment)
        self._position = start + size
        if self._position > len(self._data):
            raise ValueError("it ends too early")
        return start


class Reader:
    """Tries the layout of the last message of the same length first."""

    def __init__(self, declared: list[Field]) -> None:
        self._declared, self._layouts = declared, dict[int, _Layout]()

    def read(self, data: bytes) -> list[Any]:
        layout = self._layouts.get(len(data))
        if layout is None or not layout.fits(data):
            if len(self._layouts) >= _KEPT:
                self._layouts.clear()
            layout = self._layouts[len(data)] = _Layout(self._declared, data)
        return layout.read(data)
