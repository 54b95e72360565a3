"""Everything that a run needs before its first node starts. Shared by `ecocoast run` and the launch files."""

import json
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ecocoast_ros.controllers.sequence import load_sequence
from ecocoast_ros.errors import InputError, RunFailed
from ecocoast_ros.launching.graph import node_names
from ecocoast_ros.reports.results import PARAMETERS_FILE, open_folder, prepared
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.choosing import find_solver
from ecocoast_ros.wiring import check_classes, load_road

_DOMAINS = range(102)  # higher ones reach into Linux's ephemeral ports


@dataclass(frozen=True)
class Session:
    settings: Settings
    folder: Path
    environment: dict[str, str]  # on top of the user's
    nodes: dict[str, dict[str, str]]  # each node's own parameters, on top of the file

    @property
    def parameter_file(self) -> Path:
        return (self.folder / PARAMETERS_FILE).absolute()

    @property
    def completed(self) -> bool:
        try:
            return bool(json.loads((self.folder / "summary.json").read_text())["completed"])
        except OSError:
            return False


@contextmanager
def open_session(settings: Settings) -> Iterator[Session]:
    """Refuses bad input, then holds a results folder, a DDS domain and, for a loopback, its bus."""
    settings = prepared(settings)
    _check(settings)
    with ExitStack() as stack:
        environment = {
            "ROS_DOMAIN_ID": str(_claim_domain(stack)),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST"),
            # The matrices are tiny, and idle BLAS threads would spin on the cores that the nodes need.
            "OPENBLAS_NUM_THREADS": "1",
        }
        folder = open_folder(settings, settings.controller)
        stack.callback(_free_if_unused, folder)
        nodes: dict[str, dict[str, str]] = {name: {} for name in node_names(settings)}
        nodes["recorder"]["out"] = str(folder)
        if settings.can == "loopback":
            from ecocoast_ros.can.relay import PtyRelay
            from ecocoast_ros.can.signal_map import binding_of

            ours, vehicles = stack.enter_context(PtyRelay()).ends
            ids = settings.bridge.transmit_ids or ",".join(map(hex, sorted(binding_of(settings).command_ids)))
            nodes["can_bridge"] = {"can": ours, "bridge.transmit_ids": ids}
            nodes["plant"] = {"can": vehicles}
        yield Session(settings, folder, environment, nodes)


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


def _claim_domain(stack: ExitStack) -> int:
    """The user's domain, unless another run has it. A socket's name is a lock that no crash leaves behind."""
    chosen = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not chosen.isdecimal() or int(chosen) > 232:
        raise InputError(f"ROS_DOMAIN_ID: '{chosen}' is not a number from 0 to 232")
    lock = stack.enter_context(socket.socket(socket.AF_UNIX))
    for domain in (int(chosen), *reversed(_DOMAINS)):
        try:
            lock.bind(f"\0ecocoast-domain-{domain}")
        except OSError:
            continue
        if domain != int(chosen):
            print(f"Another run has ROS domain {chosen}, so this one uses ROS_DOMAIN_ID={domain}.", flush=True)
        return domain
    raise RunFailed("every ROS domain is taken by another run")
