"""Formats that hold no route for us, each refused by its name and with a way on."""

import re

from ecocoast_ros.core.cells import quoted
from ecocoast_ros.errors import InputError

READ_FROM = "routes are read from CSV, TSV, xlsx, .vdri, GPX, KML, GeoJSON, NMEA, OpenDRIVE and MDF files"
_TO_GPX, _TO_CSV, _UNPACK = "export it as GPX or CSV", "export it as CSV", "unpack it first"
_CAN = "`ecocoast can replay` reads CAN logs, and a route is given to it with --route"
_BAG = "`ecocoast analyze` reads bags"
_BINARY = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as xlsx or CSV",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an OpenDocument file; save it as xlsx or CSV",
    rb"\x1f\x8b": f"compressed with gzip; {_UNPACK}",
    rb"BZh\d1AY": f"compressed with bzip2; {_UNPACK}",
    rb"\xfd7zXZ": f"compressed with xz; {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard; {_UNPACK}",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": f"a 7z, RAR or tar archive; {_UNPACK}",
    rb"[\x0c\x0e].{7}\.FIT": f"a Garmin FIT file; {_TO_GPX}",
    rb"MATLAB \d": f"a MATLAB file; {_TO_CSV}",
    rb"\x89HDF": f"an HDF5 file; {_TO_CSV}",
    rb"PAR1\x15": f"a Parquet file; {_TO_CSV}",
    rb"\x93NUMPY": f"a NumPy array; {_TO_CSV}",
    rb"TDSm": f"a TDMS file; {_TO_CSV}",
    rb"SQLite format 3": f"an SQLite database, such as a GeoPackage or a ROS bag; {_TO_CSV}",
    rb"\x89MCAP|#ROSBAG": f"a ROS bag; {_BAG}",
    rb"LOGG\x90": f"a CAN log in Vector's BLF format; {_CAN}",
    rb"\0\0\x27\x0a": "an ESRI shapefile; export it as GeoJSON or GPX",
    rb"\0\0\0.\x0a\x09OSMHeader": "an OpenStreetMap map and no route; plan one on it, and export that as GPX",
    rb"%PDF": f"a PDF document; {READ_FROM}",
    rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*": f"an image; {READ_FROM}",
}
_XML = {
    "trainingcenterdatabase": f"a Garmin TCX file; {_TO_GPX}",
    "osm": "an OpenStreetMap map and no route; plan one on it, and export that as GPX",
    "net": "a SUMO network; netconvert --opendrive-output writes it as OpenDRIVE",
    "openscenario": "an OpenSCENARIO file; give the OpenDRIVE file that it names",
    "landxml": "a LandXML file; export its profile as CSV",
    "workbook": "an Excel 2003 XML workbook; save it as xlsx or CSV",
    "html": "a web page, perhaps saved in place of the file that it shows; download that file itself",
}
_TEXT = {
    r"^ ?\(\d+\.\d+\) +\w+ +[0-9A-F]{3,8}[# ]": f"a CAN log of candump; {_CAN}",
    r"^base (hex|dec) +timestamps": f"a CAN log in Vector's ASC format; {_CAN}",
    r"^;\$FILEVERSION=": f"a CAN log in PEAK's TRC format; {_CAN}",
    r"^BU_ ?:": f"a DBC file; {READ_FROM}",
    r"^\[column names\]": f"a Racelogic VBO file; {_TO_CSV}",
    r"^OziExplorer Track": f"an OziExplorer track; {_TO_GPX}",
    r"\AA[A-Z]{3}.*\nHF": f"an IGC flight log; {_TO_GPX}",
    r"\A#INFOFILE": "a CarMaker file; export its road as OpenDRIVE",
    r"^\$ROAD_CRG": "an OpenCRG surface; give the OpenDRIVE file of its road",
    r"\Aversion https://git-lfs": "a pointer of Git LFS; `git lfs pull` gets the file itself",
    r'\A"?SECONDS"?;"?PID"?;"?VALUE': "a log of Car Scanner with a row for each value; export a column for each sensor",
    r"^mass_kg:": "a vehicle file; give it with --vehicle",
    r"^ +ros__parameters:": "a parameter file; give it with --config",
}
_HEAD = 10_000


def refuse_binary(data: bytes) -> None:
    for pattern, cause in _BINARY.items():
        if re.match(pattern, data, re.S):
            raise InputError(cause)


def refuse_text(text: str) -> None:
    for pattern, cause in _TEXT.items():
        if re.search(pattern, text[:_HEAD], re.M):
            raise InputError(cause)
    if text.startswith("µb"):
        raise InputError("a u-blox UBX log without NMEA sentences; export it as NMEA or GPX")


def other_xml(root: str) -> InputError:
    return InputError(_XML.get(root, f"an XML file of the kind {quoted(root)}; {READ_FROM}"))
