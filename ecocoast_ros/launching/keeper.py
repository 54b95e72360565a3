"""Holds a session for `ros2 launch`, whose own Python may have none of our libraries.

They talk in lines of JSON. With `--arguments` it only prints the launch arguments.
"""

import json
import os
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecocoast_ros.errors import EcoCoastError, InputError, suggestion
from ecocoast_ros.files import read_yaml
from ecocoast_ros.launching.claiming import environment_for
from ecocoast_ros.launching.graph import ends_the_run, failure
from ecocoast_ros.launching.place import Place, full_namespace, node_list
from ecocoast_ros.schema import flatten, leaves, shipped_defaults, value_type
from ecocoast_ros.settings import NODES, Settings
from ecocoast_ros.settings.custom import PREFIX, typed
from ecocoast_ros.settings.loading import load_for_graph, ros_parameters
from ecocoast_ros.settings.ros_files import is_misspelt, is_ros_own

_TRUTH = ["true", "false"]
_OF_THE_LAUNCH = {  # description, default, choices
    "config": ("A parameter file, or the summary.json of a run to repeat", "", None),
    "params_file": ("A parameter file too; config wins where both are given", "", None),
    "namespace": ("The nodes' ROS namespace", "", None),
    "leave_out": (f"The nodes that you start or replace yourself, with commas: {', '.join(NODES)}", "", None),
    "shutdown_at_end": ("End the whole launch with its last drive", "true", _TRUTH),
    "use_sim_time": ("In real time, follow a simulator's /clock", "false", _TRUTH),
}


def launch_arguments() -> dict[str, tuple[str, str, list[str] | None]]:
    defaults = flatten(Settings().to_dict())
    arguments = _OF_THE_LAUNCH | {
        "vehicle": ("A shipped vehicle's name, or a file", shipped_defaults()["vehicle"], None)
    }
    for name, item in leaves(Settings):
        rule, default, is_truth = item.metadata["rule"], defaults.get(name, ""), value_type(item) is bool
        choices = _TRUTH if is_truth else list(rule.choices) or None
        arguments[name] = rule.description, str(default).lower() if is_truth else str(default), choices
    return arguments


def _values(given: dict[str, str], *, included: bool) -> dict[str, Any]:
    """The arguments that are ours. The others may be those of a launch file that includes this one."""
    known, values = launch_arguments(), {}
    for written, text in given.items():
        name = written.replace("-", "_")
        if name.startswith(PREFIX) or (text != "" and (name in known or is_ros_own(name))):
            values[name] = typed(name, text)
        elif name not in known and not included and (hint := suggestion(name, known, cutoff=0.75)):
            raise InputError(f"unknown launch argument '{written}'{hint}")
        elif name not in known and name != "ros_namespace" and is_misspelt(name, known):
            print(f"The launch argument '{written}' is not EcoCoast's{suggestion(name, known)}", file=sys.stderr)
    return values


def _namespace(pushed: str, asked: str) -> str:
    """A parent that pushes its own `namespace` argument hands it down too, and means it once."""
    if asked.startswith("/") and asked != "/":
        return full_namespace(asked)
    pushed = full_namespace(pushed)
    return pushed if pushed.endswith(full_namespace(asked)) else full_namespace(f"{pushed}/{asked}")


def interpret(request: dict[str, Any]) -> tuple[Settings, Place, bool]:
    values = _values(request["arguments"], included=request["included"])
    shuts_down = values.pop("shutdown_at_end", "true").lower()
    if shuts_down not in _TRUTH:
        raise InputError(f"shutdown_at_end: expected true or false, not '{shuts_down}'")
    namespace = _namespace(request["namespace"], values.pop("namespace", ""))
    leave_out = node_list(values.pop("leave_out", ""))
    configs = [values.pop(name) for name in ("params_file", "config") if name in values]
    settings, of_ros = load_for_graph(configs, values, namespace)
    for name in request["required"]:
        if getattr(settings, name) is None:
            raise InputError(f"this launch file needs {name}:=...  ({launch_arguments()[name][0]})")
    # Of the parent's global parameters, only those that ROS itself defines are for us.
    for each in reversed(request["global_parameters"]):
        content = read_yaml(Path(each)) if isinstance(each, str) else dict([each])
        of_ros = {node: ros_parameters(content, namespace, node) | own for node, own in of_ros.items()}
    place = Place(namespace, leave_out, tuple(map(tuple, request["remaps"])), of_ros)
    return settings, replace(place, may_move=not request["included"]), shuts_down == "true"


def _keep(ask: Callable[[], Any], answer: Callable[[Any], None]) -> None:
    from ecocoast_ros.launching.session import open_session

    settings, place, shuts_down = interpret(ask())
    exits: dict[str, int] = {}
    with open_session(settings, place) as session:
        nodes = {name: session.ros_arguments(name) for name in session.nodes}
        plan = {"nodes": nodes, "environment": environment_for(session.claim.domain()), "namespace": place.namespace}
        answer(plan | {"shuts_down": shuts_down})
        while ended := ask():
            exits[ended["node"]] = ended["exit_code"]
            answer({"is_over": ends_the_run(session.settings, ended["node"], ended["exit_code"])})
        problem = failure(exits, session.completed)
    answer({"problem": problem})


def main() -> None:
    # A user's controller may print as it is imported.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def answer(content: Any) -> None:
        print(json.dumps(content), file=answers, flush=True)

    try:
        try:
            if "--arguments" in sys.argv:
                answer(launch_arguments())
            else:
                _keep(lambda: json.loads(sys.stdin.readline() or "null"), answer)
        except EcoCoastError as error:
            answer({"error": str(error)})
    except BrokenPipeError:
        os._exit(0)  # the launch is gone, and the session closed
