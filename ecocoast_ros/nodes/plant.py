"""The plant node: a simulated vehicle, in lockstep, in real time, or on the far side of a CAN bus."""

from rcl_interfaces.msg import ParameterEvent
from rclpy.parameter import parameter_value_to_python
from rclpy.serialization import deserialize_message
from rosgraph_msgs.msg import Clock

from ecocoast_ros.core.messages import EcuCommand, GnssFix, LeadVehicle, VehicleState
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.receiver import CommandReceiver
from ecocoast_ros.errors import RunFailed
from ecocoast_ros.horizon.set_speed import with_set_speed
from ecocoast_ros.nodes.base import OK, PULSE_S, WARN, Health
from ecocoast_ros.nodes.source import START_TIMEOUT_S, SourceNode
from ecocoast_ros.nodes.topics import names_of, qos
from ecocoast_ros.nodes.wire import clock_bytes
from ecocoast_ros.plants.checking import RunningPlant
from ecocoast_ros.plants.timed import TICK_S, TimedPlant
from ecocoast_ros.wiring import load_road, make_plant, make_receiver, make_traffic

_SILENCE_S = 5.0  # in lockstep, on top of the solver's time limit
_LATE_TICKS = 5
# In lockstep a state without an answer is sent again, for a node that has started since.
_PULSES_TO_REPEAT_FIRST, _PULSES_TO_REPEAT = 5, 20


class PlantNode(SourceNode):
    def __init__(self) -> None:
        super().__init__("plant")
        settings = self.settings
        # First, so that whoever has matched the states has matched the clock.
        self._clock_topic = None if settings.realtime else self.create_publisher(Clock, "/clock", qos(None))
        self._road = load_road(settings)
        self._traffic = traffic = make_traffic(settings)
        self._plant = RunningPlant(make_plant(settings), traffic.enter(self._road) if traffic else self._road)
        if traffic and not settings.can:
            self.offer(LeadVehicle)
        self._receiver = CommandReceiver(
            state_valid_s=settings.gate.state_valid_s,
            command_valid_s=settings.gate.command_valid_s,
            may_start_engaged=settings.auto_engage,
        )
        self._started_s = 0.0
        self._ticks = self._missed = self._waited_pulses = 0
        self._gnss = make_receiver(settings, self._road)
        if self._gnss:
            self.offer(GnssFix)
        self._bus = None
        if settings.can:
            from ecocoast_ros.nodes.buses import VehicleBus

            self._bus = VehicleBus(settings)
        else:
            self.offer(VehicleState)
            self.listen(EcuCommand, self._hold if settings.realtime else self._step)
        self.create_subscription(ParameterEvent, "/parameter_events", self._on_parameters, qos(None), raw=True)

    def start(self) -> None:
        self._leave_clock_to_its_owner()
        self._started_s = self.now_s()
        self._report(self._plant.state)
        if self.settings.realtime:
            self.every(TICK_S, self._catch_up)

    def _leave_clock_to_its_owner(self) -> None:
        """A domain has one /clock: a simulator's if there is one, else that of the first plant by name."""
        if self._clock_topic:
            names = names_of(self.get_publishers_info_by_topic("/clock"))
            owner = min(names, key=lambda name: (name.endswith("/plant"), name), default=None)
            if owner not in (None, self.get_fully_qualified_name()):
                self.get_logger().info(f"/clock is left to {owner}")
                self.destroy_publisher(self._clock_topic)
                self._clock_topic = None

    def _step(self, command: EcuCommand) -> None:
        state = self._plant.state
        if self.started and command.step == state.step and not state.finished:
            self._waited_pulses = 0
            trusted = EcuCommand(state.step, state.time_s) if self.rivals(EcuCommand) else command
            self._report(self._plant.advance(trusted))

    def _hold(self, command: EcuCommand) -> None:
        if command.engaged and self.rivals():
            self._receiver.drop(Reason.second_publisher.name)
        else:
            self._receiver.receive(command, self.now_s())

    def _catch_up(self) -> None:
        """Simulated time is tied to the node's clock, so a late timer runs several ticks."""
        plant, now_s = self._plant.plant, self.now_s()
        assert isinstance(plant, TimedPlant)
        if self._plant.state.finished:
            return
        due, before = round((now_s - self._started_s) / TICK_S), self._ticks
        self._missed += due - before > _LATE_TICKS and not plant.finished
        while self._ticks < due and not plant.finished:
            self._plant.call(plant.tick, self._bus.command() if self._bus else self._receiver.in_force(now_s))
            self._ticks += 1
        period = plant.ticks_per_state
        if self._ticks // period > before // period or (plant.finished and self._ticks > before):
            self._report(self._plant.take(plant.report))

    def _report(self, state: VehicleState) -> None:
        self.simulated_s, lead = state.time_s, None
        if self._traffic:
            state, lead = self._traffic.observe(state)
            self._plant.state = state  # the traffic may have ended the drive
            self._plant.call(self._plant.plant.see, lead)
        if lead and self._bus:
            self._bus.see(lead)
        elif lead:
            self.send(lead)
        if self._gnss:
            state, fix = self._gnss.observe(state)
            self.send(fix)
        if self._bus:
            self._bus.report(state)
        else:
            if self.settings.realtime:
                self._receiver.reported(state, self.now_s())
            self.send(state)
        if self._clock_topic:
            self._clock_topic.publish(clock_bytes(self.stamp_ns()))
        if state.finished:
            self.finish()

    def _on_parameters(self, data: bytes) -> None:
        """The simulated driver keeps the map's set speed too."""
        if b"set_speed_kmh" not in data:
            return
        event = deserialize_message(data, ParameterEvent)
        if event.node != f"{self.get_namespace().rstrip('/')}/map":
            return
        for parameter in (*event.new_parameters, *event.changed_parameters):
            if parameter.name == "set_speed_kmh" and (kmh := parameter_value_to_python(parameter.value)):
                road = with_set_speed(self._road, kmh, self.settings.vehicle)
                self._plant.call(self._plant.plant.follow, road)

    def pulse(self) -> None:
        super().pulse()
        state = self._plant.state
        if state.finished and self._bus:
            self._bus.report(state)  # a bus may lose a frame
        if self.started and not (self.settings.realtime or state.finished):
            self._await_command(state)

    def _await_command(self, state: VehicleState) -> None:
        """Counted in pulses, so that suspending the whole run is no time-out."""
        self._waited_pulses += 1
        settings, waited_s, is_first = self.settings, self._waited_pulses * PULSE_S, state.step == 0
        if self._waited_pulses % (_PULSES_TO_REPEAT_FIRST if is_first else _PULSES_TO_REPEAT) == 0:
            self.repeat(state.step)
        patience_s = _SILENCE_S + (0 if settings.solver == "fast" else 2 * settings.time_limit_s)
        if waited_s <= patience_s:
            return
        silent = self.others.silent(3.0)
        # Where none of our nodes is silent, the first answer may be due from one of the user's that is yet to start.
        if silent or not is_first or waited_s > START_TIMEOUT_S:
            names = ", ".join(silent) or "none of those in wait_for"
            raise RunFailed(f"no command at {state.distance_m:g} m for {waited_s:.0f} s; silent nodes: {names}")

    def health(self) -> Health:
        state, receiver = self._plant.state, self._receiver
        values = {"distance_m": round(state.distance_m), "missed_deadlines": self._missed}
        values |= {"refused_commands": receiver.refused}
        if receiver.lost:
            return WARN, f"the driver has taken over: {receiver.lost}", values
        return OK, "eco control" if state.engaged else "the driver drives", values

    def close(self) -> None:
        if self._bus:
            self._bus.close()
        if self._traffic:
            self._traffic.close()
        self._plant.close()


create = PlantNode
