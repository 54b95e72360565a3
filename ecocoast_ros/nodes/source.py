"""What the two sources of states share: they hold the first state back until every node is ready."""

import time

from diagnostic_msgs.msg import DiagnosticArray

from ecocoast_ros.errors import RunFailed
from ecocoast_ros.launching.graph import awaited_nodes
from ecocoast_ros.nodes.base import DIAGNOSTICS, GraphNode, qos

START_TIMEOUT_S = 300.0  # the first start compiles the solver, and may solve a long route
_LINGER_S = 10.0  # normally the recorder ends the run long before
_LINGER_ALONE_S = 1.0  # without a recorder, for the last state to reach the others


class SourceNode(GraphNode):
    def __init__(self, role: str) -> None:
        super().__init__(role)
        self.started = False
        self._created_s = time.monotonic()
        self._finished_s: float | None = None
        self._awaited = awaited_nodes(self.settings) - {role}
        self._heard_s: dict[str, float] = {}  # when each node of this namespace last reported
        self._ready: set[str] = set()
        self.create_subscription(DiagnosticArray, DIAGNOSTICS, self._on_diagnostics, qos(None))

    def start(self) -> None:
        """Called once, when all are ready."""

    def finish(self) -> None:
        self.finished, self._finished_s = True, self._finished_s or time.monotonic()

    def silent_nodes(self, for_s: float) -> list[str]:
        return sorted(name for name in self._awaited if time.monotonic() - self._heard_s.get(name, -1e9) > for_s)

    def waiting_for(self) -> str:
        if self.started:
            return super().waiting_for()
        # One absent node keeps its neighbours from being ready, so it alone is named.
        if absent := self._awaited - set(self._heard_s):
            return f"these nodes to start: {', '.join(sorted(absent))}"
        if unready := self._awaited - self._ready:
            return f"these nodes to connect: {', '.join(sorted(unready))}"
        return "" if self.ready else "other nodes to connect"

    def pulse(self) -> None:
        now = time.monotonic()
        if not self.started:
            if self.ready and self._awaited <= self._ready:
                self.started = True
                self.restart_patience()
                self.start()
            elif now - self._created_s > START_TIMEOUT_S:
                raise RunFailed(f"gave up after waiting {START_TIMEOUT_S:g} s for {self.waiting_for()}")
        linger_s = _LINGER_S if "recorder" in self._heard_s else _LINGER_ALONE_S
        if self._finished_s and now - self._finished_s > linger_s:
            self.done = True

    def _on_diagnostics(self, report: DiagnosticArray) -> None:
        for status in report.status:
            if role := self.role_of(status):
                self._heard_s[role] = time.monotonic()
                if any((pair.key, pair.value) == ("ready", "True") for pair in status.values):
                    self._ready.add(role)
