"""When each of a sender's messages is due."""

import math
from collections.abc import Iterable

from ecocoast_ros.can.binding import BoundMessage

_RELEASE_FRAMES = 3  # so that a lost one does not leave the vehicle to its time-out
_MAX_PERIODS_BEHIND = 3


class Beat:
    """A period whose mean holds although the sender wakes late. It catches up gently, and never in a burst."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._slot_s = self.next_s = -math.inf

    def take(self, now_s: float) -> bool:
        """Whether it is due, which then uses up this turn."""
        if now_s < self.next_s:
            return False
        if now_s - self._slot_s > _MAX_PERIODS_BEHIND * self._period_s:
            self._slot_s = now_s
        self._slot_s += self._period_s
        self.next_s = max(self._slot_s, now_s + self._period_s / 2)
        return True

    def restart(self) -> None:
        self._slot_s = self.next_s = -math.inf


class CommandSchedule:
    """A message without a period goes out with each command. All go out at once when control begins or ends."""

    def __init__(self, messages: Iterable[BoundMessage]) -> None:
        self._messages = tuple(messages)
        self._beats = {message: Beat(message.period_s) for message in self._messages if message.period_s}
        self._releases_left = dict.fromkeys(self._messages, 0)
        self._active = False
        self.next_s = math.inf

    def due(self, now_s: float, *, active: bool, commanded: bool, muted: bool) -> list[BoundMessage]:
        """`commanded`: a command has just come. `muted`: nothing but the end of a release may be sent."""
        changed, self._active = active != self._active, active
        if changed:
            self._releases_left = {each: _RELEASE_FRAMES if each.period_s else 1 for each in self._messages}
            for beat in self._beats.values():
                beat.restart()
        found, self.next_s = [], math.inf
        for message in self._messages:
            if not (active or self._releases_left[message]) and (muted or message.silent_when_released):
                continue
            periodic = self._beats.get(message)
            if periodic.take(now_s) if periodic else commanded or changed:
                found.append(message)
                self._releases_left[message] -= not active and self._releases_left[message] > 0
            self.next_s = min(self.next_s, periodic.next_s if periodic else math.inf)
        return found

    def last(self, muted: bool) -> list[BoundMessage]:
        """The releases with which to leave the bus."""
        always = [each for each in self._messages if not (muted or each.silent_when_released)]
        return [
            message
            for turn in range(_RELEASE_FRAMES)
            for message in self._messages
            if turn < max(self._releases_left[message], message in always)
        ]
