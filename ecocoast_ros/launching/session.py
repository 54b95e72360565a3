"""Everything that a run needs before its first node starts. Shared by `ecocoast run` and the launch files."""

import json
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ecocoast_ros.controllers.sequence import load_sequence
from ecocoast_ros.errors import InputError
from ecocoast_ros.launching.claiming import Claim
from ecocoast_ros.launching.graph import awaited_nodes, node_names
from ecocoast_ros.launching.place import Place, require_ros
from ecocoast_ros.reports.results import PARAMETERS_FILE, open_folder, prepared
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.choosing import find_solver
from ecocoast_ros.wiring import check_classes, load_road


@dataclass(frozen=True)
class Session:
    settings: Settings
    folder: Path
    claim: Claim
    nodes: dict[str, dict[str, Any]]  # each node's own parameters, on top of the file

    @property
    def parameter_file(self) -> Path:
        return (self.folder / PARAMETERS_FILE).absolute()

    @property
    def completed(self) -> bool:
        """Without a recorder there is only the word of the node that ended the run."""
        try:
            return bool(json.loads((self.folder / "summary.json").read_text())["completed"])
        except OSError:
            return "recorder" not in self.nodes

    def ros_arguments(self, node: str) -> list[str]:
        rules = (f"{name}:={json.dumps(value, ensure_ascii=False)}" for name, value in self.nodes[node].items())
        return ["--params-file", str(self.parameter_file), *(word for rule in rules for word in ("-p", rule))]


@contextmanager
def open_session(settings: Settings, place: Place | None = None) -> Iterator[Session]:
    """Refuses bad input, then holds a results folder, a place in a DDS domain and, for a loopback, its bus."""
    require_ros()
    settings, place = prepared(settings), place or Place()
    nodes = {name: dict(place.ros_parameters.get(name, {})) for name in node_names(settings)}
    nodes = {name: own for name, own in nodes.items() if name not in place.leave_out}
    if not nodes:
        raise InputError("leave_out: no node is left")
    if place.leave_out:
        place = replace(place, may_move=False)  # the user's nodes would stay behind
        if settings.wait_for is None:
            awaited = ",".join(sorted(awaited_nodes(settings) - place.leave_out)) or "none"
            nodes = {name: own | {"wait_for": awaited} for name, own in nodes.items()}
    with ExitStack() as stack:
        claim = stack.enter_context(closing(Claim(place, list(nodes))))
        _check(settings)
        folder = open_folder(settings, settings.controller)
        stack.callback(_free_if_unused, folder)
        own = {"recorder": {"out": str(folder)}}
        if settings.can == "loopback":
            own |= _loopback(settings, stack)
        nodes = {name: values | own.get(name, {}) for name, values in nodes.items()}
        yield Session(settings, folder, claim, nodes)


def _loopback(settings: Settings, stack: ExitStack) -> dict[str, dict[str, str]]:
    from ecocoast_ros.can.relay import PtyRelay
    from ecocoast_ros.can.signal_map import binding_of

    ours, vehicles = stack.enter_context(PtyRelay()).ends
    ids = settings.bridge.transmit_ids or ",".join(map(hex, sorted(binding_of(settings).sendable_ids)))
    return {"can_bridge": {"can": ours, "bridge.transmit_ids": ids}, "plant": {"can": vehicles}}


def _free_if_unused(folder: Path) -> None:
    """A run that ended before it recorded anything can be tried again with the same folder."""
    with suppress(OSError):
        if list(folder.iterdir()) == [folder / PARAMETERS_FILE]:
            (folder / PARAMETERS_FILE).unlink()


def _check(settings: Settings) -> None:
    check_classes(settings)
    road = load_road(settings)
    if not settings.can and "bridge" in settings.to_dict():
        print("The bridge's settings are not used: without --can, the drive is simulated.", file=sys.stderr, flush=True)
    if settings.solver != "fast":
        find_solver(settings.solver, settings.time_limit_s)
    if settings.controller == "heuristic" and settings.sequence is not None:
        load_sequence(Path(settings.sequence), road, settings.strategy)
    if settings.can:
        from ecocoast_ros.can.checking import check_bus

        check_bus(settings)
