"""`ecocoast route`."""

import argparse
import json

import pytest

from ecocoast_ros.cli.route import add_parser
from ecocoast_ros.errors import InputError, OutputError
from ecocoast_ros.routes import load_route


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "road.csv").write_text("km,slope\n0,2.5\n1,-1\n3,9\n")

    def command(line):
        parser = argparse.ArgumentParser()
        add_parser(parser.add_subparsers())
        args = parser.parse_args(["route", *(line.split() if isinstance(line, str) else line)])
        args.handler(args)
        return capsys.readouterr().out

    return command


def test_show_prints_figures_and_notes(command):
    figures = json.loads(command("show road.csv --grade-unit percent --json"))
    expected = {"length_m": 3000, "climb_m": 25, "descent_m": 20, "min_grade": -0.01, "max_grade": 0.025}
    assert {key: figures[key] for key in expected} == pytest.approx(expected)
    text = command("show road.csv --grade-unit percent")
    assert "-1.00 to +2.50 %" in text
    assert "column 'slope', in percent (--grade-unit)" in text


def test_show_plots(command, tmp_path):
    assert json.loads(command("show hill --json --plot hill.html"))["generated"]
    assert "hill" in (tmp_path / "hill.html").read_text(encoding="utf-8")


def test_convert_gives_a_road_its_speed_and_never_overwrites(command):
    line = "convert road.csv --grade-unit percent --set-speed-kmh 72 --out ours.csv"
    command(line)
    assert load_route("ours.csv").reference_speed_mps == pytest.approx([20, 20, 20])
    with pytest.raises(OutputError, match="already exists"):
        command(line)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("show road.csv", "--grade-unit"),
        ("show road.csv --grade-unit percent --set-speed-kmh nan", "finite"),
        ("show road.csv --columns grad=2", "did you mean 'grade'"),
        ("show hill --set-speed-kmh 80", "speeds of its own"),
    ],
)
def test_mistakes_are_named(command, line, cause):
    with pytest.raises(InputError, match=cause):
        command(line)


def test_convert_keeps_coordinates_and_shows_warnings(command, tmp_path):
    rows = "".join(f"{48 + row / 1000},-11.5,{620 if row < 8 else 500}\n" for row in range(40))
    (tmp_path / "log.csv").write_text("lat,lon,ele\n" + rows)
    assert "Warnings:\n  at 778 m the altitude steps by -120 m" in command("convert log.csv --out ours.csv")
    assert "steps by" in json.loads(command("show log.csv --json"))["warnings"][0]
    ours = load_route("ours.csv")
    assert list(ours.latitude_deg) == [48 + row / 1000 for row in range(40)]
    assert set(ours.longitude_deg) == {-11.5}
    assert list(ours.distance_m) == list(load_route("log.csv").distance_m)


def test_fetch_from_a_folder(command, reference_data):
    assert "14,600 m" in command(["fetch", "wuhan", "--from", str(reference_data / "wuhan" / "release")])
