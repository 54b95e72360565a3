"""What a signal map must fulfil as a whole."""

from itertools import combinations

from ecocoast_ros.can import j1939, quantities
from ecocoast_ros.can.binding import Binding, BoundMessage, Quantity
from ecocoast_ros.errors import InputError

_ONE_OF_EACH = (("engine_torque", "acceleration"), ("brake_torque", "brake_acceleration", "acceleration"))


def check_whole(binding: Binding) -> None:
    _check_state(binding)
    for first, second in combinations((*binding.state, *binding.command), 2):
        if _share_frames(first, second):
            names = f"{first.name} and {second.name}" if first.name != second.name else "state and command"
            raise InputError(f"{names} share the ID {first.frame_id:#x}; each needs frames of its own")
    if binding.command:
        check_commands(binding)


def check_commands(binding: Binding) -> None:
    sent = binding.commanded
    if "engaged" not in sent:
        raise InputError("command: engaged is missing")
    if "engine_torque" not in sent and "acceleration" not in sent:
        raise InputError("command: engine_torque or acceleration is missing")
    for rivals in _ONE_OF_EACH:
        if len(given := [name for name in rivals if name in sent]) > 1:
            raise InputError(f"command: give either {given[0]} or {given[1]}")
    if "brake_acceleration" in sent and "braking" not in sent and sent["brake_acceleration"].otherwise is None:
        raise InputError("command: brake_acceleration needs braking, or a value in otherwise, to let go of the brakes")
    for pedal in quantities.PEDALS:
        if pedal not in binding.reported or binding.reported[pedal].optional:
            state = "optional" if pedal in binding.reported else "missing"
            raise InputError(f"state: {pedal} is {state}; a map with commands needs both pedals, to hand back")
    for message in binding.command:
        for quantity in message.quantities:
            if quantity.is_flag and not _carries_both_values(quantity, len(message.blank)):
                raise InputError(
                    f"command: {quantity.name}: {quantity.signal.name} cannot hold both true and false as mapped"
                )


def check_no_overlap(message: BoundMessage, constant_bits: int) -> None:
    """Overlaps do no harm to reading, but in a command one value would overwrite another."""
    masks = [(quantity.name, quantity.signal.bits.mask) for quantity in message.quantities]
    if message.counter:
        masks.append(("the counter", message.counter.bits.mask))
    if message.checksum:
        masks.append(("the crc", message.checksum.bits.mask))
    used = constant_bits
    for name, mask in masks:
        if used & int.from_bytes(mask):
            raise InputError(f"command: {name} shares bits with another signal that is sent in {message.name}")
        used |= int.from_bytes(mask)


def _check_state(binding: Binding) -> None:
    read = binding.reported
    if "speed" not in read:
        raise InputError("state: speed is missing")
    if read["speed"].optional:
        raise InputError("state: speed: cannot be optional")
    if "fuel_used" in read and "fuel_rate" in read:
        raise InputError("state: give either fuel_used or fuel_rate")


def _share_frames(first: BoundMessage, second: BoundMessage) -> bool:
    if (first.frame_id, first.extended) == (second.frame_id, second.extended):
        return True
    if not (first.by_pgn and second.by_pgn) or first.frame_id >> 8 & 0x3FFFF != second.frame_id >> 8 & 0x3FFFF:
        return False
    return bool(set(first.sources or range(j1939.ANYONE)) & set(second.sources or range(j1939.ANYONE)))


def _carries_both_values(flag: Quantity, frame_bytes: int) -> bool:
    data = bytearray(frame_bytes)
    for value in (False, True):
        flag.write(data, value, {})
        if flag.value(flag.signal.bits.read(data), {}) != value:
            return False
    return True
