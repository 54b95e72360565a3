"""Recognises other simulators' vehicle files, so that a refusal can say what was given and what to do."""

import re
from pathlib import Path

from ecocoast_ros.errors import InputError
from ecocoast_ros.files import decode, read_bytes

_VECTO_JSON = {
    "vehicle (.vveh)": "CurbWeight|VehCat",
    "job (.vecto)": "VehicleFile|EngineFile",
    "engine (.veng)": "FuelMap|IdlingSpeed",
    "gearbox (.vgbx)": "Gears",
}
_VECTO_XML = re.compile(r"urn:tugraz:ivt:Vecto|<(\w+:)?Vecto(Input|Component|Output)|<(\w+:)?FuelConsumptionMap\b")
# Versions 1 and 2 have flat keys or columns, in camel case and then with underscores. Version 3 nests them.
_FASTSIM = (r"\b(veh_?pt_?type|pt_type)\b", r"\b(drag_?coef|wheel_?rr_?coef)\b")
_ADVICE = {
    "VECTO": "Its fuel map (.vmap) and curves (.vfld) can be named as they are, as fuel_table and engine_curves",
    "FASTSim": "It has an efficiency over power, whereas fuel_table needs fuel over engine speed and torque",
}


def foreign_kind(text: str) -> str | None:
    """Such as 'a VECTO engine (.veng)', by content."""
    start = text.lstrip()[:1]
    if start == "<" and _VECTO_XML.search(text):
        return "a VECTO XML file"
    if start == "{" and '"Header"' in text and '"Body"' in text:
        kinds = (kind for kind, keys in _VECTO_JSON.items() if re.search(f'"({keys})"', text))
        return f"a VECTO {next(kinds, 'file')}"
    uncommented = re.sub("#.*", "", text)
    if all(re.search(keys, uncommented, re.I) for keys in _FASTSIM):
        return "a FASTSim vehicle"
    return None


def refuse_foreign_vehicle(path: Path) -> None:
    kind = foreign_kind(decode(read_bytes(path, 20_000_000)))
    for simulator, advice in _ADVICE.items():
        if kind and simulator in kind:
            raise InputError(
                f"{path}: this is {kind}, not an EcoCoast vehicle. Copy a shipped vehicle's file, as docs/vehicles.md"
                f" describes, and enter its figures there. {advice}"
            )
