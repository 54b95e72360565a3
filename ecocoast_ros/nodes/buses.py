"""The settings' CAN bus: listening to it, and the emulated vehicle's end of it."""

import time
from collections.abc import Callable
from threading import Event, Thread

import can

from ecocoast_ros.can.link import Link
from ecocoast_ros.can.signal_map import binding_of
from ecocoast_ros.can.vehicle_port import VehiclePort
from ecocoast_ros.core.messages import EcuCommand, VehicleState
from ecocoast_ros.settings import Settings


class Listener:
    """Hands each frame of a link over as it arrives, in a thread of its own."""

    def __init__(self, link: Link, on_frame: Callable[[can.Message], None]) -> None:
        self._link, self._on_frame, self._closing = link, on_frame, Event()
        self._thread = Thread(target=self._listen, daemon=True)
        self._thread.start()

    def _listen(self) -> None:
        while not self._closing.is_set():
            if (frame := self._link.recv(0.1)) is not None:
                self._on_frame(frame)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(0.5)


class VehicleBus:
    def __init__(self, settings: Settings) -> None:
        binding = binding_of(settings)
        self._port = VehiclePort(binding, settings.gate.command_valid_s)
        self._link = Link(settings.can or "", binding.state_ids, settings.bridge.bitrate)
        self._listener = Listener(self._link, lambda frame: self._port.feed(frame, time.monotonic()))

    def report(self, state: VehicleState) -> None:
        self._link.send(self._port.frames(state))

    def command(self) -> EcuCommand | None:
        return self._port.command(time.monotonic())

    def close(self) -> None:
        self._listener.close()
        self._link.close()
