"""Refuses a bus that cannot work, before anything is opened."""

from dataclasses import replace
from importlib.util import find_spec

from ecocoast_ros.can.binding import Binding, BoundMessage
from ecocoast_ros.can.demands import strategies_of
from ecocoast_ros.can.leader import check_leader
from ecocoast_ros.can.link import check_spec
from ecocoast_ros.can.map_checks import check_commands
from ecocoast_ros.can.map_values import at
from ecocoast_ros.can.signal_map import binding_of
from ecocoast_ros.can.transport import listed, parse_ids
from ecocoast_ros.can.vehicle_port import check_emulable
from ecocoast_ros.errors import InputError
from ecocoast_ros.settings import Settings
from ecocoast_ros.settings.traffic import ROS


def check_bus(settings: Settings) -> None:
    """Opens nothing."""
    if settings.can == "loopback" and not settings.bridge.transmit_ids:
        settings = settings.changed({"bridge.transmit_ids": listed(binding_of(settings).sendable_ids)})
    binding = usable_binding(settings)
    if settings.traffic not in (None, ROS):
        check_leader(binding_of(settings), binding)
    if settings.bridge.data_bitrate and not settings.bridge.bitrate and (settings.can or "").startswith("slcan:"):
        raise InputError("bridge.data_bitrate: slcan sets it only together with bridge.bitrate")
    if settings.can == "loopback":
        check_emulable(binding)
    elif settings.can != "ros":
        check_spec(settings.can or "")
    elif fd := [message.name for message in (*binding.state, *binding.command) if message.fd]:
        raise InputError(f"can: ros carries no CAN FD frames, such as {fd[0]}; open the bus itself, as socketcan:can0")
    elif find_spec("can_msgs") is None:
        raise InputError("can: ros needs the package can_msgs, which comes with ros2_socketcan")


def usable_binding(settings: Settings) -> Binding:
    """The signal map as far as it may be used: all of it in shadow mode, and what is safe and listed in control."""
    binding, ids = binding_of(settings), parse_ids(settings.bridge.transmit_ids)
    if not ids:
        return binding
    _check_listed(binding, ids)
    command = tuple(message for message in binding.command if message.frame_id in ids)
    usable = replace(binding, state=named_state(binding), command=command)
    with at(f"{binding.path}, with only the IDs {listed(ids)}"):
        check_commands(usable)
    if settings.strategy not in (possible := strategies_of(usable)):
        lacks = "stop the engine" if settings.strategy == "start_stop" else "declutch"
        sender = "these bridge.transmit_ids" if settings.strategy in strategies_of(binding) else binding.path
        raise InputError(
            f"strategy: {settings.strategy} must {lacks}, which {sender} cannot command; use --strategy {possible[-1]}"
        )
    return usable


def named_state(binding: Binding) -> tuple[BoundMessage, ...]:
    """Control does not guess a source: another node's frames may look like a standing truck with its brake off."""
    unnamed = [message for message in binding.state if message.by_pgn and not message.sources]
    for message in unnamed:
        needed = any(signal.name in binding.command_inputs for signal in message.signals)
        informs = all(each.optional and not each.is_flag for each in message.quantities)
        if needed or not informs or not message.quantities:
            raise InputError(
                f"{binding.path}: control needs the source address of {message.name}, which only shadow mode may find"
                " by itself; `ecocoast can check` shows it, and `j1939: {source: 0}` names the engine"
            )
    return tuple(message for message in binding.state if message not in unnamed)


def _check_listed(binding: Binding, ids: frozenset[int]) -> None:
    required = frozenset(message.frame_id for message in binding.command if not message.optional)
    if not (required and required <= ids):
        needed = listed(binding.command_ids) or "none, as the signal map binds no command"
        if binding.address is not None:
            needed += f"; they end in our address {binding.address:#04x}, which --address changes"
        raise InputError(
            f"bridge.transmit_ids: lists {listed(ids)}, but a command must go out whole, and its IDs are {needed}"
        )
    # An optional message that is left out by a slip of the finger would leave the vehicle without its brakes.
    if binding.command_ids - ids and (strays := ids - binding.sendable_ids):
        raise InputError(
            f"bridge.transmit_ids: the signal map does not send {listed(strays)}, but {listed(binding.sendable_ids)}"
        )
