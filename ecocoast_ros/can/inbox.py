"""The newest trustworthy value of each bound signal."""

from collections.abc import Iterable

import can

from ecocoast_ros.can.binding import BoundMessage
from ecocoast_ros.can.protection import MAX_BAD_IN_A_ROW, CounterCheck


class Inbox:
    def __init__(self, messages: Iterable[BoundMessage]) -> None:
        self._messages = {(message.frame_id, message.extended): message for message in messages}
        self._counters = {
            each.name: CounterCheck(each.counter.length) for each in self._messages.values() if each.counter
        }
        self._bad_in_a_row = {message.name: 0 for message in self._messages.values()}
        self.values: dict[str, float] = {}
        self.arrived_s: dict[str, float] = {}
        self.good_frames = 0
        self.bad_frames = 0
        self.last_flaw = ""

    @property
    def failing(self) -> bool:
        return any(count >= MAX_BAD_IN_A_ROW for count in self._bad_in_a_row.values())

    def take(self, frame: can.Message, now_s: float) -> dict[str, float] | None:
        """The values that the frame brought: none for a bad frame, and None for one that is not ours."""
        message = self._messages.get((frame.arbitration_id, frame.is_extended_id))
        if message is None or frame.is_error_frame or frame.is_remote_frame:
            return None
        if flaw := self._flaw(message, frame.data):
            self.bad_frames += 1
            self.last_flaw = f"{message.name}: {flaw}"
            self._bad_in_a_row[message.name] += 1
            return {}
        self.good_frames += 1
        self._bad_in_a_row[message.name] = 0
        fresh = {name: value for name, each in message.signals.items() if (value := each.read(frame.data)) is not None}
        self.values |= fresh
        self.arrived_s |= dict.fromkeys(fresh, now_s)
        return fresh

    def _flaw(self, message: BoundMessage, data: bytearray) -> str:
        flaw = message.flaw(data)
        if message.counter is None:
            return flaw
        if flaw:
            self._counters[message.name].skip()
            return flaw
        return "" if self._counters[message.name].accepts(message.counter.read_raw(data)) else "counter out of sequence"
