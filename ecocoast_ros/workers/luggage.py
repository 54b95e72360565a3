"""Which of a user's files a drive needs, beside its vehicle, which the settings hold whole."""

import os
import sys
from functools import cache
from pathlib import Path

from ecocoast_ros.core.plugins import load_object
from ecocoast_ros.routes.generated import GENERATED
from ecocoast_ros.settings.controllers import CONTROLLER_CLASSES
from ecocoast_ros.settings.custom import PREFIX
from ecocoast_ros.settings.plants import PLANT_CLASSES, is_fmu
from ecocoast_ros.settings.traffic import SUMO, is_simulated

CATALOGUES = {"controller": CONTROLLER_CLASSES, "plant": PLANT_CLASSES}
_PACKAGE = __name__.partition(".")[0]


def names_file(name: str, value: object) -> bool:
    """Whether a parameter's value is a file's name. One of a user's own is, if it looks like one."""
    if not isinstance(value, str):
        return False
    match name:
        case "route":
            return value not in ("wuhan", *GENERATED)
        case "traffic":
            return is_simulated(value) and value != SUMO
        case "plant":
            return is_fmu(value)
        case "sequence" | "fmu.variables":
            return True
    return name.startswith(PREFIX) and ("." in value or os.sep in value)


def own_modules(name: str, value: str) -> dict[str, Path]:
    """Of a controller or plant that is not installed: each module that was imported from its folder, by name."""
    target = CATALOGUES[name].target(value)
    top = target.partition(":")[0].partition(".")[0]
    if top == _PACKAGE:
        return {}
    load_object(target, f"{name}: {value}")
    module = sys.modules[top]
    place = next(iter(getattr(module, "__path__", ())), None) or getattr(module, "__file__", None)
    if place is None or {"site-packages", "dist-packages"} & set(Path(place).parts):
        return {}
    return _imported_from(Path(place).parent, target)


@cache
def _imported_from(folder: Path, target: str) -> dict[str, Path]:
    """Looked up once for each target, whose import may have added some."""
    found = {}
    for name, module in sorted(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        stem = str(folder.joinpath(*name.split(".")))
        if name.partition(".")[0] != _PACKAGE and file in (f"{stem}.py", f"{stem}{os.sep}__init__.py"):
            found[name] = Path(file)
    return found
