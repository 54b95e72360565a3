"""The ECU: hears the messages, keeps the gate's state, and tells what it decided."""

import math

from ecocoast_ros.core.following import COLLISION_WARNING
from ecocoast_ros.core.messages import EcuCommand, EcuStatus, LeadVehicle, Plan, TcuCommand, VehicleState
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.safety.engagement import IN_CONTROL, Mode
from ecocoast_ros.safety.following import Lookout, warns
from ecocoast_ros.safety.gate import first_gate, step
from ecocoast_ros.safety.inbox import Inbox
from ecocoast_ros.safety.inputs import EcuSettings, Inputs


class Ecu:
    """`now_s` is the ECU's own clock, with any origin. In lockstep it is the vehicle's time."""

    def __init__(self, settings: EcuSettings) -> None:
        self._settings, self._inbox = settings, Inbox(settings.gate)
        self._lookout = Lookout(settings)
        self.gate = first_gate(settings)
        self._now_s, self._clock_was_reset = -math.inf, False
        self._vehicle_warned_s: float | None = None

    def hear(self, message: VehicleState | TcuCommand | Plan | LeadVehicle | None, now_s: float) -> None:
        self._set_time(now_s)
        if isinstance(message, VehicleState):
            self._inbox.hear_state(message, now_s)
        elif isinstance(message, LeadVehicle):
            self._lookout.hear_lead(message, now_s)
        elif message is not None:
            self._inbox.hear_answer(message, now_s)

    def tick(self, now_s: float, request: bool | None = None, *, trouble: str = "") -> tuple[EcuCommand, EcuStatus]:
        """`request` is a service call. `trouble` is a reason to hand back that the caller has found."""
        self._set_time(now_s)
        if self._clock_was_reset:
            trouble, self._clock_was_reset = Reason.vehicle_restarted.name, False
        in_control = self.gate.engagement.mode in IN_CONTROL
        inputs = self._inbox.inputs(now_s, in_control=in_control, request=request, trouble=trouble)
        vehicle_s = now_s + self._inbox.clock.ahead_s
        if self._settings.has_traffic:
            inputs = inputs._replace(sight=self._lookout.sight(inputs.state, now_s, vehicle_s))
        self.gate = step(self._settings, self.gate, inputs)
        return self._command(inputs, vehicle_s), self._status(inputs, vehicle_s)

    def _set_time(self, now_s: float) -> None:
        """A simulator's clock may be set back. Then no expiry means anything."""
        if now_s < self._now_s:
            self._inbox, self._clock_was_reset = Inbox(self._settings.gate), True
            self._lookout = Lookout(self._settings)
        self._now_s = now_s

    def _command(self, inputs: Inputs, vehicle_s: float) -> EcuCommand:
        mode, demand = self.gate.engagement.mode, self.gate.demand
        return EcuCommand(
            step=max(inputs.state.step, 0),
            valid_until_s=vehicle_s + self._settings.gate.command_valid_s,
            engaged=mode in IN_CONTROL or mode is Mode.easing,
            engine_on=demand.engine_on,
            engine_torque_nm=demand.engine_torque_nm,
            brake_torque_nm=demand.brake_torque_nm,
            gear=demand.gear,
        )

    def _status(self, inputs: Inputs, vehicle_s: float) -> EcuStatus:
        gate, engagement = self.gate, self.gate.engagement
        engaged = engagement.mode in IN_CONTROL
        handback_in_s, warning = min(self._foreseen(inputs, engaged), default=(0.0, ""))
        if (engaged or engagement.mode is Mode.easing) and warns(inputs.sight):
            handback_in_s, warning = 0.0, COLLISION_WARNING
        return EcuStatus(
            step=max(inputs.state.step, 0),
            time_s=vehicle_s,
            distance_m=inputs.state.distance_m,
            engaged=engaged,
            reason=engagement.reason,
            blocked_by=gate.blocked_by,
            limits=gate.limits,
            bridging=engaged and inputs.bridging,
            state=engagement.mode.value,
            warning=warning,
            handback_in_s=handback_in_s,
        )

    def _foreseen(self, inputs: Inputs, engaged: bool) -> list[tuple[float, str]]:
        """Each hand-back that is foreseen, with the time until then. The vehicle gives none, so ours counts down."""
        foreseen, command = [], inputs.command
        if engaged and command.warning:
            foreseen.append((max(0.0, command.release_in_s), command.warning))
        if not (engaged and inputs.state.warning):
            self._vehicle_warned_s = None
            return foreseen
        if self._vehicle_warned_s is None:
            self._vehicle_warned_s = inputs.now_s
        left_s = self._vehicle_warned_s + self._settings.gate.warning_s - inputs.now_s
        return [*foreseen, (max(0.0, left_s), inputs.state.warning)]
