"""The measured Wuhan road. It has no licence, so it is fetched from its author and not shipped."""

import hashlib
import io
import os
from pathlib import Path

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import new_file, read_bytes

FETCH_COMMAND = "ecocoast route fetch wuhan"
CREDIT = "measured by Yan et al. (arXiv:2111.07377), from github.com/YANYongjun1993/BBSQP"
RELEASE_URL = (
    "https://raw.githubusercontent.com/YANYongjun1993/BBSQP/"
    "956ac0e697099b3609baef48acf1b528f8e566b1/DP/DP_YOYA_Wuhan/tracking/"
)
SHA256 = {
    "dist100.mat": "07c72910c5e947f16f260ed8036b48ac779efd62c0358febe21f23cd8c071965",
    "slope.mat": "f565337f02565b80c478e53ab368d2976619a46062cec71c4796bf5656f7164c",
    "speed_time1.mat": "cc93c6dc41468114a92376fa2759c03ed919c02c81d74e6772af27f6e45ba146",
}
_MAX_BYTES = 5_000_000
_TIMEOUT_S = 30.0
_STEP_M = 5.0


def wuhan_path() -> Path:
    """Where the fetched road is kept."""
    folder = Path(os.environ.get("XDG_DATA_HOME", ""))
    # The XDG specification says to ignore an empty or relative value.
    return (folder if folder.is_absolute() else Path.home() / ".local" / "share") / "ecocoast" / "wuhan.csv"


def fetch_wuhan(folder: str | Path | None = None) -> Path:
    """Download the author's three files, or take them from a folder, and keep them as the route `wuhan`.

    A road that was fetched before is left as it is.
    """
    path = wuhan_path()
    if path.is_file() and folder is None:
        return path
    rows = _convert(*(_variable(name, folder) for name in SHA256))
    if not path.is_file():
        with new_file(path) as file:
            file.write("distance_m,grade,reference_speed_mps\n")
            np.savetxt(file, rows, fmt="%.0f,%.7f,%.4f")
    return path


def _variable(name: str, folder: str | Path | None) -> Floats:
    from scipy.io import loadmat

    origin = RELEASE_URL + name if folder is None else str(Path(folder, name))
    data = _download(origin) if folder is None else read_bytes(Path(origin), _MAX_BYTES)
    if hashlib.sha256(data).hexdigest() != SHA256[name]:
        raise InputError(f"{origin}: not the published file: its SHA-256 should be {SHA256[name]}")
    return np.asarray(loadmat(io.BytesIO(data))[name.removesuffix(".mat")], dtype=float).squeeze()


def _download(url: str) -> bytes:
    from http.client import HTTPException
    from urllib.error import URLError
    from urllib.request import urlopen

    try:
        with urlopen(url, timeout=_TIMEOUT_S) as response:
            data: bytes = response.read(_MAX_BYTES)
            if not response.length or len(data) == _MAX_BYTES:
                return data
            cause = "the connection was cut"
    except HTTPException:
        cause = "the connection was cut"
    except OSError as error:
        cause = str(error.reason if type(error) is URLError else error)
    raise InputError(f"{url}: cannot download: {cause}; try again, or copy the three files to a folder and use --from")


def _convert(position_m: Floats, slope_rad: Floats, drive: Floats) -> Floats:
    time_s, speed_mps = drive[:, 0], drive[:, 1] / 3.6
    driven_m = np.concatenate(([0.0], np.cumsum(np.diff(time_s) * (speed_mps[1:] + speed_mps[:-1]) / 2)))
    distance_m = np.arange(position_m[0], position_m[-1] + _STEP_M, _STEP_M)
    piece = np.searchsorted(position_m, distance_m, side="right") - 1
    return np.column_stack((distance_m, np.tan(slope_rad[piece]), np.interp(distance_m, driven_m, speed_mps)))
