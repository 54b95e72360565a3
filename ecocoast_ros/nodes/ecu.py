"""The ECU node: runs the gate, for each command in lockstep and by the clock in real time."""

import time

from std_srvs.srv import SetBool

from ecocoast_ros.core.messages import EcuCommand, EcuStatus, Plan, TcuCommand, VehicleState
from ecocoast_ros.core.reasons import Reason, is_fault
from ecocoast_ros.nodes.base import ERROR, OK, GraphNode, Health
from ecocoast_ros.nodes.vehicle_clock import VehicleClock
from ecocoast_ros.wiring import make_ecu


class EcuNode(GraphNode):
    def __init__(self) -> None:
        super().__init__("ecu")
        self._ecu, self._clock_of_vehicle = make_ecu(self.settings), VehicleClock()
        self._request: bool | None = None
        self._ticked_s: float | None = None
        self._handbacks = self._missed = 0
        self.offer(EcuCommand, EcuStatus)
        self.listen(VehicleState, self._on_state)
        self.listen(Plan, lambda plan: setattr(self._ecu, "plan", plan))
        self.listen(TcuCommand, self._on_command)
        self.create_service(SetBool, "ecu/engage", self._on_request)
        if self.settings.realtime:
            self.every(self.settings.gate.period_s, self._on_timer)

    def _on_state(self, state: VehicleState) -> None:
        self._ecu.state = state
        self._clock_of_vehicle.follow(state)
        # Only the newest state is kept, so what it reports must act before the next one replaces it.
        if not self.settings.realtime or state.brake_pedal or state.accelerator_pedal or state.fault:
            self._tick()

    def _on_command(self, command: TcuCommand) -> None:
        self._ecu.command = command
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
        gate, self._request = self._ecu.gate, None
        response.success = gate.engaged == request.data
        response.message = "engaged" if gate.engaged else gate.blocked_by or Reason.state_stale.name
        return response

    def _tick(self) -> None:
        ecu, state, realtime = self._ecu, self._ecu.state, self.settings.realtime
        if state is None or state.finished or not (realtime or (ecu.command and ecu.command.step == state.step)):
            return
        self.simulated_s, was_engaged = state.time_s, ecu.gate.engaged
        command, status = ecu.tick(self._clock_of_vehicle.now_s() if realtime else state.time_s, self._request)
        self._request = None
        self.send(command)
        self.send(status)
        if status.engaged != was_engaged:
            self._handbacks += was_engaged
            self.diagnose()

    def health(self) -> Health:
        gate = self._ecu.gate
        values = {"engaged": gate.engaged, "reason": gate.reason, "blocked_by": gate.blocked_by}
        values |= {"handbacks": self._handbacks, "missed_deadlines": self._missed}
        return ERROR if is_fault(gate.reason) else OK, gate.reason, values


create = EcuNode
