"""A whole copy of a bag that was cut off."""

from pathlib import Path

import zstandard

from ecocoast_ros.bags.layout import stored_items
from ecocoast_ros.bags.reader import unpacked
from ecocoast_ros.bags.storage import Stored, Topic
from ecocoast_ros.bags.writer import BagWriter, Qos
from ecocoast_ros.errors import InputError


def repair_bag(source: Path, folder: Path) -> None:
    """Every topic's readable messages, with the index and the metadata that rosbag2 asks for."""
    with BagWriter(folder) as bag:
        for file, item in stored_items(source):
            if isinstance(item, Topic):
                bag.add_topic(item.name, item.type_name, item.definition, Qos.read(item.offered_qos))
            elif isinstance(item, Stored):
                bag.write(item.topic.name, _content(file, item), item.log_time_ns, item.log_time_ns)


def _content(file: Path, stored: Stored) -> bytes:
    try:
        if stored.log_time_ns < 0:
            raise ValueError("MCAP has no negative times")
        return unpacked(stored.data)
    except (zstandard.ZstdError, ValueError):
        place = f"{file}: {stored.topic.name}: the message at {stored.log_time_ns / 1e9:.3f} s"
        raise InputError(f"{place} is damaged") from None
