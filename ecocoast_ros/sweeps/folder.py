"""A sweep's folder: one sweep at a time, and only the same sweep goes on in it."""

import fcntl
import hashlib
import json
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from ecocoast_ros import __version__
from ecocoast_ros.errors import EcoCoastError, InputError, OutputError
from ecocoast_ros.files import new_file, read_bytes, refuse_used
from ecocoast_ros.routes import default_route
from ecocoast_ros.sweeps.plan import Choice, Plan
from ecocoast_ros.sweeps.results import ResultsFile
from ecocoast_ros.vehicle import Vehicle
from ecocoast_ros.workers.luggage import CATALOGUES, names_file, own_modules

RECORD, RESULTS, SAVINGS, REPORT = "sweep.json", "results.csv", "savings.csv", "report.html"
Record = dict[str, Any]  # what sweep.json holds
_FORMAT = 1


def check_folder(folder: Path, resume: bool) -> None:
    """Before anything starts. A folder that holds nothing can be resumed too, so a batch job needs one command."""
    try:
        if not (folder / RECORD).is_file():
            if resume:
                _remove_drafts(folder)
            refuse_used(folder)
        elif not resume:
            raise OutputError(f"{folder}: already holds a sweep; add --resume to go on with it, or choose a new folder")
    except OSError as error:
        raise OutputError(f"{folder}: {error.strerror}") from None


def record_of(plan: Plan, vehicle: Callable[[str], Vehicle]) -> Record:
    """All that the results depend on. Files count by their content, so a sweep may move with them."""
    contents = {
        _entry(name, choice): digest
        for name, choices in plan.all_choices().items()
        for choice in choices
        if (digest := _digest(name, choice.value, vehicle))
    }
    base = {name: choice.label for name, choice in plan.base.items()}
    if any(choice.value is None for choice in plan.all_choices().get("route", [Choice("", None)])):
        base["route"] = default_route()
    vary = {name: [choice.label for choice in choices] for name, choices in plan.vary.items()}
    return {"format": _FORMAT, "version": __version__, "base": base, "vary": vary, "contents": contents}


@contextmanager
def opened(folder: Path, plan: Plan, record: Record) -> Iterator[ResultsFile]:
    with _locked(folder):
        changed = _changed_files(folder, record) if (folder / RECORD).exists() else None
        if changed is None:
            _write_record(folder, record)
        with closing(ResultsFile(folder / RESULTS, plan)) as results:
            if changed:
                _refuse_mixing(folder, plan, results, changed)
            _remove_drafts(folder)
            for name in (SAVINGS, REPORT):  # they are made anew from the results
                (folder / name).unlink(missing_ok=True)
            results.tidy()
            if changed:
                _write_record(folder, record)
            yield results


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # not every network's file system has locks
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise OutputError(f"{folder}: another sweep is writing there") from None
        yield
    finally:
        os.close(descriptor)


def _write_record(folder: Path, record: Record) -> None:
    draft = folder / f".{RECORD}.partial"
    with new_file(draft) as file:
        file.write(json.dumps(record, indent=2) + "\n")
    draft.replace(folder / RECORD)


def _remove_drafts(folder: Path) -> None:
    for name in (RECORD, RESULTS, SAVINGS, REPORT):
        for draft in folder.glob(f".*{name}*.partial"):
            draft.unlink()


def _changed_files(folder: Path, record: Record) -> set[str]:
    """Any other change is refused."""
    try:
        stored = json.loads(read_bytes(folder / RECORD))
        if stored["version"] != record["version"]:
            raise _other_sweep(folder, f"it began with version {stored['version']}")
        for section in ("base", "vary"):
            if names := _differing(stored[section], record[section]):
                raise _other_sweep(folder, f"{section}: {min(names)} has changed")
        if list(stored["vary"]) != list(record["vary"]):
            raise _other_sweep(folder, "the order under vary has changed")
        return _differing(stored["contents"], record["contents"])
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{folder / RECORD}: not as 'ecocoast sweep' writes it") from None


def _differing(before: dict[str, Any], now: dict[str, Any]) -> set[str]:
    return {name for name in before.keys() | now.keys() if before.get(name) != now.get(name)}


def _refuse_mixing(folder: Path, plan: Plan, results: ResultsFile, changed: set[str]) -> None:
    """A file that no kept row depends on may change: that is how a broken one is mended."""
    for number in range(len(plan)):
        if number in results and (used := changed & {_entry(*each) for each in plan.choices(number).items()}):
            raise _other_sweep(folder, f"the content of {min(used)} has changed")


def _other_sweep(folder: Path, difference: str) -> InputError:
    return InputError(f"{folder}: cannot resume, because {difference}; restore it, or choose a new folder")


def _entry(name: str, choice: Choice) -> str:
    return f"{name} {choice.label}"


def _digest(name: str, value: Any, vehicle: Callable[[str], Vehicle]) -> str | None:
    """None for what has no content, or none that can be read. Its drives will say why."""
    with suppress(EcoCoastError):
        if name == "vehicle":
            return hashlib.sha256(repr(vehicle(value)).encode()).hexdigest()
        if names_file(name, value):
            return hashlib.sha256(read_bytes(Path(value))).hexdigest() if os.path.isfile(value) else None  # noqa: PTH113
        if name in CATALOGUES and (modules := own_modules(name, value)):
            return hashlib.sha256(b"".join(map(read_bytes, modules.values()))).hexdigest()
    return None
