"""Vehicle files."""

from dataclasses import MISSING, fields
from pathlib import Path
from reprlib import repr as brief
from typing import Any

import numpy as np

from ecocoast_ros.errors import InputError
from ecocoast_ros.files import read_yaml, share_folder
from ecocoast_ros.schema import convert_all
from ecocoast_ros.vehicle.description import Vehicle
from ecocoast_ros.vehicle.fuel_fit import fit_four_terms
from ecocoast_ros.vehicle.fuel_map import in_lines
from ecocoast_ros.vehicle.tables import read_engine_curves, read_fuel_table, refuse_foreign_vehicle

_TABLES = ("fuel_table", "engine_curves")


def shipped_vehicles() -> dict[str, Path]:
    return {path.stem: path for path in sorted((share_folder() / "config" / "vehicles").glob("*.yaml"))}


def load_vehicle(source: str | Path = "suv") -> Vehicle:
    """A shipped vehicle by name, or one from a YAML file."""
    shipped = shipped_vehicles()
    path = shipped.get(str(source), Path(source))
    if not path.exists():
        raise InputError(f"{source}: no such vehicle file, and not one of {', '.join(shipped)}")
    refuse_foreign_vehicle(path)
    values: dict[str, Any] = {"name": path.stem} | read_yaml(path)
    try:
        if "fuel_table" in values and "fuel_coefficients" in values:
            raise InputError("give either fuel_coefficients or fuel_table")
        files = {name: _beside(path, name, values.pop(name)) for name in _TABLES if name in values}
        values = convert_all(Vehicle, values, also_known=_TABLES)
        needed = [item.name for item in fields(Vehicle) if item.default is MISSING]
        if missing := [name for name in needed if name not in values and name != "fuel_coefficients"]:
            raise InputError(f"missing {', '.join(missing)}")
        if "fuel_table" not in files and "fuel_coefficients" not in values:
            raise InputError("missing fuel_coefficients, or else fuel_table")
        notes: list[str] = []
        if "fuel_table" in files:
            values |= _fuel_table(files["fuel_table"], values["fuel_density_g_l"], notes)
        if "engine_curves" in files:
            values |= _engine_curves(files["engine_curves"], notes)
        values.setdefault("engine_notes", "; ".join(notes) or None)
        return Vehicle(**values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _beside(path: Path, key: str, name: object) -> Path:
    if not isinstance(name, str):
        raise InputError(f"{key}: expected a file's name, not {brief(name)}")
    return path.parent / name


def _fuel_table(path: Path, density_g_l: float, notes: list[str]) -> dict[str, Any]:
    """The points go into the vehicle, so that a run's configuration needs no other file."""
    points = read_fuel_table(path, density_g_l=density_g_l)
    notes += (f"{path.name}: {note}" for note in points.notes)
    try:
        rows = in_lines(points.rpm, points.torque_nm, points.fuel_g_s)
        fit = fit_four_terms(rows)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return {
        "fuel_points": rows.ravel().tolist(),
        "fuel_coefficients": fit.coefficients,
        "fuel_fit_error_percent": fit.error_percent,
    }


def _engine_curves(path: Path, notes: list[str]) -> dict[str, Any]:
    curves = read_engine_curves(path)
    notes += (f"{path.name}: {note}" for note in curves.notes)
    torques = {"motoring_points": curves.motoring_nm, "full_load_points": curves.full_load_nm}
    return {name: np.column_stack((curves.rpm, nm)).ravel().tolist() for name, nm in torques.items() if nm is not None}
