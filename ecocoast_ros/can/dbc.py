"""Reads DBC files, untidy ones too."""

import logging
import re
from pathlib import Path

import cantools
from cantools.database.can import Database, Message, Signal

from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.files import decode, read_bytes

_MAX_DBC_BYTES = 20_000_000
_EXTENDED = 0x8000_0000
_MESSAGE_BLOCK = re.compile(r"^[ \t]*BO_[ \t]+(\d{1,10})[ \t]+(\w+)(.*(?:\s*\n[ \t]*SG_[ \t].*)*)", re.MULTILINE)
# The two kinds of line outside a message's block that change how its signals are read.
_ENCODING_LINE = re.compile(r"^[ \t]*(SIG_VALTYPE_|SG_MUL_VAL_)[ \t]+(\d{1,10})([ \t].*)", re.MULTILINE)
_ALL_J1939 = re.compile(
    r'^[ \t]*BA_(?:DEF_DEF_)?[ \t]+"(?:ProtocolType"\s+"J1939|VFrameFormat"\s+"J1939PG)"', re.MULTILINE
)

# cantools warns of doubled names and IDs, which matter only in messages that a map uses.
logging.getLogger("cantools").addHandler(logging.NullHandler())


class Dbc:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._unreadable: dict[str, int] = {}
        text = decode(read_bytes(path, _MAX_DBC_BYTES)).replace("\r\n", "\n").replace("\r", "\n")
        whole = _parse(text)
        self._messages = whole or self._parse_one_by_one(text)
        # Messages that are parsed one by one have lost their attributes.
        self._all_j1939 = any("ProtocolType" in line or not whole for line in _ALL_J1939.findall(text))
        if not self._messages and not self._unreadable:
            raise InputError(f"{path}: not a DBC file: it has no BO_ line that describes a message")

    def message(self, name: str) -> Message:
        found = [message for message in self._messages if message.name == name]
        if name in self._unreadable:
            raise InputError(f"{self._path}: line {self._unreadable[name]}: message {name} is not valid DBC")
        if not found:
            known = [message.name for message in self._messages]
            raise InputError(f"{self._path} has no message '{name}'{_hint(name, known)}")
        if len({message.frame_id for message in found}) > 1:
            raise InputError(f"{self._path} has several messages named {name}; rename all but one")
        return found[0]

    def is_j1939(self, message: Message) -> bool:
        return self._all_j1939 or message.protocol == "j1939"

    def signal(self, message: Message, name: str) -> Signal:
        signals = {signal.name: signal for signal in message.signals}
        if name not in signals:
            raise InputError(f"{message.name} in {self._path} has no signal '{name}'{_hint(name, list(signals))}")
        return signals[name]

    def _parse_one_by_one(self, text: str) -> list[Message]:
        """So that a broken comment, attribute or unused message does not spoil the rest."""
        messages = []
        encodings = _ENCODING_LINE.findall(text)
        for block in _MESSAGE_BLOCK.finditer(text):
            number, name, rest = block.groups()
            # Many files leave out the flag that marks a 29-bit ID.
            frame_id = int(number) | _EXTENDED if int(number) > 0x7FF else int(number)
            lines = [f"{keyword} {frame_id}{tail}" for keyword, owner, tail in encodings if owner == number]
            if parsed := _parse("\n".join([f"BO_ {frame_id} {name}{rest}", *lines])):
                messages += parsed
            else:
                self._unreadable[name] = text.count("\n", 0, block.start()) + 1
        return messages


def _parse(text: str) -> list[Message]:
    try:
        database = cantools.database.load_string(text, "dbc", strict=False)
    except Exception:  # cantools lets errors of any type out of a malformed file
        return []
    return database.messages if isinstance(database, Database) else []


def _hint(name: str, known: list[str]) -> str:
    return suggestion(name, known) or suggestion(name.upper(), known)
