"""What the readers of MCAP and sqlite3 files have in common."""

from typing import NamedTuple

# Far above any real message or chunk; a damaged length must not exhaust the memory.
MAX_RECORD_BYTES = 1 << 29
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Topic(NamedTuple):
    name: str
    type_name: str
    definition: str  # in .msg form with its dependencies, or empty
    offered_qos: str = ""  # as rosbag2 writes it


class Stored(NamedTuple):
    topic: Topic
    log_time_ns: int
    data: bytes


class CutOff(NamedTuple):
    """The recording was not closed in order."""

    evidence: str


Item = Topic | Stored | CutOff


class Damaged(Exception):
    """A file that was written to its end cannot be read to its end. The text says where and why."""
