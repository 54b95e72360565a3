"""Every parameter of a drive. The defaults stand in config/ecocoast.yaml."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.files import read_yaml
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.route import MAX_LENGTH_M
from ecocoast_ros.schema import Checked, Section, convert_all, flatten, shipped_defaults
from ecocoast_ros.vehicle import STRATEGIES, Vehicle, load_vehicle

CONTROLLERS = ("mimpc", "heuristic", "pi", "cruise", "rules", "eco")
NODES = ("map", "controller", "ecu", "plant", "can_bridge", "recorder")
PLANT_ERRORS = ("mass_error", "drag_error", "headwind_mps", "grade_error")
MAX_HORIZON_STEPS = 2000
MAX_MIN_OFF_STEPS = 100

_top, _pi, _eco, _gate, _dynamic, _bridge = map(Section, ("", "pi", "eco", "gate", "dynamic", "bridge"))


@dataclass(frozen=True, kw_only=True)
class PiSettings(Checked):
    proportional_per_s: float = _pi("Acceleration asked for each m/s of speed error", 0, 100)
    integral_per_s2: float = _pi("Acceleration asked for each m of integrated speed error", 0, 100)
    off_above_kmh: float = _pi("The engine goes off above this speed when no torque is asked for", 0, 250)


@dataclass(frozen=True, kw_only=True)
class EcoSettings(Checked):
    min_on_s: float = _eco("Shortest phase with the engine on", 0, 10)
    min_off_s: float = _eco("Shortest phase with the engine off", 0, 10)
    restart_price_idle_s: float = _eco("A restart counts as this many seconds of idle fuel", 0, 600)
    torque_rate_per_s: float = _eco("Fastest change of engine torque while on, in torque limits a second", 0.1, 100)


@dataclass(frozen=True, kw_only=True)
class GateSettings(Checked):
    period_s: float = _gate("How often the gate runs in real time", 0.005, 0.05)
    state_valid_s: float = _gate("Life of a vehicle state", 0.02, 2)
    command_valid_s: float = _gate("Life of a command", 0.02, 2)
    plan_valid_s: float = _gate("Life of a plan, which may bridge a late command", 0, 5)
    preview_valid_s: float = _gate("Life of a preview", 0.05, 5)
    limit_rates: bool | None = _gate("Limit torque rates and acceleration; unset: on, except with the paper plant")
    torque_rate_per_s: float = _gate("Fastest change of a torque, in its limits a second", 0.1, 100)
    min_acceleration_mps2: float = _gate("Hardest deceleration that a command may cause", -10, -0.1)
    max_acceleration_mps2: float = _gate("Hardest acceleration that a command may cause", 0.1, 10)
    overspeed_kmh: float = _gate("Control is handed back this far above the highest speed", 0, 10)


@dataclass(frozen=True, kw_only=True)
class DynamicSettings(Checked):
    state_period_s: float = _dynamic("Time between two states", 0.01, 0.1)
    dead_time_s: float = _dynamic("Delay of torque and brake", 0, 1)
    lag_s: float = _dynamic("Time constant of torque and brake", 0, 1)
    restart_s: float = _dynamic("Time from a restart command to torque", 0, 3)
    speed_noise_mps: float = _dynamic("Standard deviation of the measured speed", 0, 0.5)
    seed: int = _dynamic("Seed of the noise", 0, 2**31 - 1)
    mass_error: float = _dynamic("True mass over the described one, less 1", -0.7, 2)
    drag_error: float = _dynamic("True air drag over the described one, less 1", -0.7, 2)
    headwind_mps: float = _dynamic("Wind against the vehicle", -20, 20)
    grade_error: float = _dynamic("True grade less the map's", -0.05, 0.05)


@dataclass(frozen=True, kw_only=True)
class BridgeSettings(Checked):
    dbc: str | None = _bridge("The vehicle's DBC file; unset: ours")
    signals: str | None = _bridge("The signal map for that DBC; unset: ours")
    bitrate: int | None = _bridge("Bits a second, for adapters that set it themselves", 10_000, 8_000_000)
    transmit_ids: str | None = _bridge("The only CAN IDs that may be sent, such as 0x210,0x211; unset: shadow mode")


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    route: str | None = _top("A route's name or file; unset: wuhan once fetched, else wuhan-like")
    from_m: float | None = _top("Where on the route the drive starts", 0, MAX_LENGTH_M)
    to_m: float | None = _top("Where on the route the drive ends", 0, MAX_LENGTH_M)
    controller: str = _top("The controller", choices=CONTROLLERS)
    strategy: str = _top("How the vehicle coasts", choices=STRATEGIES)
    beta: float = _top("Weight of fuel against tracking error or time", 0, 1)
    step_m: float = _top("Distance between two decisions", 1, 20)
    horizon_m: float = _top("Length of the fine plan", 1, 10_000)
    preview_m: float | None = _top("Road known ahead; unset: 2000 for eco and rules, else the horizon", 0, 20_000)
    min_off_steps: int = _top("Once off, the engine stays off for this many steps", 1, MAX_MIN_OFF_STEPS)
    set_speed_kmh: float | None = _top("Replaces the route's speeds, except in towns and at stops", 5, 250)
    band_kmh: float = _top("How far eco and rules may stray from the set speed", 0.5, 50)
    solver: str = _top("fast, scip, or the name of another MINLP solver that Pyomo knows")
    time_limit_s: float = _top("Time for one solve through Pyomo", 0.001, 86_400)
    sequence: str | None = _top("The heuristic controller's saved on/off sequence; unset: computed at the start")
    sequence_beta: float | None = _top("The beta of a sequence computed at the start; unset: beta", 0, 1)
    plant: str = _top("The simulated vehicle", choices=("paper", "dynamic"))
    realtime: bool = _top("Run by the wall clock, with the dynamic plant, instead of in lockstep")
    can: str | None = _top("A CAN bus: INTERFACE:CHANNEL of python-can, ros for ros2_socketcan, or loopback")
    auto_engage: bool = _top("The simulated driver asks for eco control wherever it is possible")
    wait_for: str | None = _top("The nodes that must be ready before the first state, or none; unset: all")
    out: str | None = _top("A new folder for the results; unset: one under runs/")
    vehicle: Vehicle = field(default_factory=lambda: load_vehicle(shipped_defaults()["vehicle"]))
    reading: ReadOptions = field(default_factory=ReadOptions)
    pi: PiSettings = field(default_factory=PiSettings)
    eco: EcoSettings = field(default_factory=EcoSettings)
    gate: GateSettings = field(default_factory=GateSettings)
    dynamic: DynamicSettings = field(default_factory=DynamicSettings)
    bridge: BridgeSettings = field(default_factory=BridgeSettings)

    def __post_init__(self) -> None:
        super().__post_init__()
        for item in fields(self):
            if is_dataclass(item.type) and not isinstance(given := getattr(self, item.name), item.type):  # type: ignore[arg-type]
                object.__setattr__(self, item.name, getattr(Settings().changed({item.name: given}), item.name))
        # A bus runs by the wall clock, and the paper's plant has no time between its steps.
        if self.can:
            object.__setattr__(self, "realtime", True)
        if self.realtime:
            object.__setattr__(self, "plant", "dynamic")
        if not self.step_m <= self.horizon_m <= MAX_HORIZON_STEPS * self.step_m:
            raise InputError(f"horizon_m: must span 1 to {MAX_HORIZON_STEPS} steps of {self.step_m:g} m")
        for node in (self.wait_for or "none").split(","):
            if node.strip() not in (*NODES, "none"):
                raise InputError(f"wait_for: unknown node '{node}'{suggestion(node, NODES)}")
        if self.to_m is not None and self.to_m <= (self.from_m or 0):
            raise InputError("to_m: must be beyond from_m")
        if self.solver != "fast" and (self.controller == "eco" or (self.preview_m or 0) > self.horizon_m):
            raise InputError("solver: only fast can plan beyond the horizon, as eco and a longer preview_m do")
        if self.plant == "dynamic" and self.dynamic.state_period_s >= min(
            self.gate.state_valid_s, self.gate.command_valid_s, self.gate.preview_valid_s
        ):
            raise InputError("dynamic.state_period_s: must be shorter than the lives of states, commands and previews")

    @property
    def horizon_steps(self) -> int:
        return round(self.horizon_m / self.step_m)

    @property
    def lookahead_m(self) -> float:
        """How much road the map publishes."""
        if self.preview_m is not None:
            return self.preview_m
        return max(self.horizon_m, 2000.0) if self.controller in ("eco", "rules") else self.horizon_m

    def refuse_idle_errors(self) -> None:
        """Before a drive, not when made: a later source of parameters may still choose the plant."""
        for name in PLANT_ERRORS:
            if self.plant == "paper" and getattr(self.dynamic, name):
                raise InputError(f"dynamic.{name}: the paper plant has no errors; add --plant dynamic")

    def changed(self, values: Mapping[str, Any]) -> "Settings":
        """A copy with values given by dotted name. `vehicle` takes a shipped vehicle's name or a file."""
        flat = flatten(values)
        if "vehicle.fuel_table" in flat:
            raise InputError("vehicle.fuel_table: belongs in a vehicle's file, which `vehicle` then names")
        if isinstance(ids := flat.get("bridge.transmit_ids"), list):
            flat["bridge.transmit_ids"] = ",".join(map(str, ids))
        base = replace(self, vehicle=load_vehicle(str(flat.pop("vehicle")))) if "vehicle" in flat else self
        checked = convert_all(Settings, flat)
        changes = {name: value for name, value in checked.items() if "." not in name}
        for section in (item.name for item in fields(self) if is_dataclass(item.type)):
            inner = {name.split(".")[1]: value for name, value in checked.items() if name.startswith(f"{section}.")}
            if inner:
                changes[section] = replace(getattr(base, section), **inner)
        return replace(base, **changes)

    def to_dict(self) -> dict[str, Any]:
        """In sections. What is unset is left out: ROS reads neither a null nor an empty section."""

        def plain(items: list[tuple[str, Any]]) -> dict[str, Any]:
            return {k: list(v) if isinstance(v, tuple) else v for k, v in items if v is not None and v != {}}

        return asdict(self, dict_factory=plain)


def load_settings(config: str | Path | None = None, overrides: Mapping[str, Any] | None = None) -> Settings:
    """The defaults, changed by a file and then by single values."""
    settings = Settings()
    if config is not None:
        path = Path(config)
        content = read_yaml(path)
        try:
            settings = settings.changed(_beside(path, _parameters(content)))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return settings.changed(overrides or {})


def _parameters(content: dict[str, Any]) -> dict[str, Any]:
    """The values of a ROS parameter file, of a run's summary, or of a plain mapping."""
    if isinstance(content.get("configuration"), dict):
        return flatten(content["configuration"])
    if not any(isinstance(value, dict) and "ros__parameters" in value for value in content.values()):
        return flatten(content)
    merged: dict[str, Any] = {}
    for node, section in content.items():
        if node.lstrip("/") not in ("**", *NODES):
            raise InputError(f"unknown node '{node}'{suggestion(node, NODES)}")
        if not isinstance(section, dict) or list(section) != ["ros__parameters"]:
            raise InputError(f"{node}: expected ros__parameters and nothing beside it")
        if not isinstance(section["ros__parameters"], dict):
            raise InputError(f"{node}: ros__parameters: expected 'key: value' lines")
        for name, value in flatten(section["ros__parameters"]).items():
            if merged.setdefault(name, value) is not value and merged[name] != value:
                raise InputError(f"{name}: has two values, but the nodes of a run share one configuration")
    return merged


def _beside(path: Path, values: dict[str, Any]) -> dict[str, Any]:
    """Files that a configuration names are looked for next to it first."""
    for name in ("route", "vehicle", "sequence", "bridge.dbc", "bridge.signals"):
        if isinstance(values.get(name), str) and (path.parent / values[name]).is_file():
            values[name] = str(path.parent / values[name])
    return values
