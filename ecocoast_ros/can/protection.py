"""Checksums, and the rule for rolling counters."""

from collections.abc import Callable

MAX_BAD_IN_A_ROW = 5
_MAX_LOST_FRAMES = 2


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = (value << 1 ^ (0x1D if value & 0x80 else 0)) & 0xFF
    return value


_CRC_TABLE = bytes(map(_crc_of_byte, range(256)))


def crc8_j1850(data: bytes) -> int:
    crc = 0xFF
    for byte in data:
        crc = _CRC_TABLE[crc ^ byte]
    return crc ^ 0xFF


def _toyota_sum(frame_id: int, others: bytes) -> int:
    return (sum(frame_id.to_bytes(4, "big")) + len(others) + 1 + sum(others)) & 0xFF


# Each takes the frame's ID and all of its bytes but the checksum's own.
CHECKSUMS: dict[str, Callable[[int, bytes], int]] = {
    "crc8_j1850": lambda _, others: crc8_j1850(others),
    "toyota": _toyota_sum,
}


class CounterCheck:
    """Accepts a counter that moved on a little. After a larger jump, two frames in sequence find the thread again."""

    def __init__(self, bits: int) -> None:
        self._modulus = 1 << bits
        self._good: int | None = None
        self._refused: int | None = None
        self._unreadable = 0

    def skip(self) -> None:
        """A corrupt frame used up a count; the next good one must not be blamed for that."""
        self._unreadable += 1

    def accepts(self, counter: int) -> bool:
        if self._good is not None:
            ahead = (counter - self._good) % self._modulus
            follows_refused = self._refused == (counter - 1) % self._modulus
            if ahead == 0 or (ahead > 1 + _MAX_LOST_FRAMES + self._unreadable and not follows_refused):
                self._refused = counter
                return False
        self._good, self._refused, self._unreadable = counter, None, 0
        return True
