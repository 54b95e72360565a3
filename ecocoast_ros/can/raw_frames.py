"""Frames in batches, as a bag keeps them."""

from collections.abc import Iterator
from threading import Lock

import can
import numpy as np

from ecocoast_ros.core.messages import CanFrames

_EXTENDED, _FD, _SWITCH, _REMOTE, _ERROR, _SENT = (1 << bit for bit in range(6))


class FrameBatch:
    """Any thread may add to it."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._frames: list[tuple[float, can.Message, bool]] = []

    def add(self, frame: can.Message, now_s: float, sent: bool = False) -> None:
        with self._lock:
            self._frames.append((now_s, frame, sent))

    def take(self) -> CanFrames | None:
        with self._lock:
            taken, self._frames = self._frames, []
        if not taken:
            return None
        return CanFrames(
            time_s=np.array([time_s for time_s, _, _ in taken]),
            id=np.array([frame.arbitration_id for _, frame, _ in taken], np.uint32),
            flags=np.array([_flags(frame, sent) for _, frame, sent in taken], np.uint8),
            length=np.array([len(frame.data) for _, frame, _ in taken], np.uint8),
            data=np.frombuffer(b"".join(frame.data for _, frame, _ in taken), np.uint8),
        )


def _flags(frame: can.Message, sent: bool) -> int:
    kind = _REMOTE * frame.is_remote_frame | _ERROR * frame.is_error_frame | _SENT * sent
    return _EXTENDED * frame.is_extended_id | _FD * frame.is_fd | _SWITCH * frame.bitrate_switch | kind


def frames_in(batch: CanFrames) -> Iterator[can.Message]:
    """Those that the bridge sent have `is_rx` false."""
    data, start = batch.data.tobytes(), 0
    columns = (batch.time_s.tolist(), batch.id.tolist(), batch.flags.tolist(), batch.length.tolist())
    for time_s, frame_id, flags, length in zip(*columns, strict=False):
        yield can.Message(
            timestamp=time_s,
            channel="bus",
            arbitration_id=frame_id,
            is_extended_id=bool(flags & _EXTENDED),
            is_fd=bool(flags & _FD),
            bitrate_switch=bool(flags & _SWITCH),
            is_remote_frame=bool(flags & _REMOTE),
            is_error_frame=bool(flags & _ERROR),
            is_rx=not flags & _SENT,
            data=data[start : start + length],
        )
        start += length
