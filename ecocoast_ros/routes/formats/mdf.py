"""ASAM MDF: a measurement's channels, on one time axis."""

import gc
import io
import logging
import re
import sys
from dataclasses import replace
from typing import Any

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.cells import quoted
from ecocoast_ros.core.rows import listed
from ecocoast_ros.errors import InputError, suggestion
from ecocoast_ros.files import MAX_FILE_BYTES
from ecocoast_ros.routes.columns.headers import UNITS_OF, Heading, parse_mapping, recognise, unit_named
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import Table, check_size, lacking, way_on

MDF_MAGIC = (b"MDF     ", b"UnFinMF ")
_MAX_UNPACKED_BYTES = 4 * MAX_FILE_BYTES  # of the groups that are read

_Samples = tuple[Floats, Floats]  # times and values


def read_mdf(data: bytes, options: ReadOptions) -> Table:
    try:
        from asammdf import MDF
    except ImportError:
        raise InputError("an MDF file, which needs the extra mdf: pip install 'ecocoast_ros[mdf]'") from None
    settings: dict[str, Any] = {"process_bus_logging": False}  # embedded DBC files are not to be run over the frames
    logging.getLogger("asammdf").disabled = True  # it logs a traceback with each error that it raises
    hook = sys.unraisablehook
    try:
        with MDF(io.BytesIO(data), **settings) as measurement:
            return _joined(_read_channels(measurement, options))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # asammdf passes on whatever a damaged block makes it raise
        cause, sys.unraisablehook = quoted(str(error)), lambda _: None  # its half-made reader fails again when freed
    gc.collect()
    sys.unraisablehook = hook
    raise InputError(f"not a readable MDF file: {cause}")


def _read_channels(measurement: Any, options: ReadOptions) -> dict[str, tuple[Heading, _Samples]]:
    mapping, names = parse_mapping(options.columns), list(measurement.channels_db)
    found = {}
    for quantity in UNITS_OF:
        wish = mapping.get(quantity)
        if quantity == "time" or (wish or "").lower() == "none" or (quantity == "grade" and options.flat):
            continue
        candidates = _candidates(names, quantity, wish)
        if wish and not candidates:
            raise InputError(f"--columns: no channel {quoted(wish)} among {listed(names)}{suggestion(wish, names)}")
        for heading in candidates:
            if channel := _read_channel(measurement, heading):
                found[quantity] = channel
                if channel[1][1].any():  # a dead sensor is taken only if there is no other
                    break
    if lack := lacking({"time", *found}, options.flat):
        if any(name.startswith("CAN_DataFrame") for name in names):
            raise InputError("an MDF file of raw CAN frames; `ecocoast can replay` reads those, with their DBC file")
        raise InputError(
            f"no channel for {lack} among {listed(names)}; name it with --columns QUANTITY=CHANNEL{way_on(lack)}"
        )
    return found


def _candidates(names: list[str], quantity: str, wish: str | None) -> list[Heading]:
    found = []
    for name in names:
        # Tools put the bus and the message before a signal's name, or the device behind it.
        short = re.split(r"[.:/]", name.partition("\\")[0])[-1]
        heading = recognise(0, name) or recognise(0, short)
        own = heading if heading and heading.quantity == quantity else None
        if wish.lower() in (name.lower(), short.lower()) if wish else own:
            found.append(replace(own or Heading(0, name, quantity), text=name))
    return sorted(found, key=lambda heading: heading.rank)


def _read_channel(measurement: Any, heading: Heading) -> tuple[Heading, _Samples] | None:
    for group, index in measurement.channels_db[heading.text]:
        records = measurement.groups[group].channel_group
        check_size(records.cycles_nr)
        if records.cycles_nr * records.samples_byte_nr > _MAX_UNPACKED_BYTES:
            raise InputError(
                f"the group of {quoted(heading.text)} passes the limit of {_MAX_UNPACKED_BYTES / 1e9:g} GB"
            )
        signal = measurement.get(group=group, index=index)
        if signal.samples.dtype.kind not in "iuf":  # a table of texts for "error" and "not available"
            signal = signal.physical(ignore_value2text_conversions=True)
        if signal.samples.dtype.kind in "iuf" and signal.samples.ndim == 1 and len(signal) > 1:
            unit = unit_named(signal.unit, heading.quantity) if signal.unit else None
            samples = np.array(signal.timestamps, float), np.array(signal.samples, float)
            return replace(heading, unit=unit or heading.unit or signal.unit or None), samples
    return None


def _joined(channels: dict[str, tuple[Heading, _Samples]]) -> Table:
    """A row for each instant at which the positions, speeds or distances have a sample."""
    axes = [channels[quantity][1][0] for quantity in ("latitude", "speed", "distance") if quantity in channels]
    time_s = np.unique(np.concatenate(axes))
    time_s = time_s[np.isfinite(time_s)]
    check_size(len(time_s))
    table = Table({"time": Heading(0, "time", "time", "s")}, {"time": time_s}, np.arange(1, len(time_s) + 1))
    table.counts = "sample"
    table.notes.append(f"an MDF file, {len(time_s):,} samples")
    for quantity, (heading, (own_s, values)) in channels.items():
        # A value goes to the nearest row and is not interpolated, so that gaps and wild values stay what they are.
        known = np.isfinite(own_s)
        own_s, values = own_s[known], values[known]
        targets_s = channels["latitude"][1][0] if quantity == "longitude" and "latitude" in channels else time_s
        column = np.full_like(time_s, np.nan)
        column[_nearest(time_s, targets_s[_nearest(targets_s, own_s)])] = values
        table.headings[quantity], table.values[quantity] = heading, column
    return table


def _nearest(axis_s: Floats, times_s: Floats) -> np.ndarray:
    return np.searchsorted((axis_s[1:] + axis_s[:-1]) / 2, times_s)
