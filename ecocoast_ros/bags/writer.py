"""Writes a rosbag2 folder of MCAP files that stays readable whenever the recording is cut off."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Self

from mcap.writer import CompressionType, Writer

from ecocoast_ros.bags.metadata import METADATA_FILE, FileEntry, Qos, TopicEntry, metadata_text
from ecocoast_ros.errors import OutputError
from ecocoast_ros.files import new_folder

__all__ = ["BagWriter", "Qos"]

_CHUNK_BYTES = 1 << 20


class BagWriter:
    """Records into a new or empty folder.

    The first failure to write raises OutputError and ends the recording; later calls do nothing.
    MCAP keeps about 1 kB of index in memory for each chunk until its file ends, hence `chunks_per_file`.
    """

    def __init__(self, folder: Path, chunks_per_file: int = 2000) -> None:
        self._folder = new_folder(folder, "bag")
        self._chunks_per_file = chunks_per_file
        self._topics: dict[str, TopicEntry] = {}
        self._entries: list[FileEntry] = []
        self._file: _McapFile | None = None
        try:
            self._start_file()
            _sync_folder(self._folder.absolute().parent)
        except OSError as error:
            raise self._give_up(error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add_topic(self, name: str, type_name: str, definition: str, qos: Qos, type_hash: str = "") -> None:
        """`definition` is what full_definition gives. A topic that is already there stays as it is."""
        if self._file is None or name in self._topics:
            return
        self._topics[name] = TopicEntry(name, type_name, definition, qos, type_hash)
        try:
            self._file.add_topic(self._topics[name])
        except OSError as error:
            raise self._give_up(error) from None

    def write(self, topic: str, cdr_bytes: bytes, log_time_ns: int, publish_time_ns: int) -> None:
        if self._file is None:
            return
        try:
            # Splitting here, and not in flush, never leaves a last file without messages.
            if self._file.chunks >= self._chunks_per_file:
                self._file.finish()
                self._start_file()
            self._file.write(topic, cdr_bytes, log_time_ns, publish_time_ns)
        except OSError as error:
            raise self._give_up(error) from None
        self._topics[topic].messages += 1
        self._entries[-1].count(log_time_ns)

    def flush(self) -> None:
        """Returns once everything so far is on the disk."""
        if self._file is None:
            return
        try:
            self._file.flush()
        except OSError as error:
            raise self._give_up(error) from None

    def close(self) -> None:
        if self._file is None:
            return
        try:
            self._file.finish()
            self._write_metadata()
        except OSError as error:
            raise self._give_up(error) from None
        self._file = None

    def _start_file(self) -> None:
        # `ros2 bag reindex` expects the number at the end of the name.
        entry = FileEntry(f"{self._folder.resolve().name}_{len(self._entries)}.mcap")
        self._file = _McapFile(self._folder / entry.name)
        self._entries.append(entry)
        for topic in self._topics.values():
            self._file.add_topic(topic)
        _sync_folder(self._folder)

    def _write_metadata(self) -> None:
        draft = self._folder / f".{METADATA_FILE}.partial"
        try:
            with draft.open("w", encoding="utf-8") as file:
                file.write(metadata_text(self._topics.values(), self._entries))
                file.flush()
                os.fsync(file.fileno())
            draft.rename(self._folder / METADATA_FILE)
        finally:
            draft.unlink(missing_ok=True)
        _sync_folder(self._folder)

    def _give_up(self, error: OSError) -> OutputError:
        if self._file is not None:
            self._file.abandon()
        self._file = None
        return OutputError(f"{self._folder}: {error.strerror}; the recording ends here and stays readable")


class _McapFile:
    def __init__(self, path: Path) -> None:
        self._stream = path.open("xb")
        self._writer = Writer(self._stream, chunk_size=_CHUNK_BYTES, compression=CompressionType.ZSTD)
        self._writer.start(profile="ros2")
        self._schemas: dict[str, int] = {}
        self._channels: dict[str, int] = {}
        self._flushes = 0
        self._bytes = 0
        self._unflushed = False

    @property
    def chunks(self) -> int:
        """An upper estimate: a chunk ends at each flush and whenever it is full."""
        return self._flushes + self._bytes // _CHUNK_BYTES

    def add_topic(self, topic: TopicEntry) -> None:
        if topic.type_name not in self._schemas:
            definition = topic.definition.encode()
            self._schemas[topic.type_name] = self._writer.register_schema(topic.type_name, "ros2msg", definition)
        metadata = {"offered_qos_profiles": topic.qos.offered_profiles(), "topic_type_hash": topic.type_hash}
        schema = self._schemas[topic.type_name]
        self._channels[topic.name] = self._writer.register_channel(topic.name, "cdr", schema, metadata)

    def write(self, topic: str, data: bytes, log_time_ns: int, publish_time_ns: int) -> None:
        self._writer.add_message(self._channels[topic], log_time_ns, data, publish_time_ns)
        self._bytes += len(data)
        self._unflushed = True

    def flush(self) -> None:
        if self._unflushed:
            self._writer.flush()
            os.fsync(self._stream.fileno())
            self._flushes += 1
            self._unflushed = False

    def finish(self) -> None:
        self._writer.finish()
        self._stream.flush()
        os.fsync(self._stream.fileno())
        self._stream.close()

    def abandon(self) -> None:
        with suppress(OSError):
            self._stream.close()


def _sync_folder(folder: Path) -> None:
    """A new file outlasts a power loss only once its folder's entry does. Some file systems refuse the request."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
