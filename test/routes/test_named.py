"""The generated roads, our own format, and fetching the Wuhan road."""

import hashlib
import io
import socket
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from ecocoast_ros.errors import InputError, OutputError
from ecocoast_ros.routes import DEFAULT_NOTICE, Route, default_route, fetch_wuhan, load_route, write_route, wuhan
from ecocoast_ros.vehicle import load_vehicle


@pytest.mark.parametrize("name", ["wuhan-like", "chongqing-like", "hill"])
def test_the_suv_drives_generated_roads_in_top_gear(name):
    route, suv = load_route(name), load_vehicle("suv")
    assert (route.name, route.generated) == (name, True)
    assert np.array_equal(route.grade, load_route(name).grade)
    reference = route.reference_speed_mps
    assert 50 / 3.6 < reference.min() <= reference.max() < 90 / 3.6
    gearing = suv.gear_ratios[-1] * suv.final_drive_ratio / suv.wheel_radius_m
    drive_n = suv.max_engine_torque_nm * suv.driveline_efficiency * gearing
    speed = reference[0]
    for step_m, grade, wish in zip(np.diff(route.distance_m), route.grade, reference[1:], strict=False):
        road_n = suv.mass_kg * suv.gravity_mps2 * (grade + suv.rolling_coefficient)
        air_n = suv.drag_coefficient * suv.air_density_kg_m3 * suv.frontal_area_m2 * speed**2 / 2
        speed = min(wish, speed + (drive_n - road_n - air_n) * step_m / (suv.mass_kg * speed))
        assert speed > 60 / 3.6


def test_generated_roads_have_their_statistics():
    like, hill = load_route("wuhan-like"), load_route("hill")
    pieces = like.grade[::20]
    assert like.length_m == 14_600
    assert np.sqrt(np.mean(pieces**2)) == pytest.approx(0.0122, rel=0.01)
    assert np.corrcoef(pieces[1:], pieces[:-1])[0, 1] == pytest.approx(0.85, abs=0.02)
    assert load_route("chongqing-like").grade.std() > 1.5 * like.grade.std()
    assert (hill.length_m, hill.distance_m[hill.altitude_m.argmax()]) == (1000, 500)
    assert hill.altitude_m[-1] == pytest.approx(0, abs=0.001)


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'wuhan-like'"):
        load_route("wuhan_like")


def test_importing_routes_loads_no_heavy_library():
    code = "import sys, ecocoast_ros.routes; print({'scipy', 'openpyxl', 'urllib.request'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


ROW = st.tuples(st.floats(0.01, 1e4), st.floats(-0.35, 0.35), st.floats(0, 100), st.floats(0, 1e4))


@settings(max_examples=60)
@given(st.lists(ROW, min_size=2, max_size=20).filter(lambda rows: rows[0][2] > 0), st.booleans(), st.booleans())
def test_our_format_round_trips_exactly(tmp_path_factory, rows, with_speeds, with_stops):
    steps, grade, speed, stop = np.array(rows).T
    route = Route("a", np.cumsum(steps), grade, speed if with_speeds else None, stop if with_stops else None)
    path = tmp_path_factory.mktemp("route") / "my road.csv"
    write_route(route, path)
    again = load_route(str(path))
    assert (again.name, again.generated) == ("my road.csv", False)
    for column in ("distance_m", "grade", "reference_speed_mps", "stop_s"):
        assert np.array_equal(getattr(again, column), getattr(route, column))
    with pytest.raises(OutputError):
        write_route(route, path)


@pytest.fixture
def release(monkeypatch):
    """A stand-in for the author's files: 200 m, driven at 72 km/h."""
    files = {}
    for name, value in (
        ("dist100", np.array([0, 100, 200], dtype=np.uint16)),
        ("slope", np.arctan([0.02, -0.01, 0.0])),
        ("speed_time1", np.column_stack((np.arange(11.0), np.full(11, 72.0)))),
    ):
        savemat(buffer := io.BytesIO(), {name: value})
        files[f"{name}.mat"] = buffer.getvalue()
    monkeypatch.setattr(wuhan, "SHA256", {name: hashlib.sha256(data).hexdigest() for name, data in files.items()})
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return files


@pytest.fixture
def server(release, monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            data = release[self.path[1:]]
            fault = self.server.fault if "speed" in self.path else None
            if fault != "silent":
                self.send_response(404 if fault == "gone" else 200)
                self.send_header("Content-Length", str(len(data)))
                self.end_headers()
                self.wfile.write({"cut": data[:50], "altered": data[::-1]}.get(fault, data))

    with HTTPServer(("127.0.0.1", 0), Handler) as local:
        local.fault = None
        threading.Thread(target=local.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(wuhan, "RELEASE_URL", f"http://127.0.0.1:{local.server_port}/")
        yield local
        local.shutdown()


def test_fetching_makes_wuhan_the_default(server):
    assert load_route().name == default_route() == "wuhan-like"
    assert "ecocoast route fetch wuhan" in DEFAULT_NOTICE
    with pytest.raises(InputError, match="ecocoast route fetch wuhan"):
        load_route("wuhan")
    path = fetch_wuhan()
    route = load_route()
    assert (route.name, route.generated, route.length_m, route.climb_m) == ("wuhan", False, 200, pytest.approx(2))
    assert set(route.reference_speed_mps) == {20}
    server.fault = "gone"
    assert fetch_wuhan() == path
    assert load_route().length_m == 200


@pytest.mark.parametrize(
    ("fault", "cause"), [("altered", "SHA-256"), ("cut", "cut"), ("silent", "cut"), ("gone", "404")]
)
def test_a_failed_download_leaves_no_route(server, fault, cause):
    server.fault = fault
    with pytest.raises(InputError, match=f"speed_time1.mat: .*{cause}"):
        fetch_wuhan()
    assert not wuhan.wuhan_path().parent.exists()


def test_without_a_network_the_message_offers_a_folder(release, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setattr(wuhan, "RELEASE_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}/")
        with pytest.raises(InputError, match=r"cannot download.*--from"):
            fetch_wuhan()
    assert default_route() == "wuhan-like"


def test_a_folder_must_hold_all_three_files(release, tmp_path):
    (tmp_path / "dist100.mat").write_bytes(release["dist100.mat"])
    with pytest.raises(InputError, match=r"slope\.mat: No such file"):
        fetch_wuhan(tmp_path)
    assert default_route() == "wuhan-like"


def test_the_release_converts_to_the_reference_road(reference_data):
    for _ in range(2):
        path = fetch_wuhan(reference_data / "wuhan" / "release")
        assert path.read_bytes() == (reference_data / "wuhan" / "route.csv").read_bytes()


@pytest.mark.parametrize(
    ("distance", "grade", "words"),
    [
        ([0, 10, 20], [0, np.nan, 0], r"grade\[1\]: nan"),
        ([0, 20, 10], [0, 0, 0], r"distance_m\[2\]: must be above"),
        ([0, 10, 20], [0, 0], "grade: expected a number for each"),
        ([0, 10, 20], 0.01, "grade: expected a number for each"),
        ([0], [0], "distance_m: expected a number for each"),
    ],
)
def test_a_route_made_in_code_is_checked(distance, grade, words):
    assert Route("mine", [0, 10], [0.1, 0]).climb_m == 1
    with pytest.raises(InputError, match=f"mine: {words}"):
        Route("mine", distance, grade)
