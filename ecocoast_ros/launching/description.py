"""The graph as a description for `ros2 launch`. Only the launch files import this."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit, OnShutdown
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from ecocoast_ros.errors import InputError, RunFailed, suggestion
from ecocoast_ros.launching.graph import ends_the_run, failure
from ecocoast_ros.launching.session import Session, open_session
from ecocoast_ros.schema import leaves
from ecocoast_ros.settings import Settings, load_settings
from ecocoast_ros.settings.custom import PREFIX, typed

_ARGUMENTS = {
    "config": "A parameter file, or the summary.json of a run to repeat",
    "vehicle": "suv, compact, truck, or a vehicle's file",
    **{name: item.metadata["rule"].description for name, item in leaves(Settings)},
}


def describe(presets: Mapping[str, str] | None = None, required: tuple[str, ...] = ()) -> LaunchDescription:
    """Every parameter is a launch argument. An empty one keeps the value of the parameter file."""
    declarations = [
        DeclareLaunchArgument(name, default_value=(presets or {}).get(name, ""), description=text)
        for name, text in _ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=_start, args=[required])])


def _start(context: LaunchContext, required: tuple[str, ...]) -> list[Any]:
    values = _arguments(context.launch_configurations)
    settings = load_settings(values.pop("config", None), values)
    for name in required:
        if getattr(settings, name) is None:
            raise InputError(f"this launch file needs {name}:=...  ({_ARGUMENTS[name]})")
    stack = ExitStack()
    session = stack.enter_context(open_session(settings))
    watch = _Watch(session, stack)
    actions: list[Any] = [RegisterEventHandler(OnShutdown(on_shutdown=watch.on_shutdown))]
    for name, own in session.nodes.items():
        node = Node(
            package="ecocoast_ros",
            executable=name,
            parameters=[session.parameter_file, *({k: ParameterValue(v, value_type=str)} for k, v in own.items())],
            additional_env=session.environment,
            output="screen",
            sigterm_timeout="20" if name == "recorder" else "1",
            sigkill_timeout="0.5",
        )
        actions += [RegisterEventHandler(OnProcessExit(target_action=node, on_exit=watch.exit_handler(name))), node]
    return actions


def _arguments(given: Mapping[str, Any]) -> dict[str, Any]:
    """Names that are nothing like ours may belong to a launch file that includes this one."""
    values = {}
    for written, value in given.items():
        name = written.replace("-", "_")
        if name.startswith(PREFIX):
            values[name] = typed(name, value)
        elif name not in _ARGUMENTS and (hint := suggestion(name, _ARGUMENTS, cutoff=0.75)):
            raise InputError(f"unknown launch argument '{written}'{hint}")
        elif name in _ARGUMENTS and value != "":
            values[name] = value
    return values


class _Watch:
    """Ends the launch with the run, and makes it fail if the run did."""

    def __init__(self, session: Session, stack: ExitStack) -> None:
        self._session, self._stack = session, stack
        self._exits: dict[str, int] = {}
        self._running, self._stopping, self._interrupted = set(session.nodes), False, False

    def on_shutdown(self, *_: object) -> None:
        self._interrupted, self._stopping = self._interrupted or not self._stopping, True

    def exit_handler(self, name: str) -> Any:
        def on_exit(event: Any, _: LaunchContext) -> Shutdown | None:
            self._running.discard(name)
            if not self._stopping:
                self._exits[name] = event.returncode
                self._stopping = ends_the_run(self._session.settings, name, event.returncode)
                return Shutdown(reason=f"{name} ended") if self._stopping else None
            if not self._running:
                self._stack.close()
                if not self._interrupted and (problem := failure(self._exits, self._session.completed)):
                    raise RunFailed(problem)
            return None

        return on_exit
