"""Keeps the modules of earlier releases importable under their old names."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_CONTROLLERS = ("band", "cruise", "eco", "mimpc", "observer", "offline", "pacing", "pi", "rules", "sequence", "tcu")
# Each old module, and the modules that now hold its names.
MOVED = {
    **{f"control.{name}": (f"controllers.{name}",) for name in _CONTROLLERS},
    **{f"control.{name}": (f"core.{name}",) for name in ("messages", "reasons", "validity")},
    **{f"control.{name}": (f"safety.{name}",) for name in ("ecu", "gate")},
    **{f"simulation.{name}": (f"records.{name}",) for name in ("log", "summary", "trace")},
    **{f"nodes.{name}": (f"launching.{name}",) for name in ("graph", "session", "supervisor")},
    "control.controllers": ("wiring",),
    "control.envelope": ("horizon.envelope",),
    "control.road": ("core.road", "wiring"),
    "control.situation": ("controllers.situation", "controllers.base"),
    "nodes.launching": ("launching.description",),
    "simulation.driver": ("plants.driver",),
    "simulation.dynamic_plant": ("plants.dynamic",),
    "simulation.paper_plant": ("plants.paper",),
}


class _Finder:
    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, module = name.partition(".")
        return ModuleSpec(name, self) if package == __package__ and module in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__.partition(".")[2]]:
            names = vars(import_module(f"{__package__}.{home}"))
            vars(module).update({name: value for name, value in names.items() if not name.startswith("_")})


def keep_importable() -> None:
    # First, so that a file which an older installation left behind does not win.
    sys.meta_path.insert(0, _Finder())
