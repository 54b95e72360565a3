"""What the parts of a drive tell each other. Each class mirrors the file of its name in msg/, which has the units."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.core.arrays import Codes, Floats, step_holding
from ecocoast_ros.core.controls import NO_GEAR
from ecocoast_ros.core.frozen import quickly_made


@quickly_made
@dataclass(frozen=True, slots=True)
class VehicleState:
    step: int
    time_s: float
    valid_until_s: float
    distance_m: float
    speed_mps: float
    engine_on: bool = True
    engine_torque_nm: float = 0.0
    brake_torque_nm: float = 0.0
    fuel_g: float = 0.0
    brake_pedal: bool = False
    accelerator_pedal: bool = False
    engage_button: bool = False
    engaged: bool = False
    finished: bool = False
    fault: str = ""
    gear: int = NO_GEAR
    set_speed_mps: float = 0.0
    clutch_pedal: bool = False
    factory_cruise: bool = False
    unreported: tuple[str, ...] = ()
    warning: str = ""


@quickly_made
@dataclass(frozen=True, slots=True, eq=False)
class Preview:
    step: int
    valid_until_s: float
    distance_m: Floats
    grade: Floats
    reference_speed_mps: Floats
    ends: bool = False
    outside: str = ""
    outside_next: str = ""
    band_mps: float = 0.0
    set_speed_mps: float = 0.0

    def grade_at(self, distance_m: float) -> float:
        return float(self.grade.item(step_holding(self.distance_m, distance_m)))

    def road_bytes(self) -> tuple[bytes, bytes, bytes]:
        """The quickest way to tell whether two previews show the very same road."""
        return self.distance_m.tobytes(), self.grade.tobytes(), self.reference_speed_mps.tobytes()


@quickly_made
@dataclass(frozen=True, slots=True)
class TcuCommand:
    step: int
    valid_until_s: float
    preview_valid_until_s: float
    engine_on: bool = True
    engine_torque_nm: float = 0.0
    brake_torque_nm: float = 0.0
    release: str = ""
    fallback: bool = False
    solve_time_s: float = 0.0
    gear: int = NO_GEAR
    warning: str = ""
    release_in_s: float = 0.0


@dataclass(frozen=True, slots=True, eq=False)
class Plan:
    step: int
    valid_until_s: float
    distance_m: Floats
    speed_mps: Floats
    engine_on: NDArray[np.bool_]
    engine_torque_nm: Floats
    brake_torque_nm: Floats
    gear: Codes = field(default_factory=lambda: np.zeros(0, np.int8))


@quickly_made
@dataclass(frozen=True, slots=True)
class EcuCommand:
    step: int
    valid_until_s: float
    engaged: bool = False
    engine_on: bool = True
    engine_torque_nm: float = 0.0
    brake_torque_nm: float = 0.0
    gear: int = NO_GEAR


@quickly_made
@dataclass(frozen=True, slots=True)
class EcuStatus:
    step: int
    time_s: float
    distance_m: float
    engaged: bool
    reason: str
    blocked_by: str = ""
    limits: tuple[str, ...] = ()
    bridging: bool = False
    state: str = ""
    warning: str = ""
    handback_in_s: float = 0.0


@dataclass(frozen=True, slots=True)
class RunInfo:
    route: str
    generated: bool
    length_m: float
    configuration: str
    route_notes: tuple[str, ...] = ()
    route_warnings: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, eq=False)
class CanFrames:
    time_s: Floats
    id: NDArray[np.uint32]
    flags: NDArray[np.uint8]
    length: NDArray[np.uint8]
    data: NDArray[np.uint8]


@dataclass(frozen=True, slots=True)
class GnssFix:
    step: int
    time_s: float
    latitude_deg: float
    longitude_deg: float
    valid: bool = True
    stamped: bool = True
    doubt_m: float = 0.0
    true_distance_m: float = -1.0


@dataclass(frozen=True, slots=True)
class Position:
    step: int
    time_s: float
    odometer_m: float
    distance_m: float
    doubt_m: float
    status: str
    wheel_scale: float = 1.0
    fix_lag_s: float = 0.0
    since_fix_s: float = 0.0
    rejected: int = 0
    finished: bool = False


@dataclass(frozen=True, slots=True)
class LeadVehicle:
    step: int
    time_s: float
    valid_until_s: float
    present: bool = False
    gap_m: float = 0.0
    speed_mps: float = 0.0
    speed_doubt_mps: float = 0.0


CAN_FRAMES_TOPIC = "/can/frames"  # only with a bus, and only for the bag
OPTIONAL: tuple[type, ...] = (GnssFix, Position, LeadVehicle)  # a drive may have no publisher of these

TOPICS: dict[type, str] = {
    VehicleState: "/vehicle/state",
    Preview: "/map/preview",
    TcuCommand: "/tcu/command",
    Plan: "/tcu/plan",
    EcuCommand: "/ecu/command",
    EcuStatus: "/ecu/status",
    RunInfo: "/run/info",
    GnssFix: "/vehicle/fix",
    Position: "/map/position",
    LeadVehicle: "/vehicle/lead",
}

Message = TypeVar("Message")
_CASTS: dict[Any, Any] = {
    Floats: lambda values: np.asarray(values, np.float64),
    NDArray[np.bool_]: lambda values: np.asarray(values, np.bool_),
    NDArray[np.uint8]: lambda values: np.asarray(values, np.uint8),
    NDArray[np.uint32]: lambda values: np.asarray(values, np.uint32),
    Codes: lambda values: np.asarray(values, np.int8),
    tuple[str, ...]: tuple,
}


def from_ros(kind: type[Message], message: Any) -> Message:
    """From any object with the same attributes: rclpy's messages, or a bag reader's.

    One that an earlier release recorded lacks the last fields, which then have their defaults.
    """
    items = (item for item in fields(kind) if hasattr(message, item.name))  # type: ignore[arg-type]
    return kind(**{item.name: _CASTS.get(item.type, item.type)(getattr(message, item.name)) for item in items})
