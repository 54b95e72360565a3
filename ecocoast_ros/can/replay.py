"""A recorded log as the states that the bridge would have published."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import can

from ecocoast_ros.can.binding import Binding
from ecocoast_ros.can.decoder import StateDecoder
from ecocoast_ros.can.logs import read_log
from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.errors import InputError

# Loggers reorder frames a little. Beyond these, logs were joined or the clock was set, and distance would be invented.
_MAX_STEP_BACK_S = 1.0
_MAX_GAP_S = 600.0


def replay_states(log: str | Path, decoder: StateDecoder, period_s: float) -> Iterator[VehicleState]:
    """A state every `period_s` of the log's time, and a last one with `finished`. InputError comes while iterating."""
    if not period_s > 0:
        raise InputError(f"the period of a replay must be above 0 s, not {period_s:g}")
    first_s, now_s, periods = math.inf, 0.0, 0
    for now_s, frame in _mapped_frames(Path(log), decoder.binding):
        while (due_s := first_s + periods * period_s) < now_s and (state := decoder.state(due_s)):
            yield state
            if state.finished:
                return
            periods += 1
        decoder.feed(frame, now_s)
        if first_s == math.inf and not decoder.missing:
            first_s = now_s
    if (last := decoder.state(now_s)) is None:
        bad = f"; {decoder.bad_frames} frames were bad ({decoder.last_flaw})" if decoder.bad_frames else ""
        raise InputError(f"{log}: no value for {', '.join(decoder.missing)}, which {decoder.binding.path} maps{bad}")
    yield replace(last, finished=True)


def _mapped_frames(log: Path, binding: Binding) -> Iterator[tuple[float, can.Message]]:
    """With times that start at 0 and never fall."""
    mapped = {(message.frame_id, message.extended) for message in binding.state}
    channel_of: dict[int, str] = {}
    channels: set[str] = set()
    start_s = now_s = 0.0
    frames = 0
    for place, frame in read_log(log):
        frames += 1
        channels.add(channel := str(frame.channel))
        if (frame.arbitration_id, frame.is_extended_id) not in mapped or binding.log_channel not in (None, channel):
            continue
        if not channel_of:
            start_s = frame.timestamp
        if (first := channel_of.setdefault(frame.arbitration_id, channel)) != channel:
            raise InputError(
                f"{log}: {place}: ID {frame.arbitration_id:#x} is on both channel {first} and channel {channel}; "
                f"choose one with log_channel in {binding.path}"
            )
        jump_s = frame.timestamp - start_s - now_s
        if not -_MAX_STEP_BACK_S <= jump_s <= _MAX_GAP_S:
            raise InputError(f"{log}: {place}: the time jumps by {jump_s:+.1f} s; split the log there")
        now_s = max(now_s, frame.timestamp - start_s)
        yield now_s, frame
    if not frames:
        raise InputError(f"{log}: holds no CAN frames")
    if not channel_of:
        names = ", ".join(f"{message.name} ({message.frame_id:#x})" for message in binding.state)
        where = (
            f" on channel {binding.log_channel}; it has {', '.join(sorted(channels))}" if binding.log_channel else ""
        )
        raise InputError(f"{log}: none of its {frames} frames is one that {binding.path} maps: {names}{where}")
