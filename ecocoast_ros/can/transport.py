"""What every way to a bus shares: its counters, and the list of IDs that it may send."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import can

from ecocoast_ros.errors import InputError

MAX_AGE_S = 0.25  # of a frame that is still worth reading
_MAX_ID = 0x1FFF_FFFF


@dataclass
class Counters:
    """In frames, but for the last."""

    received: int = 0
    stale: int = 0  # waited too long to be read, and were thrown away
    sent: int = 0
    withheld: int = 0  # their ID is not listed
    dropped: int = 0  # the bus could not take them at once
    reconnects: int = 0


def permitted(frames: Iterable[can.Message], transmit_ids: frozenset[int], counters: Counters) -> list[can.Message]:
    """The frames that may go out. No IDs is shadow mode."""
    offered = list(frames)
    listed = [frame for frame in offered if frame.arbitration_id in transmit_ids]
    counters.withheld += len(offered) - len(listed)
    return listed


def parse_ids(text: str | None) -> frozenset[int]:
    """IDs such as "0x210,0x211" or "528". None or an empty text gives none."""
    ids = set()
    for word in (text or "").replace(",", " ").split():
        if not re.fullmatch(r"0[xX][0-9a-fA-F]+|0|[1-9][0-9]{0,9}", word) or int(word, 0) > _MAX_ID:
            raise InputError(f"transmit_ids: '{word}' is not a CAN ID; expected a list such as 0x210,0x211")
        ids.add(int(word, 0))
    return frozenset(ids)


def listed(ids: Iterable[int]) -> str:
    """As parse_ids reads them."""
    return ",".join(map(hex, sorted(ids)))
