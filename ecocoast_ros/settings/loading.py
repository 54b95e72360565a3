"""Settings from files: ROS parameter files, runs' summaries and plain mappings."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ecocoast_ros.errors import InputError
from ecocoast_ros.files import read_yaml
from ecocoast_ros.schema import flatten
from ecocoast_ros.settings.drive import NODES, Settings
from ecocoast_ros.settings.plants import is_fmu
from ecocoast_ros.settings.ros_files import RosFile, dotted, is_ros_file, is_ros_own

_FILES = ("route", "vehicle", "sequence", "plant", "fmu.variables", "bridge.dbc", "bridge.signals")
RosParameters = dict[str, dict[str, Any]]  # for each node, those that ROS itself defines, such as use_sim_time


def load_settings(config: str | Path | None = None, overrides: Mapping[str, Any] | None = None) -> Settings:
    """The defaults, changed by a file and then by single values."""
    return load_for_graph([] if config is None else [config], overrides or {})[0]


def load_for_graph(
    configs: Sequence[str | Path], overrides: Mapping[str, Any], namespace: str | None = None
) -> tuple[Settings, RosParameters]:
    settings, of_ros = Settings(), dict[str, dict[str, Any]]({node: {} for node in NODES})
    for path in map(Path, configs):
        content = read_yaml(path)
        with _blamed_on(path):
            settings = settings.changed(_beside(path, _configuration(path, content, namespace)))
            for node, values in of_ros.items():
                values |= ros_parameters(content, namespace, node)
    for values in of_ros.values():
        values |= _of_ros(overrides)
    return settings.changed({name: value for name, value in overrides.items() if not is_ros_own(name)}), of_ros


def ros_parameters(content: Mapping[str, Any], namespace: str | None, node: str) -> dict[str, Any]:
    if not is_ros_file(content):
        return _of_ros(content)
    file = RosFile(content, namespace)
    return _of_ros(file.values(node, shared=True) | file.values(node, shared=False))


@contextmanager
def _blamed_on(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _configuration(path: Path, content: dict[str, Any], namespace: str | None) -> dict[str, Any]:
    """The values of a ROS parameter file, of a run's summary, or of a plain mapping."""
    if is_ros_file(content):
        file = RosFile(content, namespace)
        for doubt in file.doubts():
            print(f"{path}: {doubt}", file=sys.stderr, flush=True)
        return file.configuration()
    values = flatten(content["configuration"] if isinstance(content.get("configuration"), dict) else content)
    return {name: value for name, value in values.items() if not is_ros_own(name)}


def _of_ros(values: Mapping[str, Any]) -> dict[str, Any]:
    """In the types that ROS wants, since flags and launch arguments are text."""
    typed = {}
    for name, value in dotted({name: value for name, value in values.items() if is_ros_own(name)}).items():
        text = str(value).lower()
        if name.startswith("qos_overrides."):
            typed[name] = int(text) if text.isdecimal() else text
        elif text in ("true", "false"):
            typed[name] = text == "true"
        else:
            raise InputError(f"{name}: expected true or false, not '{value}'")
    return typed


def _beside(path: Path, values: dict[str, Any]) -> dict[str, Any]:
    """Files that a configuration names are looked for next to it first."""
    for name in _FILES:
        value = values.get(name)
        if isinstance(value, str) and (name != "plant" or is_fmu(value)) and (path.parent / value).is_file():
            values[name] = str(path.parent / value)
    return values
