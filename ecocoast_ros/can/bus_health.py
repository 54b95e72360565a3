"""What error frames say about a bus."""

import math

import can

# The classes of an error frame on Linux, in its ID.
_NO_ACKNOWLEDGEMENT, _BUS_OFF, _RESTARTED = 0x20, 0x40, 0x100
_RECENT_S = 2.0
_ERRORS_OF_A_WRONG_RATE = 10


class BusHealth:
    def __init__(self) -> None:
        self.frames = self.error_frames = self.bus_offs = 0
        self._errors_in_a_row = 0
        self._error_s = self._unacknowledged_s = -math.inf
        self._off = False

    def note(self, frame: can.Message, now_s: float) -> None:
        if not frame.is_error_frame:
            self.frames += 1
            self._errors_in_a_row, self._off = 0, False
            return
        self.error_frames += 1
        self._error_s, classes = now_s, frame.arbitration_id
        if classes & _NO_ACKNOWLEDGEMENT:
            self._unacknowledged_s = now_s
        else:
            self._errors_in_a_row += 1
        self.bus_offs += bool(classes & _BUS_OFF)
        self._off = bool(classes & _BUS_OFF) or (self._off and not classes & _RESTARTED)

    def failure(self, now_s: float) -> str:
        """Why the bus cannot be used, or empty."""
        if self._off:
            return (
                "bus-off: the adapter has left the bus after too many errors; check bit rate and wiring, and restart it"
            )
        if self._errors_in_a_row >= _ERRORS_OF_A_WRONG_RATE:
            return "only error frames arrive: the bit rate is probably wrong (trucks have 250000 or 500000)"
        if now_s - self._unacknowledged_s < _RECENT_S:
            return "no node acknowledges our frames; check the wiring and the ignition"
        return ""

    def doubt(self, now_s: float) -> str:
        """What is amiss with a bus that may still work, or empty."""
        if now_s - self._error_s < _RECENT_S:
            return "there are error frames; check the termination and the wiring"
        return "" if self.frames else "no frame at all has arrived; check the bit rate, the wiring and the ignition"
