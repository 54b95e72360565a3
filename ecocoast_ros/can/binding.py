"""A DBC's signals bound to our state and commands, and the frames that carry them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import can

from ecocoast_ros.can.bits import Bits


@dataclass(frozen=True)
class BoundSignal:
    """Reads and writes one quantity in our units; a flag is 0 or 1."""

    name: str  # MESSAGE.SIGNAL
    bits: Bits
    factor: float = 1.0
    in_litres: bool = False
    wraps: bool = False
    is_flag: bool = False
    above: float = 0.0
    one_of: tuple[float, ...] = ()
    valid: tuple[float, ...] = (-math.inf, math.inf)
    selectors: tuple[tuple[Bits, tuple[int, ...]], ...] = ()  # the multiplexer values under which it is present

    def read(self, data: bytes | bytearray) -> float | None:
        """None when this frame has no usable value for it."""
        if any(bits.read_raw(data) not in values for bits, values in self.selectors):
            return None
        value = self.bits.read(data)
        if not (math.isfinite(value) and self.valid[0] <= value <= self.valid[1]):
            return None
        if self.one_of:
            return float(any(math.isclose(value, choice) for choice in self.one_of))
        return float(value > self.above) if self.is_flag else value * self.factor

    def write(self, data: bytearray, value: float) -> None:
        if self.is_flag:
            on = self.one_of[0] if self.one_of else self.above + 1
            off = next(number for number in range(len(self.one_of) + 1) if number not in self.one_of)
            self.bits.write(data, on if value else off)
        else:
            self.bits.write(data, min(max(value / self.factor, self.valid[0]), self.valid[1]), self.wraps)


@dataclass(frozen=True)
class Checksum:
    byte: int
    algorithm: Callable[[int, bytes], int]

    def of(self, frame_id: int, data: bytes | bytearray) -> int:
        return self.algorithm(frame_id, bytes(data[: self.byte] + data[self.byte + 1 :]))


@dataclass(frozen=True)
class BoundMessage:
    name: str
    frame_id: int
    extended: bool
    fd: bool
    blank: bytes  # zeros, and the map's constants
    signals: Mapping[str, BoundSignal]  # by quantity
    counter: Bits | None
    checksum: Checksum | None

    def frame(self, values: Mapping[str, float], count: int) -> can.Message:
        data = bytearray(self.blank)
        for quantity, signal in self.signals.items():
            signal.write(data, values[quantity])
        if self.counter:
            self.counter.write_raw(data, count)
        if self.checksum:
            data[self.checksum.byte] = self.checksum.of(self.frame_id, data)
        return can.Message(arbitration_id=self.frame_id, is_extended_id=self.extended, is_fd=self.fd, data=data)

    def flaw(self, data: bytes | bytearray) -> str:
        """Why these bytes cannot be trusted, or empty."""
        if len(data) != len(self.blank):
            return f"{len(data)} bytes instead of {len(self.blank)}"
        if self.checksum and data[self.checksum.byte] != self.checksum.of(self.frame_id, data):
            return "wrong checksum"
        return ""


@dataclass(frozen=True)
class Binding:
    path: Path  # of the signal map
    state: tuple[BoundMessage, ...]  # the one with the speed comes last
    command: tuple[BoundMessage, ...]
    log_channel: str | None = None

    @property
    def state_ids(self) -> frozenset[int]:
        return frozenset(message.frame_id for message in self.state)

    @property
    def command_ids(self) -> frozenset[int]:
        return frozenset(message.frame_id for message in self.command)

    @property
    def state_signals(self) -> dict[str, BoundSignal]:
        return {quantity: signal for message in self.state for quantity, signal in message.signals.items()}
