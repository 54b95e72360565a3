"""Messages as the page shows them: in km/h, thinned, and as plain JSON."""

import math
from typing import Any

import numpy as np

from ecocoast_ros.core.controls import DECLUTCHED, NO_GEAR
from ecocoast_ros.core.following import COLLISION_WARNING, STANDING_MPS
from ecocoast_ros.core.messages import EcuStatus, LeadVehicle, Plan, Position, Preview, TcuCommand
from ecocoast_ros.core.reasons import is_fault
from ecocoast_ros.settings import Settings

Panel = dict[str, Any]
_ROAD_POINTS = 100
_MODES = {(True, True): "fuelled", (False, True): "fuel cut", (True, False): "idling", (False, False): "engine off"}


def finite(value: Any) -> Any:
    """JSON has no NaN, and a browser refuses all of a text that holds one."""
    if isinstance(value, float):
        return round(float(value), 2) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    return [finite(item) for item in value] if isinstance(value, list) else value


def mode(engine_on: bool, gear: int, settings: Settings) -> str:
    return _MODES[engine_on, settings.vehicle.gear_asked(gear, engine_on, settings.strategy) != DECLUTCHED]


class RoadAhead:
    """A preview with its band and its heights, which go on from those of the one before."""

    def __init__(self, preview: Preview, settings: Settings, before: "RoadAhead | None") -> None:
        self._preview, vehicle = preview, settings.vehicle
        self._band_kmh = 3.6 * preview.band_mps if preview.band_mps > 0 else settings.band_kmh
        reference = 3.6 * preview.reference_speed_mps
        centre = reference.clip(vehicle.min_speed_kmh, vehicle.max_speed_kmh)
        rises = np.cumsum(preview.grade * np.diff(preview.distance_m))
        start_m: float = before.point(preview.distance_m[0])["altitude_m"] if before else 0.0
        self._columns = {
            "reference_kmh": reference,
            "low_kmh": np.maximum(centre - self._band_kmh, vehicle.min_speed_kmh),
            "high_kmh": np.minimum(centre + self._band_kmh, vehicle.max_speed_kmh),
            "altitude_m": start_m + np.append(0.0, rises),
        }

    def point(self, place_m: float) -> Panel:
        distance = self._preview.distance_m
        return {name: float(np.interp(place_m, distance, values)) for name, values in self._columns.items()}

    def panel(self, place_m: float) -> Panel:
        preview = self._preview
        every = len(preview.distance_m) // _ROAD_POINTS + 1
        kept = [*range(1, len(preview.distance_m) - 1, every), -1]
        columns = {"m": preview.distance_m, **self._columns}
        rows = zip(*(values[kept].tolist() for values in columns.values()), strict=True)
        return {
            "here": self.point(place_m) | {"grade_percent": 100 * preview.grade_at(place_m)},
            "band_kmh": self._band_kmh,
            "set_speed_kmh": 3.6 * preview.set_speed_mps or None,
            "points": [dict(zip(columns, row, strict=True)) for row in rows],
        }


def plan(message: Plan | None, settings: Settings) -> list[Panel]:
    """Each point has the mode from there on."""
    if message is None:
        return []
    steps = len(message.engine_on)
    gears = message.gear.tolist() if len(message.gear) == steps else [NO_GEAR] * steps
    modes = [mode(on, gear, settings) for on, gear in zip(message.engine_on.tolist(), gears, strict=True)]
    points = zip(message.distance_m.tolist(), message.speed_mps.tolist(), modes + modes[-1:], strict=False)
    return [{"m": m, "kmh": 3.6 * mps, "mode": name} for m, mps, name in points if math.isfinite(m + mps)]


def position(message: Position | None) -> Panel | None:
    """With fixes, the place on the route is not the odometer's distance."""
    if message is None:
        return None
    doubt_m = message.doubt_m if message.doubt_m >= 0 else None
    return {"distance_m": message.distance_m, "doubt_m": doubt_m, "status": message.status}


def leader(message: LeadVehicle | None, speed_mps: float) -> Panel | None:
    """None without a source, and no figures on an empty road."""
    if message is None:
        return None
    if not message.present:
        return {"gap_m": None, "gap_s": None, "speed_kmh": None}
    gap_s = message.gap_m / speed_mps if speed_mps > STANDING_MPS else None
    return {"gap_m": message.gap_m, "gap_s": gap_s, "speed_kmh": 3.6 * message.speed_mps}


def command(message: TcuCommand | None) -> Panel | None:
    if message is None or message.release:
        return None
    return {"engine_nm": message.engine_torque_nm, "brake_nm": message.brake_torque_nm}


def gate(status: EcuStatus | None, *, followed: bool) -> Panel | None:
    if status is None:
        return None
    tone = _tone(status)
    if status.warning == COLLISION_WARNING:
        tone, why = "bad", "Brake now: the vehicle ahead is too near."
    elif status.warning:
        tone, why = "warn", f"Hands back in {status.handback_in_s:.0f} s: {status.warning}"
    elif status.bridging:
        tone, why = "warn", "The command is late, and the plan stands in."
    elif status.engaged:
        why = "Eco control drives." if followed else "The vehicle does not say that it follows."
    elif status.blocked_by:
        why = f"Cannot engage: {status.blocked_by}"
    else:
        why = f"Ready; last reason: {status.reason}"
    state = status.state or ("engaged" if status.engaged else "standby")
    return {"state": state, "why": why, "tone": tone, "limits": list(status.limits)}


def event(status: EcuStatus) -> Panel:
    return {"time_s": status.time_s, "distance_m": status.distance_m, "reason": status.reason, "tone": _tone(status)}


def _tone(status: EcuStatus) -> str:
    if status.engaged:
        return "good"
    return "bad" if is_fault(status.blocked_by or status.reason) else ""
