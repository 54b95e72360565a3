"""SAE J1939: identifiers, the values that mean no value, broadcast transport and address claims."""

from dataclasses import dataclass, field

import can

ANYONE = 0xFF  # as a destination
PLACEHOLDERS = (0xFE, 0xFF)  # what standard DBC files put in place of an address
HIGHEST_ADDRESS = 0xFA  # a higher one would read as an error where an engine names its controller
DEFAULT_ADDRESS = 0x2A  # of the headway controller
MAX_TRANSPORT_BYTES = 1785

REQUEST, TRANSPORT_DATA, TRANSPORT_START, ADDRESS_CLAIM = 0xEA00, 0xEB00, 0xEC00, 0xEE00
TRANSPORT_PGNS = (TRANSPORT_DATA, TRANSPORT_START)

_BROADCAST = 0x20
_PACKET_BYTES = 7
_PACKET_TIMEOUT_S = 0.75
# Function 32, the headway controller, of industry group 1, on-highway. It has no maker, and takes no other address.
_NAME = (1 << 60 | 32 << 40).to_bytes(8, "little")


def has_destination(frame_id: int) -> bool:
    return frame_id >> 16 & 0xFF < 0xF0


def pgn_of(frame_id: int) -> int:
    return frame_id >> 8 & (0x3FF00 if has_destination(frame_id) else 0x3FFFF)


def source_of(frame_id: int) -> int:
    return frame_id & 0xFF


def destination_of(frame_id: int) -> int:
    return frame_id >> 8 & 0xFF if has_destination(frame_id) else ANYONE


def identifier(pgn: int, source: int, *, destination: int = ANYONE, priority: int = 6) -> int:
    frame_id = priority << 26 | pgn << 8 | source
    return frame_id | destination << 8 if has_destination(frame_id) else frame_id


def highest_valid(bits: int) -> int:
    """The highest raw value that is a measurement. Those above it are reserved, an error or not available."""
    if bits >= 8:
        return (0xFB << bits - 8) - 1
    return 1 if bits == 1 else (1 << bits) - 3


def address_claim(address: int) -> can.Message:
    return can.Message(arbitration_id=identifier(ADDRESS_CLAIM, address), data=_NAME)


def asks_for_claim(frame: can.Message, address: int) -> bool:
    frame_id = frame.arbitration_id
    asked = pgn_of(frame_id) == REQUEST and int.from_bytes(frame.data[:3], "little") == ADDRESS_CLAIM
    return asked and destination_of(frame_id) in (ANYONE, address)


def broadcast(pgn: int, source: int, data: bytes | bytearray) -> list[can.Message]:
    """The frames that carry a message of more than 8 bytes."""
    packets = [bytes(data[start : start + _PACKET_BYTES]) for start in range(0, len(data), _PACKET_BYTES)]
    start = bytes([_BROADCAST, *len(data).to_bytes(2, "little"), len(packets), 0xFF, *pgn.to_bytes(3, "little")])
    rest = [bytes([number]) + packet.ljust(_PACKET_BYTES, b"\xff") for number, packet in enumerate(packets, 1)]
    return [
        can.Message(arbitration_id=identifier(TRANSPORT_START, source, priority=7), data=start),
        *(can.Message(arbitration_id=identifier(TRANSPORT_DATA, source, priority=7), data=each) for each in rest),
    ]


@dataclass
class _Transfer:
    pgn: int
    size: int
    heard_s: float
    data: bytearray = field(default_factory=bytearray)


class Reassembly:
    """Joins the packets of broadcasts, of which each source has one under way. A lost packet loses its message."""

    def __init__(self) -> None:
        self._transfers: dict[int, _Transfer] = {}

    def take(self, frame_id: int, data: bytearray, now_s: float) -> tuple[int, bytearray] | None:
        """For a frame of TRANSPORT_PGNS: the identifier and the bytes of the message that it completes."""
        if destination_of(frame_id) != ANYONE or len(data) < 2:
            return None
        source = source_of(frame_id)
        transfer = self._transfers.pop(source, None)
        if pgn_of(frame_id) == TRANSPORT_START:
            if data[0] == _BROADCAST and len(data) == 8:
                pgn, size = int.from_bytes(data[5:], "little") & 0x3FFFF, int.from_bytes(data[1:3], "little")
                self._transfers[source] = _Transfer(pgn, size, now_s)
            return None
        if transfer is None or now_s - transfer.heard_s > _PACKET_TIMEOUT_S:
            return None
        if (data[0] - 1) * _PACKET_BYTES != len(transfer.data):
            return None
        transfer.data += data[1:]
        if len(transfer.data) >= transfer.size:
            return identifier(transfer.pgn, source), transfer.data[: transfer.size]
        transfer.heard_s, self._transfers[source] = now_s, transfer
        return None
