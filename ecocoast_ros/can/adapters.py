"""python-can's buses, made to neither block nor keep old frames."""

import math
import os
import select
import time
from contextlib import suppress
from typing import Any, NamedTuple

import can

_SEND_TIMEOUT_S = 0.005
_MAX_SERIAL_BACKLOG_S = 0.05
_READ_BYTES = 2048  # half of a terminal's buffer, so a shorter read has emptied it
# Only here does flush_tx_buffer just discard. ixxat's and canalystii's wait for ever for the frames to go out,
# and vector's puts a frame with ID 0 on the bus.
_CAN_DISCARD = ("kvaser", "etas", "systec")
_LINUX_ERRORS = ("socketcan", "socketcand", "virtual", "udp_multicast")


class Rates(NamedTuple):
    bitrate: int | None
    data_bitrate: int | None
    fd: bool


class Adapter:
    def __init__(self, bus: can.BusABC, interface: str) -> None:
        self._bus = bus
        self._interface = interface

    def recv(self, timeout_s: float) -> can.Message | None:
        """None only when nothing is waiting."""
        frame = self._bus.recv(timeout_s)
        if frame is not None and frame.is_error_frame and self._interface not in _LINUX_ERRORS:
            frame.arbitration_id = 0  # it would be read as the kind of the error
        return frame

    def not_before_s(self, frame: can.Message) -> float:
        """A monotonic time before which the frame that was just received cannot have arrived."""
        # Other adapters' stamps are on clocks of their own.
        return time.monotonic() - (time.time() - frame.timestamp) if self._interface == "socketcan" else -math.inf

    def send(self, frame: can.Message) -> None:
        self._bus.send(frame, _SEND_TIMEOUT_S)

    def discard_unsent(self) -> None:
        if self._interface in _CAN_DISCARD:
            self._bus.flush_tx_buffer()

    def close(self) -> None:
        self._bus.shutdown()


class _EagerPort:
    """Stands between slcan and its serial port.

    slcan reads byte by byte, with two system calls each, and after every frame waits without limit for it to drain.
    """

    def __init__(self, port: Any) -> None:
        self._port = port
        self._unread = bytearray()
        self._emptied_s = self.unread_since_s = -math.inf
        self.write, self.close = port.write, port.close
        port.timeout = port.write_timeout = self.write_timeout = 0

    @property
    def in_waiting(self) -> int:
        return len(self._unread)

    def fill(self, timeout_s: float) -> bool:
        """Sleeps until there is something to read; slcan by itself would poll every millisecond."""
        if not self._unread and select.select([self._port], [], [], timeout_s)[0]:
            asked_s = time.monotonic()
            self._unread += self._port.read(_READ_BYTES)
            self.unread_since_s = self._emptied_s
            self._emptied_s = asked_s if len(self._unread) < _READ_BYTES else self._emptied_s
        return bool(self._unread)

    def read(self, size: int) -> bytes:
        data = bytes(self._unread[:size])
        del self._unread[:size]
        return data

    def flush(self) -> None:
        pass


class SerialAdapter(Adapter):
    def __init__(self, bus: Any) -> None:
        super().__init__(bus, "slcan")
        self._port = bus.serialPortOrig
        self._input = bus.serialPortOrig = _EagerPort(self._port)
        self._oldest_unsent_s = time.monotonic()

    def recv(self, timeout_s: float) -> can.Message | None:
        if not self._input.in_waiting:
            self._check_backlog()
        deadline_s = time.monotonic() + timeout_s
        while self._input.fill(max(deadline_s - time.monotonic(), 0)):
            # A garbled line is a lost frame, which the rolling counter notices.
            with suppress(ValueError, IndexError):
                if (frame := self._bus.recv(0)) is not None:
                    return frame
            if time.monotonic() > deadline_s + _MAX_SERIAL_BACKLOG_S:
                break
        return None

    def not_before_s(self, frame: can.Message) -> float:
        return self._input.unread_since_s

    def send(self, frame: can.Message) -> None:
        if not self._check_backlog():
            self._oldest_unsent_s = time.monotonic()
        # pyserial's own time-out also fires when the write went well but the thread had to wait for a core.
        if not select.select([], [self._port], [], 0)[1]:
            raise can.CanOperationError("transmit buffer full")
        self._bus.send(frame, 0)

    def discard_unsent(self) -> None:
        self._port.reset_output_buffer()

    def close(self) -> None:
        try:
            self._port.write_timeout = _MAX_SERIAL_BACKLOG_S
            self._bus.shutdown()
        finally:
            can.BusABC.shutdown(self._bus)
            self._port.close()

    def _check_backlog(self) -> int:
        """The bytes that wait to go out, which must not be old."""
        now_s = time.monotonic()
        waiting: int = self._port.out_waiting
        if waiting and now_s - self._oldest_unsent_s > _MAX_SERIAL_BACKLOG_S:
            raise can.CanOperationError("transmit buffer does not drain")
        return waiting


def open_adapter(interface: str, channel: str, rates: Rates) -> Adapter:
    options: dict[str, Any] = {name: value for name, value in rates._asdict().items() if value}
    if interface == "slcan" and os.path.realpath(channel).startswith("/dev/pts/"):
        # The pause is for adapters that reboot when their port opens.
        options["sleep_after_open"] = 0
    bus: Any = can.Bus(channel, interface, **options)
    if interface == "slcan" and rates.bitrate and rates.data_bitrate:
        try:
            bus.set_bitrate(rates.bitrate, rates.data_bitrate)  # its constructor ignores the second
        except ValueError:
            bus.shutdown()
            raise
    return SerialAdapter(bus) if interface == "slcan" and "://" not in channel else Adapter(bus, interface)
