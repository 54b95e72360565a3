"""The one description of the graph: which nodes there are, what each hears and offers, and when a run is over."""

import signal
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ecocoast_ros.core.messages import TOPICS, EcuCommand, Plan, Preview, TcuCommand, VehicleState
from ecocoast_ros.settings import Settings

_ROAD = ("route", "from_m", "to_m", "step_m", "set_speed_kmh", "reading", "vehicle")
_CLOCK = ("plant", "realtime", "can", "wait_for", "traffic")
_CONTROL = ("controller", "beta", "horizon_m", "preview_m", "band_kmh", "sequence", "sequence_beta", "pi", "eco")
_SOLVER = ("solver", "time_limit_s")
_GNSS = ("gnss", "receiver")
_GATE = ("strategy", "step_m", "min_off_steps", "vehicle", "gate")


class Role(NamedTuple):
    hears: tuple[type, ...]  # their publishers wait for it
    parameters: tuple[str, ...] | None  # those that it declares, by name or section; None is all
    needs: tuple[type, ...] = (VehicleState,)  # without these it is not OK
    drives_with: type | None = None  # whoever else publishes this has taken its place
    writable: tuple[str, ...] = ()  # the parameters that may change while it runs
    wanted: Callable[[Settings], bool] = lambda _: True
    spare: bool = False  # once it has started, a run is as good without it


ROLES = {
    # The map puts the whole configuration into the bag.
    "map": Role((VehicleState,), None, drives_with=Preview, writable=("set_speed_kmh", "band_kmh")),
    "controller": Role(
        (VehicleState, Preview),
        (*_ROAD, *_CLOCK, *_GATE, *_CONTROL, *_SOLVER, "dynamic", "observer", "custom"),
        needs=(VehicleState, Preview),
        drives_with=TcuCommand,
    ),
    "ecu": Role(
        (VehicleState, TcuCommand, Plan),
        (*_CLOCK, *_GATE, "auto_engage", "dynamic", "observer"),
        needs=(VehicleState, TcuCommand),
        drives_with=EcuCommand,
    ),
    "can_bridge": Role(
        (EcuCommand,),
        (*_ROAD, *_CLOCK, "strategy", "gate", "dynamic", "bridge"),
        needs=(EcuCommand,),
        drives_with=VehicleState,
        wanted=lambda settings: bool(settings.can),
    ),
    "plant": Role(
        (EcuCommand,),
        (*_ROAD, *_CLOCK, *_GATE, "auto_engage", *_SOLVER, "dynamic", "fmu", "bridge", "custom", "sumo", *_GNSS),
        needs=(EcuCommand,),
        drives_with=VehicleState,
        wanted=lambda settings: not settings.can or settings.can == "loopback",
    ),
    "recorder": Role(tuple(TOPICS), (*_CLOCK, "step_m", "out")),
    "live": Role((), None, needs=(), wanted=lambda settings: settings.live, spare=True),
}
SOURCES = ("plant", "can_bridge")


def source_of_states(settings: Settings) -> str:
    return "can_bridge" if settings.can else "plant"


def node_names(settings: Settings) -> list[str]:
    return [name for name, role in ROLES.items() if role.wanted(settings)]


def awaited_nodes(settings: Settings) -> set[str]:
    if settings.wait_for is not None:
        return {name.strip() for name in settings.wait_for.split(",")} - {"none"}
    # A plant behind a bus is no part of the graph.
    return set(node_names(settings)) - set(SOURCES) | {source_of_states(settings)}


def ends_the_run(settings: Settings, node: str, exit_code: int) -> bool:
    """In real time the vehicle drives on without a controller or a recorder, unless one could not even start."""
    if ROLES[node].spare:
        return exit_code == 1
    if not settings.realtime or node in SOURCES:
        return True
    return exit_code == 1 or (exit_code == 0 and node == "recorder")


def failure(exits: Mapping[str, int], completed: bool) -> str | None:
    """What went wrong, given the exit codes, in order, of the nodes that ended by themselves."""
    for node, code in exits.items():
        if ROLES[node].spare and code != 1:
            continue
        if code < 0:
            return f"the {node} node was killed by {signal.Signals(-code).name}"
        if code > 0:
            return f"the {node} node failed with exit code {code}"
        if not completed or node not in (*SOURCES, "recorder"):
            return f"the {node} node stopped before the end of the route"
    return None
