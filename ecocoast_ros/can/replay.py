"""A recorded log as the states that the bridge would have published."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import can

from ecocoast_ros.can import j1939
from ecocoast_ros.can.binding import Binding
from ecocoast_ros.can.decoder import StateDecoder, in_shadow
from ecocoast_ros.can.logs import Placed, read_log
from ecocoast_ros.can.matching import Matcher
from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.errors import InputError

# Loggers reorder frames a little. Beyond this, logs were joined or the clock was set back.
_MAX_STEP_BACK_S = 1.0
_STALE_STATES_S = 3.0  # into a hole: long enough for everything to expire


def log_frames(log: str | Path, binding: Binding, notes: list[str] | None = None) -> Iterator[Placed]:
    ids = {message.name: (message.frame_id, message.extended) for message in binding.state}
    return read_log(Path(log), ids, notes)


def replay_states(
    log: str | Path, decoder: StateDecoder, period_s: float, *, frames: Iterable[Placed] | None = None
) -> Iterator[VehicleState]:
    """A state every `period_s` of the log's time, but for long holes, and a last one with `finished`.

    `frames` are those of `log`, where the caller reads it. InputError comes while iterating.
    """
    if not period_s > 0:
        raise InputError(f"the period of a replay must be above 0 s, not {period_s:g}")
    binding, sources = decoder.binding, SourcesHeard()
    frames = sources.watch(log_frames(log, binding) if frames is None else frames)
    first_s, before_s, now_s, periods = math.inf, 0.0, 0.0, 0
    for now_s, frame in mapped_frames(log, frames, binding, sources):
        while (due_s := first_s + periods * period_s) < now_s:
            if due_s > before_s + _STALE_STATES_S + period_s:
                periods = max(math.ceil((now_s - first_s) / period_s), periods + 1)
            elif state := decoder.state(due_s):
                yield in_shadow(state)
                if state.finished:
                    return
                periods += 1
        decoder.feed(frame, before_s := now_s)
        if first_s == math.inf and decoder.complete:
            first_s = now_s
    if (last := decoder.state(now_s)) is None:
        bad = f"; {decoder.bad_frames} frames were bad ({decoder.last_flaw})" if decoder.bad_frames else ""
        missing = ", ".join(decoder.missing)
        raise InputError(f"{log}: no value for {missing}, which {binding.path} maps{bad}{sources.hint(binding)}")
    yield replace(in_shadow(last), finished=True)


class SourcesHeard:
    """Who sends each PGN, for a user whose map names the wrong source."""

    def __init__(self) -> None:
        self._ids: set[int] = set()

    def note(self, frame: can.Message) -> None:
        if frame.is_extended_id and not frame.is_error_frame and len(self._ids) < 10_000:
            self._ids.add(frame.arbitration_id)

    def watch(self, frames: Iterable[Placed]) -> Iterator[Placed]:
        for placed in frames:
            self.note(placed[1])
            yield placed

    def by_pgn(self) -> dict[int, set[int]]:
        sources = defaultdict(set)
        for frame_id in self._ids:
            sources[j1939.pgn_of(frame_id)].add(j1939.source_of(frame_id))
        return sources

    def hint(self, binding: Binding) -> str:
        heard = self.by_pgn()
        for message in binding.state:
            sources = heard[j1939.pgn_of(message.frame_id)] if message.extended else set()
            if sources and not sources & set(message.sources or [j1939.source_of(message.frame_id)]):
                listed = ", ".join(f"{source:#04x}" for source in sorted(sources))
                return f"; the PGN of {message.name} comes from {listed}: name one as the map's j1939 source"
        return ""


def mapped_frames(
    log: str | Path, frames: Iterable[Placed], binding: Binding, sources: SourcesHeard
) -> Iterator[tuple[float, can.Message]]:
    """With times that start at 0 and never fall."""
    matcher, clock = Matcher(binding.state), LogClock(log, binding)
    channels: set[str] = set()
    count = mapped = 0
    for place, frame in frames:
        count += 1
        channels.add(str(frame.channel))
        key = frame.arbitration_id, frame.is_extended_id
        if frame.is_error_frame or not (matcher.message_of(*key) or matcher.is_transport(*key)):
            continue
        if (now_s := clock.time_of(place, frame)) is not None:
            mapped += 1
            yield now_s, frame
    if not count:
        raise InputError(f"{log}: holds no CAN frames")
    if not mapped:
        names = ", ".join(message.describe() for message in binding.state)
        elsewhere = f" on channel {binding.log_channel}; it has {', '.join(sorted(channels))}"
        more = (elsewhere if binding.log_channel else "") + sources.hint(binding)
        raise InputError(f"{log}: none of its {count} frames is one that {binding.path} maps: {names}{more}")


class LogClock:
    """The time of the frames of the one bus that a map is for."""

    def __init__(self, log: str | Path, binding: Binding) -> None:
        self._log, self._binding, self._matcher = log, binding, Matcher(binding.state)
        self._channel_of: dict[int, str] = {}
        self._start_s: float | None = None
        self._now_s = 0.0

    def time_of(self, place: str, frame: can.Message) -> float | None:
        """None for a frame of another channel."""
        channel, binding = str(frame.channel), self._binding
        if binding.log_channel not in (None, channel):
            return None
        is_mapped = not frame.is_error_frame and self._matcher.message_of(frame.arbitration_id, frame.is_extended_id)
        if is_mapped and (first := self._channel_of.setdefault(frame.arbitration_id, channel)) != channel:
            raise InputError(
                f"{self._log}: {place}: ID {frame.arbitration_id:#x} is on both channel {first} and channel {channel}; "
                f"choose one with log_channel in {binding.path}"
            )
        if self._start_s is None:
            self._start_s = frame.timestamp
        jump_s = frame.timestamp - self._start_s - self._now_s
        if not -_MAX_STEP_BACK_S <= jump_s < math.inf:
            raise InputError(f"{self._log}: {place}: the time jumps by {jump_s:+.1f} s; split the log there")
        self._now_s = max(self._now_s, frame.timestamp - self._start_s)
        return self._now_s
