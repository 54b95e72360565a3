"""A drive across an emulated bus in one process, on a clock that the test turns."""

from ecocoast_ros.can.bridge import Bridge
from ecocoast_ros.can.emulation import EmulatedVehicle
from ecocoast_ros.can.signal_map import binding_of
from ecocoast_ros.can.transport import listed
from ecocoast_ros.core.messages import EcuCommand, EcuStatus
from ecocoast_ros.plants.timed import TICK_S
from ecocoast_ros.records.log import DriveLog
from ecocoast_ros.simulation.loop import ControlChain
from ecocoast_ros.wiring import load_road, make_controller, make_plant, timing_of


def in_control(settings):
    return settings.changed({"bridge.transmit_ids": listed(binding_of(settings).sendable_ids)})


class Rig:
    def __init__(self, settings, route=None):
        settings = in_control(settings)
        road = load_road(settings, route)
        self.bridge, self.vehicle = Bridge(settings, road), EmulatedVehicle(binding_of(settings), settings, road)
        self.plant, self.log = make_plant(settings), DriveLog(lambda _: None, settings.step_m)
        self._chain = ControlChain(road, settings, make_controller(settings, road), timing_of(settings))
        self.log.add(self._chain.info)
        self.truths, self.states, self.statuses, self.sent = [self.plant.start(road)], [], [], []
        self._ticks = 0
        self.bridge.start(0.0)
        self._hear(self.vehicle.report(self.truths[0]), 0.0)

    def drive(self):
        """To the road's end. The summary."""
        while not (self.states and self.states[-1].finished):
            self._tick()
        return self.log.finish()

    def _tick(self):
        self._ticks += 1
        now_s = self._ticks * TICK_S + 1e-9 * self._ticks
        if not self.plant.finished:
            self.plant.tick(self.vehicle.command(now_s))
            if self.plant.finished or self._ticks % self.plant.ticks_per_state == 0:
                self.truths.append(self.plant.report())
        if self._ticks % self.plant.ticks_per_state == 0:
            self._hear(self.vehicle.report(self.truths[-1]), now_s)
        self._hear(self.vehicle.frames(now_s)[0], now_s)
        for frame in self.bridge.frames(now_s)[0]:
            self.sent.append((now_s, frame))
            self.vehicle.hear(frame, now_s)

    def _hear(self, frames, now_s):
        for frame in frames:
            if state := self.bridge.hear(frame, now_s).state:
                if not self.states:  # in real time the ECU's timer lets go before the controller has answered
                    self.bridge.command(EcuCommand(state.step, state.time_s), now_s)
                self.states.append(state)
                self.bridge.command(self._chain.answer(state, self._tell), now_s)

    def _tell(self, message):
        self.log.add(message)
        if isinstance(message, EcuStatus):
            self.statuses.append(message)
