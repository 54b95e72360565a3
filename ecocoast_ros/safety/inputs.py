"""What the gate is given: its settings, and what it knows at one instant."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.core.following import Leader
from ecocoast_ros.core.messages import TcuCommand, VehicleState
from ecocoast_ros.settings.gate import GateSettings
from ecocoast_ros.vehicle import Vehicle
from ecocoast_ros.vehicle.physics import Model


@dataclass(frozen=True, kw_only=True)
class EcuSettings:
    vehicle: Vehicle
    strategy: str
    min_off_m: float
    gate: GateSettings
    in_time: bool = False  # the vehicle reports by a clock, so its speed has noise
    simulated_start: bool = False  # a simulated driver may begin the drive with the button down
    has_traffic: bool = False  # a source of lead vehicles is configured
    response_s: float = 0.3  # from a command until the brake acts

    @cached_property
    def model(self) -> Model:
        return self.vehicle.model(self.strategy)


class Sight(NamedTuple):
    """What the guard knows of the road ahead."""

    leader: Leader | None = None  # when the next command takes effect
    pull_mps2: float = 0.0  # by which the vehicle is faster than its torques explain
    fault: str = ""

    @property
    def is_near(self) -> bool:
        return self.leader is not None and self.leader.is_near


class Inputs(NamedTuple):
    now_s: float  # on the ECU's own clock
    state: VehicleState  # the newest, however old
    command: TcuCommand  # likewise
    wanted: Actuation | None  # by the command or, when that is late, by the plan
    in_control: bool = False  # until now
    bridging: bool = False  # the command is late
    state_expired: bool = False
    preview_expired: bool = False
    position_disagrees: bool = False
    trouble: str = ""  # a reason that the ECU's surroundings have found
    request: bool | None = None  # a service call to engage or to disengage
    sight: Sight = Sight()
