"""The ECU node: runs the gate, for each command in lockstep and by the clock in real time."""

import time

from std_srvs.srv import SetBool

from ecocoast_ros.core.following import COLLISION_WARNING
from ecocoast_ros.core.messages import EcuCommand, EcuStatus, LeadVehicle, Plan, TcuCommand, VehicleState
from ecocoast_ros.core.reasons import Reason, is_fault
from ecocoast_ros.nodes.base import ERROR, OK, WARN, GraphNode, Health
from ecocoast_ros.safety.clock import SimulatedTime
from ecocoast_ros.wiring import make_ecu


class EcuNode(GraphNode):
    def __init__(self) -> None:
        super().__init__("ecu")
        self._ecu, self._simulated_time = make_ecu(self.settings), SimulatedTime()
        self._state: VehicleState | None = None
        self._command: TcuCommand | None = None  # in lockstep, until its state is there
        self._lead_step = -1
        self._request: bool | None = None
        self._status = EcuStatus(0, 0.0, 0.0, False, Reason.not_requested.name, state=self._ecu.gate.engagement.mode)
        self._ticked_s: float | None = None
        self._handbacks = self._missed = 0
        self.offer(EcuCommand, EcuStatus)
        self.listen(VehicleState, self._on_state)
        self.listen(Plan, self._on_plan, wakes=self.settings.realtime)
        self.listen(TcuCommand, self._on_command)
        if self.settings.traffic:
            self.listen(LeadVehicle, self._on_lead)
        self.create_service(SetBool, "ecu/engage", self._on_request)
        if self.settings.realtime:
            self.every(self.settings.gate.period_s, self._on_timer)

    def _time_s(self) -> float:
        vehicle_s = self._state.time_s if self._state else 0.0
        if not self.settings.realtime:
            return vehicle_s
        return self._simulated_time.now_s(self.now_s(), vehicle_s)

    def _on_state(self, state: VehicleState) -> None:
        self._state = state
        self._ecu.hear(state, self._time_s())
        if self.settings.realtime:
            # A pedal or a press must act before the next state replaces this one. A simulator may outrun the timer.
            self._tick(only_news=not self.follows_clock)
        else:
            self._answer_in_lockstep()

    def _on_lead(self, lead: LeadVehicle) -> None:
        is_new, self._lead_step = lead.step != self._lead_step, lead.step
        self._ecu.hear(lead, self._time_s() if self.settings.realtime else max(lead.time_s, self._time_s()))
        if is_new and not self.settings.realtime:
            self._answer_in_lockstep()

    def _on_plan(self, plan: Plan) -> None:
        if self.settings.realtime:
            self._ecu.hear(plan, self._time_s())

    def _on_command(self, command: TcuCommand) -> None:
        if self.settings.realtime:
            self._ecu.hear(command, self._time_s())
            self._tick()
        else:
            self._command = command
            self._answer_in_lockstep()

    def _answer_in_lockstep(self) -> None:
        if self.settings.traffic and self._command and self._lead_step != self._command.step:
            return
        if self._state and self._command and self._command.step == self._state.step:
            self._ecu.hear(self._command, self._time_s())
            self._tick()

    def _on_timer(self) -> None:
        now = time.monotonic()
        self._missed += self._ticked_s is not None and now - self._ticked_s > 2 * self.settings.gate.period_s
        self._ticked_s = now
        self._tick()

    def _on_request(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self._request = request.data
        if not self.settings.realtime:
            response.success, response.message = True, "takes effect at the next step"
            return response
        self._tick()
        status = self._status
        response.success = status.engaged == request.data
        response.message = "engaged" if status.engaged else status.blocked_by or Reason.state_stale.name
        return response

    def _tick(self, *, only_news: bool = False) -> None:
        state, request, self._request = self._state, self._request, None
        if state and state.finished:
            return
        trouble = Reason.second_publisher.name if self.rivals() else ""
        command, status = self._ecu.tick(self._time_s(), request, trouble=trouble)
        before, self._status = self._status, status
        news = (status.state, status.warning) != (before.state, before.warning)
        if state and (news or not only_news):
            self.simulated_s = state.time_s
            self.send(command)
            self.send(status)
        if news:
            self._handbacks += before.engaged and not status.engaged
            self._log(before, status)
            self.diagnose()

    def _log(self, before: EcuStatus, status: EcuStatus) -> None:
        place = f"at {status.distance_m:.0f} m"
        if status.warning == COLLISION_WARNING != before.warning:
            self.get_logger().warning(f"{place}: brake now: {status.warning}")
        elif status.warning == Reason.off_route.name != before.warning:
            # Every drive comes to this, so it must not read like a fault.
            self.get_logger().info(f"{place}: the known road ends in {status.handback_in_s:.1f} s")
        elif status.warning and status.warning != before.warning:
            self.get_logger().info(f"{place}: hand-back in {status.handback_in_s:.1f} s: {status.warning}")
        if status.state == before.state:
            return
        reason = status.blocked_by if status.state == "locked" and status.blocked_by else status.reason
        text = f"{place}: {before.state} -> {status.state}: {reason}"
        if before.engaged and is_fault(reason):
            self.get_logger().warning(text)
        else:
            self.get_logger().info(text)

    def health(self) -> Health:
        status = self._status
        values = {"engaged": status.engaged, "reason": status.reason, "blocked_by": status.blocked_by}
        values |= {"state": status.state, "handbacks": self._handbacks, "missed_deadlines": self._missed}
        if status.warning == COLLISION_WARNING:
            return ERROR, f"brake now: {status.warning}", values
        if status.warning:
            return WARN, f"hand-back in {status.handback_in_s:.0f} s: {status.warning}", values
        return ERROR if is_fault(status.reason) else OK, status.reason, values


create = EcuNode
