"""What the reports and the console say and draw, for drives that the tests make up."""

import csv
import html
import json
import re

import numpy as np
import pytest

from ecocoast_ros.records.drive import Drive
from ecocoast_ros.records.trace import Row
from ecocoast_ros.reports import page
from ecocoast_ros.reports.answers import comparison_answer, fuel_difference
from ecocoast_ros.reports.console import print_summary
from ecocoast_ros.reports.drives import write_comparison, write_drive_report
from ecocoast_ros.reports.table import Table
from ecocoast_ros.routes import write_route
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from support import ecocoast, road

STEPS = 40


@pytest.fixture(scope="module")
def summary():
    """Of 200 m at 20 m/s on 10 g, with all of today's keys."""
    real = simulate(Settings(route="hill", to_m=10, controller="cruise")).summary
    settings = Settings(vehicle="suv_petrol", controller="eco", strategy="start_stop", set_speed_kmh=72, band_kmh=4)
    figures = {"distance_m": 200.0, "time_s": 10.0, "fuel_g": 10.0, "fuel_corrected_g": 10.0, "fuel_l_per_100km": 6.71}
    named = {"route": "north.gpx", "route_generated": False, "route_notes": [], "controller": "eco"}
    return real | figures | named | {"configuration": json.loads(json.dumps(settings.to_dict()))}


def trace(**columns):
    """Steady in top gear on a level road. Two values for a column are those of the first and the second half."""
    rows = np.arange(STEPS + 1.0)
    steady = dict.fromkeys(Row._fields, 0) | {"speed_mps": 20, "reference_speed_mps": 20, "engine_torque_nm": 100}
    steady |= {"engine_on": 1, "engaged": 1, "gear": 6}
    result = {name: np.where(rows < STEPS / 2, *np.broadcast_to(v, 2)) * 1.0 for name, v in (steady | columns).items()}
    return result | {"distance_m": 5 * rows, "time_s": rows / 4, "fuel_g": rows / STEPS * columns.get("fuel_g", 10)}


class Page:
    def __init__(self, folder):
        self.body = (folder / "report.html").read_text().split("<body>")[1]
        self.figures = [json.loads(text) for text in re.findall(r'newPlot\("[^"]+", (.*)\);</script>', self.body)]
        prose = re.sub("<script>.*?</script>|<[^>]+>", " ", self.body)
        self.text = " ".join(html.unescape(prose).split())

    @property
    def panels(self):
        layout = self.figures[0]["layout"]
        return [layout[name]["title"]["text"] for name in sorted(layout) if "yaxis" in name and "title" in layout[name]]

    def lines(self, name, figure=0):
        return [line for line in self.figures[figure]["data"] if line.get("name") == name]


def report(folder, summary, **columns):
    folder.mkdir(exist_ok=True)
    write_drive_report(folder, Drive(trace(**columns), summary))
    return Page(folder)


def configured(summary, **changes):
    return summary | {"configuration": summary["configuration"] | changes}


def test_page_and_console_open_with_the_answer(tmp_path, summary, capsys):
    answer = (
        "SUV with a generated petrol map used 10.0 g of fuel (6.71 l/100 km) over 200 m of north.gpx in 10.0 s,"
        " under eco with start_stop at 72 ± 4 km/h."
    )
    shown = report(tmp_path, summary, engine_on=(1, 0), gear=(6, 0))
    assert shown.text.startswith(f"EcoCoast drive {answer} 6.71 l/100 km 72.0 km/h")
    assert "50 % of the way coasting" in shown.text and "engine stopped 0.1 50.00 5.00" in shown.text
    print_summary(summary, tmp_path)
    console = capsys.readouterr().out
    assert console.strip().startswith(answer) and "fallbacks" not in console


def test_a_replay_keeps_the_logs_vehicle_apart_from_the_advice(tmp_path, summary):
    shown = report(tmp_path, summary | {"log": "a.log", "fuel_source": "estimated"}, command_brake_torque_nm=50)
    assert "The vehicle in a.log used an estimated 10.0 g" in shown.text and "In shadow mode, eco planned" in shown.text
    assert set(shown.lines("advised")[-1]["y"]) == {50} and not shown.lines("eco")


def test_a_log_without_fuel_claims_none(tmp_path, summary):
    shown = report(tmp_path, summary | {"fuel_source": "unknown", "eco_share": 0.0}, fuel_g=0, engaged=0)
    assert "drove 200 m of north.gpx in 10.0 s, and eco was never in control" in shown.text
    assert "l/100 km" not in shown.text and "fuel (g)" not in shown.text + str(shown.panels)


@pytest.mark.parametrize(
    ("columns", "more"),
    [
        ({}, []),
        ({"gear": (6, 0)}, []),
        ({"gear": (6, 5)}, ["gear"]),
        ({"grade": 0.02, "brake_torque_nm": (0, 50)}, ["altitude (m)", "brake (Nm)"]),
        ({"command_brake_torque_nm": 50}, []),
    ],
)
def test_only_panels_that_show_something_are_drawn(tmp_path, summary, columns, more):
    assert sorted(report(tmp_path, summary, **columns).panels) == sorted(
        ["speed (km/h)", "engine (Nm)", "fuel (g)", *more]
    )


def test_the_band_is_drawn_within_the_limits_and_where_it_holds(tmp_path, summary):
    (band,) = report(tmp_path, summary, reference_speed_mps=52 / 3.6, reason=(0, 5)).lines("band, ± 4 km/h")
    assert set(band["y"]) == {50, 56, None} and max(filter(None, band["x"])) == 0.095
    assert not report(tmp_path / "pi", summary | {"controller": "pi"}).lines("band, ± 4 km/h")


@pytest.mark.parametrize(
    ("on", "gear", "mode"),
    [(0, 6, "fuel cut"), (1, 0, "declutched, idling"), (0, 0, "engine stopped"), (0, -1, "engine off")],
)
def test_each_way_of_coasting_has_its_shading(tmp_path, summary, on, gear, mode):
    (shading,) = report(tmp_path, summary, engine_on=(1, on), gear=(6, gear)).lines(mode)
    assert shading["x"] == [0.1, 0.1, 0.2, 0.2, None]


def test_the_operating_points_lie_where_the_engine_ran(tmp_path, summary):
    shown = report(tmp_path, summary, gear=(5, 6), engine_on=(1, 0), engine_torque_nm=(100, 0))
    (circles,) = shown.lines("eco", figure=1)
    rpm = [20 / 0.364 * ratio * 4.103 * 30 / np.pi for ratio in (0.672, 0.85)]
    assert circles["x"] == pytest.approx(rpm) and circles["customdata"] == [5, 5]
    assert circles["y"] == pytest.approx([-24.4, 100], abs=0.1)  # between the file's -23.9 and -24.57 Nm
    g_per_kwh = Settings(vehicle="suv_petrol").vehicle.fuel_rate_g_s(rpm[1], 100) * 3.6e6 / (100 * rpm[1] * np.pi / 30)
    assert f"averaged {g_per_kwh:.0f} g/kWh (eco)" in shown.text and not shown.lines("outside the table", 1)
    assert report(tmp_path / "beyond", summary, engine_torque_nm=240).lines("outside the table", 1)


def test_there_is_no_map_without_a_gear_or_a_vehicle(tmp_path, summary):
    assert len(report(tmp_path / "gear", summary, gear=-1).figures) == 1
    bare = summary | dict.fromkeys(("route", "controller", "fuel_l_per_100km")) | {"configuration": {}}
    shown = report(tmp_path / "vehicle", bare)
    assert len(shown.figures) == 1 and "The vehicle used 10.0 g of fuel over 200 m of an unknown road" in shown.text


@pytest.mark.parametrize("rows", [0, 1, 2])
def test_a_drive_that_hardly_began_has_a_report(tmp_path, summary, rows):
    stub = {name: values[:rows] for name, values in trace().items()} | {"distance_m": np.zeros(rows)}
    write_drive_report(tmp_path, Drive(stub, summary | {"distance_m": 0.0, "time_s": 0.0, "completed": False}))
    assert "ended before the end of the route" in Page(tmp_path).text


def test_doubts_reach_page_and_console_as_text(tmp_path, summary, capsys):
    vehicle = summary["configuration"]["vehicle"] | {"name": "<img src=x>\x1b[2J", "engine_notes": "line 7 is left out"}
    doubts = {"route_warnings": ["<b>steep</b>"], "warnings": ["3 km lay outside the fuel table."]}
    doubted = configured(summary, vehicle=vehicle) | doubts | {"route_notes": ["<i>grade</i> in percent"]}
    shown = report(tmp_path, doubted)
    print_summary(doubted, tmp_path)
    console = capsys.readouterr().out
    for words in ("<img src=x>", "The road: <b>steep</b>.", "outside the fuel table.", "line 7 is left out."):
        assert words in shown.text and words in console
    assert "<i>grade</i> in percent" in shown.text and "<img" not in shown.body and "\x1b" not in console


def test_the_fit_is_mentioned_only_where_pyomo_plans_with_it(tmp_path, summary):
    assert "fit" not in report(tmp_path / "fast", summary).text
    assert "Pyomo plans with a fit" in report(tmp_path / "scip", configured(summary, solver="scip")).text


@pytest.mark.parametrize(
    ("fuel_g", "rival_g", "words"),
    [
        (45, 50, "10.0 % less fuel"),
        (51, 50, "2.0 % more fuel"),
        (50, 50, "as much fuel"),
        (0.1, 0.9, "0.8 g less fuel"),
        (3, 0, "3.0 g more fuel"),
        (-6, -4, "2.0 g less fuel"),
        (-6, 4, "10.0 g less fuel"),
    ],
)
def test_grams_stand_in_for_a_share_that_makes_no_sense(fuel_g, rival_g, words):
    assert fuel_difference(fuel_g, rival_g, distance_m=1000) == words


def test_a_comparison_says_what_was_saved_and_only_on_one_road(tmp_path, summary):
    better = summary | {"fuel_g": 8.0, "fuel_corrected_g": 9.0, "time_s": 10.5}
    write_comparison(tmp_path, {"a": Drive(trace(), summary), "b": Drive(trace(fuel_g=8), better)})
    shown = Page(tmp_path)
    assert "Against a, b used 10.0 % less fuel and took 0.5 s more time. Vehicle: SUV with" in shown.text
    assert shown.panels[-1] == "fuel saved (g)" and shown.lines("b")[-1]["y"][-1] == 2 and shown.lines("b", figure=1)
    for other in (better | {"route": "south.gpx"}, better | {"distance_m": 150.0}, configured(better, from_m=200)):
        assert "does not compare" in comparison_answer({"a": summary, "b": other})


def test_a_grouped_table_has_subheadings_for_people_and_a_column_in_its_file(tmp_path):
    table = Table("t", ["claim", "holds", "study"], [["a", True, "x"], ["b", False, "x"], ["c", True, "y"]], True)
    page.write_report(tmp_path, "title", [page.table(table)])
    assert Page(tmp_path).text == "title claim holds x a yes b no y c yes"
    assert table.text().split() == ["claim", "holds", "x:", "a", "yes", "b", "no", "y:", "c", "yes"]
    assert (tmp_path / "t.csv").read_text().split() == ["claim,holds,study", "a,yes,x", "b,no,x", "c,yes,y"]


def test_a_study_opens_with_how_many_claims_hold(tmp_path, capsys):
    write_route(road((400, 0.01, 77), (300, -0.04, 80)), tmp_path / "road.csv")
    assert ecocoast("study", "switch-cost", "--route", tmp_path / "road.csv", "--out", tmp_path / "out") == 0
    claims = list(csv.DictReader((tmp_path / "out/claims.csv").read_text().splitlines()))
    answer = f"{sum(claim['reproduces'] == 'yes' for claim in claims)} of the paper's {len(claims)} claims"
    shown = Page(tmp_path / "out")
    assert capsys.readouterr().out.startswith(answer) and shown.text.startswith(f"The paper's experiments {answer}")
    assert all(claim["study"].endswith("(switch-cost)") for claim in claims)
    assert "How the road was read" in shown.text and "SUV of the paper" in shown.text
