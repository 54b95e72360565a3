"""What is asked of engine, brake and gearbox."""

from typing import NamedTuple

Controls = tuple[bool, float, float]  # engine on, engine torque, brake torque

DECLUTCHED = 0  # as a gear; the others count from 1
NO_GEAR = -1  # in a state: not known; in a command: top gear, declutched only while start_stop has the engine off


class Actuation(NamedTuple):
    """Controls with their gear."""

    engine_on: bool
    engine_torque_nm: float  # at the crankshaft
    brake_torque_nm: float  # at the wheels
    gear: int  # from 1; 0 is declutched

    @property
    def stopped(self) -> bool:
        """The engine stands. Off but coupled, it turns without fuel."""
        return not self.engine_on and self.gear == DECLUTCHED
