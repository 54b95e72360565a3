"""Reads an MCAP file from its start, needing no index.

The mcap package's readers drop a last chunk that was cut short and cannot tell a cut from damage, so the records
are framed here.
"""

import os
import struct
import zlib
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

import lz4.frame
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, Schema

from ecocoast_ros.bags.storage import MAX_RECORD_BYTES, CutOff, Damaged, Item, Stored, Topic

MCAP_MAGIC = b"\x89MCAP0\r\n"
_RECORD_HEAD = struct.Struct("<BQ")  # opcode, length
_MESSAGE_HEAD = struct.Struct("<HIQQ")  # channel, sequence, log time, publish time
_LZ4_ERROR = RuntimeError
_BROKEN = (ValueError, struct.error, McapError, zstandard.ZstdError, _LZ4_ERROR)


def read_mcap(path: Path) -> Iterator[Item]:
    """Each topic as it is declared, and each message. A file that was cut off ends where it stops making sense."""
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - len(MCAP_MAGIC), 0))
        finished = size > len(MCAP_MAGIC) and file.read() == MCAP_MAGIC
        offset = file.seek(len(MCAP_MAGIC))
        parser = _Parser()
        try:
            for opcode, content in _records(file):
                yield from parser.parse(opcode, content)
                offset = file.tell()
        except _BROKEN as error:
            if finished:
                raise Damaged(f"byte {offset}: {str(error) or 'a record ends early'}") from None
    if not finished:
        yield CutOff("has no end")


def _records(stream: BinaryIO) -> Iterator[tuple[int, bytes]]:
    while head := stream.read(_RECORD_HEAD.size):
        opcode, length = _RECORD_HEAD.unpack(head)
        if opcode == Opcode.FOOTER:
            return
        if opcode == 0 or length > MAX_RECORD_BYTES:
            raise ValueError("not a record")
        content = stream.read(length)
        # The start of a chunk still holds whole messages.
        if len(content) == length or opcode == Opcode.CHUNK:
            yield opcode, content
        if len(content) < length:
            raise ValueError("a record ends early")


class _Parser:
    def __init__(self) -> None:
        self._schemas: dict[int, Schema] = {}
        self._topics: dict[int, Topic] = {}

    def parse(self, opcode: int, content: bytes) -> Iterator[Topic | Stored]:
        if opcode == Opcode.MESSAGE:
            channel_id, _, log_time_ns, _ = _MESSAGE_HEAD.unpack_from(content)
            if channel_id not in self._topics:
                raise ValueError("a message has no topic")
            yield Stored(self._topics[channel_id], log_time_ns, content[_MESSAGE_HEAD.size :])
        elif opcode == Opcode.CHUNK:
            for inner_opcode, inner in _records(BytesIO(_unpack(content))):
                if inner_opcode != Opcode.CHUNK:
                    yield from self.parse(inner_opcode, inner)
        elif opcode == Opcode.SCHEMA:
            schema = Schema.read(ReadDataStream(BytesIO(content)))
            self._schemas[schema.id] = schema
        elif opcode == Opcode.CHANNEL:
            channel = Channel.read(ReadDataStream(BytesIO(content)))
            self._topics[channel.id] = self._topic(channel)
            yield self._topics[channel.id]

    def _topic(self, channel: Channel) -> Topic:
        schema = self._schemas.get(channel.schema_id)
        if schema is None:
            return Topic(channel.topic, "no type", "")
        definition = schema.data.decode(errors="replace") if schema.encoding == "ros2msg" else ""
        return Topic(channel.topic, schema.name, definition, channel.metadata.get("offered_qos_profiles", ""))


def _unpack(content: bytes) -> bytes:
    """A chunk's records, or as much of them as a cut chunk holds."""
    try:
        chunk = Chunk.read(ReadDataStream(BytesIO(content)))
    except OverflowError:
        raise ValueError("not a chunk") from None
    limit = min(chunk.uncompressed_size, MAX_RECORD_BYTES)
    if chunk.compression == "zstd":
        data = zstandard.ZstdDecompressor().stream_reader(chunk.data).read(limit)
    elif chunk.compression == "lz4":
        data = lz4.frame.LZ4FrameDecompressor().decompress(chunk.data, max_length=limit)
    elif not chunk.compression:
        data = chunk.data
    else:
        raise ValueError(f"unknown compression {chunk.compression[:20]!r}")
    (stated_length,) = struct.unpack_from("<Q", content, 32 + len(chunk.compression))
    whole = len(chunk.data) == stated_length
    if whole and (len(data) != chunk.uncompressed_size or chunk.uncompressed_crc not in (0, zlib.crc32(data))):
        raise ValueError("a chunk does not match its checksum")
    return data
