"""The graph as a description for `ros2 launch`. Only the launch files import this.

`ros2` may run under the system's Python, so this imports none of our libraries. The keeper, a process of the nodes'
Python, knows the parameters and checks them.
"""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_prefix
from launch.actions import DeclareLaunchArgument, EmitEvent, GroupAction, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnProcessExit, OnShutdown
from launch.events import Shutdown, matches_action
from launch.events.process import ShutdownProcess
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch_ros.actions import Node

from ecocoast_ros.errors import InputError, RunFailed
from ecocoast_ros.launching.parent import LAUNCHER

_PACKAGE = "ecocoast_ros"
_DRIVES = "ecocoast_drives"


def describe(presets: Mapping[str, str] | None = None, required: tuple[str, ...] = ()) -> LaunchDescription:
    """Every parameter is a launch argument. One that is not given keeps the value of the parameter file."""
    presets = presets or {}
    declarations = []
    for name, (text, default, choices) in _launch_arguments().items():
        shown = presets.get(name, default)
        listed = ([*choices, ""] if shown == "" else choices) if choices else None
        declarations.append(_Argument(name, default_value=shown, description=text, choices=listed))
    return LaunchDescription([*declarations, OpaqueFunction(function=_start, args=[presets, required])])


class _Argument(DeclareLaunchArgument):
    """Shows its default but does not set it, which would override the parameter file and leak into a parent."""

    def execute(self, context: LaunchContext) -> None:
        return None


class _Keeper:
    def __init__(self, *arguments: str) -> None:
        script = Path(get_package_prefix(_PACKAGE), "lib", _PACKAGE, "keeper")
        # In a session of its own, Ctrl-C does not reach it. It ends when this process closes the pipe, or dies.
        self._process = subprocess.Popen(
            [script, *arguments], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, start_new_session=True
        )

    def ask(self, question: Any) -> Any:
        assert self._process.stdin and self._process.stdout
        with suppress(BrokenPipeError):
            print(json.dumps(question, default=str), file=self._process.stdin, flush=True)
        answer = json.loads(self._process.stdout.readline() or '{"error": "its keeper process ended; see above"}')
        if "error" in answer:
            self.close()
            raise InputError(f"{_PACKAGE}: {answer['error']}")
        return answer

    def close(self) -> None:
        with suppress(BrokenPipeError, ValueError):
            self._process.communicate()


@cache
def _launch_arguments() -> Any:
    keeper = _Keeper("--arguments")
    arguments = keeper.ask(None)
    keeper.close()
    return arguments


def _is_included(context: LaunchContext) -> bool:
    """Launch itself includes the file on its command line, so only that line tells."""
    file = Path(context.get_locals_as_dict().get("current_launch_file_path", ""))
    by_package = _PACKAGE in sys.argv and file.name in sys.argv
    return not (by_package or any(os.path.abspath(word) == str(file) for word in sys.argv))  # noqa: PTH100


def _start(context: LaunchContext, presets: Mapping[str, str], required: tuple[str, ...]) -> list[Any]:
    given = context.launch_configurations
    keeper = _Keeper()
    plan = keeper.ask(
        {
            "arguments": {**presets, **{name: text for name, text in given.items() if isinstance(text, str)}},
            "required": required,
            "included": _is_included(context),
            "namespace": given.get("ros_namespace") or "/",
            "remaps": given.get("ros_remaps", []),
            "global_parameters": given.get("global_params", []),
        }
    )
    drives = context.get_locals_as_dict().get(_DRIVES, [])
    context.extend_globals({_DRIVES: drives})
    drive = _Drive(keeper, plan, drives)
    drives.append(drive)
    return [GroupAction([OpaqueFunction(function=_drop_global_parameters), *drive.actions()])]


def _drop_global_parameters(context: LaunchContext) -> None:
    """Within our group. The keeper has taken those that are for us."""
    context.launch_configurations.pop("global_params", None)


class _Drive:
    """Stops its nodes when its run is over. The launch's last drive ends the launch, and fails it if a run failed."""

    def __init__(self, keeper: _Keeper, plan: dict[str, Any], drives: list["_Drive"]) -> None:
        self._keeper, self._drives, self._shuts_down = keeper, drives, plan["shuts_down"]
        self._is_over = self._interrupted = False
        self.problem: str | None = None
        self.running = {
            name: Node(
                package=_PACKAGE,
                executable=name,
                namespace=None if plan["namespace"] == "/" else plan["namespace"],
                ros_arguments=ros_arguments,
                additional_env=plan["environment"] | {LAUNCHER: str(os.getpid())},
                output="screen",
                sigterm_timeout="20" if name == "recorder" else "2",
                sigkill_timeout="0.5",
            )
            for name, ros_arguments in plan["nodes"].items()
        }

    def actions(self) -> list[Any]:
        exits = [
            OnProcessExit(target_action=node, on_exit=partial(self._on_exit, n)) for n, node in self.running.items()
        ]
        return [*map(RegisterEventHandler, [OnShutdown(on_shutdown=self._on_shutdown), *exits]), *self.running.values()]

    def _on_shutdown(self, *_: object) -> None:
        self._interrupted = True

    def _on_exit(self, name: str, event: Any, _: LaunchContext) -> list[Any]:
        del self.running[name]
        if not (self._is_over or self._interrupted):
            self._is_over = self._keeper.ask({"node": name, "exit_code": event.returncode})["is_over"]
            if self._is_over and self.running:
                stops = (ShutdownProcess(process_matcher=matches_action(node)) for node in self.running.values())
                return [EmitEvent(event=stop) for stop in stops]
        return [] if self.running else self._end()

    def _end(self) -> list[Any]:
        self.problem = self._keeper.ask(None)["problem"]
        self._keeper.close()
        if self._interrupted:
            return []
        if self._shuts_down and not any(drive.running for drive in self._drives):
            if problems := [drive.problem for drive in self._drives if drive.problem]:
                raise RunFailed("; ".join(problems))
            return [EmitEvent(event=Shutdown(reason="the last drive has ended"))]
        if self.problem:
            get_logger(_PACKAGE).error(self.problem)
        return []
