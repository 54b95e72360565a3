"""CAN frames out of the ECU's commands."""

import math
from itertools import count

import can

from ecocoast_ros.can.binding import Binding
from ecocoast_ros.core.messages import EcuCommand


class CommandEncoder:
    def __init__(self, binding: Binding) -> None:
        self._messages = binding.command
        self._counter = count()

    def frames(self, command: EcuCommand) -> list[can.Message]:
        """Empty for a map without commands. A torque that is not a number has no encoding, so it hands back."""
        if not (math.isfinite(command.engine_torque_nm) and math.isfinite(command.brake_torque_nm)):
            command = EcuCommand(command.step, command.valid_until_s, engaged=False)
        values = {
            "engaged": command.engaged,
            "engine_on": command.engine_on,
            "engine_torque": command.engine_torque_nm,
            "brake_torque": command.brake_torque_nm,
        }
        counter = next(self._counter)
        return [message.frame(values, counter) for message in self._messages]
