"""The settings' CAN bus: checking it, listening to it, and the emulated vehicle's end of it."""

import time
from collections.abc import Callable
from importlib.util import find_spec
from threading import Event, Thread

import can

from ecocoast_ros.can.link import Link, check_spec
from ecocoast_ros.can.signal_map import binding_of
from ecocoast_ros.can.transport import parse_ids
from ecocoast_ros.can.vehicle_port import VehiclePort
from ecocoast_ros.control.messages import EcuCommand, VehicleState
from ecocoast_ros.errors import InputError
from ecocoast_ros.settings import Settings


def check_bus(settings: Settings) -> None:
    """Opens nothing."""
    binding, listed = binding_of(settings), parse_ids(settings.bridge.transmit_ids)
    if listed and not (binding.command_ids and binding.command_ids <= listed):
        needed = ",".join(map(hex, sorted(binding.command_ids))) or "none, as the signal map binds no command"
        given = ",".join(map(hex, sorted(listed)))
        raise InputError(
            f"bridge.transmit_ids: lists {given}, but a command must go out whole, and its IDs are {needed}"
        )
    if settings.can == "loopback":
        VehiclePort(binding, settings.gate.command_valid_s)
    elif settings.can != "ros":
        check_spec(settings.can or "")
    elif find_spec("can_msgs") is None:
        raise InputError("can: ros needs the package can_msgs, which comes with ros2_socketcan")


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
