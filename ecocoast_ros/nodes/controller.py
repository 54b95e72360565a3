"""The controller node, the TCU: a command and a plan for each state."""

from collections import deque
from statistics import median

from ecocoast_ros.control.controllers import make_controller
from ecocoast_ros.control.messages import Plan, Preview, TcuCommand, VehicleState
from ecocoast_ros.control.tcu import Tcu
from ecocoast_ros.nodes.base import OK, WARN, GraphNode, Health


class ControllerNode(GraphNode):
    def __init__(self) -> None:
        super().__init__("controller")
        self._tcu = Tcu(self.settings, make_controller(self.settings))
        self._state: VehicleState | None = None  # not yet answered
        self._preview: Preview | None = None
        self._answered = -1
        self._solve_s: deque[float] = deque(maxlen=200)
        self._missed = self._fallbacks = self._troubles_told = 0
        self.offer(TcuCommand, Plan)
        self.listen(Preview, self._on_preview)
        self.listen(VehicleState, self._on_state)

    def _on_state(self, state: VehicleState) -> None:
        self._state = state
        self._answer()

    def _on_preview(self, preview: Preview) -> None:
        self._preview = preview
        self._answer()

    def _answer(self) -> None:
        state, preview, realtime = self._state, self._preview, self.settings.realtime
        if state is None or state.finished or not (realtime or (preview and preview.step == state.step)):
            return
        self._state, self.simulated_s = None, state.time_s
        command, plan = self._tcu.answer(state, preview)
        self.send(command)
        if plan:
            self.send(plan)
            self._solve_s.append(command.solve_time_s)
        if realtime:
            skipped = max(state.step - self._answered - 1, 0)
            self._missed += skipped + (command.solve_time_s > self.settings.dynamic.state_period_s)
        self._answered, self._fallbacks = state.step, self._fallbacks + command.fallback

    def health(self) -> Health:
        times = self._solve_s or [0.0]
        values: dict[str, object] = {
            "solve_ms_median": f"{1000 * median(times):.2f}",
            "solve_ms_worst": f"{1000 * max(times):.2f}",
            "missed_deadlines": self._missed,
            "fallbacks": self._fallbacks,
        }
        if observer := self._tcu.observer:
            values |= {"mass_kg": round(observer.car.mass_kg), "extra_load_n": round(observer.car.extra_load_n)}
        told, self._troubles_told = self._troubles_told, self._missed + self._fallbacks
        return (
            (WARN, "missed a deadline or fell back", values) if self._troubles_told > told else (OK, "running", values)
        )


create = ControllerNode
