"""The age of frames that come as ROS messages, which may have waited in a queue or in a bag."""

import math
from typing import Any

import can

from ecocoast_ros.can.transport import MAX_AGE_S, Counters

_COMPLAINT_S = 2.0


class StampedFrames:
    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._refused_s = self._taken_s = -math.inf
        self._refused_age_s = 0.0

    def take(self, message: Any, ros_now_s: float, now_s: float) -> tuple[can.Message, float] | None:
        """A can_msgs/Frame as a frame, with the time on the clock of `now_s` at which it was on the bus.

        None if its stamp is too far from now. One without a stamp is as old as its arrival.
        """
        stamp = message.header.stamp
        age_s = ros_now_s - (stamp.sec + stamp.nanosec / 1e9) if stamp.sec or stamp.nanosec else 0.0
        if abs(age_s) > MAX_AGE_S:
            self._counters.stale += 1
            self._refused_s, self._refused_age_s = now_s, age_s
            return None
        self._counters.received += 1
        self._taken_s = max(self._taken_s, now_s - max(age_s, 0.0))
        frame = can.Message(
            arbitration_id=message.id,
            is_extended_id=message.is_extended,
            is_remote_frame=message.is_rtr,
            is_error_frame=message.is_error,
            data=bytes(message.data[: message.dlc]),
        )
        return frame, self._taken_s

    def problem(self, now_s: float) -> str:
        if self._refused_s < max(self._taken_s + MAX_AGE_S, now_s - _COMPLAINT_S):
            return ""
        when = "ago" if self._refused_age_s > 0 else "ahead"
        return f"frames on from_can_bus are stamped {abs(self._refused_age_s):.2f} s {when}; check the sender's clock"
