import pytest

from ecocoast_ros.routes import ReadOptions, load_route


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "road.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_route(path, ReadOptions(**options))

    return read
