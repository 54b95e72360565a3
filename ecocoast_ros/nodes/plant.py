"""The plant node: a simulated vehicle, in lockstep, in real time, or on the far side of a CAN bus."""

import time

from rosgraph_msgs.msg import Clock

from ecocoast_ros.core.messages import EcuCommand, VehicleState
from ecocoast_ros.errors import RunFailed
from ecocoast_ros.nodes.base import OK, PULSE_S, Health, qos
from ecocoast_ros.nodes.source import SourceNode
from ecocoast_ros.plants.checking import RunningPlant
from ecocoast_ros.plants.timed import TICK_S, TimedPlant
from ecocoast_ros.wiring import load_road, make_plant

_SILENCE_S = 5.0  # in lockstep, on top of the solver's time limit
_LATE_TICKS = 5


class PlantNode(SourceNode):
    def __init__(self) -> None:
        super().__init__("plant")
        self._plant = RunningPlant(make_plant(self.settings), load_road(self.settings))
        self._command: EcuCommand | None = None
        self._started_s = self._waited_s = 0.0
        self._ticks = self._missed = 0
        self._bus = None
        if self.settings.can:
            from ecocoast_ros.nodes.buses import VehicleBus

            self._bus = VehicleBus(self.settings)
        else:
            self.offer(VehicleState)
            self.listen(EcuCommand, self._on_command)
        if not self.settings.realtime:
            self._clock_topic = self.create_publisher(Clock, "/clock", qos(None))

    def start(self) -> None:
        self._started_s = time.monotonic()
        self._report(self._plant.state)
        if self.settings.realtime:
            self.every(TICK_S, self._catch_up)

    def _on_command(self, command: EcuCommand) -> None:
        self._command, state = command, self._plant.state
        if not self.settings.realtime and self.started and command.step == state.step and not state.finished:
            self._waited_s = 0.0
            self._report(self._plant.advance(command))

    def _catch_up(self) -> None:
        """Simulated time is tied to the wall clock, so a late timer runs several ticks."""
        plant = self._plant.plant
        assert isinstance(plant, TimedPlant)
        due, before = round((time.monotonic() - self._started_s) / TICK_S), self._ticks
        self._missed += due - before > _LATE_TICKS and not plant.finished
        while self._ticks < due and not plant.finished:
            command = self._bus.command() if self._bus else self._command
            self._plant.call(
                plant.tick, command if self._bus or (command and plant.time_s <= command.valid_until_s) else None
            )
            self._ticks += 1
        period = plant.ticks_per_state
        if self._ticks // period > before // period or (plant.finished and self._ticks > before):
            self._report(self._plant.take(plant.report))

    def _report(self, state: VehicleState) -> None:
        self.simulated_s = state.time_s
        if self._bus:
            self._bus.report(state)
        else:
            self.send(state)
        if not self.settings.realtime:
            clock = Clock()
            clock.clock.sec, clock.clock.nanosec = divmod(self.stamp_ns(), 1_000_000_000)
            self._clock_topic.publish(clock)
        if state.finished:
            self.finish()

    def pulse(self) -> None:
        super().pulse()
        state, settings = self._plant.state, self.settings
        if state.finished and self._bus:
            self._bus.report(state)  # a bus may lose a frame
        # Counted in pulses, so that suspending the whole run is no time-out.
        self._waited_s = waited_s = self._waited_s + PULSE_S * self.started
        patience_s = _SILENCE_S + (0 if settings.solver == "fast" else 2 * settings.time_limit_s)
        if not settings.realtime and not state.finished and waited_s > patience_s:
            silent = ", ".join(self.silent_nodes(3.0)) or "none, so a message was lost"
            raise RunFailed(f"no command at {state.distance_m:g} m for {waited_s:.0f} s; silent nodes: {silent}")

    def health(self) -> Health:
        state = self._plant.state
        values = {"distance_m": round(state.distance_m), "missed_deadlines": self._missed}
        return OK, "eco control" if state.engaged else "the driver drives", values

    def close(self) -> None:
        if self._bus:
            self._bus.close()
        self._plant.close()


create = PlantNode
