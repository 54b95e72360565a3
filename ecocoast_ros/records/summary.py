"""Adds up a drive, in constant memory, to what summary.json holds."""

import json
import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

from ecocoast_ros import __version__
from ecocoast_ros.core.controls import DECLUTCHED, NO_GEAR
from ecocoast_ros.core.messages import RunInfo, TcuCommand, VehicleState
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.road import Road
from ecocoast_ros.records.accounting import TableWatch, end_speed_fuel_g
from ecocoast_ros.records.trace import Row
from ecocoast_ros.settings import Settings

Summary = dict[str, Any]
_FORMAT = 1
_SMALL_SHARE = 0.5
_ADVICE = {
    Reason.reference_above_limit: "raise the vehicle's max_speed_kmh, or give a lower --set-speed-kmh",
    Reason.speed_above_limit: "raise the vehicle's max_speed_kmh",
    Reason.reference_below_limit: "lower the vehicle's min_speed_kmh",
    Reason.speed_below_limit: "lower the vehicle's min_speed_kmh",
    Reason.climb: "raise the vehicle's max_engine_torque_nm",
    Reason.descent: "raise the vehicle's max_brake_torque_nm",
    Reason.off_route: "check --route, --from-m and --to-m",
    Reason.not_requested: "run `ecocoast engage`, call /ecu/engage, or bind engage_button in the signal map",
    Reason.state_stale: "speed and pedals must each arrive within gate.state_valid_s",
    Reason.can_frames_bad: "check the counters and checksums in the signal map",
    Reason.not_confirmed: "the vehicle does not report that it follows; check engaged in its state or signal map",
    Reason.position_mismatch: "check the units and the resolution of the odometer and the speed",
    Reason.second_publisher: "stop the other node, or give each graph its own domain or namespace",
    Reason.ecu_silent: "see why the ECU node died or stalled",
    Reason.position_unknown: "check --gnss, and that the route has this road in this direction",
    Reason.lead_stale: "the source named by traffic must report within gate.state_valid_s, also on an empty road",
    Reason.position_uncertain: "raise position.max_doubt_m",
}


def run_info(road: Road, settings: Settings) -> RunInfo:
    """Where the results went is left out: repeating the run needs a new folder."""
    configuration = settings.to_dict()
    configuration.pop("out", None)
    return RunInfo(road.name, road.generated, road.length_m, json.dumps(configuration), road.notes, road.warnings)


class Tally:
    """Each stream is counted by itself, so the order in which they interleave does not matter."""

    def __init__(self) -> None:
        self._first: Row | None = None
        self._last: Row | None = None
        self._squared_error = 0.0
        self._metres: Counter[int] = Counter()
        self._engine_on, self._restarts, self._switches, self._completed = True, 0, 0, False
        self._gear, self._knows_gear, self._couplings, self._engine_starts = NO_GEAR, False, 0, 0
        self._solve_ms: Counter[float] = Counter()
        self._fallbacks = 0
        self._table_watch = TableWatch()

    def add_row(self, row: Row) -> None:
        self._table_watch.add(row)
        if self._last:
            length = row.distance_m - self._last.distance_m
            self._squared_error += (row.speed_mps - row.reference_speed_mps) ** 2 * length
            self._metres[self._last.reason] += length  # type: ignore[assignment]
        self._first, self._last = self._first or row, row

    def add_state(self, state: VehicleState) -> None:
        if self._gear == DECLUTCHED:
            self._couplings += state.gear > DECLUTCHED
            self._engine_starts += not self._engine_on and (state.engine_on or state.gear > DECLUTCHED)
        self._gear, self._knows_gear = state.gear, self._knows_gear or state.gear != NO_GEAR
        self._restarts += state.engine_on and not self._engine_on
        self._switches += state.engine_on != self._engine_on
        self._engine_on, self._completed = state.engine_on, state.finished

    def add_command(self, command: TcuCommand) -> None:
        self._fallbacks += command.fallback
        if command.solve_time_s > 0:
            self._solve_ms[float(f"{1000 * command.solve_time_s:.3g}")] += 1

    def summary(self, info: RunInfo | None, handbacks: Iterable[dict[str, Any]] = ()) -> Summary:
        """Without the run's info, what depends on its configuration is None."""
        nothing = Row._make([0] * len(Row._fields))
        first, last = self._first or nothing, self._last or nothing
        length, fuel = last.distance_m - first.distance_m, last.fuel_g - first.fuel_g
        share = self._metres[Reason.engaged] / length if length else 0.0
        configuration = json.loads(info.configuration) if info else {}
        summary = {
            "format": _FORMAT,
            "version": __version__,
            "route": info.route if info else None,
            "route_generated": info.generated if info else None,
            "route_notes": list(info.route_notes) if info else [],
            "route_warnings": list(info.route_warnings) if info else [],
            "warnings": [],
            "vehicle": None,
            "controller": configuration.get("controller"),
            "strategy": configuration.get("strategy"),
            "completed": self._completed,
            "distance_m": length,
            "time_s": last.time_s - first.time_s,
            "fuel_g": fuel,
            "fuel_corrected_g": None,
            "fuel_l_per_100km": None,
            "rms_error_kmh": 3.6 * math.sqrt(self._squared_error / length) if length else 0.0,
            "tracking_cost": None,
            "restarts": self._restarts,
            "switches": self._switches,
            "couplings": self._couplings if self._knows_gear else None,
            "engine_starts": self._engine_starts if self._knows_gear else None,
            "fallbacks": self._fallbacks,
            "solve_ms": {name: self._percentile(q) for name, q in (("median", 0.5), ("p99", 0.99), ("worst", 1.0))},
            "eco_share": min(share, 1.0),
            "driver_m": {Reason(code).name: metres for code, metres in self._metres.most_common() if code},
            "advice": self._advice() if share < _SMALL_SHARE else None,
            "handbacks": list(handbacks),
            "configuration": configuration,
        }
        if info:
            vehicle, beta = Settings().changed({"vehicle": configuration["vehicle"]}).vehicle, configuration["beta"]
            summary["vehicle"], summary["warnings"] = vehicle.name, self._table_watch.warnings(vehicle)
            summary["fuel_corrected_g"] = fuel + end_speed_fuel_g(vehicle, last.speed_mps, last.reference_speed_mps)
            summary["fuel_l_per_100km"] = fuel / vehicle.fuel_density_g_l / length * 1e5 if length else 0.0
            summary["tracking_cost"] = beta * fuel + (1 - beta) * self._squared_error
        return summary

    def _percentile(self, share: float) -> float:
        rank = share * self._solve_ms.total()
        for milliseconds, count in sorted(self._solve_ms.items()):
            rank -= count
            if rank <= 0:
                return milliseconds
        return 0.0

    def _advice(self) -> str | None:
        for code, metres in self._metres.most_common():
            if code in _ADVICE:
                reason = Reason(code)
                return f"{metres / 1000:.1f} km went to the driver for {reason.name}: {_ADVICE[reason]}"
        return None
