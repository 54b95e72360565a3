"""What an FMU's file says about itself. Nothing here runs its code."""

import zipfile
import zlib
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ecocoast_ros.errors import InputError

_DESCRIPTION = "modelDescription.xml"
_MAX_UNPACKED_BYTES = 4_000_000_000
_MAX_DESCRIPTION_BYTES = 200_000_000
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


@dataclass(frozen=True)
class Archive:
    """A co-simulation FMU with a binary for this machine."""

    path: Path
    description: Any  # FMPy's

    @property
    def is_fmi2(self) -> bool:
        return bool(self.description.fmiVersion.startswith("2."))

    @property
    def binary(self) -> str:
        import fmpy

        platform = fmpy.platform if self.is_fmi2 else fmpy.platform_tuple
        return f"binaries/{platform}/{self.description.coSimulation.modelIdentifier}{fmpy.sharedLibraryExtension}"

    @property
    def fixed_step_s(self) -> float | None:
        """FMI 2 has no word for it, so tools state it as the default step of an FMU that cannot vary its step."""
        interface, experiment = self.description.coSimulation, self.description.defaultExperiment
        stated = getattr(interface, "fixedInternalStepSize", None)
        if not stated and experiment and not interface.canHandleVariableCommunicationStepSize:
            stated = experiment.stepSize
        try:
            return float(stated) if stated and float(stated) > 0 else None
        except ValueError:
            raise InputError(f"{self.path}: {_DESCRIPTION}: its step size '{stated}' is not a number") from None

    def unpack(self, folder: Path) -> None:
        try:
            with zipfile.ZipFile(self.path) as archive:
                archive.extractall(folder)
        except (OSError, *_DAMAGED) as error:
            raise InputError(f"{self.path}: cannot be unpacked: {error}") from None


def read_archive(path: Path) -> Archive:
    names = _member_names(path)
    if find_spec("fmpy") is None:
        raise InputError(f"{path}: an FMU needs FMPy; install it with: pip install 'ecocoast_ros[fmu]'")
    from fmpy import read_model_description

    try:
        # Many FMUs that run well break the schema in some detail.
        description = read_model_description(str(path), validate=False)
    except Exception as error:  # FMPy has no errors of its own
        raise InputError(f"{path}: {_DESCRIPTION} cannot be read: {error}") from None
    if not description.fmiVersion.startswith(("2.", "3.")):
        raise InputError(f"{path}: is for FMI {description.fmiVersion}; export it for FMI 2 or 3")
    if description.coSimulation is None:
        raise InputError(f"{path}: is not for co-simulation; export it as such, with its solver")
    archive = Archive(path, description)
    if archive.binary not in names:
        binaries = sorted(name for name in names if name.startswith("binaries/") and not name.endswith("/"))
        has = f"only {', '.join(binaries[:6])}" if binaries else "no binary at all"
        raise InputError(f"{path}: has no binary for this platform, which needs {archive.binary}; it has {has}")
    return archive


def _member_names(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {member.filename: member.file_size for member in archive.infolist()}
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (*_DAMAGED, ValueError):
        raise InputError(f"{path}: not an FMU, which is a ZIP archive") from None
    if _DESCRIPTION not in sizes:
        raise InputError(f"{path}: not an FMU: the archive has no {_DESCRIPTION} at its top")
    if sum(sizes.values()) > _MAX_UNPACKED_BYTES or sizes[_DESCRIPTION] > _MAX_DESCRIPTION_BYTES:
        raise InputError(f"{path}: too large when unpacked, at {sum(sizes.values()) / 1e6:.0f} MB")
    return list(sizes)
