"""Whether our IDs, and on J1939 our address, are ours alone."""

import math
from collections import deque

import can

from ecocoast_ros.can import j1939
from ecocoast_ros.can.binding import Binding

_ECHO_S = 1.0
_QUIET_S = 6.0  # longer than the slowest period on J1939
_LISTENING_S = 0.3  # three periods of what a factory cruise control sends
_CONTEST_S = 0.25  # in which another node may answer a claim


class Rivals:
    def __init__(self, binding: Binding, transmit_ids: frozenset[int]) -> None:
        self._ids = {(message.frame_id, message.extended) for message in binding.command}
        self._address = binding.address
        claim = None if self._address is None else j1939.address_claim(self._address)
        self._claim = claim if claim is not None and claim.arbitration_id in transmit_ids else None
        self._unechoed: deque[tuple[float, int, bytes]] = deque()
        self._first_heard_s = self._claimed_s = math.inf
        self._claim_is_due = self._claim is not None
        self._rival, self._rival_until_s = "", -math.inf

    def sent(self, frame: can.Message, now_s: float) -> None:
        """Some ways to a bus give back what is sent, and not all of them say so."""
        self._unechoed.append((now_s, frame.arbitration_id, bytes(frame.data)))
        while self._unechoed[0][0] < now_s - _ECHO_S:
            self._unechoed.popleft()

    def hear(self, frame: can.Message, now_s: float) -> bool:
        """Whether the frame calls for an answer: it is a rival's, or asks for our claim."""
        if frame.is_error_frame or frame.is_remote_frame:
            return False
        self._first_heard_s = min(self._first_heard_s, now_s)
        frame_id = frame.arbitration_id
        on_j1939 = frame.is_extended_id and self._address is not None
        from_our_address = on_j1939 and j1939.source_of(frame_id) == self._address
        if not from_our_address and (frame_id, frame.is_extended_id) not in self._ids:
            asked = on_j1939 and self._claim is not None and j1939.asks_for_claim(frame, self._address or 0)
            self._claim_is_due |= asked
            return asked
        if self._is_echo(frame, now_s):
            return False
        if self._rival_until_s < math.inf:
            self._rival, self._rival_until_s = f"another node sends our ID {frame_id:#x}", now_s + _QUIET_S
            if from_our_address:
                self._rival = (
                    f"another node uses our address {self._address:#04x} (ID {frame_id:#x});"
                    " choose a free one with bridge.address"
                )
            if from_our_address and j1939.pgn_of(frame_id) == j1939.ADDRESS_CLAIM:
                self._rival_until_s = math.inf  # we never contest a claim
        return True

    def rival(self, now_s: float) -> str:
        """Empty without one."""
        return self._rival if now_s < self._rival_until_s else ""

    def is_settled(self, now_s: float) -> bool:
        """Whether a node that holds our address would have shown itself by now."""
        if self._address is None:
            return True
        return now_s >= (self._first_heard_s + _LISTENING_S if self._claim is None else self._claimed_s + _CONTEST_S)

    def claims_due(self, now_s: float) -> list[can.Message]:
        if self._claim is None or not self._claim_is_due:
            return []
        if self.rival(now_s) or now_s < self._first_heard_s + _LISTENING_S:
            return []
        self._claim_is_due, self._claimed_s = False, min(self._claimed_s, now_s)
        return [self._claim]

    def _is_echo(self, frame: can.Message, now_s: float) -> bool:
        for sent in self._unechoed:
            if sent[1:] == (frame.arbitration_id, bytes(frame.data)) and now_s - sent[0] <= _ECHO_S:
                self._unechoed.remove(sent)
                return True
        return False
