"""KML, GeoJSON, NMEA, OpenDRIVE and MDF, and the formats that are refused by name."""

import io
import json
import sys
import zipfile
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecocoast_ros.errors import InputError
from ecocoast_ros.routes import load_route, table
from ecocoast_ros.routes.nmea import NmeaParser

ALONG = np.arange(21) * 20.0
LATITUDE = -33 - np.degrees(ALONG / 6_371_008.8)
PLACES = [
    [-70.5, latitude, 500 + 0.02 * along] for latitude, along in zip(LATITUDE.tolist(), ALONG.tolist(), strict=True)
]
STAMPS = [f"2024-03-05T10:00:{second:02}Z" for second in range(21)]


def kml_line(places, name="", mode="absolute"):
    tuples = " ".join(",".join(map(str, place)) for place in places)
    line = f"<LineString><altitudeMode>{mode}</altitudeMode><coordinates>{tuples}</coordinates></LineString>"
    return f"<Placemark><name>{name}</name>{line}</Placemark>"


def kml(body):
    pin = "<Placemark><Point><coordinates>1,2,3</coordinates></Point></Placemark>"
    return f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{pin}{body}</Document></kml>'


def zipped(name, text):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return buffer.getvalue()


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def collection(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def sentence(body):
    return f"${body}*{reduce(lambda total, letter: total ^ ord(letter), body, 0):02X}\r\n"


def instant(second, mode="A", astray=0):
    """Ten seconds before midnight, and on. The RMC has the coarser position."""
    stamp, day = (f"2359{50 + second}", "311223") if second < 10 else (f"0000{second - 10:02}", "010124")
    minutes, quality = (-LATITUDE[second - astray] - 33) * 60, {"A": 1, "E": 6}[mode]
    return sentence(f"GNRMC,{stamp},A,33{minutes:05.2f},S,07030.00,W,38.877,180,{day},,,{mode}") + sentence(
        f"GNGGA,{stamp},33{minutes:09.6f},S,07030.000000,W,{quality},9,1.1,{PLACES[second][2]},M,30,M,,"
    )


NMEA = "".join(map(instant, range(21)))
TRACK = "".join(f"<when>{stamp}</when>" for stamp in STAMPS) + "".join(
    "<gx:coord>{} {} {}</gx:coord>".format(*place) for place in PLACES
)
FILES = {
    "kml line": (kml(kml_line(PLACES)), None),
    "kml in legs": (kml(kml_line(PLACES[:9]) + kml_line(PLACES[8:])).replace(",", ", "), None),
    "kml track beside its line": (kml(kml_line(PLACES) + f"<Placemark><gx:Track>{TRACK}</gx:Track></Placemark>"), 20),
    "kmz": (zipped("doc.kml", kml(kml_line(PLACES))), None),
    "geojson": (collection(feature("Point", [1, 2]), feature("LineString", PLACES)), None),
    "bare geometry": (json.dumps({"type": "MultiLineString", "coordinates": [PLACES[:9], PLACES[9:]]}), None),
    "geojson with times": (collection(feature("LineString", PLACES, coordinateProperties={"times": STAMPS})), 20),
    "geojson points": (collection(*(feature("Point", p, time=t) for p, t in zip(PLACES, STAMPS, strict=True))), 20),
    "nmea": (NMEA, 20),
    "nmea in a logger's lines": ("".join(f"NMEA,{line},1700000000\n" for line in NMEA.split()), 20),
    "nmea among binary": (NMEA.encode().replace(b"\r\n", b"\r\n\xb5b\x01\x07\x00\x81"), 20),
    "nmea with wrong checksums": (NMEA.replace("GN", "GP"), 20),
    "nmea with damage": (NMEA.replace(instant(5), instant(5).replace("07030", "07130") + "$GNGGA,2359"), 20),
    "nmea that extrapolates": (NMEA.replace(instant(5), instant(5, "E", astray=3)), 20),
}


@pytest.mark.parametrize("form", FILES)
def test_every_format_gives_the_road_with_its_coordinates(read, form):
    content, speed_mps = FILES[form]
    route = read(content)
    assert (route.length_m, route.climb_m) == pytest.approx((400, 8), abs=0.05)
    assert route.latitude_deg == pytest.approx(np.interp(route.distance_m, ALONG, LATITUDE), abs=1e-6)
    assert route.longitude_deg == pytest.approx(-70.5)
    assert route.reference_speed_mps == (speed_mps and pytest.approx(speed_mps, abs=0.05))


def test_a_planners_alternatives_are_chosen_by_name(read):
    text = kml(kml_line(PLACES, "long") + kml_line(PLACES[:11], "short"))
    with pytest.raises(InputError, match=r"2 trips.*400 m.*'long'.*200 m.*'short'"):
        read(text)
    assert read(text, track="short").length_m == pytest.approx(200)


def test_a_long_straight_of_a_planned_route_is_no_jump(read):
    places = PLACES + [[east, north - 0.05, height] for east, north, height in PLACES]
    assert read(collection(feature("LineString", places))).length_m == pytest.approx(5560 + 400, abs=1)


@pytest.mark.parametrize(
    "text",
    [
        kml(kml_line([[*place[:2], 0] for place in PLACES], mode="clampToGround")),
        kml(kml_line(PLACES, mode="relativeToGround")),
        collection(feature("LineString", [place[:2] for place in PLACES])),
        "".join(line + "\n" for line in NMEA.split() if "RMC" in line),
    ],
    ids=["kml on the ground", "kml above it", "geojson", "nmea"],
)
def test_a_file_without_altitude_is_level_only_on_request(read, text):
    with pytest.raises(InputError, match="--flat"):
        read(text)
    route = read(text, flat=True)
    assert (route.length_m, route.climb_m) == (pytest.approx(400, abs=10), 0)


def test_extrapolated_positions_are_no_part_of_the_road(read):
    route = read("".join(instant(second, "E" if second > 15 else "A") for second in range(21)))
    assert route.length_m == pytest.approx(300, abs=0.05)
    assert "extrapolated positions left out: 5, the first on line 33" in route.notes


def test_a_live_receiver_gives_one_fix_for_each_instant():
    parser = NmeaParser()
    lines = [*(instant(9) + instant(10, "E")).split(), "$GPGGA,,,,,,0,,,,,,,,*66", "$GPRMC,99", "\x00\xff", ""]
    first, _, second, *rest = map(parser.feed, lines)
    assert not any(rest)
    assert (first.time_s, first.extrapolated, second.time_s, second.extrapolated) == (86_399, False, 86_400, True)
    assert (first.speed_mps, first.course_deg, first.longitude_deg) == pytest.approx((20, 180, -70.5), abs=0.001)
    assert (parser.latest.latitude_deg, parser.latest.altitude_m) == pytest.approx((LATITUDE[10], 504), abs=1e-7)
    assert (parser.midnight_s + second.time_s, parser.without_fix, parser.damaged) == (1_704_067_200, 1, 1)


def road(key, length_m, *cubics, links="", junction=-1):
    profile = "".join('<elevation s="{}" a="{}" b="{}" c="{}" d="{}"/>'.format(*cubic) for cubic in cubics)
    return (
        f'<road id="{key}" length="{length_m}" junction="{junction}"><link>{links}</link>'
        f"<elevationProfile>{profile}</elevationProfile></road>\n"
    )


def link(side, key, contact):
    return f'<{side} elementType="road" elementId="{key}" contactPoint="{contact}"/>'


def opendrive(*roads):
    return f'<?xml version="1.0"?>\n<OpenDRIVE><header/>\n{"".join(roads)}</OpenDRIVE>'


UP = road(1, 300, (0, 10, 0.01, 0, 0), (100, 11, 0, 1e-4, 1e-7), links=link("successor", 2, "end"))
DOWN = road(2, 100, (0, 0, 0.03, 0, 0))  # drawn towards the first
TURN = road(7, 20, (0, 0, 0, 0, 0), links=link("predecessor", 2, "start") + link("successor", 3, "start"), junction=9)
BEYOND = road(3, 50, (0, 0, 0.02, 0, 0))


def test_opendrive_follows_linked_roads_in_either_direction(read):
    route = read(opendrive(UP, DOWN, TURN))
    assert np.interp([100, 200, 300, 400], route.distance_m, route.altitude_m) == pytest.approx([1, 2.1, 5.8, 2.8])
    assert (route.length_m, route.reference_speed_mps) == (400, None)


def test_opendrive_asks_the_way_at_a_junction(read):
    text = opendrive(UP, DOWN, TURN, BEYOND)
    with pytest.raises(InputError, match=r"roads '1,2': 400 m; road '3': 50 m.*--track"):
        read(text)
    assert read(text, track="2").climb_m == pytest.approx(3)
    through, back = read(text, track="1,2,7,3"), read(text, track="3,7,2,1")
    assert (through.length_m, through.altitude_m[-1], back.altitude_m[-1]) == pytest.approx((470, 3.8, -3.8))
    with pytest.raises(InputError, match="'1' does not lead on into road '3'"):
        read(text, track="1,3")
    assert "no elevation profile" in read(opendrive(road(1, 50))).warnings[0]


def measurement(*groups):
    asammdf = pytest.importorskip("asammdf")
    with asammdf.MDF(version="4.10") as file:
        for time_s, channels in groups:
            file.append([asammdf.Signal(values, time_s, name=name, unit=unit) for name, unit, values in channels])
        file.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_mdf_channels_at_their_own_rates(read):
    fast_s, slow_s = np.arange(201) / 10, np.arange(21.0)
    wheels = fast_s, [("CAN1.CCVS.WheelBasedVehicleSpeed", "km/h", np.full(201, 72.0)), ("n_Mot", "rpm", fast_s)]
    fixes = slow_s, [("GPS_Latitude", "deg", LATITUDE), ("GPS_Longitude", "deg", np.full(21, -70.5))]
    heights = slow_s + 0.02, [("z_Fzg", "ft", (500 + 0.02 * ALONG) / 0.3048)]
    data = measurement(wheels, fixes, heights)
    with pytest.raises(InputError, match=r"no channel for grade or altitude among .*'z_Fzg'.*--columns"):
        read(data)
    route = read(data, columns="altitude=z_Fzg")
    assert (route.length_m, route.climb_m, route.latitude_deg[-1]) == pytest.approx((400, 8, LATITUDE[-1]), abs=0.01)
    assert route.reference_speed_mps == pytest.approx(20)
    with pytest.raises(InputError, match="not a readable MDF file"):
        read(data[:300])


def test_without_the_extra_mdf_says_what_to_install(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "asammdf", None)
    with pytest.raises(InputError, match=r"ecocoast_ros\[mdf\]"):
        read(b"MDF     4.10    ")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x0e\x10\x00\x00\x00\x00\x00\x00.FIT", "FIT file"),
        (b"MATLAB 5.0 MAT-file", "MATLAB"),
        (b"\x89MCAP0\r\n", "ROS bag"),
        ('<?xml version="1.0"?><TrainingCenterDatabase/>', "TCX"),
        ("<!DOCTYPE html><p>Sign in<br>", "web page"),
        ("(1700000000.000000) can0 123#00\n", "candump"),
        ('{"paths": []}', "GraphHopper"),
        ('{"type": "LineString",\n"coordinates": [[1, 2', "line 2: broken or incomplete JSON"),
        ("[" * 100_000, "nested deeper"),
        (collection(feature("Polygon", [PLACES])), "no LineString"),
        (collection(feature("LineString", [[1, 2, 3], 7])), "point 2: a position"),
        (zipped("doc.kml", " " * 20_000_000), "unpacks to 20 MB"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml/>', "entities"),
        (opendrive("<a>" * 100), "nested deeper"),
        (opendrive(road(1, "long")), "line 3: road: length is 'long'"),
        (opendrive(road(1, 1e11)), "limit of 5,000 km"),
        (opendrive(road(1, 100, (0, 0, 0.5, 0, 0))), "line 3.*no possible grade"),
        (sentence("GPGGA,120000,,,,,0,0,,,M,,M,,") * 3, "0 fixes: 3 sentences have none"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_what_is_no_route_is_named(read, content, cause):
    with pytest.raises(InputError, match=rf"road\.dat: .*{cause}"):
        read(content)


@pytest.mark.parametrize("text", [FILES["kml line"][0], FILES["geojson"][0], NMEA, opendrive(UP)], ids=lambda t: t[:30])
def test_every_format_keeps_the_limit_of_rows(read, monkeypatch, text):
    monkeypatch.setattr(table, "MAX_ROWS", 20)
    with pytest.raises(InputError, match="limit of 20 rows"):
        read(text)


ORIGINALS = [content for content, _ in FILES.values() if isinstance(content, str)] + [opendrive(UP, DOWN, TURN)]
SCRAPS = st.sampled_from([*'-,"0159 []<', "", "e99", "e-99", "NaN", "null", "9" * 400])


@pytest.mark.filterwarnings("error")
@settings(max_examples=200)
@given(st.sampled_from(ORIGINALS), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), SCRAPS), max_size=3))
def test_a_damaged_file_gives_a_route_or_one_line(tmp_path_factory, text, edits):
    for where, length, scrap in edits:
        at = int(where * len(text))
        text = text[:at] + scrap + text[at + length :]
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_text(text)
    try:
        assert load_route(path).length_m > 0
    except InputError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)
