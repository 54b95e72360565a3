"""What rosbag2 wants to know about a bag beside its messages."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import yaml

METADATA_FILE = "metadata.yaml"
METADATA_KEY = "rosbag2_bagfile_information"

# Jazzy reads this version as well as its own, and older tools read only this one.
_VERSION = 8
_FOREVER = {"sec": 9223372036, "nsec": 854775807}


@dataclass(frozen=True)
class Qos:
    """What a topic's publisher offers; `ros2 bag play` offers the same."""

    reliable: bool = True
    transient_local: bool = False
    depth: int = 10

    @classmethod
    def read(cls, offered_profiles: str) -> "Qos":
        """Of a recorded topic's first publisher. Later versions of rosbag2 write words for the numbers."""
        try:
            profile = yaml.safe_load(offered_profiles)[0]
            return cls(
                reliable=profile["reliability"] not in (2, "best_effort"),
                transient_local=profile["durability"] in (1, "transient_local"),
                depth=int(profile["depth"]) or cls.depth,
            )
        except (yaml.YAMLError, LookupError, TypeError, ValueError, RecursionError):
            return cls()

    def offered_profiles(self) -> str:
        # The numbers are those of rmw's enumerations.
        profile = {
            "history": 1,  # keep last
            "depth": self.depth,
            "reliability": 1 if self.reliable else 2,
            "durability": 1 if self.transient_local else 2,
            "deadline": dict(_FOREVER),
            "lifespan": dict(_FOREVER),
            "liveliness": 1,  # automatic
            "liveliness_lease_duration": dict(_FOREVER),
            "avoid_ros_namespace_conventions": False,
        }
        return yaml.safe_dump([profile], sort_keys=False)


@dataclass
class TopicEntry:
    name: str
    type_name: str
    definition: str
    qos: Qos
    type_hash: str
    messages: int = 0


@dataclass
class FileEntry:
    name: str
    messages: int = 0
    first_ns: int = 0
    last_ns: int = 0

    def count(self, time_ns: int) -> None:
        self.first_ns = min(self.first_ns, time_ns) if self.messages else time_ns
        self.last_ns = max(self.last_ns, time_ns)
        self.messages += 1


def metadata_text(topics: Iterable[TopicEntry], files: Sequence[FileEntry]) -> str:
    information = {
        "version": _VERSION,
        "storage_identifier": "mcap",
        **_extent(files),
        "topics_with_message_count": [
            {
                "topic_metadata": {
                    "name": topic.name,
                    "type": topic.type_name,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": topic.qos.offered_profiles(),
                    "type_description_hash": topic.type_hash,
                },
                "message_count": topic.messages,
            }
            for topic in topics
        ],
        # These two are about rosbag2's own compression; that of the chunks is the MCAP file's business.
        "compression_format": "",
        "compression_mode": "",
        "relative_file_paths": [file.name for file in files],
        "files": [{"path": file.name, **_extent([file])} for file in files],
        "custom_data": {},
        "ros_distro": "jazzy",
    }
    return yaml.safe_dump({METADATA_KEY: information}, sort_keys=False)


def _extent(files: Sequence[FileEntry]) -> dict[str, Any]:
    first_ns = min((file.first_ns for file in files if file.messages), default=0)
    return {
        "starting_time": {"nanoseconds_since_epoch": first_ns},
        "duration": {"nanoseconds": max(file.last_ns for file in files) - first_ns},
        "message_count": sum(file.messages for file in files),
    }
