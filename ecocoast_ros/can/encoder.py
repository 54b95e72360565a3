"""CAN frames out of the ECU's commands."""

import math
from collections.abc import Iterable
from itertools import count

import can

from ecocoast_ros.can.binding import Binding, BoundMessage, Readings, Values
from ecocoast_ros.can.demands import RELEASED
from ecocoast_ros.core.messages import EcuCommand


class CommandEncoder:
    """Keeps each message's counter."""

    def __init__(self, binding: Binding) -> None:
        self._messages = binding.command
        self._counters = {message.name: count() for message in binding.command}

    def encode(self, messages: Iterable[BoundMessage], values: Values, readings: Readings) -> list[can.Message]:
        return [message.frame(values, readings, next(self._counters[message.name])) for message in messages]

    def frames(self, command: EcuCommand) -> list[can.Message]:
        """Each message once, for a map that takes the command as it stands. A torque that is no number hands back."""
        values = dict(RELEASED)
        if command.engaged and math.isfinite(command.engine_torque_nm + command.brake_torque_nm):
            values |= {"engaged": True, "engine_on": command.engine_on}
            values |= {"engine_torque": command.engine_torque_nm, "brake_torque": command.brake_torque_nm}
        return self.encode(self._messages, values, {})
