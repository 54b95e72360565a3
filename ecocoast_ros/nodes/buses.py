"""The emulated vehicle's end of the settings' CAN bus."""

import time

from ecocoast_ros.can.emulation import EmulatedVehicle
from ecocoast_ros.can.link import open_link
from ecocoast_ros.can.pumps import Listener, Pacer
from ecocoast_ros.can.signal_map import binding_of
from ecocoast_ros.core.messages import EcuCommand, LeadVehicle, VehicleState
from ecocoast_ros.settings import Settings
from ecocoast_ros.wiring import load_road


class VehicleBus:
    def __init__(self, settings: Settings) -> None:
        binding = binding_of(settings)
        self._vehicle = EmulatedVehicle(binding, settings, load_road(settings))
        self._link = open_link(settings, binding, binding.state_ids)
        self._listener = Listener(self._link, lambda frame: self._vehicle.hear(frame, time.monotonic()))
        self._pacer = Pacer(self._send_due)

    def _send_due(self, now_s: float) -> float:
        frames, next_s = self._vehicle.frames(now_s)
        self._link.send(frames)
        return next_s

    def see(self, lead: LeadVehicle) -> None:
        self._vehicle.see(lead)

    def report(self, state: VehicleState) -> None:
        if error := self._listener.error or self._pacer.error:
            raise error
        self._link.send(self._vehicle.report(state))
        if state.step == 0:
            self._pacer.wake()

    def command(self) -> EcuCommand | None:
        return self._vehicle.command(time.monotonic())

    def close(self) -> None:
        self._pacer.close()
        self._listener.close()
        self._link.close()
