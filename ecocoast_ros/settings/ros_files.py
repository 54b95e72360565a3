"""ROS parameter files, which a whole stack may share: which sections are ours, and which names in them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.schema import leaves
from ecocoast_ros.settings.custom import PREFIX
from ecocoast_ros.settings.drive import NODES, Settings

_KEY = "ros__parameters"
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")
_OUR_NODES = (*NODES, "*", "**")
_NEAR = 0.8
_DEEPEST = 20  # a YAML anchor can make a mapping hold itself


class _Section(NamedTuple):
    pattern: str  # such as /**, /controller or /ego/*
    values: dict[str, Any]

    @property
    def shared(self) -> bool:
        """Other people's nodes read it too."""
        return self.pattern.endswith("*")

    def matches(self, namespace: str, node: str) -> bool:
        parts = {"**": r"(/\w+)*", "*": r"/\w+"}
        expression = "".join(parts.get(part, f"/{re.escape(part)}") for part in self.pattern.split("/")[1:])
        return bool(re.fullmatch(expression, f"{namespace.rstrip('/')}/{node}"))


def is_ros_file(content: Mapping[Any, Any], depth: int = 4) -> bool:
    inner = (value for value in content.values() if isinstance(value, dict))
    return depth > 0 and any(_KEY in value or is_ros_file(value, depth - 1) for value in inner)


def is_ros_own(name: str) -> bool:
    """A parameter that every ROS node has."""
    return name.split(".")[0] in _ROS_OWN


def is_ours(name: str) -> bool:
    return name in _known() or name.startswith(PREFIX)


def is_foreign(name: str) -> bool:
    return not (is_ours(name) or is_ros_own(name) or is_misspelt(name))


def is_misspelt(name: str, known: Iterable[str] | None = None) -> bool:
    """Whether a name that may be anybody's is so near to one of ours that it was surely meant."""
    section, _, last = name.replace("-", "_").rpartition(".")
    names = [each.rpartition(".") for each in known or _known()]
    siblings = [each for inside, _, each in names if inside == section]
    if last not in siblings and any(last.startswith(f"{each}_") for each in siblings):
        return False  # such as vehicle_id
    if not siblings:
        return bool(suggestion(name, known or _known(), _NEAR))
    return bool(suggestion(last, siblings, _NEAR)) or any(each.rpartition("_")[0] == last for each in siblings)


class RosFile:
    """With no namespace given, ours is the one that the file has our nodes in."""

    def __init__(self, content: Mapping[Any, Any], namespace: str | None) -> None:
        self._sections = list(_sections("", content))
        self._namespace = namespace or _only_namespace(self._sections)

    def configuration(self) -> dict[str, Any]:
        """The run's one configuration: a value in any node's section holds for all, and wins over a shared one."""
        shared: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for node in NODES:
            shared |= self.values(node, shared=True)
            for name, value in self.values(node, shared=False).items():
                if own.get(name) is None:
                    own[name] = value
                elif value is not None and value is not own[name] and value != own[name] and not is_ros_own(name):
                    raise InputError(f"{name}: has two values, but the nodes of a run share one configuration")
        meant = {name: value for name, value in shared.items() if not is_foreign(name)}
        return {name: value for name, value in (meant | own).items() if not is_ros_own(name)}

    def values(self, node: str, *, shared: bool) -> dict[str, Any]:
        """Of the shared sections that a node reads, or of its own. As in ROS, a later one wins."""
        sections = (section for section in self._sections_of(node) if section.shared == shared)
        return {name: value for section in sections for name, value in section.values.items()}

    def doubts(self) -> Iterator[str]:
        """What is not used though it may have been meant for us. Raises for a misspelt node."""
        used = [section for node in NODES for section in self._sections_of(node)]
        for section in self._sections:
            if section in used or not any(map(is_ours, section.values)):
                continue
            node = section.pattern.rpartition("/")[2]
            if node in _OUR_NODES:
                yield f"{section.pattern} is not used: the nodes' namespace is {self._namespace}"
            elif is_misspelt(node, NODES) and not any(map(is_foreign, section.values)):
                raise InputError(f"unknown node '{node}'{suggestion(node, NODES)}")
        if foreign := sorted({name for each in used if each.shared for name in each.values if is_foreign(name)}):
            yield f"left to other nodes: {', '.join(foreign)}"

    def _sections_of(self, node: str) -> list[_Section]:
        """A section with just the node's name serves it in any namespace that has none of its own."""
        matching = [section for section in self._sections if section.matches(self._namespace, node)]
        if all(section.shared for section in matching):
            matching += [section for section in self._sections if section.pattern == f"/{node}"]
        return matching


@cache
def _known() -> frozenset[str]:
    return frozenset(("vehicle", "vehicle.fuel_table", *(name for name, _ in leaves(Settings))))


def _sections(prefix: str, content: Mapping[Any, Any]) -> Iterator[_Section]:
    """A namespace may also be written as a level above its nodes."""
    for key, inner in content.items():
        pattern = f"{prefix}/{str(key).strip('/')}"
        if not isinstance(inner, dict) or pattern.count("/") > _DEEPEST or (_KEY in inner and len(inner) > 1):
            raise InputError(f"{key}: expected {_KEY} and nothing beside it")
        if _KEY not in inner:
            yield from _sections(pattern.rstrip("/"), inner)
        elif isinstance(inner[_KEY], dict):
            yield _Section(pattern, dotted(inner[_KEY]))
        elif pattern.rpartition("/")[2] in _OUR_NODES:
            raise InputError(f"{key}: {_KEY}: expected 'key: value' lines")


def dotted(values: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in values.items():
        nested = isinstance(value, dict) and prefix.count(".") < _DEEPEST
        flat |= dotted(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


def _only_namespace(sections: list[_Section]) -> str:
    named = [each.pattern.rpartition("/") for each in sections if any(map(is_ours, each.values))]
    spaces = {space for space, _, node in named if node in _OUR_NODES and "*" not in space}
    spaces -= set() if any(node in NODES and not space for space, _, node in named) else {""}
    return (spaces.pop() if len(spaces) == 1 else "") or "/"
