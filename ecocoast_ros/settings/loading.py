"""Settings from files: ROS parameter files, runs' summaries and plain mappings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.files import read_yaml
from ecocoast_ros.schema import flatten
from ecocoast_ros.settings.drive import NODES, Settings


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
