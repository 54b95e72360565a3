"""Problems and plans as JSON."""

import json
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from ecocoast_ros.errors import InputError
from ecocoast_ros.files import decode, read_bytes
from ecocoast_ros.solvers.problem import Problem, Solution

_KEYS = [item.name for item in fields(Problem) if item.default is MISSING]


def read_problems(path: Path) -> list[Problem]:
    try:
        items = json.loads(decode(read_bytes(path)))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}, column {error.colno}: not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: not a JSON list of problems") from None
    if not isinstance(items, list) or not items:
        raise InputError(f"{path}: expected a JSON list with at least one problem")
    problems = []
    for position, item in enumerate(items):
        try:
            if not isinstance(item, dict):
                raise InputError("expected an object")
            if missing := [key for key in _KEYS if key not in item]:
                raise InputError(f"missing {', '.join(missing)}")
            problems.append(Problem(**{key: item[key] for key in _KEYS}))
        except InputError as error:
            raise InputError(f"{path}: problem {position} (counted from 0): {error}") from None
    return problems


def plan_record(solution: Solution, solve_time_s: float, fallback: bool) -> dict[str, Any]:
    return {
        "engine_on": solution.engine_on.tolist(),
        "engine_torque_nm": solution.engine_torque_nm.tolist(),
        "brake_torque_nm": solution.brake_torque_nm.tolist(),
        "speed_mps": solution.speed_mps.tolist(),
        "cost": solution.cost,
        "bound": solution.bound,
        "feasible": solution.feasible,
        "fallback": fallback or not solution.feasible,
        "solve_time_s": solve_time_s,
    }
