"""The frames of a CAN log, or those that a bag has kept."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import zstandard
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ecocoast_ros.bags.layout import stored_items
from ecocoast_ros.bags.mcap_file import MCAP_MAGIC
from ecocoast_ros.bags.metadata import METADATA_FILE
from ecocoast_ros.bags.reader import unpacked
from ecocoast_ros.bags.sqlite_file import SQLITE_MAGIC
from ecocoast_ros.bags.storage import ZSTD_MAGIC, CutOff, Stored
from ecocoast_ros.can.binding import Binding
from ecocoast_ros.can.logs import Placed
from ecocoast_ros.can.raw_frames import frames_in
from ecocoast_ros.can.replay import log_frames
from ecocoast_ros.core.messages import CAN_FRAMES_TOPIC, CanFrames, from_ros
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import decode, read_bytes, share_folder

_TYPE = "ecocoast_ros/msg/CanFrames"


def recorded_frames(path: Path, binding: Binding, notes: list[str]) -> Iterator[Placed]:
    """Of a bag, only those that the bridge heard. `notes` gains what the user should know of the recording."""
    return _bag_frames(path, notes) if _is_bag(path) else log_frames(path, binding, notes)


def _is_bag(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file() and path.name != METADATA_FILE:
            with path.open("rb") as file:
                return file.read(len(SQLITE_MAGIC)).startswith((MCAP_MAGIC, SQLITE_MAGIC, ZSTD_MAGIC))
        return path.is_dir() or path.is_file()
    return False


def _bag_frames(path: Path, notes: list[str]) -> Iterator[Placed]:
    """A drive with a wrong map has no states, so the bag need hold nothing else."""
    types = get_typestore(Stores.ROS2_JAZZY)
    types.register(get_types_from_msg(decode(read_bytes(share_folder() / "msg" / "CanFrames.msg")), _TYPE))
    topic, number = None, 0
    for file, item in stored_items(path):
        if isinstance(item, CutOff):
            notes.append(f"the recording was cut off: {file.name} {item.evidence}")
        if not isinstance(item, Stored) or item.topic.type_name != _TYPE:
            continue
        if (topic := topic or item.topic.name) != item.topic.name:
            raise InputError(f"{path}: holds two buses, {topic} and {item.topic.name}; record each by itself")
        try:
            batch = from_ros(CanFrames, types.deserialize_cdr(unpacked(item.data), _TYPE))
        except (SerdeError, zstandard.ZstdError, ValueError):
            raise InputError(f"{file}: {topic}: the message after frame {number} is damaged") from None
        for frame in frames_in(batch):
            number += 1
            if frame.is_rx:
                yield f"frame {number}", frame
    if topic is None:
        raise InputError(f"{path}: has no raw frames; only a run with --can records {CAN_FRAMES_TOPIC}")
