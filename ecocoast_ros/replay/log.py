"""What every kind of log gives to a replay."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from ecocoast_ros.core.messages import GnssFix, LeadVehicle, Preview, TcuCommand, VehicleState
from ecocoast_ros.records.summary import Summary


class Moment(NamedTuple):
    """A state, with its time from the log's first row and its place on the route, and what else is known of it."""

    state: VehicleState
    request: bool | None = None  # to engage, or to disengage
    preview: Preview | None = None  # the map's newest of that drive, with the set speed and the band
    command: TcuCommand | None = None  # its controller's answer
    fixes: tuple[GnssFix, ...] = ()  # that have arrived since the last state
    leads: tuple[LeadVehicle, ...] = ()  # likewise


class Log(Protocol):
    def moments(self) -> Iterator[Moment]:
        """At least one. InputError comes while iterating."""

    def origin_s(self) -> float:
        """What the log's own clock shows at the states' time 0, once the first state has been read."""

    def facts(self) -> Summary:
        """For the summary, once the moments have been read."""
