"""A job together with the user's files that it needs, for a worker that has none of them."""

import io
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ecocoast_ros.errors import EcoCoastError
from ecocoast_ros.files import read_bytes
from ecocoast_ros.settings import Settings
from ecocoast_ros.settings.custom import PREFIX
from ecocoast_ros.workers.base import Job
from ecocoast_ros.workers.luggage import CATALOGUES, names_file, own_modules
from ecocoast_ros.workers.process import portable


class Parcel:
    """Finds the settings wherever they are in the job. When called, it points them to copies of their files."""

    def __init__(self, job: Job, *, with_route: bool) -> None:
        self._settings: list[tuple[Settings, dict[str, str]]] = []  # each with its files, by parameter
        self._contents: dict[str, bytes] = {}
        self._modules: dict[str, tuple[Path, bytes]] = {}  # by name, the place on the import path and the source
        self._with_route = with_route
        written = io.BytesIO()
        pickler = pickle.Pickler(written)
        pickler.persistent_id = self._pack  # type: ignore[method-assign,assignment]
        pickler.dump(job)
        self._job = written.getvalue()

    def __call__(self) -> Any:
        with TemporaryDirectory(prefix="ecocoast-job-") as folder, self._importable(Path(folder, "modules")):
            copies = {
                path: str(_written(Path(folder, str(number), Path(path).name), content))
                for number, (path, content) in enumerate(self._contents.items())
            }
            moved = [
                settings.changed({name: copies[path] for name, path in files.items()}) if files else settings
                for settings, files in self._settings
            ]
            unpickler = pickle.Unpickler(io.BytesIO(self._job))
            unpickler.persistent_load = moved.__getitem__  # type: ignore[method-assign,assignment]
            try:
                return unpickler.load()()
            except EcoCoastError as error:
                text = str(error)
                for path, copy in copies.items():
                    text = text.replace(copy, path)
                raise portable(error, text) from None

    def _pack(self, settings: object) -> int | None:
        if not isinstance(settings, Settings):
            return None
        named = {
            "route": settings.route if self._with_route else None,
            "sequence": settings.sequence,
            "traffic": settings.traffic,
            "plant": settings.plant,
            "fmu.variables": settings.fmu.variables,
        } | {PREFIX + name: value for name, value in settings.custom.items()}
        # A file that is missing here is missing there too, and the drive says so.
        files = {
            name: str(path)
            for name, path in named.items()
            if names_file(name, path) and os.path.isfile(str(path))  # noqa: PTH113 (Path's raises on a long name)
        }
        self._contents |= {path: read_bytes(Path(path)) for path in files.values()}
        for parameter in CATALOGUES:
            for name, path in own_modules(parameter, getattr(settings, parameter)).items():
                depth = name.count(".") + 1 + (path.name == "__init__.py")
                self._modules[name] = Path(*path.parts[-depth:]), read_bytes(path)
        self._settings.append((settings, files))
        return len(self._settings) - 1

    @contextmanager
    def _importable(self, folder: Path) -> Iterator[None]:
        for place, source in self._modules.values():
            _written(folder / place, source)
        sys.path.insert(0, str(folder))
        try:
            yield
        finally:
            sys.path.remove(str(folder))
            sys.path_importer_cache.pop(str(folder), None)
            for name in self._modules:
                sys.modules.pop(name, None)  # a package would look for its modules in this job's folder


def _written(path: Path, content: bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path
