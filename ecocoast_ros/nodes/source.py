"""What the two sources of states share: they hold the first state back until every node is ready."""

import time

from ecocoast_ros.errors import RunFailed
from ecocoast_ros.nodes.base import GraphNode

START_TIMEOUT_S = 300.0  # the first start compiles the solver, and may solve a long route
_LINGER_S = 10.0  # normally the recorder ends the run long before
_LINGER_ALONE_S = 1.0  # without a recorder, for the last state to reach the others


class SourceNode(GraphNode):
    def __init__(self, role: str) -> None:
        super().__init__(role)
        self.started = False
        self.others = self.call_the_roll()
        self._created_s = time.monotonic()
        self._finished_s: float | None = None

    def start(self) -> None:
        """Called once, when all are ready."""

    def finish(self) -> None:
        self.finished, self._finished_s = True, self._finished_s or time.monotonic()

    def waiting_for(self) -> str:
        if self.started:
            return super().waiting_for()
        return self.others.missing() or ("" if self.ready else "other nodes to connect")

    def try_to_start(self) -> bool:
        if not self.waiting_for():
            self.started = True
            self.restart_patience()
            self.start()
        return self.started

    def pulse(self) -> None:
        now = time.monotonic()
        if not self.started and now - self._created_s > START_TIMEOUT_S and (awaited := self.waiting_for()):
            raise RunFailed(f"gave up after waiting {START_TIMEOUT_S:g} s for {awaited}")
        linger_s = _LINGER_S if "recorder" in self.others.heard_s else _LINGER_ALONE_S
        if self._finished_s and now - self._finished_s > linger_s:
            self.done = True
