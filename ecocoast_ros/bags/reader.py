"""Our messages out of any rosbag2 recording."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

import zstandard
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore

from ecocoast_ros.bags.layout import stored_items
from ecocoast_ros.bags.storage import MAX_RECORD_BYTES, ZSTD_MAGIC, CutOff, Stored, Topic
from ecocoast_ros.core.messages import TOPICS, RunInfo, VehicleState, from_ros
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import decode, read_bytes, share_folder

_KINDS = {f"ecocoast_ros/msg/{kind.__name__}": kind for kind in TOPICS}
# How many fields each message had after its header in the earlier releases.
_RELEASED_FIELDS: dict[str, tuple[int, ...]] = {
    "VehicleState": (15,),
    "Preview": (7,),
    "TcuCommand": (9,),
    "Plan": (7,),
    "EcuCommand": (6,),
    "EcuStatus": (8,),
    "RunInfo": (4,),
}
_MAX_LISTED_TOPICS = 40
_MAX_SURPLUS_BYTES = 16


class Record(NamedTuple):
    message: Any  # a dataclass of core/messages.py
    stamp_ns: int  # of its header
    log_time_ns: int


def read_bag(
    path: str | Path, kinds: Iterable[type] | None = None, on_cut: Callable[[str], None] | None = None
) -> Iterator[Record]:
    """Our messages in recorded order, or only those of some kinds, such as [VehicleState, EcuStatus].

    `path` is a bag's folder, one of its files, or a run's folder. A recording that was cut off is read as far as it
    goes, and `on_cut` is told how that shows. InputError comes while iterating; that for a bag without vehicle
    states comes at the end.
    """
    wanted = set(TOPICS if kinds is None else kinds)
    counts: Counter[tuple[str, str]] = Counter()
    decoders: dict[Topic, _Decoder] = {}
    state_topic = None
    for file, item in stored_items(Path(path)):
        if isinstance(item, CutOff):
            if on_cut:
                on_cut(f"{file.name} {item.evidence}")
            continue
        if isinstance(item, Topic):
            counts[item.name, item.type_name] += 0
            continue
        topic = item.topic
        counts[topic.name, topic.type_name] += 1
        kind = _KINDS.get(topic.type_name)
        if kind is VehicleState:
            state_topic = state_topic or topic.name
            if topic.name != state_topic:
                raise InputError(f"{path}: holds two vehicles, {state_topic} and {topic.name}; record each by itself")
        if kind in wanted:
            if topic not in decoders:
                decoders[topic] = _Decoder(file, topic)
            yield decoders[topic].record(file, item)
    if state_topic is None:
        raise InputError(f"{path}: no vehicle states (ecocoast_ros/msg/VehicleState); {_contents(counts)}")


def read_info(path: str | Path) -> RunInfo | None:
    """How the drive was made, if that was recorded. A bag without a drive is refused."""
    info, drives = None, False
    for record in read_bag(path, (RunInfo, VehicleState)):
        if isinstance(record.message, RunInfo):
            info = record.message
        else:
            drives = True
        if info and drives:
            break
    return info


def _contents(counts: Counter[tuple[str, str]]) -> str:
    listed = [f"{name} ({type_name}, {count} messages)" for (name, type_name), count in sorted(counts.items())]
    more = f" and {len(listed) - _MAX_LISTED_TOPICS} more" if len(listed) > _MAX_LISTED_TOPICS else ""
    return f"it holds {', '.join(listed[:_MAX_LISTED_TOPICS]) or 'no topics'}{more}"


class _Decoder:
    """One topic's. The bag's own definition goes first, so that bags outlive changes to msg/."""

    def __init__(self, file: Path, topic: Topic) -> None:
        self._kind: Any = _KINDS[topic.type_name]
        released = _RELEASED_FIELDS.get(self._kind.__name__, ())
        definitions = [topic.definition] if topic.definition else _known_definitions(self._kind, released)
        self._stores = []
        for definition in definitions:
            store = get_typestore(Stores.EMPTY if topic.definition else Stores.ROS2_JAZZY)
            try:
                store.register(get_types_from_msg(definition, topic.type_name))
                recorded = {name for name, _ in store.get_msgdef(topic.type_name).fields}
            except (TypesysError, KeyError, SyntaxError, RecursionError):
                raise InputError(f"{file}: {topic.name}: its definition of {topic.type_name} cannot be read") from None
            first_fields = fields(self._kind)[: min(released, default=None)]
            if missing := sorted({"header", *(item.name for item in first_fields)} - recorded):
                raise InputError(f"{file}: {topic.name}: recorded by another version, without {', '.join(missing)}")
            self._stores.append(store)

    def record(self, file: Path, stored: Stored) -> Record:
        try:
            message = self._deserialize(unpacked(stored.data), stored.topic.type_name)
            stamp = message.header.stamp
            return Record(from_ros(self._kind, message), stamp.sec * 10**9 + stamp.nanosec, stored.log_time_ns)
        except (SerdeError, zstandard.ZstdError, ValueError, TypeError, AttributeError, IndexError):
            raise InputError(
                f"{file}: {stored.topic.name}: the message at {stored.log_time_ns / 1e9:.3f} s "
                f"is damaged, or not this version's {stored.topic.type_name}"
            ) from None

    def _deserialize(self, data: bytes, type_name: str) -> Any:
        for store in self._stores:
            # rclpy's serialize_message leaves up to 4 stray bytes for each empty array, which rosbags refuses.
            for surplus in range(0, _MAX_SURPLUS_BYTES + 1, 4):
                with suppress(SerdeError):
                    message = store.deserialize_cdr(data[: len(data) - surplus], type_name)
                    self._stores = [store]  # one topic has one version
                    return message
        raise ValueError("no definition fits")


def _known_definitions(kind: type, released: tuple[int, ...]) -> list[str]:
    """Today's and each release's, the longest first.

    Lengths that were never released are not tried: they would read a message's padding as a further field.
    """
    text = decode(read_bytes(share_folder() / "msg" / f"{kind.__name__}.msg"))
    header, *lines = (line for line in text.splitlines() if line.split("#")[0].strip())
    return ["\n".join([header, *lines[:count]]) for count in sorted({len(lines), *released}, reverse=True)]


def unpacked(data: bytes) -> bytes:
    # CDR starts with a zero byte, so message compression shows without the metadata.
    if not data.startswith(ZSTD_MAGIC):
        return data
    if zstandard.frame_content_size(data) > MAX_RECORD_BYTES:
        raise ValueError("too large")
    return zstandard.decompress(data, MAX_RECORD_BYTES)
