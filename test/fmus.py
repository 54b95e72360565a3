"""FMUs as other tools would write them, around plugins/strict_fmu.c."""

import re
import subprocess
import sys
import tempfile
import zipfile
from functools import cache
from pathlib import Path

import fmpy
import yaml
from fmpy.fmi2 import FMU2Slave
from fmpy.fmi3 import FMU3Slave

EXAMPLES = Path(__file__).parents[1] / "examples"
FAULTS = ("none", "fails", "nan_speed", "nan_fuel", "ends", "fatal", "no_start", "runs_away")
_INPUTS = ("engine_on", "engine_torque_nm", "brake_torque_nm", "grade", "gear")
_OUTPUTS = ("speed_mps", "fuel_rate_g_s")
_PARAMETERS = ("start_speed_mps", "mass_kg", "lag_s", "fault", "fault_at_s", "own_step_s")
_PARAMETERS += ("per_mps", "per_nm", "per_grade", "per_g_s", "creep_mps")
_LETTERS = {"Real": "R", "Float64": "R", "Float32": "F", "Integer": "I", "Int32": "I", "UInt8": "U", "Boolean": "B"}


def compiled(source, *more):
    with tempfile.TemporaryDirectory() as folder:
        command = [
            "cc",
            "-shared",
            "-fPIC",
            f"-I{EXAMPLES / 'fmu'}",
            "-xc",
            "-",
            *more,
            "-o",
            f"{folder}/car.so",
            "-lm",
        ]
        subprocess.run(command, input=source, text=True, check=True)
        return Path(folder, "car.so").read_bytes()


@cache
def _binary():
    """With a failing stub for each function that FMPy wants exported."""
    names = {name for kind in (FMU2Slave, FMU3Slave) for name in dir(kind) if re.match("fmi[23]", name)}
    stubs = "".join(f"__attribute__((weak)) int {name}(void) {{ return 3; }}\n" for name in sorted(names))
    return compiled(stubs, Path(__file__).parent / "plugins" / "strict_fmu.c")


def write_fmu(path, version=2, *, interface="", extra="", edit=lambda xml: xml, platform=None, binary=None, **changes):
    """`changes` has, by our name, None to leave a variable out, or its other name, type, unit or causality."""
    lines, token = [], ""
    for reference, ours in enumerate((*_INPUTS, *_OUTPUTS, *_PARAMETERS)):
        usual = {"engine_on": "Boolean", "gear": "Integer" if version == 2 else "Int32"}
        causality = "input" if ours in _INPUTS else "output" if ours in _OUTPUTS else "parameter"
        variable = {
            "name": ours,
            "type": usual.get(ours, "Real" if version == 2 else "Float64"),
            "causality": causality,
        }
        variable |= changes.get(ours) or {}
        token += _LETTERS.get(variable["type"], "I" if version == 2 else "L")
        if changes.get(ours, True):
            lines.append(_variable(version, reference, **variable))
    xml = (
        f'<fmiModelDescription fmiVersion="{version}.0" modelName="car" guid="{token}" instantiationToken="{token}">'
        f'<CoSimulation modelIdentifier="car" {interface}/>{extra}'
        f"<ModelVariables>{''.join(lines)}</ModelVariables><ModelStructure/></fmiModelDescription>"
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("modelDescription.xml", edit(xml))
        folder = platform or (fmpy.platform if version == 2 else fmpy.platform_tuple)
        archive.writestr(f"binaries/{folder}/car.{'dll' if 'win' in folder else 'so'}", binary or _binary())
    return str(path)


def _variable(version, reference, name, type, causality, unit=None, inside=""):
    variability = "fixed" if causality == "parameter" else "discrete"
    common = f'name="{name}" valueReference="{reference}" causality="{causality}" variability="{variability}"'
    unit = f' unit="{unit}"' if unit else ""
    if version == 2:
        return f"<ScalarVariable {common}><{type}{unit}/></ScalarVariable>"
    return f"<{type} {common}{unit}>{inside}</{type}>"


def write_variables(folder, entries=None, **parameters):
    if "fault" in parameters:
        parameters["fault"] = FAULTS.index(parameters["fault"])
    path = folder / "variables.yaml"
    path.write_text(yaml.safe_dump({"parameters": parameters, **(entries or {})}))
    return str(path)


def build_example(folder):
    subprocess.run([sys.executable, EXAMPLES / "fmu" / "build.py", folder / "car.fmu"], check=True)
    return str(folder / "car.fmu")


def install_example(folder):
    """Offline, and into a folder of its own."""
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--disable-pip-version-check"]
    command = [sys.executable, "-m", "pip", "install", "--quiet", *offline, "--target", folder, EXAMPLES / "steady"]
    subprocess.run(command, check=True)
    return folder
