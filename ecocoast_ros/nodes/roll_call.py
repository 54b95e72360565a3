"""Which nodes of this graph are there and ready, by what they say in /diagnostics."""

import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus


class RollCall:
    def __init__(self, awaited: set[str], role_of: Callable[[DiagnosticStatus], str | None]) -> None:
        self._awaited, self._role_of = awaited, role_of
        self.heard_s: dict[str, float] = {}  # when each node last reported
        self._ready: set[str] = set()

    def hear(self, report: DiagnosticArray) -> None:
        for status in report.status:
            if role := self._role_of(status):
                self.heard_s[role] = time.monotonic()
                if any((pair.key, pair.value) == ("ready", "True") for pair in status.values):
                    self._ready.add(role)

    def missing(self) -> str:
        """What is still waited for, or empty. An absent node keeps its neighbours unready, so it alone is named."""
        if absent := self._awaited - set(self.heard_s):
            return f"these nodes to start: {', '.join(sorted(absent))}"
        unready = self._awaited - self._ready
        return f"these nodes to connect: {', '.join(sorted(unready))}" if unready else ""

    def silent(self, for_s: float) -> list[str]:
        return sorted(name for name in self._awaited if time.monotonic() - self.heard_s.get(name, -1e9) > for_s)
