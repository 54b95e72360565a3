"""Checksums, and the rule for rolling counters.

A checksum's function takes the frame's ID and all of its bytes, in which the checksum's own bits are 0.
"""

from binascii import crc_hqx
from collections.abc import Callable, Sequence

from ecocoast_ros.can.bits import Bits

Algorithm = Callable[[int, bytes], int]

MAX_BAD_IN_A_ROW = 5
_MAX_LOST_FRAMES = 2
_HYUNDAI_FD_MASKS = {8: 0x5F29, 16: 0x041D, 24: 0x819D, 32: 0x9F5B}  # by the frame's length


def _crc8(polynomial: int) -> Callable[[bytes], int]:
    """With an initial value and a final XOR of 0xFF."""

    def of_byte(value: int) -> int:
        for _ in range(8):
            value = (value << 1 ^ (polynomial if value & 0x80 else 0)) & 0xFF
        return value

    table = bytes(map(of_byte, range(256)))

    def of_bytes(data: bytes) -> int:
        crc = 0xFF
        for byte in data:
            crc = table[crc ^ byte]
        return crc ^ 0xFF

    return of_bytes


crc8_j1850, crc8_h2f = _crc8(0x1D), _crc8(0x2F)


def _byte_sum(frame_id: int, data: bytes) -> int:
    return sum(frame_id.to_bytes(4)) + sum(data)


def _nibble_sum(data: bytes) -> int:
    return sum((byte >> 4) + (byte & 15) for byte in data)


def toyota(frame_id: int, data: bytes) -> int:
    return (_byte_sum(frame_id, data) + len(data)) & 0xFF


def j1939_tsc1(frame_id: int, data: bytes) -> int:
    total = _byte_sum(frame_id, data)
    return ((total >> 6 & 3) + (total >> 3) + total) & 7


def j1939_xbr(frame_id: int, data: bytes) -> int:
    total = _byte_sum(frame_id, data)
    return ((total >> 4) + total) & 15


def honda(frame_id: int, data: bytes) -> int:
    return ((11 if frame_id > 0x7FF else 8) - _nibble_sum(frame_id.to_bytes(4) + data)) & 15


def hyundai(_: int, data: bytes) -> int:
    return -_nibble_sum(data) & 15


def hyundai_fd(frame_id: int, data: bytes) -> int:
    return crc_hqx(data[2:] + (frame_id & 0xFFFF).to_bytes(2, "little"), 0) ^ _HYUNDAI_FD_MASKS.get(len(data), 0)


def j1850_without(byte: int) -> Algorithm:
    return lambda _, data: crc8_j1850(data[:byte] + data[byte + 1 :])


def volkswagen(byte: int, counter: Bits, data_ids: Sequence[int]) -> Algorithm:
    """`data_ids` are the message's bytes for each count, or the one for all counts."""

    def algorithm(_: int, data: bytes) -> int:
        data_id = data_ids[counter.read_raw(data) % len(data_ids)]
        return crc8_h2f(data[:byte] + data[byte + 1 :] + bytes([data_id]))

    return algorithm


def ford(fields: Sequence[Bits]) -> Algorithm:
    return lambda _, data: ~sum(sum(field.read_raw(data).to_bytes(8)) for field in fields) & 0xFF


# Those that need nothing but the frame, each with the bits that its signal has.
PLAIN: dict[str, tuple[Algorithm, int]] = {
    "toyota": (toyota, 8),
    "j1939_tsc1": (j1939_tsc1, 4),
    "j1939_xbr": (j1939_xbr, 4),
    "honda": (honda, 4),
    "hyundai": (hyundai, 4),
    "hyundai_fd": (hyundai_fd, 16),
}


class CounterCheck:
    """Accepts a counter that moved on a little. After a larger jump, two frames in sequence find the thread again."""

    def __init__(self, counts: range) -> None:
        self._counts = counts
        self._good: int | None = None
        self._refused: int | None = None
        self._unreadable = 0

    def skip(self) -> None:
        """A corrupt frame used up a count; the next good one must not be blamed for that."""
        self._unreadable += 1

    def accepts(self, counter: int) -> bool:
        if counter not in self._counts:
            self.skip()
            return False
        if self._good is not None:
            modulus = self._counts.stop - self._counts.start
            ahead = (counter - self._good) % modulus
            follows_refused = self._refused is not None and (counter - self._refused) % modulus == 1
            if ahead == 0 or (ahead > 1 + _MAX_LOST_FRAMES + self._unreadable and not follows_refused):
                self._refused = counter
                return False
        self._good, self._refused, self._unreadable = counter, None, 0
        return True
