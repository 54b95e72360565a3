"""The newest trustworthy value of each bound quantity."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import can

from ecocoast_ros.can import j1939
from ecocoast_ros.can.binding import BoundMessage
from ecocoast_ros.can.matching import Matcher, SourceChoice
from ecocoast_ros.can.protection import MAX_BAD_IN_A_ROW, CounterCheck


class Arrival(NamedTuple):
    """What a frame brought. A bad one brings nothing."""

    message: BoundMessage
    frame_id: int
    good: bool
    values: dict[str, float]
    unavailable: list[str]  # the quantities that it holds without a usable value
    new_source: bool  # its values do not continue the earlier ones


class Inbox:
    def __init__(self, messages: Iterable[BoundMessage]) -> None:
        messages = tuple(messages)
        self._matcher, self._reassembly = Matcher(messages), j1939.Reassembly()
        self._counters = {each.name: CounterCheck(each.counter.counts) for each in messages if each.counter}
        self._choices = {each.name: SourceChoice(each) for each in messages if each.by_pgn and len(each.sources) != 1}
        self._hole_s = {signal.name: each.hole_s for each in messages for signal in each.signals}
        # A reference is a constant of the vehicle, which some send only on request.
        self._references = {q.percent_of.name for each in messages for q in each.quantities if q.percent_of}
        self._bad_in_a_row: dict[str, int] = {}
        self._readings: dict[str, float] = {}
        self._expires_s: dict[str, float] = {}
        self.values: dict[str, float] = {}
        self.arrived_s: dict[str, float] = {}
        self.heard_s: dict[str, float] = {}  # by message
        self.good_frames = 0
        self.bad_frames = 0
        self.last_flaw = ""

    @property
    def failing(self) -> bool:
        return bool(self._bad_in_a_row) and max(self._bad_in_a_row.values()) >= MAX_BAD_IN_A_ROW

    def readings(self, now_s: float) -> dict[str, float]:
        """The signals that have not stopped, in the DBC's values."""
        return {name: value for name, value in self._readings.items() if now_s <= self._expires_s[name]}

    def assume(self, readings: dict[str, float]) -> None:
        """Signals that the listener sends itself."""
        self._readings |= readings
        self._expires_s |= dict.fromkeys(readings, math.inf)

    def take(self, frame: can.Message, now_s: float) -> Arrival | None:
        """None for a frame that is not one of ours."""
        if frame.is_error_frame or frame.is_remote_frame:
            return None
        frame_id, data = frame.arbitration_id, frame.data
        message = self._matcher.message_of(frame_id, frame.is_extended_id)
        if message is None and self._matcher.is_transport(frame_id, frame.is_extended_id):
            if (joined := self._reassembly.take(frame_id, data, now_s)) is None:
                return None
            frame_id, data = joined
            message = self._matcher.message_of(frame_id, True)
        return None if message is None else self._take(message, frame_id, data, now_s)

    def _take(self, message: BoundMessage, frame_id: int, data: bytearray, now_s: float) -> Arrival | None:
        flaw, new_source = message.flaw(frame_id, data), False
        if len(data) != len(message.blank):
            data = data[: len(message.blank)] + message.blank[len(data) :]
        if choice := self._choices.get(message.name):
            before = choice.source
            if not flaw:
                choice.hear(j1939.source_of(frame_id), data)
            if choice.source != j1939.source_of(frame_id) and not (flaw and choice.source is None):
                return None
            new_source = before is not None and choice.source != before
        if flaw := self._counter_flaw(message, data, flaw):
            self.bad_frames += 1
            self.last_flaw = f"{message.name}: {flaw}"
            self._bad_in_a_row[message.name] = self._bad_in_a_row.get(message.name, 0) + 1
            return Arrival(message, frame_id, False, {}, [], False)
        self.good_frames += 1
        self.heard_s[message.name] = now_s
        self._bad_in_a_row.pop(message.name, None)
        return Arrival(message, frame_id, True, *self._read(message, data, now_s), new_source)

    def _counter_flaw(self, message: BoundMessage, data: bytearray, flaw: str) -> str:
        if message.counter is None:
            return flaw
        check = self._counters[message.name]
        if flaw:
            check.skip()
            return flaw
        return "" if check.accepts(message.counter.bits.read_raw(data)) else "counter out of sequence"

    def _read(self, message: BoundMessage, data: bytearray, now_s: float) -> tuple[dict[str, float], list[str]]:
        own = {signal.name: signal.bits.read(data) for signal in message.signals if signal.is_in(data)}
        for name, reading in own.items():
            if math.isfinite(reading):
                self._readings[name] = reading
                self._expires_s[name] = math.inf if name in self._references else now_s + self._hole_s[name]
        fresh, unavailable = {}, []
        for quantity in message.quantities:
            if (name := quantity.signal.name) in own:
                others = self.readings(now_s) if quantity.terms or quantity.percent_of else {}
                if (value := quantity.value(own[name], others)) is None:
                    unavailable.append(quantity.name)
                else:
                    fresh[quantity.name] = self.values[quantity.name] = value
                    self.arrived_s[quantity.name] = now_s
        return fresh, unavailable
