"""The parent of a run's nodes. It imports what they share once, forks them, and tells the supervisor how each ends.

It never joins ROS, starts no thread and loads no user's code, so each node is as clean as a process of its own.
`launching/brood.py` is the other end.
"""

import os
import select
import signal
import sys
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path

from ecocoast_ros.errors import EcoCoastError
from ecocoast_ros.launching.parent import LAUNCHER, end_with_launcher, name_process
from ecocoast_ros.launching.start_up import starting_up

_PATIENCE_S = 3.0  # for the slowest node; a first start compiles the solver, and the others then say who is awaited


class _StartingLine:
    """Lets the nodes join DDS together. One that comes half a second late may not hear the others for 3 s."""

    def __init__(self) -> None:
        self._all_there, self._not_there = os.pipe()

    def arrive(self) -> None:
        os.close(self._not_there)

    def await_all(self) -> None:
        select.select([self._all_there], [], [], _PATIENCE_S)
        os.close(self._all_there)


def _raise_brood(line: Connection) -> int:
    """Returns in each node's process too, with that node's exit code."""
    with starting_up():
        import_module("ecocoast_ros.wiring")
        import_module("ecocoast_ros.nodes.process").load_ahead()
    try:
        arguments, parameter_file = line.recv()
    except EOFError:
        return 0
    os.environ[LAUNCHER] = str(os.getpid())
    os.set_inheritable(line.fileno(), False)
    names, starting_line = dict[int, str](), _StartingLine()
    for name in arguments:
        if not (pid := os.fork()):
            # The node keeps the line open, so that its end tells the supervisor that no process is left.
            return _become(name, arguments[name], parameter_file, starting_line)
        names[pid] = name
    starting_line.arrive()
    with suppress(ConnectionError):  # the supervisor was killed
        line.send({name: pid for pid, name in names.items()})
        for _ in names:
            pid, status = os.wait()
            line.send({names[pid]: os.waitstatus_to_exitcode(status)})
    return 0


def _become(name: str, arguments: list[str], parameter_file: Path, starting_line: _StartingLine) -> int:
    from ecocoast_ros.nodes.process import run_node
    from ecocoast_ros.settings import load_settings
    from ecocoast_ros.wiring import load_solver

    end_with_launcher()
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
    name_process(name)
    create = import_module(f"ecocoast_ros.nodes.{name}").create
    if name == "controller":
        with starting_up(), suppress(EcoCoastError):  # the node will meet it again, and say so
            load_solver(load_settings(parameter_file))
    starting_line.arrive()
    # The supervisor releases each node with one byte, the number of its domain.
    if not (word := os.read(sys.stdin.fileno(), 1)):
        return 0
    starting_line.await_all()
    os.environ["ROS_DOMAIN_ID"] = str(word[0])
    sys.argv[1:] = [name, *arguments]
    return run_node(name, create, sys.argv[1:])


def _main() -> int | str:
    end_with_launcher(signal.SIGKILL)  # SIGTERM is blocked, since the nursery must outlast an orderly end
    name_process("nursery")
    try:
        return _raise_brood(Connection(int(sys.argv[1])))
    except ModuleNotFoundError as error:
        return f"{sys.executable} lacks {error.name}; activate the environment that has EcoCoast's libraries"


if __name__ == "__main__":
    sys.exit(_main())
