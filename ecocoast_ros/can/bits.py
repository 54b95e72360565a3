"""One DBC signal in a frame's bytes.

cantools handles whole messages, which fails or misreads where signals overlap, and spends time on those that nobody
asked for.
"""

import math
import struct
from typing import Literal

from cantools.database.can import Signal

_FLOAT_FORMATS = {16: "<e", 32: "<f", 64: "<d"}


class Bits:
    def __init__(self, signal: Signal, frame_bytes: int, highest_raw: int | None = None) -> None:
        """Raw values above `highest_raw` stand for no value: they are read as NaN."""
        self._order: Literal["little", "big"] = "little" if signal.byte_order == "little_endian" else "big"
        self._shift = signal.start
        if self._order == "big":
            # A DBC gives the place of such a signal's highest bit.
            self._shift = 8 * (frame_bytes - 1 - signal.start // 8) + signal.start % 8 + 1 - signal.length
        self._float_format = _FLOAT_FORMATS.get(signal.length) if signal.is_float else None
        self._lowest = -(1 << signal.length >> 1) if signal.is_signed else 0
        self._highest = self._lowest + (1 << signal.length) - 1 if highest_raw is None else highest_raw
        self._scale, self._offset = signal.scale, signal.offset
        self._frame_bytes = frame_bytes
        self.length = signal.length
        self.fits = signal.length > 0 and 0 <= self._shift <= 8 * frame_bytes - signal.length

    @property
    def resolution(self) -> float:
        return 0.0 if self._float_format else abs(self._scale)

    @property
    def span(self) -> float:
        """How far a running total gets before it wraps; 0 when it never does."""
        return self.resolution * (self._highest - self._lowest + 1)

    @property
    def mask(self) -> bytes:
        data = bytearray(self._frame_bytes)
        self.write_raw(data, -1)
        return bytes(data)

    def read_raw(self, data: bytes | bytearray) -> int:
        return int.from_bytes(data, self._order) >> self._shift & (1 << self.length) - 1

    def write_raw(self, data: bytearray, raw: int) -> None:
        ones = (1 << self.length) - 1
        whole = int.from_bytes(data, self._order) & ~(ones << self._shift) | (raw & ones) << self._shift
        data[:] = whole.to_bytes(len(data), self._order)

    def read(self, data: bytes | bytearray) -> float:
        raw = self.read_raw(data)
        if self._float_format:
            (raw,) = struct.unpack(self._float_format, raw.to_bytes(self.length // 8, "little"))
        elif self._lowest and raw >= -self._lowest:
            raw -= 1 << self.length
        elif raw > self._highest:
            return math.nan
        return raw * self._scale + self._offset

    def write(self, data: bytearray, value: float, wrap: bool = False, reserved: bool = False) -> None:
        """A value that does not fit becomes the nearest that does, unless it may wrap or be a reserved one."""
        unscaled = (value - self._offset) / self._scale
        if self._float_format:
            raw = int.from_bytes(struct.pack(self._float_format, unscaled), "little")
        elif wrap:
            raw = (round(unscaled) - self._lowest) % (self._highest - self._lowest + 1) + self._lowest
        else:
            highest = self._lowest + (1 << self.length) - 1 if reserved else self._highest
            raw = round(min(max(unscaled, self._lowest), highest))
        self.write_raw(data, raw)
