"""When a lockstep bag says that each message came: by the simulated clock, so that it plays at the drive's pace."""

from collections import OrderedDict

_KEPT_STEPS = 5000  # as many as the recorder queues
_FARTHEST_NS = 86_400 * 10**9  # a stamp that is farther from the newest state is from another clock


class BagClock:
    def __init__(self) -> None:
        self.now_ns = 0  # of the newest state
        self._times_ns: OrderedDict[int, int] = OrderedDict()
        self._newest: dict[str, tuple[int, int]] = {}

    def follow(self, step: int, time_s: float) -> None:
        if 0 <= time_s < 2**31:
            self.now_ns = self._times_ns[step] = round(time_s * 1e9)
        if len(self._times_ns) > _KEPT_STEPS:
            self._times_ns.popitem(last=False)

    def time_of(self, stamp_ns: int, step: int = -1) -> int:
        """That of the state which is answered. The recorder may read a topic ahead of the states: then the stamp."""
        if (known_ns := self._times_ns.get(step)) is not None:
            return known_ns
        return stamp_ns if stamp_ns > 0 and abs(stamp_ns - self.now_ns) < _FARTHEST_NS else self.now_ns

    def is_repeat(self, topic: str, step: int, time_ns: int) -> bool:
        """Lockstep sends a step again until it is answered; the drive has it once."""
        last, self._newest[topic] = self._newest.get(topic), (step, time_ns)
        return last == (step, time_ns)
