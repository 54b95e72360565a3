"""What the map may know of the vehicle's place on the route."""

from enum import StrEnum

from ecocoast_ros.core.messages import Position


class Status(StrEnum):
    searching = "searching"  # no fix yet, or several passes or directions fit
    found = "found"
    uncertain = "uncertain"  # the odometer carries the place on, but it is not good for eco control
    off_route = "off_route"


def has_place(position: Position) -> bool:
    return position.status in (Status.found, Status.uncertain)
