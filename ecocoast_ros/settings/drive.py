"""The settings as a whole: what the parts share, and their sections."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from typing import Any

from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.route import MAX_LENGTH_M
from ecocoast_ros.schema import Checked, Section, convert_all, flatten, shipped_defaults
from ecocoast_ros.settings.bridge import BridgeSettings
from ecocoast_ros.settings.controllers import (
    CONTROLLER_CLASSES,
    CONTROLLERS,
    MAX_MIN_OFF_STEPS,
    EcoSettings,
    ObserverSettings,
    PiSettings,
    PulseSettings,
)
from ecocoast_ros.settings.custom import PREFIX, Custom
from ecocoast_ros.settings.gate import GateSettings
from ecocoast_ros.settings.live import PageSettings
from ecocoast_ros.settings.plants import PLANT_CLASSES, PLANT_ERRORS, DynamicSettings, FmuSettings
from ecocoast_ros.settings.position import PositionSettings, ReceiverSettings
from ecocoast_ros.settings.traffic import SumoSettings
from ecocoast_ros.vehicle import STRATEGIES, Vehicle, load_vehicle

NODES = ("map", "controller", "ecu", "plant", "can_bridge", "recorder", "live")
MAX_HORIZON_STEPS = 2000

_top = Section()


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    route: str | None = _top("A route's name or file; unset: wuhan once fetched, else wuhan-like")
    from_m: float | None = _top("Where on the route the drive starts", 0, MAX_LENGTH_M)
    to_m: float | None = _top("Where on the route the drive ends", 0, MAX_LENGTH_M)
    controller: str = _top(f"{', '.join(CONTROLLERS)}, or your own as module:Class")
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
    plant: str = _top("The simulated vehicle: paper, dynamic, FILE.fmu, or your own as module:Class")
    realtime: bool = _top("Run by the wall clock instead of in lockstep; the dynamic plant replaces the paper's")
    can: str | None = _top("A CAN bus: INTERFACE:CHANNEL of python-can, ros for ros2_socketcan, or loopback")
    gnss: str | None = _top("Fixes that place the vehicle: ros, nmea:DEVICE, bus, simulated, none, or a replay's FILE")
    traffic: str | None = _top("The source of a lead vehicle: a FILE of its times and speeds, sumo, bus or ros")
    auto_engage: bool = _top("The simulated driver asks for eco control wherever it is possible")
    wait_for: str | None = _top("The nodes that must be ready before the first state, or none; unset: all")
    live: bool = _top("Serve the live page")
    out: str | None = _top("A new folder for the results; unset: one under runs/")
    vehicle: Vehicle = field(default_factory=lambda: load_vehicle(shipped_defaults()["vehicle"]))
    reading: ReadOptions = field(default_factory=ReadOptions)
    pi: PiSettings = field(default_factory=PiSettings)
    eco: EcoSettings = field(default_factory=EcoSettings)
    pulse: PulseSettings = field(default_factory=PulseSettings)
    observer: ObserverSettings = field(default_factory=ObserverSettings)
    gate: GateSettings = field(default_factory=GateSettings)
    dynamic: DynamicSettings = field(default_factory=DynamicSettings)
    fmu: FmuSettings = field(default_factory=FmuSettings)
    bridge: BridgeSettings = field(default_factory=BridgeSettings)
    page: PageSettings = field(default_factory=PageSettings)
    position: PositionSettings = field(default_factory=PositionSettings)
    receiver: ReceiverSettings = field(default_factory=ReceiverSettings)
    sumo: SumoSettings = field(default_factory=SumoSettings)
    custom: Mapping[str, Any] = field(default_factory=Custom)

    def __post_init__(self) -> None:
        super().__post_init__()
        for item in fields(self):
            if is_dataclass(item.type) and not isinstance(given := getattr(self, item.name), item.type):  # type: ignore[arg-type]
                object.__setattr__(self, item.name, getattr(Settings().changed({item.name: given}), item.name))
        if not isinstance(self.custom, Mapping):
            raise InputError("custom: expected names with values, such as custom.gain")
        object.__setattr__(self, "custom", Custom(self.custom))
        CONTROLLER_CLASSES.target(self.controller)
        PLANT_CLASSES.target(self.plant)
        # A bus runs by the wall clock, and the paper's plant has no time between its steps.
        if self.can:
            object.__setattr__(self, "realtime", True)
        if (self.realtime or self.traffic) and self.plant == "paper":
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
        if self.plant != "paper" and self.dynamic.state_period_s >= min(
            self.gate.state_valid_s, self.gate.command_valid_s, self.gate.preview_valid_s
        ):
            raise InputError("dynamic.state_period_s: must be shorter than the lives of states, commands and previews")

    @property
    def horizon_steps(self) -> int:
        return round(self.horizon_m / self.step_m)

    def refuse_unused_plant_errors(self) -> None:
        """Before a drive, not when made: a later source of parameters may still choose the plant."""
        for name in PLANT_ERRORS:
            if self.plant == "paper" and getattr(self.dynamic, name):
                raise InputError(f"dynamic.{name}: the paper plant has no errors; add --plant dynamic")
        for name, value in asdict(self.observer).items():
            if self.plant == "paper" and value:
                raise InputError(
                    f"observer.{name}: the paper plant is exact and needs no observer; add --plant dynamic"
                )

    def changed(self, values: Mapping[str, Any]) -> "Settings":
        """A copy with values given by dotted name. `vehicle` takes a shipped vehicle's name or a file."""
        flat = flatten(values)
        for name in ("vehicle.fuel_table", "vehicle.engine_curves"):
            if name in flat:
                raise InputError(f"{name}: belongs in a vehicle's file, which `vehicle` then names")
        if "vehicle.fuel_coefficients" in flat:
            flat.setdefault("vehicle.fuel_points", None)  # or a table would go on ruling
        if isinstance(ids := flat.get("bridge.transmit_ids"), list):
            flat["bridge.transmit_ids"] = ",".join(map(str, ids))
        base = replace(self, vehicle=load_vehicle(str(flat.pop("vehicle")))) if "vehicle" in flat else self
        custom = {name.removeprefix(PREFIX): flat.pop(name) for name in list(flat) if name.startswith(PREFIX)}
        checked = convert_all(Settings, flat)
        changes = {name: value for name, value in checked.items() if "." not in name}
        changes["custom"] = {**self.custom, **Custom(custom)}
        for section in (item.name for item in fields(self) if is_dataclass(item.type)):
            inner = {name.split(".")[1]: value for name, value in checked.items() if name.startswith(f"{section}.")}
            if inner:
                changes[section] = replace(getattr(base, section), **inner)
        return replace(base, **changes)

    def to_dict(self) -> dict[str, Any]:
        """In sections. What is unset is left out: ROS reads neither a null nor an empty section."""

        def plain(items: list[tuple[str, Any]]) -> dict[str, Any]:
            return {k: list(v) if isinstance(v, tuple) else v for k, v in items if v is not None and v != {}}

        values = asdict(self, dict_factory=plain)
        custom = plain(list(values.pop("custom", {}).items()))
        return values | ({"custom": custom} if custom else {})
