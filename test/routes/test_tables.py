"""Every form of table gives the road of its clean original, and every fault a message that names it."""

import io
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecocoast_ros.errors import InputError
from ecocoast_ros.routes import load_route, loading, table

DISTANCE = np.arange(41) * 100.0
GRADE = np.round(0.03 * np.sin(DISTANCE / 600), 4)
GRADE[10:13] = 0.025  # so that bridging row 11 restores it
ALTITUDE = 900 + np.concatenate(([0], np.cumsum(GRADE[:-1] * 100)))
SPEED = np.full(41, 20.0)
LATITUDE = 48 + np.degrees(DISTANCE / 6_371_008.8)
START = datetime(2024, 2, 1, 23, 59)
STAMPS = [START + timedelta(seconds=seconds) for seconds in DISTANCE / 20]


def text_of(columns):
    cells = [
        [f"{cell:.12g}" if isinstance(cell, float) else str(cell) for cell in column] for column in columns.values()
    ]
    return "".join(",".join(row) + "\n" for row in [list(columns), *zip(*cells, strict=True)])


CLEAN = text_of({"Distance (m)": DISTANCE, "Grade (%)": GRADE * 100, "Speed (km/h)": SPEED * 3.6})
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
DEGREES = text_of({"Distance (m)": DISTANCE, "Slope (°)": np.degrees(np.arctan(GRADE)), "Speed (m/s)": SPEED})


def assert_is_the_road(route):
    assert route.distance_m == pytest.approx(DISTANCE, abs=1e-3)
    assert route.grade[:-1] == pytest.approx(GRADE[:-1], abs=1e-6)
    assert route.reference_speed_mps == pytest.approx(SPEED, abs=1e-3)


PLACES = {
    "metres": {"distance_m": DISTANCE, "speed_mps": SPEED},
    "kilometres": {"Dist. [km]": DISTANCE / 1000, "Velocity in km/h": SPEED * 3.6},
    "miles": {"Trip Distance(miles)": DISTANCE / 1609.344, "Speed (OBD)(mph)": SPEED / 0.44704},
    "time and speed": {"time_s": DISTANCE / 20, "GPS Speed (Meters/second)": SPEED},
    "bare time": {"Time": DISTANCE / 20, "speedKph": SPEED * 3.6},
    "unix time": {"timestamp": 1.7e12 + DISTANCE * 50, "speed_knots": SPEED * 3600 / 1852},
    "odometer and time": {"Odometer (km)": 81_234 + DISTANCE / 1000, "Time (min)": DISTANCE / 1200},
    "bare speed": {"distance_m": DISTANCE, "t [s]": DISTANCE / 20, "Speed": SPEED * 3.6},
    "positions": {"Latitude": LATITUDE, "Longitude": np.full(41, 11.5), "Time": [f"{s.isoformat()}Z" for s in STAMPS]},
    "hemispheres": {"lat": [f"{x:.10f}S" for x in LATITUDE], "lon": ["11.5W"] * 41, "v (m/s)": SPEED},
    "clock past midnight": {"Time (UTC)": [f"{s:%H:%M:%S}" for s in STAMPS], "mph": SPEED / 0.44704},
    "american dates": {"Date Time": [f"{s:%m/%d/%Y %I:%M:%S %p}" for s in STAMPS], "speed_mps": SPEED},
}
HEIGHTS = {
    "ratio": {"Grade (-)": GRADE},
    "percent": {"road_grade_pct": GRADE * 100},
    "percent signs": {"Gradient": [f"{grade:.2%}" for grade in GRADE]},
    "degrees": {"Slope [deg]": np.degrees(np.arctan(GRADE))},
    "altitude": {"Höhe (m)": ALTITUDE},
    "feet": {"Elevation (ft)": ALTITUDE / 0.3048},
    "bare percent beside altitude": {"slope": GRADE * 100, "altitude_m": ALTITUDE},
    "bare degrees beside altitude": {"slope": np.degrees(np.arctan(GRADE)), "altitude_m": ALTITUDE},
}


@pytest.mark.parametrize("height", HEIGHTS)
@pytest.mark.parametrize("place", PLACES)
def test_every_way_to_give_place_and_height(read, place, height):
    assert_is_the_road(read(text_of(PLACES[place] | HEIGHTS[height])))


def with_row(cells):
    return HEADER + "".join([*ROWS[:11], cells + "\n", *ROWS[12:]])


FORMS = {
    **{code: DEGREES.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp1250")},
    "stray byte": DEGREES.encode() + b"\xff\n",
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "s_m  grade_%   v_kmh\n" + BODY.replace(",", "   "),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": "".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(",")) + "\n" for line in CLEAN.splitlines()
    ),
    "thousands": HEADER.replace(",", ";")
    + "".join(f"{d:,.0f};{g * 100:.2f};72\n" for d, g in zip(DISTANCE, GRADE, strict=True)).translate({44: 46, 46: 44}),
    "windows lines": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac lines": CLEAN.replace("\n", "\r"),
    "case and spacing": CLEAN.upper().replace(",", " ,  "),
    "minus signs": CLEAN.replace("-", "−"),
    "title": 'sep=,\n"Route 7", distance and grade\nLength (km),4\n\n' + CLEAN,
    "units row": "Distance,Grade,Speed\n[m],%,km/h\n" + BODY,
    "units in a header's second line": '"Distance\n(m)","Grade\n(%)","Speed\n(km/h)"\n' + BODY,
    "repeated headers": HEADER + "".join(ROWS[:9]) + "Page 2\n" + HEADER + "".join(ROWS[9:]),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "comments and footer": "# " + HEADER + "# 1,2,3\n" + BODY + "Total,5,72\nEnd of report\n",
    "repeated positions": HEADER + "".join(row * 3 for row in ROWS),
    **{f"placeholder {word}": with_row(f"1100,{word},{word}") for word in ("", "NaN", "n/a", "#N/A", "-", "-9999")},
    "fastsim": text_of({"cycSecs": DISTANCE / 20, "cycMps": SPEED, "cycGrade": GRADE, "cycRoadType": [0] * 41}),
    "newer fastsim": text_of({"time_seconds": DISTANCE / 20, "speed_meters_per_second": SPEED, "grade": GRADE}),
    "vecto": "# cycle\n<s>,<v>,<grad>\n" + "".join(f"{d},72,{g * 100}\n" for d, g in zip(DISTANCE, GRADE, strict=True)),
}


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(read, form):
    assert_is_the_road(read(FORMS[form]))


def test_the_notes_tell_what_was_assumed(read):
    assert "grade: rows bridged: 1, over at most 200 m (--max-gap-m)" in read(FORMS["placeholder n/a"]).notes
    notes = read(text_of(PLACES["bare time"] | HEIGHTS["bare percent beside altitude"] | {"rpm": SPEED})).notes
    assert "grade: column 'slope', in percent (which fits column 'altitude_m')" in notes
    assert "columns not read: 'rpm'" in notes
    assert any("assumed" in note and "--time-unit" in note for note in notes)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Distance (m),Grade,Speed (km/h)\n" + BODY, {"grade_unit": "percent"}),
        ("distance_m,grade,speed_kmh\n" + BODY, {"grade_unit": "percent"}),
        ("Distance,Grade (%),Speed\n" + BODY, {"distance_unit": "m", "speed_unit": "kmh"}),
        ("Distance (m),Grade (%),Speed (furlongs)\n" + BODY, {"speed_unit": "kmh"}),
        (text_of(PLACES["metres"] | {"Altitude": ALTITUDE}), {"altitude_unit": "m"}),
        (text_of({"time": DISTANCE * 50, "mps": SPEED, "grade": GRADE}), {"time_unit": "ms"}),
        ("Trecho (m),Rampa (%),Speed (km/h)\n" + BODY, {"columns": "distance=trecho, grade=Rampa (%)"}),
        (text_of(PLACES["metres"] | {"grade %": GRADE * 100, "Grade (%)": GRADE}), {"columns": "grade=3"}),
    ],
)
def test_the_message_names_the_option_that_settles_it(read, content, options):
    with pytest.raises(InputError) as refusal:
        read(content)
    for name in options:
        assert "--" + name.replace("_", "-") in str(refusal.value)
    assert_is_the_road(read(content, **options))


def test_columns_by_number_need_no_header(read):
    units = {"distance_unit": "m", "grade_unit": "percent", "speed_unit": "kmh"}
    for head in ("", "a,b,c\n", "My road\n"):
        assert_is_the_road(read(head + BODY, columns="distance=1,grade=2,speed=3", **units))
    assert read(CLEAN, columns="speed=none").reference_speed_mps is None


def test_a_mark_that_may_be_decimal_or_not_is_asked_about(read):
    content = "distance_m;grade_pct\n0;1\n1,500;2\n"
    with pytest.raises(InputError, match=r"line 3.*1,500.*--decimal-mark"):
        read(content)
    assert (read(content, decimal_mark="comma").length_m, read(content, decimal_mark="point").length_m) == (1.5, 1500)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (HEADER + ROWS[0], "at least two rows"),
        (BODY, "line 1: no header.*--columns"),
        ("distance_m,speed_mps\n0,1\n5,1\n", "line 1: no column for grade or altitude"),
        ("distance_m,grade\n0,\n5,\n", "no values for grade"),
        ("distance_m,grade\n0,0\n0,0\n", "no length"),
        ("distance_m,grade\n0,0.5-\n9,0\n", "line 2.*not a number"),
        (with_row("1100,steep,72"), "line 13: column 'Grade \\(%\\)': 'steep' is not a number"),
        (with_row("lost,the,signal"), "line 13.*'lost' is not a number"),
        (with_row("1100,inf,72"), "line 13.*finite"),
        (with_row("1100,2,5,72"), "line 13: 4 cells"),
        (with_row('1100,2.5,"72'), "line 13: a quotation mark"),
        (with_row("900,2.5,72"), "line 13: the distance falls from 1000 m to 900 m"),
        (with_row("1100,2.5,-1"), "line 13.*no possible speed"),
        ("distance_m,grade\n0,0.01\n900,\n1800,0\n", "line 3: no grade for 1,800 m.*--max-gap-m"),
        ("distance_m,grade_pct\nkm,%\n0,1\n5,1\n", "line 2: the unit 'km' contradicts"),
        ("time_s,mps,grade\n0,9,0\n5,9,0\n4,9,0\n", "backwards on line 4"),
        ("distance_km,grade_pct\n0,0\n5001,0\n", "line 3.*limit of 5,000 km"),
        ("distance_m,grade\n" + "1" * 200_000, "line 2: longer than the limit"),
        (bytes(range(256)) * 9, "not a text file"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"PK\x03\x04 cut", "not a readable xlsx"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_faults_are_named(read, content, cause):
    with pytest.raises(InputError, match=rf"road\.dat: .*{cause}"):
        read(content)


def test_limits_of_size(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(InputError, match="limit of 500 MB"):
        load_route(tmp_path / "huge.csv")
    monkeypatch.setattr(table, "MAX_ROWS", 40)
    with pytest.raises(InputError, match="limit of 40 rows"):
        read(CLEAN)


def test_running_out_of_memory_names_the_file(read, monkeypatch):
    monkeypatch.setattr(loading, "read_any", lambda *_: np.empty(2**58))
    with pytest.raises(InputError, match=r"road\.dat: out of memory"):
        read(CLEAN)


SCRAPS = st.sampled_from([*',;"\n-.:e0%', "", "nan", "1e308", "9" * 400, "1e-320", "\n1,1,1", "-9999"])
ORIGINALS = [text_of(place | height) for place in PLACES.values() for height in HEIGHTS.values()]


@pytest.mark.filterwarnings("error")
@settings(max_examples=300)
@given(st.sampled_from(ORIGINALS), st.integers(2, 9), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), SCRAPS)))
def test_a_damaged_table_gives_a_sound_route_or_one_line(tmp_path_factory, original, lines, edits):
    text = "".join(original.splitlines(keepends=True)[:lines])
    for where, length, scrap in edits:
        at = int(where * len(text))
        text = text[:at] + scrap + text[at + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text, encoding="utf-8")
    try:
        route = load_route(path)
    except InputError as error:
        assert str(error).startswith(str(path))
        assert "\n" not in str(error)
    else:
        assert np.diff(route.distance_m).min() > 0
        assert np.abs(route.grade).max() <= 0.35
        assert route.reference_speed_mps is None or route.reference_speed_mps.min() >= 0


def workbook(*titles):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for title in titles:
        sheet = book.create_sheet(title)
        for row in (["Survey"], [], [None, "Time", "Grade (%)", "Speed (km/h)"]):
            sheet.append(row)
        for stamp, grade in zip(STAMPS, GRADE, strict=True):
            sheet.append([None, stamp, grade, "72"])
            sheet.cell(sheet.max_row, 3).number_format = "0.00%"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_workbooks(read):
    assert_is_the_road(read(workbook("North")))
    with pytest.raises(InputError, match=r"'North', 'South'.*--sheet"):
        read(workbook("North", "South"))
    assert_is_the_road(read(workbook("North", "South"), sheet="South"))


@pytest.mark.parametrize(
    ("prefix", "cause"),
    [
        (b" " * 20_000_000, "unpacks to 20 MB"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]>', "entities"),
        (b"<", "not a readable"),
    ],
    ids=["zip bomb", "entities", "damaged"],
)
def test_hostile_workbooks_are_refused(read, prefix, cause):
    with (
        zipfile.ZipFile(io.BytesIO(workbook("North"))) as sound,
        zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as hostile,
    ):
        for name in sound.namelist():
            hostile.writestr(name, (prefix if name.endswith("sheet2.xml") else b"") + sound.read(name))
    with pytest.raises(InputError, match=cause):
        read(buffer.getvalue())
