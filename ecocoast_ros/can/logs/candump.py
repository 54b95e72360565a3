"""What candump writes or prints. python-can reads only its log format, and not its notices."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import chain, islice, pairwise

import can

from ecocoast_ros.can.logs.lines import Lines, Placed

_ERROR_FLAG = 0x2000_0000
_EXAMPLE = "'(1.500000) can0 0B4#1D0B'"
_OTHER_KINDS = "an ASC or BLF log, an MF4, TRC or CSV file of frames, or a candump line with a time (-l, or -t a)"
_FRAME = re.compile(
    r"""\(\s*(?:(?P<date>\d{4}-\d\d-\d\d\ \d\d:\d\d:\d\d\.\d+)|(?P<time>\d{1,12}(?:\.\d+)?))\)
    \s+(?P<channel>\S+)\s+(?:[rt]x\s+[b-]\s+[e-]\s+)?(?P<id>[0-9a-f]{1,8})
    (?: \#(?P<fd>\#[0-9a-f])?(?P<packed>(?:[0-9a-f]{2})*)(?:_[0-9a-f])?(?:\s+[rt])?       # as -l and -L write it
      | \s+[\[{](?P<length>[0-9a-f]{1,2})[\]}](?P<spaced>(?:\s+[0-9a-f]{2})*)(?:\s+'.*'|\s+errorframe)?  # as printed
      | (?:\#r\d?(?:_[0-9a-f])?(?:\s+[rt])?|\s+[\[{]\w+[\]}]\s+remote\ request)           # without data
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_LOST = re.compile(r"DROPCOUNT: dropped (\d{1,12})")
_NOTICE = re.compile(
    r"#|Enabling Logfile|Disabled standard output|Warning: Console output|Log file format selected|read: "
    r"|The socket receive buffer|\S+: interface down"
)
_ERROR_DETAIL = re.compile(r"[a-z-]+(\{.*\})?")  # -e explains an error frame on further lines
_SAMPLE = 2000
_LONGEST_DELTA_S = 1e6


def candump_frames(lines: Lines, notes: list[str]) -> Iterator[Placed]:
    frames = _as_stamped(lines, notes)
    sample = list(islice(frames, _SAMPLE))
    if not _are_deltas([frame for _, frame in sample]):
        yield from chain(sample, frames)
        return
    time_s = 0.0
    for place, frame in chain(sample, frames):
        frame.timestamp = time_s = time_s + frame.timestamp
        yield place, frame


def _are_deltas(frames: list[can.Message]) -> bool:
    """`-t d` and `-t z` look alike. But on a clock, each frame of an ID is later than the one before."""
    stamps = [frame.timestamp for frame in frames]
    if not stamps or not 0 < max(stamps) < _LONGEST_DELTA_S:
        return False
    never_falls = all(a <= b for a, b in pairwise(stamps))
    if never_falls and (stamps[0] > 0 or len(set(stamps)) > 2):
        return False
    last: dict[tuple[object, int], float] = {}
    rises = pairs = 0
    for frame in frames:
        key = frame.channel, frame.arbitration_id
        if key in last:
            pairs, rises = pairs + 1, rises + (frame.timestamp > last[key])
        last[key] = frame.timestamp
    return rises < 0.75 * pairs


def _as_stamped(lines: Lines, notes: list[str]) -> Iterator[Placed]:
    last: can.Message | None = None
    lost = 0
    for line in lines:
        text = _COLOUR.sub("", line).strip() if "\x1b" in line else line
        match = _FRAME.fullmatch(text)
        if match and (frame := _frame(match)):
            yield lines.place, (last := frame)
        elif dropped := _LOST.match(text):
            lost += int(dropped[1])
        elif last is not None and (lines.cut or (last.is_error_frame and _ERROR_DETAIL.fullmatch(text))):
            continue
        elif not _NOTICE.match(text):
            kind = _OTHER_KINDS if last is None else "a candump line"
            raise lines.error(f"expected {kind}, like {_EXAMPLE}, not {text[:60]!r}")
    if lost:
        notes.append(f"candump says that it dropped {lost} frames")


def _frame(match: re.Match[str]) -> can.Message | None:
    text = match["packed"] if match["spaced"] is None else "".join(match["spaced"].split())
    data, frame_id, length = bytes.fromhex(text or ""), int(match["id"], 16), match["length"] or ""
    # One digit counts a classic frame's bytes, of which there are 8 at most, and two digits those of CAN FD.
    if length and len(data) != (
        min(int(length, 16), 8) if len(length) == 1 else int(length) if length.isdigit() else -1
    ):
        return None
    try:
        time_s = float(match["time"] or datetime.fromisoformat(match["date"]).replace(tzinfo=UTC).timestamp())
    except ValueError:
        return None
    return can.Message(
        timestamp=time_s,
        channel=match["channel"],
        arbitration_id=frame_id & ~_ERROR_FLAG,
        is_extended_id=len(match["id"]) > 3,
        is_error_frame=bool(frame_id & _ERROR_FLAG),
        is_remote_frame=text is None,
        is_fd=bool(match["fd"]) or len(length) == 2,
        data=data,
    )
