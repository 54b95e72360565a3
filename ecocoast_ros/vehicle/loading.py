"""Vehicle files."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from ecocoast_ros.errors import InputError
from ecocoast_ros.files import read_yaml, share_folder
from ecocoast_ros.schema import convert_all
from ecocoast_ros.vehicle.description import Vehicle
from ecocoast_ros.vehicle.fuel_fit import fit_fuel_table


def shipped_vehicles() -> dict[str, Path]:
    return {path.stem: path for path in sorted((share_folder() / "config" / "vehicles").glob("*.yaml"))}


def load_vehicle(source: str | Path = "suv") -> Vehicle:
    """A shipped vehicle by name, or one from a YAML file."""
    shipped = shipped_vehicles()
    path = shipped.get(str(source), Path(source))
    if not path.exists():
        raise InputError(f"{source}: no such vehicle file, and not one of {', '.join(shipped)}")
    values: dict[str, Any] = {"name": path.stem} | read_yaml(path)
    try:
        if "fuel_table" in values:
            if "fuel_coefficients" in values:
                raise InputError("give either fuel_coefficients or fuel_table")
            fit = fit_fuel_table(path.parent / str(values.pop("fuel_table")))
            values |= {"fuel_coefficients": fit.coefficients, "fuel_fit_error_percent": fit.error_percent}
        values = {"fuel_fit_error_percent": None} | convert_all(Vehicle, values)
        if missing := [item.name for item in fields(Vehicle) if item.name not in values]:
            raise InputError(f"missing {', '.join(missing)}")
        return Vehicle(**values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
