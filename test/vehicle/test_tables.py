"""Engine tables in the forms that people have them in, and the ones that must be refused."""

import json
import math
import random
import runpy
from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook

from ecocoast_ros.errors import InputError
from ecocoast_ros.vehicle.tables import read_engine_curves, read_fuel_table, refuse_foreign_vehicle

ROOT = Path(__file__).parents[2]
DENSITY_G_L = 750.0
SPEEDS, TORQUES = (1000, 1500, 2500, 4000), (20, 60, 110, 160, 210)
HEADER = "engine_speed_rpm,torque_nm,fuel_g_s"
CURVES = "engine_speed_rpm,motoring_torque_nm,full_load_torque_nm"


def rate(rpm, torque):
    return rpm / 1000 * (0.15 + 0.006 * torque)


def per_kwh(rpm, torque):
    return rate(rpm, torque) * 3.6e6 / (torque * rpm * math.pi / 30)


def times(factor):
    return lambda rpm, torque: factor * rate(rpm, torque)


def listing(header=HEADER, fuel=rate, row="{n},{t},{f}"):
    rows = (row.format(n=n, t=t, f=fuel(n, t), w=n * math.pi / 30, lb=t / 1.3558179) for n in SPEEDS for t in TORQUES)
    return "\n".join([header, *rows]) + "\n"


def matrix(corner, fuel=rate, speeds_across=True, speeds=SPEEDS, torques=TORQUES, units=("", "")):
    rows = [[corner, *(f"{n}{units[0]}" for n in speeds)]]
    rows += [[f"{t}{units[1]}", *(str(fuel(n, t)) for n in speeds)] for t in torques]
    return "\n".join(map(",".join, rows if speeds_across else zip(*rows, strict=True))) + "\n"


def european(text):
    return text.replace(",", ";").replace(".", ",")


def written(tmp_path, content, name="map.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


def read(tmp_path, content, name="map.csv"):
    return read_fuel_table(written(tmp_path, content, name), density_g_l=DENSITY_G_L)


def assert_is_the_map(points, without=(), speeds=SPEEDS, torques=TORQUES):
    expected = [(n, t, rate(n, t)) for n in speeds for t in torques if (n, t) not in without]
    assert np.column_stack(points[:3]) == pytest.approx(np.array(expected), rel=1e-6)


FORMS = {
    "ours": listing(),
    "g/h": listing("engine speed [1/min],torque [Nm],fuel consumption [g/h]", times(3600)),
    "kg/h": listing("Speed (rpm),Brake Torque (N·m),Fuel flow (kg/hr)", times(3.6)),
    "l/h": listing("RPM,Torque Nm,Fuel L/h", times(3600 / DENSITY_G_L)),
    "g/kWh": listing("Drehzahl [min⁻¹],Drehmoment [Nm],be [g/(kW·h)]", per_kwh),
    "rad/s": listing("ω [rad/s],T [Nm],mdot [kg/s]", times(0.001), "{w},{t},{f}"),
    "imperial": listing("rpm,torque lb-ft,fuel lb/hr", times(3600 / 453.59237), "{n},{lb},{f}"),
    "camel case": listing("EngineSpeedRPM,TorqueNm,FuelRateGps"),
    "symbols": listing("n in rpm,M in Nm,FC in g/h,", times(3600), "{n},{t},{f},"),
    "units alone": listing("rpm,Nm,g/s"),
    "units row": listing("engine speed,torque,fuel consumption\n[rpm],[Nm],[g/h]", times(3600)),
    "units row for some": listing("rpm,torque,fuel,note\n,Nm,g/s,-", row="{n},{t},{f},ok"),
    "header in comments": listing("c a test bed\nc n,M,FC engine test bed\nc [U/min],[Nm],[g/s]"),
    "numpy": listing("# rpm torque_nm fuel_g_s", row="{n:.6e} {t:.6e} {f:.9e}"),
    "aligned": listing("engine speed [rpm]   torque [Nm]   fuel [g/s]", row="  {n}   {t}   {f}"),
    "spaces": listing("n [rpm] M [Nm] FC [g/s]", row="{n} {t} {f}"),
    "semicolons": european(listing()),
    "thousands": "rpm;Nm;g/s\n" + european(listing("", row="{n:_},{t},{f}")).replace("_", "."),
    "tabs": listing().replace(",", "\t").replace(".", ","),
    "bars": listing().replace(",", " | "),
    "quoted commas": listing(row='"{n}","{t}","{f}"').replace(".", ","),
    "UTF-16": listing().replace("\n", "\r\n").encode("utf-16"),
    "Windows": listing("Prüfstand 3 bei 20 °C\n" + HEADER).encode("cp1252"),
    "title with the words": listing('"Fuel map\nfuel, speed, torque\nrun,7,2024\n\n' + HEADER),
    "comments": listing(row="# warm\n{n},{t},{f} # ok"),
    "repeated header": listing(row="{n},{t},{f}\n" + HEADER),
    "labels": listing("mode,run,kind," + HEADER, row="C,run #3,http://bench,{n},{t},{f}"),
    "means": listing("kind," + HEADER, row="mean,{n},{t},{f}"),
    "units in cells": listing(row="{n} rpm,{t} Nm,{f} g/s"),
    "other columns": listing(
        "point,air [kg/h],fuel temp,bsfc [g/kWh],fuel [g/s],speed [km/h],torque [Nm],speed [rpm]",
        row="P,50,30,1,{f},80,{t},{n}",
    ),
    "matrix": matrix("torque [Nm] \\ speed [rpm]: fuel [g/s]"),
    "matrix turned": matrix("rpm\\Nm g/s", speeds_across=False),
    "matrix with its corner the other way": matrix("rpm/Nm (g/s)"),
    "matrix under a title": "BSFC in g/kWh, over speed, torque\n,speed [rpm]\n" + matrix("torque [Nm]", per_kwh),
    "matrix with units on its edges": matrix("fuel kg/h", times(3.6), units=(" rpm", " Nm")),
    "matrix with decimal commas": european(matrix("l/h", times(3600 / DENSITY_G_L))),
    "matrix in spaces": matrix("Nm \\ rpm [g/s]").replace(",", "  "),
    "matrix without a corner": "# g/s\n" + matrix("").removeprefix(","),
    "matrix set in": "".join(f",{line}\n" for line in matrix("g/s").splitlines()),
    "bare matrix in g/s": matrix(""),
    "bare matrix in g/h": matrix("", times(3600)),
    "bare matrix in g/kWh": matrix("", per_kwh, speeds_across=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_points(tmp_path, form):
    assert_is_the_map(read(tmp_path, FORMS[form]))


@pytest.mark.parametrize("header", ["engine speed,torque,fuel consumption", "<n>,<M>,<FC>", "a,b,c", ""])
def test_a_vmap_has_vectos_units_and_order(tmp_path, header):
    points = read(tmp_path, listing(header, times(3600)), "map.vmap")
    assert_is_the_map(points)
    assert "VECTO" in points.notes[-1]


@pytest.mark.parametrize("speeds_across", [True, False])
def test_the_corner_settles_edges_that_could_both_be_speeds(tmp_path, speeds_across):
    axes = {"speeds": (600, 1200, 1800), "torques": (500, 1000, 1500, 2000)}
    corner = "torque \\ speed" if speeds_across else "speed \\ torque"
    assert_is_the_map(read(tmp_path, matrix(corner, speeds_across=speeds_across, **axes)), **axes)
    with pytest.raises(InputError, match="line 1: do the speeds run along"):
        read(tmp_path, matrix("g/s", speeds_across=speeds_across, **axes))


@pytest.mark.parametrize("layout", [lambda fuel: listing(fuel=fuel), lambda fuel: matrix("g/s", fuel)])
@pytest.mark.parametrize("hole", ["", "NaN", "-", "#N/A", "0"])
def test_holes_are_left_out_and_noted(tmp_path, layout, hole):
    holes = [(1000, 20), (1000, 210), (4000, 210)]
    points = read(tmp_path, layout(lambda n, t: hole if (n, t) in holes else rate(n, t)))
    assert_is_the_map(points, without=holes)
    assert points.notes[-1].endswith(": 3, the first on line 2")


def test_motored_points_stay_and_repeated_ones_are_averaged(tmp_path):
    points = read(tmp_path, listing() + "1000,-25,0\n1000,20,0.29\n0,0,0\n")
    assert np.column_stack(points[:3])[:2] == pytest.approx(np.array([[1000, -25, 0], [1000, 20, 0.28]]))
    assert len(points.rpm) == 21 and "averaged: 1" in points.notes[-1]


def test_a_speed_that_is_written_once_holds_for_its_block(tmp_path):
    rows = [f"{n if t == TORQUES[0] else ''},{t},{rate(n, t)}" for n in SPEEDS for t in TORQUES]
    assert_is_the_map(read(tmp_path, "\n".join([HEADER, *rows])))


@pytest.mark.parametrize(("point", "slip"), [((1500, 20), 10), ((2500, 110), 0.1), ((1000, 210), 0.1)])
def test_a_slipped_digit_is_left_out_and_named(tmp_path, point, slip):
    points = read(tmp_path, listing(fuel=lambda n, t: rate(n, t) * (slip if (n, t) == point else 1)))
    assert_is_the_map(points, without=[point])
    assert f"left out at {point[0]} rpm and {point[1]} Nm" in points.notes[0]


def test_noisy_scattered_points_all_stay(tmp_path):
    generator = random.Random(1)
    for count in (6, 9, 12, 30, 200) * 4:
        places = sorted((generator.uniform(800, 5000), generator.uniform(-20, 250)) for _ in range(count))
        rows = [f"{n},{t},{rate(n, t) * generator.uniform(0.9, 1.1)}" for n, t in places]
        points = read(tmp_path, "\n".join([HEADER, *rows]))
        assert np.column_stack(points[:2]) == pytest.approx(np.array(places), abs=1e-6) and not points.notes


def test_a_workbook_gives_the_sheet_that_fits(tmp_path):
    book = Workbook()
    book.active.append(["Test bed 3"])
    fuel, curves = book.create_sheet("map"), book.create_sheet("curves")
    for row in [["BSFC g/kWh"], ["Nm \\ rpm", *SPEEDS], *([t, *(per_kwh(n, t) for n in SPEEDS)] for t in TORQUES)]:
        fuel.append(row)
    for row in (CURVES.split(","), [1000, -20, 150], [3000, -30, 220]):
        curves.append(row)
    book.save(tmp_path / "engine.xlsx")
    assert_is_the_map(read_fuel_table(tmp_path / "engine.xlsx", density_g_l=DENSITY_G_L))
    assert read_engine_curves(tmp_path / "engine.xlsx").full_load_nm.tolist() == [150, 220]
    book.copy_worksheet(fuel)
    book.save(tmp_path / "engine.xlsx")
    with pytest.raises(InputError, match="the sheets 'map', 'map Copy' each hold"):
        read_fuel_table(tmp_path / "engine.xlsx", density_g_l=DENSITY_G_L)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "the file is empty"),
        (bytes(range(256)) * 4, "not a text file"),
        ("a,b,c", "no header"),
        (listing("rpm,bmep [bar],fuel_g_s"), "no header .* line 1 has no torque among"),
        (listing("rpm,torque_nm,air [g/s]"), "no header .* line 1 has no fuel rate"),
        (listing("speed,torque,air\nrpm,Nm,g/s"), "no header .* line 1 has no fuel rate"),
        (listing().partition("\n")[2], "no header"),
        (listing("rpm,torque_nm,fuel"), "line 1: expected one column of fuel rate .* 'fuel' has no known unit"),
        (listing("rpm,torque_nm,fuel [mg/stroke]"), "line 1: .* the unknown unit 'mg/stroke'"),
        (listing("rpm,torque [daNm],fuel_g_s"), "line 1: .* the unknown unit 'daNm'"),
        (listing("rpm,torque,fuel\n1/min,%,g/s"), "line 1: expected one column of torque"),
        (listing(HEADER + "\nrpm,Nm,kg/h"), "line 1: .* 'fuel_g_s over kg/h'"),
        (listing(HEADER + ",fuel 2 g/s", row="{n},{t},{f},1"), "line 1: expected one column of fuel rate, but it has"),
        (listing() + listing("rpm,torque_nm,fuel_kg_h"), "line 22: another header"),
        (listing() + "1000,x,3", "line 22: torque_nm: expected a finite number, not 'x'"),
        (listing() + "1000,30,inf", "line 22: fuel_g_s: no engine reaches inf"),
        (listing() + "1000,30,2 kg/h", "line 22: fuel_g_s: expected a finite number"),
        (listing() + "1000,30,-999", "line 22: a negative fuel rate"),
        (listing() + "1000,30,0,33", "line 22: has 4 cells, but the header has 3; numbers with decimal commas"),
        (listing().replace(",", " ") + "1000 0.33", "line 22: has 2 cells"),
        (listing() + "1500,20,90", "no fuel rate .* line 22 is furthest off"),
        (HEADER + "\n1000,2,3", "too few points"),
        (HEADER, "too few points"),
        (listing(fuel=times(3.6)), "no engine uses 831 g/kWh at its best point, as line"),
        (listing(fuel=times(1 / 3.6)), "no engine uses 70.1 g/kWh, as lines 2 to 21"),
        (listing("rpm,torque_nm,fuel_g_h", per_kwh), "lines 2 to 21: the fuel rate does not rise with torque"),
        (listing(fuel=lambda n, t: rate(n, 230 - t)), "lines 2 to 21: the fuel rate does not rise with torque"),
        (listing(row="{t},{n},{f}"), "line 6: the highest speed is 210 rpm"),
        (listing("rpm,Nm,g/kWh", per_kwh, "{w},{t},{f}"), "line 17: the highest speed is 418.879 rpm"),
        (matrix("", times(3.6)), "the matrix states no unit of fuel, and is it kg/h or l/h"),
        (matrix("load % \\ rpm g/s"), "line 1: the matrix gives no known unit of torque"),
        (matrix("Nm \\ rpm [mg/hub]"), "line 1: the matrix gives no known unit of fuel rate, but mentions 'mg/hub'"),
        (matrix("g/s").replace("1000", "idle", 1), "line 1: the matrix's top row needs a number in place of 'idle'"),
        (matrix("g/s") + "250,1,2,3,4,5", "line 7: has more values than the 4"),
        (matrix("g/s") + matrix("g/s"), "line 7: the first column: expected a finite number"),
        ('{"Header": {}, "Body": {"FuelMap": "a.vmap"}}', r"this is a VECTO engine \(.veng\), not a table"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_what_cannot_be_read_rightly_is_refused(tmp_path, content, words):
    with pytest.raises(InputError, match=f"^.*map.csv: {words}"):
        read(tmp_path, content)


def test_damaged_tables_load_or_get_one_line(tmp_path):
    generator, refused = random.Random(2), 0
    texts = [text for text in FORMS.values() if isinstance(text, str)] + [CURVES + "\n1000,-20,150\n3000,-30,220"] * 9
    for _ in range(300):
        text = generator.choice(texts)
        for _ in range(3):
            place = generator.randrange(min(len(text) + 1, generator.choice((60, 2000))))
            text = text[:place] + generator.choice(',;\n"#-. e0x[') + text[place + generator.choice((0, 1, 9, 999)) :]
        for reader in (lambda path: read_fuel_table(path, density_g_l=DENSITY_G_L), read_engine_curves):
            try:
                assert all(
                    values is None or np.isfinite(values).all() for values in reader(written(tmp_path, text))[:3]
                )
            except InputError as error:
                assert "\n" not in str(error)
                refused += 1
    assert 300 < refused < 600


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("c.csv", CURVES + "\n1000,-20,150\n2000,-25,200\n3000,-30,250"),
        ("c.csv", "n [U/min],Mfull [Nm],Mdrag [Nm],<PT1> [s]\n3000,250,-30,1\n1000,150,-20,1\n2000,200,-25,1"),
        ("c.csv", "speed;friction;max torque\nrpm;Nm;Nm\n1000;20,0;150\n2000;;200\n3000;30;250\n3000;30;250"),
        ("c.csv", "rpm,torque_nm,drag_nm\n1000,150,-20\n2000,200,-25\n3000,250,-30"),
        ("c.vfld", "engine speed,full load torque,motoring torque\n1000,150,-20\n2000,200,-25\n3000,250,-30"),
        ("c.vfld", "1000,150,-20,0.6\n2000,200,-25,0.6\n3000,250,-30,0.6"),
    ],
    ids=["ours", "symbols", "drag with a hole", "plain torque", "no units", "no header"],
)
def test_every_form_gives_the_same_curves(tmp_path, name, content):
    curves = read_engine_curves(written(tmp_path, content, name))
    assert [values.tolist() for values in curves[:3]] == [[1000, 2000, 3000], [-20, -25, -30], [150, 200, 250]]


def test_a_curve_may_come_alone(tmp_path):
    full = read_engine_curves(written(tmp_path, "speed [rad/s],torque [lb-ft]\n100,100\n300,200"))
    assert full.motoring_nm is None and "taken as the full-load torque" in full.notes[0]
    assert [full.rpm[0], full.full_load_nm[0]] == pytest.approx([954.93, 135.58], abs=0.01)
    drag = read_engine_curves(written(tmp_path, CURVES + "\n1000,-20,\n3000,-30,"))
    assert drag.full_load_nm is None and drag.motoring_nm.tolist() == [-20, -30]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("rpm,power_kw\n1000,20\n2000,50", "no header"),
        ("rpm,full load [%]\n1000,20\n2000,50", "line 1: .* the unknown unit '%'"),
        (listing(), "line 3: 'torque_nm' has another value at 1000 rpm than on line 2"),
        (CURVES + "\n1000,-20,150", "too few points"),
        (CURVES + "\n1000,150,-20\n2000,200,-25", "line 2: .* are the columns swapped"),
        (CURVES + "\n1000,150,20\n2000,200,25", "line 3: .* are the columns swapped"),
        (CURVES + "\n1000,-20,150\n2000,25,200\n3000,-30,250", "line 3: the motoring torque changes its sign"),
        (CURVES + "\n1000,-20,150\n2000,-25,-200", "line 3: a negative full-load torque"),
        (CURVES + "\n100,-20,150\n300,-25,200", "line 3: the highest speed is 300 rpm"),
        ("rpm;full load Nm\n800;900\n1.200;1.500", "line 3: rpm: is the mark in 1.200 decimal, or for thousands"),
    ],
    ids=range(10),
)
def test_wrong_curves_are_refused(tmp_path, content, words):
    with pytest.raises(InputError, match=f"map.csv: {words}"):
        read_engine_curves(written(tmp_path, content))


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (json.dumps({"Header": {"FileVersion": 7}, "Body": {"CurbWeight": 7000}}, indent="\t"), "VECTO vehicle"),
        (json.dumps({"Header": {}, "Body": {"VehicleFile": "a.vveh"}}).encode("utf-16"), "VECTO job"),
        ('<?xml version="1.0"?>\n<tns:VectoInputDeclaration schemaVersion="1.0"/>', "VECTO XML file"),
        ("scenario_name: a car\nveh_pt_type: Conv\ndrag_coef: 0.3\n", "FASTSim vehicle"),
        ("name: a car\npt_type:\n  Conv: {}\nchassis:\n  drag_coef: 0.3\n", "FASTSim vehicle"),
        ("Selection,Scenario name,vehPtType,dragCoef\n1,a car,1,0.3\n", "FASTSim vehicle"),
    ],
    ids=["vveh", "vecto", "xml", "FASTSim 2", "FASTSim 3", "FASTSim 1"],
)
def test_another_simulators_vehicle_is_named(tmp_path, content, kind):
    with pytest.raises(InputError, match=f"truck: this is a {kind}.*, not an EcoCoast vehicle"):
        refuse_foreign_vehicle(written(tmp_path, content, "truck"))


def test_our_vehicle_may_mention_another_simulator(tmp_path):
    text = "# From FASTSim: veh_pt_type Conv, drag_coef 0.3\n" + (ROOT / "config/vehicles/suv.yaml").read_text()
    assert refuse_foreign_vehicle(written(tmp_path, text)) is None


def test_the_script_reproduces_the_shipped_engines():
    texts = runpy.run_path(str(ROOT / "tools" / "generate_engines.py"))["files"]()
    assert texts == {path.name: path.read_text() for path in (ROOT / "config" / "engines").iterdir()}


@pytest.mark.parametrize(("name", "low", "high"), [("generated_petrol", 230, 250), ("generated_diesel", 185, 200)])
def test_the_shipped_engines_are_typical(name, low, high):
    points = read_fuel_table(ROOT / "config" / "engines" / f"{name}.csv", density_g_l=DENSITY_G_L)
    curves = read_engine_curves(ROOT / "config" / "engines" / f"{name}_curves.csv")
    rpm, torque, fuel = (values[points.torque_nm > 0] for values in points[:3])
    assert low < (fuel * 3.6e6 / (rpm * torque * np.pi / 30)).min() < high
    assert points.torque_nm[points.fuel_g_s == 0].tolist() == curves.motoring_nm.tolist()
    assert not points.notes and not curves.notes


def test_measured_tables_load_whole(reference_data):
    tables = [path for path in (reference_data / "engines").rglob("*") if path.suffix in (".csv", ".vmap", ".vfld")]
    assert tables
    for path in tables:
        lines = [line for line in path.read_text("utf-8-sig").splitlines() if line[:1].isdigit()]
        rows = np.loadtxt(lines, delimiter=",", usecols=(0, 1, 2))
        if path.suffix == ".vfld" or path.stem.endswith("_curves"):
            result, rows = read_engine_curves(path), rows[:, [0, 2, 1]] if path.suffix == ".vfld" else rows
        else:
            result, rows = read_fuel_table(path, density_g_l=DENSITY_G_L), np.unique(rows, axis=0)
            rows[:, 2] /= 3600 if path.suffix == ".vmap" else 1
        assert np.column_stack(result[:3]) == pytest.approx(rows, abs=1e-5), (path, result.notes)
