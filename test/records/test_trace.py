import re
from pathlib import Path

import pytest

from ecocoast_ros.errors import EcoCoastError, OutputError
from ecocoast_ros.records.trace import Row, TraceFile, columns, read_trace


def row(k):
    return Row._make(k + 0.5 * column for column in range(len(Row._fields)))


def written(path, count):
    file = TraceFile(path)
    for k in range(count):
        file.write(row(k))
    assert [each.name for each in path.parent.iterdir()] == ["trace.csv.partial"]
    file.close()
    return path


def test_a_trace_appears_whole_and_reads_back(tmp_path):
    path = written(tmp_path / "trace.csv", 3)
    assert path.read_text().startswith("distance_m,time_s,grade,") and list(tmp_path.iterdir()) == [path]
    trace = read_trace(path, 100)
    assert (trace["distance_m"].tolist(), trace["grade"].tolist()) == ([0, 1, 2], [1, 2, 3])
    assert columns([Row._make([1] * len(Row._fields))])["gear"].dtype == float


@pytest.mark.parametrize(("count", "kept"), [(0, []), (1, [0]), (10, [0, 3, 6, 9]), (11, [0, 3, 6, 9, 10])])
def test_a_long_trace_is_thinned_evenly_and_keeps_its_end(tmp_path, count, kept):
    assert read_trace(written(tmp_path / "trace.csv", count), 4)["distance_m"].tolist() == kept


@pytest.mark.parametrize("name", ["trace.csv", "trace.csv.partial"])
def test_no_earlier_trace_is_overwritten(tmp_path, name):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(EcoCoastError, match=r"trace\.csv"):
        TraceFile(tmp_path / "trace.csv")
    assert (tmp_path / name).read_text() == "earlier"


def test_a_full_disk_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "open", lambda *_: open("/dev/full", "w"))  # noqa: PTH123, SIM115
    message = re.escape(f"{tmp_path / 'trace.csv'}: No space left")
    with pytest.raises(OutputError, match=message):
        TraceFile(tmp_path / "trace.csv").close()
    file = TraceFile(tmp_path / "trace.csv")
    with pytest.raises(OutputError, match=message):
        for k in range(1000):
            file.write(row(k))
