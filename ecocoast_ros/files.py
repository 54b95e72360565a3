"""Finding the package's own files, reading users' and writing results without losing any."""

import codecs
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any, TextIO

import yaml

from ecocoast_ros.errors import InputError, OutputError

MAX_FILE_BYTES = 500_000_000
_MAX_YAML_BYTES = 1_000_000


@cache
def share_folder() -> Path:
    """Where config/, launch/ and msg/ are: in the checkout, or under the installation's prefix."""
    parents = Path(__file__).absolute().parents
    for folder in (parents[1], *(parent / "share" / "ecocoast_ros" for parent in parents)):
        if (folder / "config" / "ecocoast.yaml").is_file():
            return folder
    raise InputError(f"{parents[0]}: no share/ecocoast_ros/config above this folder; install the package again")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        # A pipe or device states no size, so the read is bounded too.
        if path.stat().st_size <= limit:
            blocks, size = [], 0
            with path.open("rb") as file:
                while size <= limit and (block := file.read(1 << 22)):
                    blocks.append(block)
                    size += len(block)
            if size <= limit:
                return b"".join(blocks)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    raise InputError(f"{path}: larger than the limit of {limit / 1e6:g} MB")


def decode(data: bytes) -> str:
    """Text as editors save it: by its byte-order mark, else UTF-16 or UTF-8 by content, else Windows-1252."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", errors="replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) / 4:
        return data.decode("utf-16-be" if even > odd else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


class _StrictLoader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# JSON and ROS take 1e-7 for a number, but YAML 1.1 takes it for text.
_StrictLoader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), list("-+.0123456789")
)


def parse_yaml(text: str) -> Any:
    return yaml.load(text, _StrictLoader)


def read_yaml(path: Path) -> dict[str, Any]:
    """A YAML (or JSON) file that holds a mapping."""
    try:
        content = parse_yaml(decode(read_bytes(path, _MAX_YAML_BYTES)).replace(":\xa0", ": "))  # as pasted from a page
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{path}: {line}{error.problem}") from None
    except (yaml.YAMLError, RecursionError, ValueError):
        raise InputError(f"{path}: not a YAML file") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: expected 'key: value' lines")
    return {str(key): value for key, value in content.items()}


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise OutputError(f"{path}: already exists; choose another name or remove it")


@contextmanager
def new_file(path: Path) -> Iterator[TextIO]:
    """Write a text file that appears whole or not at all, and never in place of another."""
    refuse_existing(path)
    draft = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
                yield file
            refuse_existing(path)
            draft.rename(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise OutputError(f"{path}: {error.strerror}") from None


def refuse_used(folder: Path) -> None:
    if folder.exists() and not (folder.is_dir() and next(folder.iterdir(), None) is None):
        raise OutputError(f"{folder}: already holds something; choose a new folder")


def new_folder(path: Path | None, label: str) -> Path:
    """An empty folder for results: the given one, or a new one under runs/."""
    try:
        if path is not None:
            refuse_used(path)
            path.mkdir(parents=True, exist_ok=True)
            return path
        # As in module:Class. Neither scp nor a Windows share takes a colon.
        stem, attempts = f"{time.strftime('%Y%m%d-%H%M%S')}-{label.replace(':', '-')}", count(2)
        path = Path("runs", stem)
        path.parent.mkdir(exist_ok=True)
        while True:
            try:
                path.mkdir()
                return path
            except FileExistsError:
                path = Path("runs", f"{stem}-{next(attempts)}")
    except OSError as error:
        raise OutputError(f"{path}: cannot make this folder: {error.strerror}") from None
