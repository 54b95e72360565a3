"""The sending half of the bridge: which command may go out, as what, and when. It trusts no publisher."""

import math
from dataclasses import replace

import can

from ecocoast_ros.can.brake_heat import DEFAULT_ENERGY_J_KG, BrakeHeat
from ecocoast_ros.can.decoder import StateDecoder
from ecocoast_ros.can.demands import RELEASED, Demand, Demands
from ecocoast_ros.can.encoder import CommandEncoder
from ecocoast_ros.can.estimates import gear_in_use
from ecocoast_ros.can.rivals import Rivals
from ecocoast_ros.can.schedule import CommandSchedule
from ecocoast_ros.core.controls import DECLUTCHED, NO_GEAR, Actuation
from ecocoast_ros.core.messages import EcuCommand, VehicleState
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.receiver import CommandReceiver
from ecocoast_ros.core.road import Road
from ecocoast_ros.core.validity import override_in
from ecocoast_ros.settings import Settings

_IDLE_POLL_S = 0.05


class Control:
    """`now_s` is the monotonic clock. It is not thread-safe."""

    def __init__(self, decoder: StateDecoder, transmit_ids: frozenset[int], settings: Settings, road: Road) -> None:
        binding, gate, bridge = decoder.binding, settings.gate, settings.bridge
        self._decoder, self._vehicle, self._road = decoder, settings.vehicle, road
        self._receiver = CommandReceiver(state_valid_s=gate.state_valid_s, command_valid_s=gate.command_valid_s)
        self._demands = Demands(binding, settings.vehicle, settings.strategy)
        self._encoder, self._schedule = CommandEncoder(binding), CommandSchedule(binding.command)
        self.rivals = Rivals(binding, transmit_ids)
        self.heat: BrakeHeat | None = None
        if "brake_acceleration" in binding.commanded:
            energy_j_kg = bridge.brake_energy_j_kg or DEFAULT_ENERGY_J_KG
            self.heat = BrakeHeat(settings.vehicle, bridge.retarder_power_w or 0.0, energy_j_kg)
        self._state: VehicleState | None = None
        self._trusted_until_s = -math.inf
        self._demand: Demand | None = None  # in force
        self._demand_for: EcuCommand | None = None
        self._commanded = False
        self.barred = ""  # a reason of the caller's to send no command
        self.ahead_of_odometer_m = 0.0  # the place on the road, where satellites tell it

    @property
    def refused(self) -> int:
        return self._receiver.refused

    def waiting_for(self, now_s: float) -> str:
        """What control still lacks, or empty."""
        readings = self._decoder.readings(now_s)
        if missing := [name for name in self._decoder.binding.command_inputs if name not in readings]:
            return f"a value of {', '.join(missing)}"
        return "" if self.rivals.is_settled(now_s) else "a sign that our address is free"

    def report(self, state: VehicleState, now_s: float) -> VehicleState:
        """The decoded state, with what only the sender knows. Commands must answer such a state."""
        self._update(now_s)
        expected = self._demand.expected if self._demand else None
        warning = ""
        if self.heat:
            self.heat.advance(expected.brake_torque_nm if expected else 0.0, state.speed_mps, now_s)
            warning = Reason.brake_energy.name if self.heat.warning else ""
        overheated = Reason.brake_energy.name if self.heat and self.heat.hand_back else ""
        lost = "" if override_in(state) else self._receiver.lost
        state = replace(state, fault=self._obstacle(now_s) or state.fault or overheated or lost, warning=warning)
        self._state = state = self._with_estimates(state, expected, now_s) if expected else self._as_driven(state)
        self._trusted_until_s = -math.inf if state.fault else now_s + state.valid_until_s - state.time_s
        self._receiver.reported(state, now_s)
        return state

    def receive(self, command: EcuCommand, now_s: float) -> None:
        self._receiver.receive(command, now_s)
        self._commanded = True

    def frames(self, now_s: float) -> list[can.Message]:
        """What to send now."""
        self._update(now_s)
        muted = self._state is None or self._is_muted(now_s)
        due = self._schedule.due(now_s, active=self._demand is not None, commanded=self._commanded, muted=muted)
        self._commanded = False
        frames = self.rivals.claims_due(now_s)
        if due:
            values = self._demand.values if self._demand else RELEASED
            frames += self._encoder.encode(due, values, self._decoder.readings(now_s))
        for frame in frames:
            self.rivals.sent(frame, now_s)
        return frames

    def next_s(self, now_s: float) -> float:
        """When `frames` must be asked again, unless something arrives before."""
        return min(self._schedule.next_s, now_s + _IDLE_POLL_S)

    def last_frames(self, now_s: float) -> list[can.Message]:
        """They hand back without waiting for the vehicle's time-out."""
        self._demand = None
        return self._encoder.encode(self._schedule.last(self._is_muted(now_s)), RELEASED, self._decoder.readings(now_s))

    def _is_muted(self, now_s: float) -> bool:
        return bool(self.rivals.rival(now_s)) or not self.rivals.is_settled(now_s)

    def _obstacle(self, now_s: float) -> str:
        if self.rivals.rival(now_s):
            return Reason.second_sender.name
        return self.barred or (Reason.can_not_ready.name if self.waiting_for(now_s) else "")

    def _update(self, now_s: float) -> None:
        command, state = self._receiver.in_force(now_s), self._state
        if command and state and (reason := self._objection(command, state, now_s)):
            self._receiver.drop(reason)
            command = None
        if command is None or state is None:
            self._demand = None
        elif command is not self._demand_for:
            self._demand = self._demands.of(command, state.speed_mps, self._grade_at(state), state.gear)
        self._demand_for = command

    def _objection(self, command: EcuCommand, state: VehicleState, now_s: float) -> str:
        if obstacle := self._obstacle(now_s):
            return obstacle
        vehicle = self._vehicle
        if command.engine_torque_nm > vehicle.full_engine_torque_nm + 1 or not (
            -1 <= command.brake_torque_nm <= vehicle.full_brake_torque_nm + 1
        ):
            return Reason.command_invalid.name
        if self.heat and self.heat.energy_j >= self.heat.limit_j:
            return Reason.brake_energy.name
        # The pedals may be down for all we know. Only the brake that the ECU holds through a hand-back goes on.
        only_brakes = command.brake_torque_nm > 0 and command.engine_torque_nm <= 0
        if now_s > self._trusted_until_s and not only_brakes:
            return state.fault or Reason.state_stale.name
        return ""

    def _grade_at(self, state: VehicleState) -> float:
        return float(self._road.grade[self._road.step_at(state.distance_m + self.ahead_of_odometer_m)])

    def _as_driven(self, state: VehicleState) -> VehicleState:
        """The driver is taken to hold the speed, so that control does not begin with a drop to no torque."""
        if "engine_torque_nm" not in state.unreported or state.brake_pedal or state.speed_mps <= 0:
            return state
        torque_nm = self._demands.holding_torque_nm(state.speed_mps, self._grade_at(state), state.gear)
        return replace(state, engine_torque_nm=torque_nm)

    def _with_estimates(self, state: VehicleState, expected: Actuation, now_s: float) -> VehicleState:
        """What the vehicle does not report is taken to be as commanded."""
        unreported = state.unreported
        engine_nm = expected.engine_torque_nm if "engine_torque_nm" in unreported else state.engine_torque_nm
        engine_on = expected.engine_on if "engine_on" in unreported else state.engine_on
        if "engine_on" in unreported and not engine_on:
            engine_nm = max(engine_nm, 0.0)  # the drag of an engine without fuel is the model's business
        gear = state.gear
        if gear == NO_GEAR or (expected.gear == DECLUTCHED and gear != DECLUTCHED and self._spins_freely(state, now_s)):
            gear, unreported = expected.gear, tuple(dict.fromkeys((*unreported, "gear")))
        return replace(
            state,
            engaged=state.engaged or "engaged" in unreported,
            engine_on=engine_on,
            engine_torque_nm=engine_nm,
            brake_torque_nm=expected.brake_torque_nm if "brake_torque_nm" in unreported else state.brake_torque_nm,
            gear=gear,
            unreported=unreported,
        )

    def _spins_freely(self, state: VehicleState, now_s: float) -> bool:
        """A gearbox may go on naming its gear while the clutch is open, and an idling engine may fit a gear."""
        rpm = self._decoder.values(now_s).get("engine_speed")
        return rpm is not None and (
            "gear" in state.unreported or gear_in_use(self._vehicle, state.speed_mps, rpm) != state.gear
        )
