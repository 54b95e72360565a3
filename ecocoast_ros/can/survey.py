"""What a bus or a log has of a signal map, for `ecocoast can check`."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import can

from ecocoast_ros.can import j1939, quantities
from ecocoast_ros.can.binding import Binding, BoundMessage, Quantity
from ecocoast_ros.can.bus_health import BusHealth
from ecocoast_ros.can.checking import named_state
from ecocoast_ros.can.decoder import StateDecoder
from ecocoast_ros.can.demands import strategies_of
from ecocoast_ros.can.gearing import Gearing
from ecocoast_ros.can.replay import SourcesHeard
from ecocoast_ros.can.rivals import Rivals
from ecocoast_ros.can.transport import listed
from ecocoast_ros.errors import InputError
from ecocoast_ros.vehicle import Vehicle

HEADINGS = ("quantity", "signal", "value", "range", "rate", "source")
_SPEEDS = ("speed", "set_speed", "lead_speed")


class Findings(NamedTuple):
    rows: list[tuple[str, ...]]  # under HEADINGS
    remarks: list[str]
    missing: list[str]  # the required signals


@dataclass
class _Seen:
    count: int = 0
    first_s: float = 0.0
    last_s: float = 0.0
    frame_id: int = 0
    value: float | None = None
    least: float = math.inf
    most: float = -math.inf
    unavailable: int = 0


class Survey:
    def __init__(self, binding: Binding, vehicle: Vehicle, valid_s: float) -> None:
        self._binding, self._valid_s = binding, valid_s
        self._decoder = StateDecoder(binding, vehicle, 0.0, valid_s)
        self._bus, self._sources, self._gearing = BusHealth(), SourcesHeard(), Gearing(vehicle)
        self._rivals, self._rival = Rivals(binding, frozenset()), ""
        self._seen = {name: _Seen() for name in binding.reported}
        self._first_s, self._now_s = math.inf, 0.0

    def hear(self, frame: can.Message, now_s: float) -> None:
        self._first_s, self._now_s = min(self._first_s, now_s), now_s
        self._bus.note(frame, now_s)
        self._sources.note(frame)
        if self._rivals.hear(frame, now_s):
            self._rival = self._rivals.rival(now_s)
        self._decoder.feed(frame, now_s)
        if (arrival := self._decoder.last_arrival) is None:
            return
        for name in (*arrival.values, *arrival.unavailable):
            if arrival.new_source or not self._seen[name].count:
                self._seen[name] = _Seen(first_s=now_s)
            seen = self._seen[name]
            seen.count, seen.last_s, seen.frame_id = seen.count + 1, now_s, arrival.frame_id
            if (value := arrival.values.get(name)) is None:
                seen.unavailable += 1
            else:
                seen.value, seen.least, seen.most = value, min(seen.least, value), max(seen.most, value)
        if "speed" in arrival.values and "engine_speed" in (values := self._decoder.values(now_s)):
            self._gearing.add(values["speed"], values["engine_speed"], values.get("gear"))

    def findings(self) -> Findings:
        binding, decoder, bus = self._binding, self._decoder, self._bus
        owners = {quantity.name: message for message in binding.state for quantity in message.quantities}
        rows = [self._row(owners[name], binding.reported[name]) for name in quantities.STATE if name in owners]
        duration_s = max(self._now_s - self._first_s, 0.0)
        remarks = [f"{bus.frames} frames in {duration_s:.1f} s, of which {decoder.good_frames} are mapped."]
        if bus.error_frames:
            remarks.append(f"Bus: {bus.error_frames} error frames, and {bus.bus_offs} times bus-off.")
        if trouble := bus.failure(self._now_s) or ("" if bus.frames else bus.doubt(self._now_s)):
            remarks.append(f"Bus: {trouble}.")
        if decoder.bad_frames:
            remarks.append(f"{decoder.bad_frames} frames were bad; the last was {decoder.last_flaw}.")
        remarks += [f"Warning: {warning}." for warning in decoder.warnings]
        if absent := [
            name for name, seen in self._seen.items() if seen.value is None and binding.reported[name].optional
        ]:
            remarks.append(f"Optional, and missing: {', '.join(absent)}.")
        if "engine_speed" in binding.reported:
            remarks.append(f"The gearing {self._gearing.verdict()[1]}.")
        else:
            remarks.append("The gearing cannot be judged: the map has no engine_speed.")
        return Findings(rows, [*remarks, *self._on_declutching(), self._on_control()], decoder.missing)

    def hint(self) -> str:
        """The tail of a message about missing signals."""
        return self._sources.hint(self._binding)

    def _row(self, message: BoundMessage, quantity: Quantity) -> tuple[str, ...]:
        seen = self._seen[quantity.name]
        rate = f"{_rate_hz(seen):.3g} Hz" if _rate_hz(seen) else "once" * bool(seen.count)
        value, span = "missing", ""
        if seen.value is not None:
            value = _shown(quantity, seen.value, with_unit=True)
            if seen.least < seen.most:
                span = f"{_shown(quantity, seen.least)} to {_shown(quantity, seen.most)}"
            if seen.unavailable:
                span += f"{span and '; '}no value in {seen.unavailable / seen.count:.0%}"
        elif seen.count:
            readings = self._decoder.readings(self._now_s)
            lacking = [signal.name for signal in quantity.inputs if signal.name not in readings]
            value, span = "no value", f"needs {', '.join(lacking)}" if lacking else "error or not available"
        return quantity.name, quantity.signal.name, value, span, rate, self._source(message, seen)

    def _source(self, message: BoundMessage, seen: _Seen) -> str:
        if not message.by_pgn:
            return f"ID {message.frame_id:#x}"
        used = {j1939.source_of(seen.frame_id)} if seen.count else set()
        others = sorted(self._sources.by_pgn()[j1939.pgn_of(message.frame_id)] - used)
        unused = f"(not used: {', '.join(f'{source:#04x}' for source in others)})" if others else ""
        return " ".join([*(f"{source:#04x}" for source in used), unused]).strip()

    def _on_declutching(self) -> list[str]:
        if "eco_roll" not in strategies_of(self._binding):
            return []
        gear, clutch = (self._seen.get(name, _Seen()) for name in ("gear", "clutch_pedal"))
        if clutch.most > 0:
            return ["The clutch pedal was used: a manual gearbox cannot declutch by itself, so use fuel_cut."]
        if gear.value is None:
            return ["No gear is reported: after a declutched coast, torque would not wait for the clutch to close."]
        return []

    def _on_control(self) -> str:
        binding, readings = self._binding, self._decoder.readings(self._now_s)
        if not binding.command:
            return "Control is not possible: the map only listens."
        obstacles = [self._rival] if self._rival else []
        try:
            named_state(binding)
        except InputError as error:
            obstacles.append(str(error))
        lacking = [name for name in binding.command_inputs if name not in readings]
        watched = {name: self._seen[name] for name in ("speed", *quantities.PEDALS)}
        lacking += [name for name, seen in watched.items() if seen.unavailable > seen.count / 2 or not seen.count]
        if lacking:
            obstacles.append(f"it needs values of {', '.join(lacking)}")
        if slow := [name for name, seen in watched.items() if 0 < _rate_hz(seen) < 1 / self._valid_s]:
            obstacles.append(f"{', '.join(slow)} must come more often than every {self._valid_s:g} s")
        if obstacles:
            return f"Control is not possible: {'; '.join(obstacles)}."
        strategies = ", ".join(strategies_of(binding))
        return f"For control, add --transmit-ids {listed(binding.sendable_ids)} and one of the strategies {strategies}."


def _rate_hz(seen: _Seen) -> float:
    return (seen.count - 1) / (seen.last_s - seen.first_s) if seen.last_s > seen.first_s else 0.0


def _shown(quantity: Quantity, value: float, with_unit: bool = False) -> str:
    if quantity.is_flag:
        return "true" if value else "false"
    unit = next(iter(quantities.STATE[quantity.name]))
    if quantity.name in _SPEEDS:
        value, unit = value * 3.6, "km/h"
    elif quantity.in_litres:
        value, unit = (value, "l") if quantity.wraps else (value * 3600, "l/h")
    number = f"{value:.{6 if unit == 'deg' else 1}f}".removesuffix(".0")
    return f"{number} {unit}".strip() if with_unit else number
