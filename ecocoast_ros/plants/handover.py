"""The simulated driver's part in a change of control."""

from ecocoast_ros.core.messages import EcuCommand
from ecocoast_ros.core.road import Road
from ecocoast_ros.vehicle import Vehicle

# Long enough to cross a bus that carries the button ten times a second.
_DOWN_S, _UP_S = 0.4, 0.2


class Finger:
    """The ECU wants to see a press begin, so a press that goes unanswered is repeated."""

    def __init__(self) -> None:
        self._down, self._since_s = False, -_UP_S

    def presses(self, time_s: float, willing: bool) -> bool:
        """To be asked for each state."""
        if not willing:
            self._down, self._since_s = False, time_s - _UP_S
        elif time_s - self._since_s >= (_DOWN_S if self._down else _UP_S) - 1e-6:
            self._down, self._since_s = not self._down, time_s
        return self._down


def needs_driver(road: Road, vehicle: Vehicle, step: int, speed_mps: float, overspeed_kmh: float) -> bool:
    """Anyone can see that eco control is over here."""
    return bool(road.outside[step]) or speed_mps > vehicle.max_speed_mps + overspeed_kmh / 3.6


def only_brakes(command: EcuCommand) -> bool:
    """So does the ECU after a hand-back, until the driver acts."""
    return command.engine_on and command.engine_torque_nm == 0 and command.brake_torque_nm > 0
