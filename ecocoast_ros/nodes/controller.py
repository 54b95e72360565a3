"""The controller node, the TCU: a command and a plan for each state."""

from collections import deque
from statistics import median

from ecocoast_ros.core.messages import LeadVehicle, Plan, Preview, TcuCommand, VehicleState
from ecocoast_ros.errors import PluginFailed
from ecocoast_ros.nodes.base import ERROR, OK, WARN, GraphNode, Health
from ecocoast_ros.wiring import make_controller, make_tcu, timing_of


class ControllerNode(GraphNode):
    def __init__(self) -> None:
        super().__init__("controller")
        self._tcu = make_tcu(self.settings, make_controller(self.settings), timing_of(self.settings))
        self._failure = ""
        self._state: VehicleState | None = None  # not yet answered
        self._preview: Preview | None = None
        self._answered = self._lead_step = -1
        self._solve_s: deque[float] = deque(maxlen=200)
        self._missed = self._fallbacks = self._troubles_told = 0
        self.offer(TcuCommand, Plan)
        self.listen(Preview, self._on_preview)
        self.listen(VehicleState, self._on_state)
        if self.settings.traffic:
            self.listen(LeadVehicle, self._on_lead)

    def _on_lead(self, lead: LeadVehicle) -> None:
        self._tcu.hear(lead)
        self._lead_step = lead.step
        self._answer()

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
        if self.settings.traffic and not realtime and self._lead_step != state.step:
            return
        self._state, self.simulated_s = None, state.time_s
        command, plan = self._ask(state, preview)
        self.send(command)
        if plan:
            self.send(plan)
            self._solve_s.append(command.solve_time_s)
        if realtime:
            skipped = max(state.step - self._answered - 1, 0)
            self._missed += skipped + (command.solve_time_s > self.settings.dynamic.state_period_s)
        self._answered, self._fallbacks = state.step, self._fallbacks + command.fallback

    def _ask(self, state: VehicleState, preview: Preview | None) -> tuple[TcuCommand, Plan | None]:
        try:
            answer = self._tcu.answer(state, preview)
        except PluginFailed as error:
            if not self.settings.realtime:
                raise
            if not self._failure:
                self.get_logger().error(f"{error}\nControl is handed back.")
            self._failure = str(error).partition(":\n")[0]
            return self._tcu.give_up(state), None
        if state.engaged:
            self._failure = ""
        return answer

    def health(self) -> Health:
        times = self._solve_s or [0.0]
        values: dict[str, object] = {
            "solve_ms_median": f"{1000 * median(times):.2f}",
            "solve_ms_worst": f"{1000 * max(times):.2f}",
            "missed_deadlines": self._missed,
            "fallbacks": self._fallbacks,
        }
        if observer := self._tcu.observer:
            values |= {"mass_kg": round(observer.model.mass_kg), "extra_load_n": round(observer.model.extra_load_n)}
        if self._failure:
            return ERROR, self._failure, values
        told, self._troubles_told = self._troubles_told, self._missed + self._fallbacks
        return (
            (WARN, "missed a deadline or fell back", values) if self._troubles_told > told else (OK, "running", values)
        )


create = ControllerNode
