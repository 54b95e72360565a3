"""A DBC's signals bound to our state and commands, and the frames that carry them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import can

from ecocoast_ros.can import j1939
from ecocoast_ros.can.bits import Bits
from ecocoast_ros.can.protection import Algorithm

Readings = Mapping[str, float]  # by MESSAGE.SIGNAL, in the DBC's values
Values = Mapping[str, float | None]  # by quantity, in our units; None where a number does not apply

HOLE_S = 1.05  # without a value for longer, nothing is known of the time between; a signal of 1 Hz jitters a little
_PERIODS_IN_A_HOLE = 1.5


@dataclass(frozen=True)
class BoundSignal:
    name: str  # MESSAGE.SIGNAL
    bits: Bits
    selectors: tuple[tuple[Bits, tuple[int, ...]], ...] = ()  # the multiplexer values under which it is present

    def is_in(self, data: bytes | bytearray) -> bool:
        return not self.selectors or all(bits.read_raw(data) in values for bits, values in self.selectors)


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """One of our quantities, out of one or more signals. A flag is 0 or 1."""

    name: str
    signal: BoundSignal
    terms: tuple[tuple[int, BoundSignal], ...] = ()  # further signals, each with its sign
    percent_of: BoundSignal | None = None
    factor: float = 1.0
    offset: float = 0.0
    in_litres: bool = False
    wraps: bool = False
    is_flag: bool = False
    above: float = 0.0
    one_of: tuple[float, ...] = ()
    valid: tuple[float, ...] = (-math.inf, math.inf)
    otherwise: float | None = None  # the DBC's value for a false flag, or a number that does not apply
    optional: bool = False

    @property
    def inputs(self) -> list[BoundSignal]:
        """The signals that it needs beside its own."""
        return [signal for _, signal in self.terms] + ([self.percent_of] if self.percent_of else [])

    def value(self, own: float, readings: Readings) -> float | None:
        """From its own signal's value. None if that is not usable, or another signal is missing."""
        if not self.valid[0] <= own <= self.valid[1]:
            return None
        total = own + self._others(readings)
        if self.one_of and math.isfinite(total):
            return float(any(math.isclose(total, choice) for choice in self.one_of))
        if not math.isfinite(value := total * self._factor(readings) + self.offset):
            return None
        return float(total > self.above) if self.is_flag else value

    def write(self, data: bytearray, value: float | None, readings: Readings) -> None:
        if self.is_flag:
            own = (self.one_of[0] if self.one_of else self.above + 1) if value else self._false
        elif value is None and self.otherwise is not None:
            self.signal.bits.write(data, self.otherwise, wrap=False, reserved=True)
            return
        else:
            own = ((value or 0.0) - self.offset) / self._factor(readings) - self._others(readings)
            # Only a release is sent without its inputs.
            own = min(max(own if math.isfinite(own) else 0.0, self.valid[0]), self.valid[1])
        self.signal.bits.write(data, own, self.wraps, reserved=self.is_flag)

    @property
    def _false(self) -> float:
        if self.otherwise is not None:
            return self.otherwise
        return next(number for number in range(len(self.one_of) + 1) if number not in self.one_of)

    def _others(self, readings: Readings) -> float:
        return sum(sign * readings.get(signal.name, math.nan) for sign, signal in self.terms) if self.terms else 0.0

    def _factor(self, readings: Readings) -> float:
        if self.percent_of is None:
            return self.factor
        reference = readings.get(self.percent_of.name, 0.0)
        return self.factor * reference / 100 if reference > 0 else math.nan


@dataclass(frozen=True)
class Counter:
    bits: Bits
    counts: range


@dataclass(frozen=True)
class Checksum:
    bits: Bits
    algorithm: Algorithm

    def of(self, frame_id: int, data: bytes | bytearray) -> int:
        cleared = bytearray(data)
        self.bits.write_raw(cleared, 0)
        return self.algorithm(frame_id, bytes(cleared))


@dataclass(frozen=True, kw_only=True, eq=False)
class BoundMessage:
    name: str
    frame_id: int
    extended: bool
    blank: bytes  # the fill, and the map's constants
    signals: tuple[BoundSignal, ...] = ()  # all that the map uses
    quantities: tuple[Quantity, ...] = ()  # those whose own signal is here
    counter: Counter | None = None
    checksum: Checksum | None = None
    fd: bool = False
    bitrate_switch: bool | None = None
    period_s: float | None = None
    by_pgn: bool = False  # J1939: known by its PGN, whatever its priority
    sources: tuple[int, ...] = ()  # J1939: who may send it, the preferred one first; none: found by listening
    optional: bool = False  # a command that goes out only if its ID is listed
    silent_when_released: bool = False

    @property
    def hole_s(self) -> float:
        return max(HOLE_S, _PERIODS_IN_A_HOLE * (self.period_s or 0.0))

    @property
    def by_transport(self) -> bool:
        return self.by_pgn and not self.fd and len(self.blank) > 8

    @cached_property
    def _needed_bytes(self) -> int:
        used = [bits for signal in self.signals for bits in (signal.bits, *(bits for bits, _ in signal.selectors))]
        return max(len(bits.mask.rstrip(b"\0")) for bits in used + ([self.counter.bits] if self.counter else []))

    def describe(self) -> str:
        if not self.by_pgn:
            return f"{self.name} ({self.frame_id:#x})"
        sources = f" from {' or '.join(f'{source:#04x}' for source in self.sources)}" if self.sources else ""
        return f"{self.name} (PGN {j1939.pgn_of(self.frame_id)}{sources})"

    def frame(self, values: Values, readings: Readings, count: int) -> can.Message:
        """Quantities that `values` lacks stay blank. Of the other signals, those in `readings` are sent."""
        data = bytearray(self.blank)
        for signal in self.signals:
            if signal.name in readings:
                signal.bits.write(data, readings[signal.name])
        for quantity in self.quantities:
            if quantity.name in values:
                quantity.write(data, values[quantity.name], readings)
        if self.counter:
            counts = self.counter.counts
            self.counter.bits.write_raw(data, counts.start + count % (counts.stop - counts.start))
        if self.checksum:
            self.checksum.bits.write_raw(data, self.checksum.of(self.frame_id, data))
        return can.Message(
            arbitration_id=self.frame_id,
            is_extended_id=self.extended,
            is_fd=self.fd,
            bitrate_switch=self.fd and bool(self.bitrate_switch),
            data=data,
        )

    def flaw(self, frame_id: int, data: bytes | bytearray) -> str:
        """Why these bytes cannot be trusted, or empty. Without a checksum they need only hold the signals."""
        if len(data) != len(self.blank) and (self.checksum or len(data) < self._needed_bytes):
            return f"{len(data)} bytes instead of {len(self.blank)}"
        if self.checksum and self.checksum.bits.read_raw(data) != self.checksum.of(frame_id, data):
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
        """What a vehicle sends."""
        ids = {message.frame_id for message in self.state}
        for message in self.state:
            if message.by_transport:
                ids |= {frame.arbitration_id for frame in j1939.broadcast(0, j1939.source_of(message.frame_id), b"\0")}
        return frozenset(ids)

    @property
    def command_ids(self) -> frozenset[int]:
        return frozenset(message.frame_id for message in self.command)

    @property
    def sendable_ids(self) -> frozenset[int]:
        """The commands, and the claim of our J1939 address."""
        return self.command_ids | (
            set() if self.address is None else {j1939.address_claim(self.address).arbitration_id}
        )

    @property
    def address(self) -> int | None:
        """Ours, where the commands are J1939's."""
        return next((j1939.source_of(message.frame_id) for message in self.command if message.by_pgn), None)

    @cached_property
    def reported(self) -> dict[str, Quantity]:
        return {quantity.name: quantity for message in self.state for quantity in message.quantities}

    @cached_property
    def commanded(self) -> dict[str, Quantity]:
        """Of several signals for one quantity, the last."""
        return {quantity.name: quantity for message in self.command for quantity in message.quantities}

    @cached_property
    def command_inputs(self) -> list[str]:
        """The vehicle's signals without which a command cannot be encoded."""
        every = (quantity for message in self.command for quantity in message.quantities)
        return sorted({signal.name for quantity in every for signal in quantity.inputs})
