"""The fuel model's coefficients from a measured table."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecocoast_ros.errors import InputError
from ecocoast_ros.files import decode, read_bytes
from ecocoast_ros.schema import number

# For each quantity: words of its header, and the factor of each unit to 1000 rpm, Nm and g/s.
_COLUMNS = {
    "fuel rate": ("fuel", {"g_s": 1.0, "gps": 1.0, "g_h": 1 / 3600, "kg_h": 1 / 3.6}),
    "torque": ("torque", {"nm": 1.0}),
    "engine speed": ("speed|rpm", {"rpm": 1e-3, "1_min": 1e-3, "rad_s": 0.03 / np.pi}),
}
_WORST_FIT = 0.5
_PLAUSIBLE_G_PER_KWH = (50.0, 5000.0)
_EXAMPLE = "engine_speed_rpm,torque_nm,fuel_g_s"


class FuelFit(NamedTuple):
    coefficients: tuple[float, ...]
    error_percent: float  # rms, over the mean rate


def fit_fuel_table(path: Path) -> FuelFit:
    """Least squares without negative coefficients, which keeps the fuel rate rising and convex in torque."""
    from scipy.optimize import nnls

    rate, torque, n, lines = _read(path).T
    # Rows of a motored engine say nothing about the fuelled one.
    rate, torque, n, lines = (column[torque >= 0] for column in (rate, torque, n, lines))
    terms = np.column_stack((np.ones_like(n), n * torque, n * n * torque, n * torque * torque))
    scale = np.abs(terms).max(axis=0, initial=1e-300)
    if len(rate) < 6 or np.linalg.matrix_rank(terms / scale) < 4 or not rate.any():
        raise InputError(f"{path}: too few points for a fit; measure at least two speeds at three torques each")
    coefficients = nnls(terms / scale, rate)[0] / scale
    misses = terms @ coefficients - rate
    error = np.sqrt(np.mean(misses**2)) / rate.mean()
    if error > _WORST_FIT or not coefficients[1:].any():
        raise InputError(
            f"{path}: no fuel rate that rises with torque fits (rms error {error:.0%});"
            f" line {lines[np.abs(misses).argmax()]:.0f} is furthest off"
        )
    grams_per_kwh = 3600 * rate.sum() / (n * torque * np.pi / 30).sum()
    if not _PLAUSIBLE_G_PER_KWH[0] < grams_per_kwh < _PLAUSIBLE_G_PER_KWH[1]:
        raise InputError(f"{path}: no engine uses {grams_per_kwh:.3g} g/kWh; check the units in the header")
    return FuelFit(tuple(coefficients.tolist()), float(100 * error))


def _read(path: Path) -> np.ndarray:
    """Rows of the three quantities and the line."""
    lines = decode(read_bytes(path, 20_000_000)).splitlines()
    start = next(
        (k for k, line in enumerate(lines) if all(re.search(w, line.lower()) for w, _ in _COLUMNS.values())), None
    )
    if start is None:
        raise InputError(f"{path}: no header with engine speed, torque and fuel rate, such as {_EXAMPLE}")
    delimiter = max(",;\t", key=lines[start].count)
    try:
        header, *rows = csv.reader(lines[start:], delimiter=delimiter)
    except csv.Error as error:
        raise InputError(f"{path}: not a CSV table: {error}") from None
    names = [re.sub(r"[^a-z0-9]+", "_", cell.lower()).strip("_").replace("_per_", "_") for cell in header]
    columns = [_column(f"{path}: line {start + 1}", names, quantity) for quantity in _COLUMNS]
    table = []
    for line, row in enumerate(rows, start + 2):
        if any(cell.strip() for cell in row) and row != header and not row[0].lstrip().startswith("#"):
            if len(row) < len(header) or any(cell.strip() for cell in row[len(header) :]):
                raise InputError(f"{path}: line {line}: has {len(row)} cells, but the header has {len(header)}")
            cells = [cell if delimiter == "," else cell.replace(",", ".") for cell in row]
            values = [
                factor * number(f"{path}: line {line}: {header[k]}", cells[k], -1e5 if quantity == "torque" else 0, 1e6)
                for quantity, (k, factor) in zip(_COLUMNS, columns, strict=True)
            ]
            table.append([*values, line])
    return np.array(table).reshape(-1, 4)


def _column(place: str, names: list[str], quantity: str) -> tuple[int, float]:
    word, units = _COLUMNS[quantity]
    found = [
        (k, factor)
        for k, name in enumerate(names)
        for unit, factor in units.items()
        if re.search(word, name) and f"_{name}".endswith(f"_{unit}")
    ]
    if len(found) != 1:
        wanted = f"one column of {quantity} whose name ends in {' or '.join(units)}"
        raise InputError(f"{place}: expected {wanted}; it has {', '.join(names)}")
    return found[0]
