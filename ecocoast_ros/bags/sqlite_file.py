"""Reads rosbag2's sqlite3 files without touching them or their folder."""

import os
import shutil
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from ecocoast_ros.bags.storage import CutOff, Damaged, Item, Stored, Topic

SQLITE_MAGIC = b"SQLite format 3\0"
# A file up to this size may have been cut off before its tables were made, and can hold next to nothing.
_EMPTY_BAG_BYTES = 32_768


def read_sqlite(path: Path, finished: bool) -> Iterator[Item]:
    """Every topic, then each message. Unless the recording was `finished`, damage is taken for its end."""
    with ExitStack() as stack:
        database = stack.enter_context(closing(_connect(path, stack)))
        database.text_factory = lambda text: text.decode(errors="replace")
        try:
            # Without this, SQLite refuses all of a file that is shorter than its header says.
            database.execute("PRAGMA writable_schema = ON")
            topics = _topics(database)
        except (sqlite3.Error, UnicodeDecodeError) as error:
            if finished or path.stat().st_size > _EMPTY_BAG_BYTES:
                raise Damaged(f"its list of topics: {error}") from None
            yield CutOff("has no tables")
            return
        yield from topics.values()
        count = 0
        try:
            for topic_id, time_ns, data in database.execute(
                "SELECT topic_id, timestamp, data FROM messages ORDER BY id"
            ):
                if topic_id not in topics or not isinstance(time_ns, int) or not isinstance(data, bytes):
                    raise sqlite3.DataError("not a message")
                yield Stored(topics[topic_id], time_ns, data)
                count += 1
        except sqlite3.Error as error:
            if finished and not _cut_off(path):
                raise Damaged(f"after message {count}: {error}") from None
            yield CutOff("has no end")
        else:
            if _cut_off(path) or any(file.stat().st_size for file in _journals(path)):
                yield CutOff("was not closed")


def _journals(path: Path) -> list[Path]:
    return [file for suffix in ("-wal", "-journal") if (file := Path(f"{path}{suffix}")).is_file()]


def _connect(path: Path, stack: ExitStack) -> sqlite3.Connection:
    journals = _journals(path)
    size, page_size = path.stat().st_size, _pages(path)[0]
    if size % page_size == 0 and not any(file.stat().st_size for file in journals):
        return sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)
    # A killed recorder leaves its last messages in a journal, and SQLite writes when it applies one.
    scratch = Path(stack.enter_context(TemporaryDirectory()))
    for file in (path, *journals):
        shutil.copyfile(file, scratch / file.name)
    # SQLite would fill a torn last page with zeros and hand those out as messages.
    os.truncate(scratch / path.name, size - size % page_size)
    return sqlite3.connect(scratch / path.name)


def _topics(database: sqlite3.Connection) -> dict[int, Topic]:
    definitions = {}
    if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'message_definitions'").fetchone():
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions WHERE encoding = 'ros2msg'"
        definitions = dict(database.execute(query))
    columns = {column for _, column, *_ in database.execute("PRAGMA table_info(topics)")}
    offered = "offered_qos_profiles" if "offered_qos_profiles" in columns else "''"
    return {
        number: Topic(str(name), str(type_name), str(definitions.get(type_name, "")), str(qos))
        for number, name, type_name, qos in database.execute(f"SELECT id, name, type, {offered} FROM topics")
    }


def _pages(path: Path) -> tuple[int, int]:
    """Their size and number, as the header states them."""
    with path.open("rb") as file:
        page_size, pages = struct.unpack(">16xH10xI", file.read(32).ljust(32, b"\0"))
    return (65536 if page_size <= 1 else page_size), pages


def _cut_off(path: Path) -> bool:
    page_size, pages = _pages(path)
    return path.stat().st_size < pages * page_size
