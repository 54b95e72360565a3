"""The heuristic MPC's on/off sequence, computed before departure."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.core.arrays import Floats, runs
from ecocoast_ros.core.road import Road
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import decode, new_file, read_bytes

_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Sequence:
    road: Road
    strategy: str
    engine_on: NDArray[np.bool_]  # for each step of the road

    def at(self, distance_m: Floats) -> NDArray[np.bool_]:
        return self.engine_on[np.clip(self.road.distance_m.searchsorted(distance_m) - 1, 0, len(self.engine_on) - 1)]

    def save(self, path: Path) -> None:
        content = {
            "format": _FORMAT,
            "route": self.road.name,
            "fingerprint": _fingerprint(self.road),
            "strategy": self.strategy,
            "off_steps": list(runs(~self.engine_on)),
        }
        with new_file(path) as file:
            json.dump(content, file)


def load_sequence(path: Path, road: Road, strategy: str) -> Sequence:
    engine_on = np.ones(len(road.grade), bool)
    try:
        content = json.loads(decode(read_bytes(path)))
        if content["format"] != _FORMAT:
            raise InputError(f"{path}: format: {content['format']} needs a newer EcoCoast")
        if content["fingerprint"] != _fingerprint(road):
            raise InputError(
                f"{path}: made for another route ({content['route']}), or another part or step:"
                f" it does not fit {road.name} from {road.distance_m[0]:g} to {road.distance_m[-1]:g} m"
            )
        if content["strategy"] != strategy:
            raise InputError(f"{path}: strategy: made for {content['strategy']}, not for {strategy}")
        for first, last in content["off_steps"]:
            if not 0 <= first < last <= len(engine_on):
                raise InputError(f"{path}: off_steps: {first} to {last} is not on the route")
            engine_on[first:last] = False
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: not a sequence.json as 'ecocoast optimize' writes it") from None
    return Sequence(road, strategy, engine_on)


def _fingerprint(road: Road) -> str:
    """Of places and grades only: the reference speed may change after departure."""
    millimetres, millionths = np.rint(road.distance_m * 1e3), np.rint(road.grade * 1e6)
    return hashlib.sha256(np.concatenate((millimetres, millionths)).astype("<i8").tobytes()).hexdigest()
