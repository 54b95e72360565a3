"""Which mapped message a frame is, and which of J1939's several senders of it is believed."""

import math
from collections.abc import Iterable
from functools import lru_cache

from ecocoast_ros.can import j1939
from ecocoast_ros.can.binding import BoundMessage


class Matcher:
    def __init__(self, messages: Iterable[BoundMessage]) -> None:
        self._messages = tuple(messages)
        self._has_transport = any(message.by_transport for message in self._messages)
        # A bus has a few hundred IDs, and thousands of frames a second.
        self.message_of = lru_cache(maxsize=4096)(self._find)

    def is_transport(self, frame_id: int, extended: bool) -> bool:
        """Whether the frame may be a packet of a mapped message."""
        return self._has_transport and extended and j1939.pgn_of(frame_id) in j1939.TRANSPORT_PGNS

    def _find(self, frame_id: int, extended: bool) -> BoundMessage | None:
        for message in self._messages:
            if message.extended == extended and _matches(message, frame_id):
                return message
        return None


def _matches(message: BoundMessage, frame_id: int) -> bool:
    if not message.by_pgn:
        return message.frame_id == frame_id
    if j1939.pgn_of(frame_id) != j1939.pgn_of(message.frame_id):
        return False
    addressed = j1939.destination_of(message.frame_id) in (*j1939.PLACEHOLDERS, j1939.destination_of(frame_id))
    return addressed and (not message.sources or j1939.source_of(frame_id) in message.sources)


class SourceChoice:
    """For a message that the map does not tie to one source.

    Many nodes send a PGN with nothing in it. The best source fills the most mapped signals, then has shown a value
    other than 0, and then stands first in the map's list or has the lowest address, as the engine does.
    """

    def __init__(self, message: BoundMessage) -> None:
        self._message = message
        self._ranks: dict[int, tuple[int, bool, int]] = {}
        self.source: int | None = None

    def hear(self, source: int, data: bytes | bytearray) -> None:
        # Unused bits are 1, so a frame of zeros is a placeholder, however much it looks like a standing truck.
        if not any(data) and source != self.source:
            return
        values = [signal.bits.read(data) for signal in self._message.signals if signal.is_in(data)]
        usable = [value for value in values if math.isfinite(value)]
        most, alive, _ = self._ranks.get(source, (0, False, 0))
        order = self._message.sources.index(source) if self._message.sources else source
        self._ranks[source] = max(most, len(usable)), alive or any(usable), -order
        self.source = max(self._ranks, key=self._ranks.__getitem__)
