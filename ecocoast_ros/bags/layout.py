"""Finds the files of a bag and hands each to the reader of its format."""

import re
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import zstandard

from ecocoast_ros.bags.mcap_file import MCAP_MAGIC, read_mcap
from ecocoast_ros.bags.metadata import METADATA_FILE, METADATA_KEY
from ecocoast_ros.bags.sqlite_file import SQLITE_MAGIC, read_sqlite
from ecocoast_ros.bags.storage import ZSTD_MAGIC, CutOff, Damaged, Item
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import read_yaml

_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_MAX_UNPACKED_BYTES = 20_000_000_000


def stored_items(path: Path) -> Iterator[tuple[Path, Item]]:
    """The topics and messages of all files in order, each with its file."""
    file = path
    try:
        for file in _storage_files(path):
            for item in _read_file(file, finished=file.with_name(METADATA_FILE).exists()):
                yield file, item
        # A single file may have been copied out of its folder.
        if path.is_dir() and not file.with_name(METADATA_FILE).exists():
            yield file.with_name(METADATA_FILE), CutOff("is missing")
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    except (Damaged, zstandard.ZstdError) as error:
        raise InputError(f"{file}: damaged: {error}") from None


def is_bag(path: Path) -> bool:
    """By the names in a folder, or by a file's first bytes."""
    try:
        if path.is_dir() or path.name == METADATA_FILE:
            return bool(_storage_files(path))
        with path.open("rb") as file:
            return file.read(len(SQLITE_MAGIC)).startswith((MCAP_MAGIC, SQLITE_MAGIC)) or path.name.endswith(_SUFFIXES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def holds_bag(folder: Path) -> bool:
    return (folder / "bag").is_dir() or any(any(folder.glob(f"*{suffix}")) for suffix in _SUFFIXES)


def _storage_files(path: Path) -> list[Path]:
    if path.name == METADATA_FILE and path.is_file():
        path = path.parent
    if not path.is_dir():
        return [path]
    for folder in (path, path / "bag"):
        if folder.is_dir() and (files := _files_in(folder)):
            return files
    raise InputError(f"{path}: no .mcap or .db3 file here or in bag/")


def _files_in(folder: Path) -> list[Path]:
    names = {file.name for file in folder.iterdir() if file.name.endswith(_SUFFIXES) and file.name[0] != "."}
    if listed := _listed_names(folder):
        if set(listed) <= names:
            return [folder / name for name in listed]
        # With as many files as listed they were renamed or unpacked; with fewer, the drive would have a hole.
        if len(names) < len(listed):
            missing = next(name for name in listed if name not in names)
            raise InputError(f"{folder}: {METADATA_FILE} lists {missing}, which is missing")
    # A recorder that was killed while compressing a file leaves the whole original beside a partial copy.
    names -= {f"{name}.zstd" for name in names}
    return [folder / name for name in sorted(names, key=_by_number)]


def _listed_names(folder: Path) -> list[str]:
    """Empty without usable metadata, as after a power loss: the files tell everything else themselves."""
    try:
        return [Path(name).name for name in read_yaml(folder / METADATA_FILE)[METADATA_KEY]["relative_file_paths"]]
    except (InputError, KeyError, TypeError):
        return []


def _by_number(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def _read_file(file: Path, finished: bool, packed: bool = False) -> Iterator[Item]:
    with file.open("rb") as stream:
        start = stream.read(len(SQLITE_MAGIC))
    if start.startswith(MCAP_MAGIC):
        yield from read_mcap(file)
    elif start == SQLITE_MAGIC:
        yield from read_sqlite(file, finished)
    elif start.startswith(ZSTD_MAGIC) and not packed:
        with TemporaryDirectory() as scratch:
            yield from _read_file(_unpack(file, Path(scratch, "unpacked")), finished, packed=True)
    elif _never_written(start):
        yield CutOff("is empty")
    else:
        raise Damaged("byte 0: neither MCAP nor sqlite3, so not a ROS 2 bag")


def _never_written(start: bytes) -> bool:
    """The newest file of a recording that was cut off can be empty, all zeros, or end within its signature."""
    return not any(start) or any(magic.startswith(start) for magic in (MCAP_MAGIC, SQLITE_MAGIC))


def _unpack(file: Path, target: Path) -> Path:
    with file.open("rb") as packed, target.open("wb") as unpacked:
        reader = zstandard.ZstdDecompressor().stream_reader(packed, read_across_frames=True)
        while block := reader.read(1 << 20):
            unpacked.write(block)
            if unpacked.tell() > _MAX_UNPACKED_BYTES:
                raise InputError(f"{file}: unpacks to more than the limit of {_MAX_UNPACKED_BYTES / 1e9:g} GB")
    return target
