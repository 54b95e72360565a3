"""What the two sources of states share: they hold the first state back until every node is ready."""

import time

from diagnostic_msgs.msg import DiagnosticArray

from ecocoast_ros.errors import RunFailed
from ecocoast_ros.launching.graph import awaited_nodes
from ecocoast_ros.nodes.base import DIAGNOSTICS, HARDWARE_ID, GraphNode, qos

_START_TIMEOUT_S = 300.0  # the first start compiles the solver, and may solve a long route
_LINGER_S = 10.0  # normally the recorder ends the run long before


class SourceNode(GraphNode):
    def __init__(self, role: str) -> None:
        super().__init__(role)
        self.started = False
        self._created_s = time.monotonic()
        self._finished_s: float | None = None
        self._awaited = awaited_nodes(self.settings) - {role}
        self._heard_s: dict[str, float] = {}  # when each node last said that it is ready
        self.create_subscription(DiagnosticArray, DIAGNOSTICS, self._on_diagnostics, qos(None))

    def start(self) -> None:
        """Called once, when all are ready."""

    def finish(self) -> None:
        self._finished_s = self._finished_s or time.monotonic()

    def silent_nodes(self, for_s: float) -> list[str]:
        return sorted(name for name in self._awaited if time.monotonic() - self._heard_s.get(name, -1e9) > for_s)

    def pulse(self) -> None:
        now = time.monotonic()
        if not self.started:
            missing = sorted(self._awaited - set(self._heard_s))
            if self.ready and not missing:
                self.started = True
                self.start()
            elif now - self._created_s > _START_TIMEOUT_S:
                raise RunFailed(f"not ready after {_START_TIMEOUT_S:g} s: {', '.join(missing) or self.role}")
        if self._finished_s and now - self._finished_s > _LINGER_S:
            self.done = True

    def _on_diagnostics(self, report: DiagnosticArray) -> None:
        for status in report.status:
            if status.hardware_id == HARDWARE_ID and any((v.key, v.value) == ("ready", "True") for v in status.values):
                self._heard_s[status.name] = time.monotonic()
