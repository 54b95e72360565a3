"""Users' classes by name: `module:Class`, or an entry point. Only `load` runs their code."""

import os
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import entry_points
from reprlib import repr as brief
from typing import Any, TypeVar

from ecocoast_ros.errors import EcoCoastError, InputError, PluginFailed, suggestion

Base = TypeVar("Base")


@dataclass(frozen=True)
class Catalogue:
    parameter: str  # that chooses from it
    group: str  # of entry points
    shipped: Mapping[str, str]  # each name's `module:Class`
    other_forms: str = "a class given as module:Class"

    def target(self, name: str) -> str:
        """The `module:Class` that a name stands for."""
        if name in self.shipped or ":" in name:
            return self.shipped.get(name, name)
        installed = {entry.name: f"{entry.module}:{entry.attr or ''}" for entry in entry_points(group=self.group)}
        if name not in installed:
            known = [*self.shipped, *sorted(installed)]
            raise InputError(
                f"{self.parameter}: {brief(name)} is not one of {', '.join(known)},"
                f" nor {self.other_forms}{suggestion(name, known)}"
            )
        return installed[name]

    def load(self, name: str, base: type[Base]) -> type[Base]:
        place = f"{self.parameter}: {name}"
        found = load_object(self.target(name), place)
        if not (isinstance(found, type) and issubclass(found, base)) or found is base:
            room = base.__module__.rpartition(".")[0]
            raise InputError(f"{place}: is not a subclass of {room}.{base.__name__}")
        return found


def load_object(target: str, place: str) -> Any:
    """What `module:name` names. The working folder is searched last, so that it hides nothing installed."""
    module_name, _, path = target.partition(":")
    if not all(part.isidentifier() for part in (*module_name.split("."), *path.split("."))):
        raise InputError(f"{place}: expected module:name, with the module as Python imports it")
    if (here := os.getcwd()) not in sys.path:  # noqa: PTH109
        sys.path.append(here)
    try:
        found = import_module(module_name)
    except EcoCoastError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{place}: cannot import {module_name}: {_one_line(error)}") from None
    for part in path.split("."):
        if not hasattr(found, part):
            raise InputError(f"{place}: {module_name} has no {part}{suggestion(part, dir(found))}")
        found = getattr(found, part)
    return found


def _one_line(error: BaseException) -> str:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__)[1:] if "importlib" not in frame.filename]
    where = f"{frames[-1].filename}: line {frames[-1].lineno}: " if frames else ""
    return f"{where}{type(error).__name__}: {error}"


def name_of(kind: type) -> str:
    return f"{kind.__module__}:{kind.__qualname__}"


def failure(kind: type, when: str, error: BaseException) -> PluginFailed:
    """With the traceback from the plug-in's own code on, which its author needs."""
    frames = error.__traceback__
    while (
        frames
        and frames.tb_next
        and frames.tb_frame.f_globals.get("__name__", "").startswith(("ecocoast_ros.", "contextlib"))
    ):
        frames = frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames)).rstrip()
    return PluginFailed(f"{name_of(kind)} failed {when}:\n{text}")


@contextmanager
def blamed_on(kind: type, when: str) -> Iterator[None]:
    """Our own errors pass: a plug-in may refuse its input as we do."""
    try:
        yield
    except EcoCoastError:
        raise
    except (Exception, SystemExit) as error:
        raise failure(kind, when, error) from error
