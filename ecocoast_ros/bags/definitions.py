"""Message definitions as a bag embeds them."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from ecocoast_ros.files import decode, read_bytes

# Message names start with a capital letter and built-in types do not.
_FIELD_TYPE = re.compile(r"^[ \t]*(?:(\w+)/(?:msg/)?)?([A-Z]\w*)(?:\[[^\]]*\])?[ \t]+\w", re.MULTILINE)


def full_definition(type_name: str, find: Callable[[str], Path]) -> str:
    """A type's text, then that of each type it uses, once. `find("std_msgs/msg/Header")` gives the .msg file."""
    texts: dict[str, str] = {}
    waiting = [type_name]
    while waiting:
        name = waiting.pop(0)
        if name not in texts:
            texts[name] = decode(read_bytes(find(name))).rstrip() + "\n"
            waiting.extend(_used_types(texts[name], package=name.split("/")[0]))
    own = texts.pop(type_name)
    return own + "".join(f"{'=' * 80}\nMSG: {name.replace('/msg/', '/')}\n{text}" for name, text in texts.items())


def _used_types(text: str, package: str) -> Iterator[str]:
    for other_package, name in _FIELD_TYPE.findall(text):
        yield f"{other_package or package}/msg/{name}"
