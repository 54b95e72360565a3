"""Refuses a bus that cannot work, before anything is opened."""

from importlib.util import find_spec

from ecocoast_ros.can.link import check_spec
from ecocoast_ros.can.signal_map import binding_of
from ecocoast_ros.can.transport import parse_ids
from ecocoast_ros.can.vehicle_port import VehiclePort
from ecocoast_ros.errors import InputError
from ecocoast_ros.settings import Settings


def check_bus(settings: Settings) -> None:
    """Opens nothing."""
    binding, listed = binding_of(settings), parse_ids(settings.bridge.transmit_ids)
    if listed and not (binding.command_ids and binding.command_ids <= listed):
        needed = ",".join(map(hex, sorted(binding.command_ids))) or "none, as the signal map binds no command"
        given = ",".join(map(hex, sorted(listed)))
        raise InputError(
            f"bridge.transmit_ids: lists {given}, but a command must go out whole, and its IDs are {needed}"
        )
    if settings.can == "loopback":
        VehiclePort(binding, settings.gate.command_valid_s)
    elif settings.can != "ros":
        check_spec(settings.can or "")
    elif find_spec("can_msgs") is None:
        raise InputError("can: ros needs the package can_msgs, which comes with ros2_socketcan")
