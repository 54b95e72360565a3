"""python build.py car.fmu: compiles the example with `cc`, and packs it as an FMU."""

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import fmpy

SOURCES = Path(__file__).parent
FMI_HEADERS = Path(fmpy.__file__).parent / "c-code"


def build(fmu: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        binary = Path(folder, "car.so")
        compiler = ["cc", "-shared", "-fPIC", "-O2", f"-I{FMI_HEADERS}"]
        subprocess.run([*compiler, str(SOURCES / "fmi2.c"), "-o", str(binary), "-lm"], check=True)
        with zipfile.ZipFile(fmu, "x", zipfile.ZIP_DEFLATED) as archive:
            archive.write(SOURCES / "modelDescription.xml", "modelDescription.xml")
            archive.write(binary, f"binaries/{fmpy.platform}/car.so")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        build(Path(sys.argv[1]))
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"build.py: {error}")
