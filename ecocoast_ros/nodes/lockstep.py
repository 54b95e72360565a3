"""What a node's inputs go through in lockstep, where a state is sent again until it is answered."""

from collections.abc import Callable
from typing import Any

from ecocoast_ros.core.messages import VehicleState


class Turns:
    """Passes each message on once: deciding anew would change the drive."""

    def __init__(self, repeat: Callable[[int], None]) -> None:
        self._repeat = repeat
        self._taken: dict[type, tuple[int, float]] = {}
        self._held: dict[type, tuple[Callable[[Any], None], Any]] | None = None

    def hold(self) -> None:
        """Keep the newest message of each kind back, until `release`."""
        self._held = {}

    def release(self) -> None:
        held, self._held = self._held or {}, None
        for callback, message in held.values():
            callback(message)

    def take(self, message: Any, callback: Callable[[Any], None]) -> None:
        kind = type(message)
        mark = message.step, message.time_s if kind is VehicleState else message.valid_until_s
        is_new, self._taken[kind] = self._taken.get(kind) != mark, mark
        if not is_new:
            if kind is VehicleState:
                self._repeat(message.step)
        elif self._held is None:
            callback(message)
        else:
            self._held[kind] = callback, message
