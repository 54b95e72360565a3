"""A running FMU, with FMI 2 and 3 behind the same few calls."""

import shutil
import tempfile
import weakref
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import chdir, suppress
from ctypes import byref
from functools import cache
from pathlib import Path
from typing import Any

from ecocoast_ros.errors import InputError
from ecocoast_ros.plants.fmu_archive import Archive
from ecocoast_ros.plants.fmu_variables import Port

_WARNING, _ERROR, _FATAL = 1, 3, 4  # FMI's statuses
# One for the process, as FMPy's proxy for FMI 2's formatted messages can serve only one callback.
_complaints: deque[str] = deque(maxlen=3)


class CallFailed(Exception):
    """The text has the call, and what the FMU logged about it."""


class Instance:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._status = archive, 0
        self._initialised = False
        folder = Path(tempfile.mkdtemp(prefix="ecocoast-fmu-"))
        self._remove_folder = weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        try:
            archive.unpack(folder)
            self._fmu = _instantiate(archive, folder)
        except InputError:
            self._remove_folder()
            raise

    def initialise(self, parameters: Mapping[Port, float], inputs: Mapping[Port, float]) -> None:
        self.write(parameters)
        if self._archive.is_fmi2:
            self._call(self._fmu.setupExperiment)
        self._call(self._fmu.enterInitializationMode)
        self.write(inputs)
        self._call(self._fmu.exitInitializationMode)
        self._initialised = True

    def write(self, values: Mapping[Port, float]) -> None:
        for port, value in values.items():
            self._call(self._accessor("set", port), [port.reference], [port.theirs(value)])

    def read(self, port: Port) -> float:
        return float(self._call(self._accessor("get", port), [port.reference])[0]) * port.factor

    def step(self, time_s: float, seconds: float) -> None:
        outcome = self._call(self._fmu.doStep, time_s, seconds)
        if self._archive.is_fmi2:
            return
        _event, terminates, _early, _reached_s = outcome
        if terminates:
            raise CallFailed(_with_complaints("it asked to end the simulation"))

    def close(self) -> None:
        """FMI allows only freeing after an error, and no call at all after a fatal one."""
        if not self._remove_folder.alive:
            return
        if self._initialised and self._status < _ERROR:
            with suppress(CallFailed):
                self._call(self._fmu.terminate)
        if self._status < _FATAL:
            self._fmu.freeInstance()
        self._remove_folder()

    def _accessor(self, verb: str, port: Port) -> Any:
        whole = "Integer" if self._archive.is_fmi2 else "Int64"
        return getattr(self._fmu, verb + (whole if port.type == "Enumeration" else port.type))

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        _complaints.clear()
        try:
            return function(*arguments)
        except Exception as error:  # FMPy's own class is not the same in all of its versions
            self._status = getattr(error, "status", _ERROR)
            raise CallFailed(_with_complaints(str(error).rstrip("."))) from None


def _instantiate(archive: Archive, folder: Path) -> Any:
    from fmpy.fmi2 import FMU2Slave
    from fmpy.fmi3 import FMU3Slave

    description, kind = archive.description, FMU2Slave if archive.is_fmi2 else FMU3Slave
    try:
        # FMPy goes to the binary's folder, and stays there if the binary does not load.
        with chdir(Path.cwd()):
            fmu = kind(
                guid=description.guid or "",
                modelIdentifier=description.coSimulation.modelIdentifier,
                unzipDirectory=str(folder),
            )
    except Exception as error:
        cause = str(error.__context__ or error).replace(f"{folder / archive.binary}: ", "")
        raise InputError(f"{archive.path}: {archive.binary} does not load on this platform: {cause}") from None
    _complaints.clear()
    try:
        fmu.instantiate(**({"callbacks": _fmi2_callbacks()} if archive.is_fmi2 else {"logMessage": _log}))
    except Exception:
        raise InputError(_with_complaints(f"{archive.path}: it refused to be instantiated")) from None
    return fmu


@cache
def _fmi2_callbacks() -> Any:
    from fmpy import calloc, fmi2, free

    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(_log)
    callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(calloc)
    callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(free)
    with suppress(OSError):  # FMPy has no proxy for some processors; the messages then keep their placeholders
        from fmpy.logging import addLoggerProxy

        addLoggerProxy(byref(callbacks))
    return callbacks


def _log(*arguments: Any) -> None:
    *_, status, _category, message = arguments
    if status >= _WARNING and message:
        _complaints.append(" ".join(message.decode(errors="replace").split()))


def _with_complaints(text: str) -> str:
    return f"{text}: {'; '.join(_complaints)}" if _complaints else text
