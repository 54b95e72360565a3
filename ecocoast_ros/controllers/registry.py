"""Controllers by name."""

from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.errors import InputError
from ecocoast_ros.settings.controllers import CONTROLLER_CLASSES


def controller_class(name: str) -> type[Controller]:
    kind = CONTROLLER_CLASSES.load(name, Controller)
    if kind.decide is Controller.decide:
        raise InputError(f"controller: {name}: has no method decide")
    return kind
