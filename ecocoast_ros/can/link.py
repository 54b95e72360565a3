"""A connection to a bus that outlasts its adapter's failures."""

import logging
import time
from collections.abc import Iterable
from contextlib import suppress
from threading import Event, Lock
from typing import Self

import can

from ecocoast_ros.can.adapters import Adapter, Rates, open_adapter
from ecocoast_ros.can.binding import Binding
from ecocoast_ros.can.transport import MAX_AGE_S, Counters, permitted
from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.settings import Settings

_SLICE_S = 0.05
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.1, 2.0

# Each failed attempt to open would print a warning; `problem` tells it once.
logging.getLogger("can").addHandler(logging.NullHandler())


def check_spec(spec: str) -> tuple[str, str]:
    """The interface and the channel of INTERFACE:CHANNEL. Opens nothing."""
    interface, _, channel = (part.strip() for part in spec.partition(":"))
    if not interface or not channel:
        raise InputError(f"can: expected INTERFACE:CHANNEL, such as socketcan:can0, or loopback or ros, not '{spec}'")
    if interface not in can.VALID_INTERFACES:
        known = sorted(can.VALID_INTERFACES)
        hint = suggestion(interface.lower(), known) or f"; it has {', '.join(known)}"
        raise InputError(f"can: python-can has no interface '{interface}'{hint}")
    return interface, channel


class Link:
    """Sends only `transmit_ids`, and only at once. A failure shows in `problem` and is never raised.

    One thread may call recv while another calls send. Reconnecting can take seconds, so it happens inside recv.
    Frames that may have waited `max_age_s` to be read, as when the process was frozen, are thrown away.
    Drivers raise errors of every type, hence the broad handlers.
    """

    def __init__(
        self,
        spec: str,
        transmit_ids: frozenset[int],
        bitrate: int | None = None,
        max_age_s: float = MAX_AGE_S,
        *,
        fd: bool = False,
        data_bitrate: int | None = None,
    ) -> None:
        self._interface, self._channel = check_spec(spec)
        self._spec, self._transmit_ids, self._max_age_s = spec, transmit_ids, max_age_s
        self._rates = Rates(bitrate, data_bitrate, fd or data_bitrate is not None)
        self.counters = Counters()
        self._adapter: Adapter | None = None
        self._receiving, self._sending = Lock(), Lock()
        self._closed = Event()
        self._failed = False
        self._link_problem = self._send_problem = ""
        self._opened_s = self._retry_at_s = 0.0
        self._retry_s = _FIRST_RETRY_S
        self._seen_empty_s: float | None = None
        self._next: can.Message | None = None
        self._connect()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def problem(self) -> str:
        """Empty while all is well. A failure to send stays until a frame has gone out again."""
        return self._link_problem or self._send_problem

    def recv(self, timeout: float) -> can.Message | None:
        deadline_s = time.monotonic() + timeout
        while True:
            with self._receiving:
                if self._closed.is_set():
                    return None
                frame = self._receive(min(max(deadline_s - time.monotonic(), 0), _SLICE_S))
            if frame is not None or time.monotonic() >= deadline_s:
                return frame

    def send(self, frames: Iterable[can.Message]) -> None:
        with self._sending:
            for frame in permitted(frames, self._transmit_ids, self.counters):
                if self._adapter is None or self._failed:
                    self.counters.dropped += 1
                    continue
                try:
                    self._adapter.send(frame)
                except Exception as error:
                    self._send_problem = self._describe("cannot send", error)
                    self._failed = True
                    self.counters.dropped += 1
                    with suppress(Exception):
                        self._adapter.discard_unsent()
                else:
                    self._send_problem = ""
                    self.counters.sent += 1

    def close(self) -> None:
        self._closed.set()
        with self._receiving:
            # The last command, a hand-back, must still get out.
            self._disconnect(discard=self._failed)

    def _receive(self, timeout_s: float) -> can.Message | None:
        if self._failed:
            self._disconnect(discard=True)
            # An adapter that opens well and fails at once must not be retried at full speed.
            if time.monotonic() - self._opened_s > _LONGEST_RETRY_S:
                self._retry_s = _FIRST_RETRY_S
            self._back_off()
        if self._adapter is None and time.monotonic() >= self._retry_at_s:
            self.counters.reconnects += self._connect()
        if self._adapter is None:
            self._closed.wait(timeout_s)
            return None
        try:
            return self._fresh_frame(self._adapter, timeout_s)
        except Exception as error:
            self._link_problem = self._describe("lost", error)
            self._failed = True
            return None

    def _fresh_frame(self, adapter: Adapter, timeout_s: float) -> can.Message | None:
        # Not every adapter stamps its frames, but none is older than the last time that the queue was empty.
        asked_s = time.monotonic()
        frame, self._next = self._next or self._poll(adapter, 0), None
        if frame is None and timeout_s > 0:
            frame = self._poll(adapter, timeout_s)
        while frame is not None and time.monotonic() - (self._seen_empty_s or asked_s) > self._max_age_s:
            self.counters.stale += 1
            if time.monotonic() - asked_s > timeout_s + _SLICE_S:
                return None
            frame = self._poll(adapter, 0)
        if frame is not None:
            self.counters.received += 1
            # Without this look ahead, a reader that takes one frame at a time would never see the queue empty.
            self._next = self._poll(adapter, 0)
        return frame

    def _poll(self, adapter: Adapter, timeout_s: float) -> can.Message | None:
        asked_s = time.monotonic()
        frame = adapter.recv(timeout_s)
        if frame is None or self._seen_empty_s is None:
            self._seen_empty_s = asked_s
        if frame is not None:
            # On a full bus, a reader that keeps pace may still never find the queue empty.
            self._seen_empty_s = max(self._seen_empty_s, adapter.not_before_s(frame))
        return frame

    def _connect(self) -> bool:
        try:
            self._adapter = open_adapter(self._interface, self._channel, self._rates)
        except Exception as error:
            self._link_problem = self._describe("cannot open", error)
            self._back_off()
            return False
        self._link_problem, self._opened_s = "", time.monotonic()
        self._seen_empty_s = self._next = None
        return True

    def _disconnect(self, discard: bool) -> None:
        with self._sending:
            adapter, self._adapter, self._failed = self._adapter, None, False
        if adapter is None:
            return
        if discard:
            with suppress(Exception):
                adapter.discard_unsent()
        with suppress(Exception):
            adapter.close()

    def _back_off(self) -> None:
        self._retry_at_s = time.monotonic() + self._retry_s
        self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    def _describe(self, what: str, error: Exception) -> str:
        return f"{self._spec}: {what}: {str(error) or type(error).__name__}"


def open_link(settings: Settings, binding: Binding, transmit_ids: frozenset[int]) -> Link:
    """The settings' bus, for CAN FD if the signal map has such a message."""
    bridge, fd = settings.bridge, any(message.fd for message in (*binding.state, *binding.command))
    return Link(settings.can or "", transmit_ids, bridge.bitrate, fd=fd, data_bitrate=bridge.data_bitrate)
