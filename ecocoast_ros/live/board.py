"""Keeps what the graph last said, and makes the page's picture of it."""

import json
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from ecocoast_ros.core.messages import (
    EcuStatus,
    LeadVehicle,
    Plan,
    Position,
    Preview,
    RunInfo,
    TcuCommand,
    VehicleState,
)
from ecocoast_ros.core.validity import preview_is_valid, state_is_valid
from ecocoast_ros.errors import InputError
from ecocoast_ros.live import panels
from ecocoast_ros.live.panels import Panel, RoadAhead
from ecocoast_ros.settings import Settings

STALE_S = 0.8
SILENT_S = 3.0  # nodes report once a second
_TRAIL_SPACING_M = 4.0
_TRAIL_POINTS = 200
_EVENTS = 5
_RATE_WINDOW_S = 0.5
_SHOWN_SETTINGS = ("vehicle", "strategy", "band_kmh")


class NodeHealth(NamedTuple):
    level: str  # ok, warning or error
    message: str
    values: Mapping[str, str]


class Board:
    """One thread tells it the messages, and any number may ask for the picture."""

    def __init__(self, settings: Settings, expected: list[str], clock: Callable[[], float] = time.monotonic) -> None:
        self._settings, self._clock, self._lock = settings, clock, threading.Lock()
        self._newest: dict[type, tuple[Any, float]] = {}  # with the time of arrival
        self._health: dict[str, tuple[NodeHealth | None, float]] = dict.fromkeys(expected, (None, -math.inf))
        self._controller, self._info = settings.controller, RunInfo("", False, 0.0, "")
        self._bridge_may_send = bool(settings.can and settings.bridge.transmit_ids)
        self._bridge_has_reported = False
        self._road: RoadAhead | None = None
        self._first: VehicleState | None = None
        self._recent: deque[VehicleState] = deque()
        self._trail: deque[Panel] = deque(maxlen=_TRAIL_POINTS)
        self._events: deque[Panel] = deque(maxlen=_EVENTS)

    def hear(self, message: object, arrived_s: float) -> None:
        with self._lock:
            match message:
                case VehicleState() if state_is_valid(message):
                    self._follow(message)
                case Preview() if preview_is_valid(message):
                    self._road = RoadAhead(message, self._settings, before=self._road)
                case EcuStatus():
                    self._note_change(message)
                case RunInfo():
                    self._describe(message)
                case VehicleState() | Preview():
                    return
            self._newest[type(message)] = message, arrived_s

    def hear_health(self, node: str, health: NodeHealth) -> None:
        with self._lock:
            self._health[node] = health, self._clock()
            if node == "can_bridge":
                self._bridge_may_send = health.values.get("shadow_mode") != "True"
                self._bridge_has_reported = True

    def expect_bridge(self) -> None:
        """There is a CAN bridge in the graph. It is taken to transmit until it says otherwise."""
        with self._lock:
            self._bridge_may_send |= not self._bridge_has_reported

    def picture(self) -> Panel:
        with self._lock:
            now_s, settings = self._clock(), self._settings
            state, arrived_s = self._newest.get(VehicleState, (None, -math.inf))

            def fresh(kind: type) -> Any:
                """What a silent node last said must not stand beside a vehicle that drives on."""
                message, heard_s = self._newest.get(kind, (None, -math.inf))
                return message if heard_s > min(now_s, arrived_s) - STALE_S else None

            road = self._road if state and fresh(Preview) else None
            return panels.finite(
                {
                    "stale": now_s - arrived_s > STALE_S,
                    "disengage_only": self._bus_use() == "transmitting" and not settings.page.control_on_bus,
                    "drive": self._drive(),
                    "vehicle": state and self._vehicle(state) | {"age_s": now_s - arrived_s},
                    "position": panels.position(fresh(Position)),
                    "leader": state and panels.leader(fresh(LeadVehicle), state.speed_mps),
                    "road": road and road.panel(state.distance_m),
                    "plan": panels.plan(fresh(Plan), settings),
                    "command": panels.command(fresh(TcuCommand)),
                    "gate": panels.gate(fresh(EcuStatus), followed=bool(state and state.engaged)),
                    "trail": list(self._trail),
                    "events": list(self._events),
                    "nodes": [self._node(name, now_s) for name in self._health],
                }
            )

    def _follow(self, state: VehicleState) -> None:
        if self._first is None or state.time_s < self._recent[-1].time_s:  # the vehicle has started anew
            self._first = state
            self._recent.clear()
            self._trail.clear()
        self._recent.append(state)
        while len(self._recent) > 2 and state.time_s - self._recent[1].time_s >= _RATE_WINDOW_S:
            self._recent.popleft()
        if not self._trail or abs(state.distance_m - self._trail[-1]["m"]) >= _TRAIL_SPACING_M:
            point = {"m": state.distance_m, "kmh": 3.6 * state.speed_mps, "mode": self._mode(state)}
            self._trail.append(point | (self._road.point(state.distance_m) if self._road else {}))

    def _mode(self, state: VehicleState) -> str:
        return panels.mode(state.engine_on, state.gear, self._settings) if state.engaged else "driver"

    def _note_change(self, status: EcuStatus) -> None:
        before = self._newest.get(EcuStatus, (None,))[0]
        if (status.engaged, status.reason) != ((before.engaged, before.reason) if before else (False, status.reason)):
            self._events.appendleft(panels.event(status))

    def _describe(self, info: RunInfo) -> None:
        """The run's settings replace ours, for a page that was started by itself. They never allow it more."""
        self._info = info
        with suppress(ValueError, LookupError, TypeError, InputError):
            configuration = json.loads(info.configuration)
            self._settings = self._settings.changed({name: configuration[name] for name in _SHOWN_SETTINGS})
            self._controller = str(configuration["controller"])

    def _bus_use(self) -> str:
        if self._settings.can == "loopback":
            return "emulated bus"
        if self._bridge_may_send:
            return "transmitting"
        return "shadow mode" if self._settings.can or self._bridge_has_reported else ""

    def _drive(self) -> Panel:
        vehicle, info = self._settings.vehicle, self._info
        route = f"{info.route} (generated)" if info.generated else info.route
        return {
            "title": " · ".join(filter(None, (route, vehicle.name, f"{self._controller}, {self._settings.strategy}"))),
            "bus": self._bus_use(),
            "start_m": self._first.distance_m if self._first else 0.0,
            "length_m": info.length_m,
            "most": {"engine_nm": vehicle.full_engine_torque_nm, "brake_nm": vehicle.max_brake_torque_nm},
        }

    def _vehicle(self, state: VehicleState) -> Panel:
        vehicle, first, earlier = self._settings.vehicle, self._first or state, self._recent[0]
        driven_m, elapsed_s = state.distance_m - first.distance_m, state.time_s - earlier.time_s
        litres = (state.fuel_g - first.fuel_g) / vehicle.fuel_density_g_l
        in_known_gear = 0 < state.gear <= len(vehicle.gear_ratios)
        return {
            "time_s": state.time_s,
            "distance_m": state.distance_m,
            "speed_kmh": 3.6 * state.speed_mps,
            "finished": state.finished,
            "mode": panels.mode(state.engine_on, state.gear, self._settings),
            "gear": state.gear,
            "rpm": vehicle.engine_rpm(state.speed_mps, state.gear) if in_known_gear else None,
            "engine_nm": None if "engine_torque_nm" in state.unreported else state.engine_torque_nm,
            "brake_nm": None if "brake_torque_nm" in state.unreported else state.brake_torque_nm,
            "fuel_g": state.fuel_g,
            "fuel_rate_g_s": (state.fuel_g - earlier.fuel_g) / elapsed_s if elapsed_s > 0 else None,
            "fuel_l_per_100km": 1e5 * litres / driven_m if driven_m >= 50 else None,
        }

    def _node(self, name: str, now_s: float) -> Panel:
        health, heard_s = self._health[name]
        if health is None:
            return {"name": name, "level": "silent", "message": "not heard yet", "values": {}}
        if now_s - heard_s > SILENT_S:
            health = health._replace(level="silent", message=f"no report for {now_s - heard_s:.0f} s")
        return {"name": name, **health._asdict()}
