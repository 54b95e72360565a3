"""The two threads that move a link's frames."""

import time
from collections.abc import Callable
from threading import Event, Thread

import can

from ecocoast_ros.can.link import Link

_LONGEST_WAIT_S = 0.1
# Waking for each frame of a full bus costs more than decoding it, so a busy listener lets a few gather.
_GATHER_S = 0.002


class _Pump:
    """What it raises is kept in `error` for its owner, since a thread's end goes unnoticed."""

    def __init__(self) -> None:
        self.error: Exception | None = None
        self._closing, self._woken = Event(), Event()
        self._thread = Thread(target=self._run, daemon=True)
        self._thread.start()

    def _turn(self) -> None:
        raise NotImplementedError

    def _run(self) -> None:
        try:
            while not self._closing.is_set():
                self._turn()
        except Exception as error:
            self.error = error

    def close(self) -> None:
        self._closing.set()
        self._woken.set()
        self._thread.join(0.5)


class Listener(_Pump):
    """Hands over each frame of a link as it arrives."""

    def __init__(self, link: Link, on_frame: Callable[[can.Message], None]) -> None:
        self._link, self._on_frame = link, on_frame
        super().__init__()

    def _turn(self) -> None:
        frame = self._link.recv(0)
        if frame is None:
            time.sleep(_GATHER_S)
            frame = self._link.recv(_LONGEST_WAIT_S)
        if frame is not None:
            self._on_frame(frame)


class Pacer(_Pump):
    """Calls `send_due` with the monotonic time, at the time that it last returned, and whenever it is woken."""

    def __init__(self, send_due: Callable[[float], float]) -> None:
        self._send_due = send_due
        super().__init__()

    def wake(self) -> None:
        self._woken.set()

    def _turn(self) -> None:
        self._woken.clear()
        next_s = self._send_due(time.monotonic())
        self._woken.wait(min(max(next_s - time.monotonic(), 0.0), _LONGEST_WAIT_S))
