"""What a plant must do. Ours and users' are made and called alike."""

from ecocoast_ros.core.messages import EcuCommand, LeadVehicle, VehicleState
from ecocoast_ros.core.road import Road
from ecocoast_ros.core.timing import Timing
from ecocoast_ros.settings import Settings


class Plant:
    """A vehicle with its driver, which answers each command with its next state. Most models want TimedPlant."""

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings or Settings()

    @classmethod
    def check(cls, settings: Settings) -> None:
        """Raise InputError for settings that cannot work. Called before a graph's first node starts."""

    @classmethod
    def timing(cls, settings: Settings) -> Timing:
        return Timing()

    def start(self, road: Road) -> VehicleState:
        """The first state, at the road's first point."""
        raise NotImplementedError

    def advance(self, command: EcuCommand) -> VehicleState:
        """The next state. The last one has `finished` set."""
        raise NotImplementedError

    def follow(self, road: Road) -> None:
        """The set speed has changed: the same road, with the reference speeds that the driver should now keep."""

    def see(self, lead: LeadVehicle) -> None:
        """In traffic, after each state: what the driver has in front."""

    def close(self) -> None:
        """Called once after `start`, however the drive ends."""
