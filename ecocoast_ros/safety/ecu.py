"""The ECU: keeps the gate's state and its newest inputs, and tells what it decided."""

from ecocoast_ros.core.messages import EcuCommand, EcuStatus, Plan, TcuCommand, VehicleState
from ecocoast_ros.safety import gate


class Ecu:
    def __init__(self, settings: gate.EcuSettings) -> None:
        self._settings, self._model = settings, settings.vehicle.model(settings.strategy)
        self.gate = gate.Gate()
        self.state: VehicleState | None = None
        self.command: TcuCommand | None = None
        self.plan: Plan | None = None

    def tick(self, now_s: float, request: bool | None = None) -> tuple[EcuCommand, EcuStatus]:
        inputs = gate.Inputs(self.state, self.command, self.plan, request)
        self.gate = now = gate.step(self._settings, self._model, self.gate, inputs, now_s)
        step, distance_m = (self.state.step, self.state.distance_m) if self.state else (0, 0.0)
        until_s = now_s + self._settings.gate.command_valid_s
        return (
            EcuCommand(step, until_s, now.engaged, now.engine_on, now.engine_torque_nm, now.brake_torque_nm),
            EcuStatus(step, now_s, distance_m, now.engaged, now.reason, now.blocked_by, now.limits, now.bridging),
        )

    def hear(self, message: VehicleState | TcuCommand | Plan | None, now_s: float) -> None:
        if message is not None:
            setattr(self, {VehicleState: "state", TcuCommand: "command", Plan: "plan"}[type(message)], message)
