"""From a file's bytes to a table. Each format is recognised by its content."""

from ecocoast_ros.core.rows import plain_lines
from ecocoast_ros.files import decode
from ecocoast_ros.routes.formats import foreign, markup
from ecocoast_ros.routes.formats.delimited import read_delimited
from ecocoast_ros.routes.formats.geojson import is_json, read_geojson
from ecocoast_ros.routes.formats.gpx import read_gpx
from ecocoast_ros.routes.formats.kml import read_kml, unpacked_kml
from ecocoast_ros.routes.formats.mdf import MDF_MAGIC, read_mdf
from ecocoast_ros.routes.formats.opendrive import read_opendrive
from ecocoast_ros.routes.formats.receiver import is_nmea, read_nmea
from ecocoast_ros.routes.formats.workbook import read_workbook
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.routes.table import Table

_XML_READERS = {"gpx": read_gpx, "kml": read_kml, "opendrive": read_opendrive}


def read_any(data: bytes, options: ReadOptions) -> Table:
    if data.startswith(MDF_MAGIC):
        return read_mdf(data, options)
    foreign.refuse_binary(data)
    if data.startswith(b"PK\x03\x04"):
        kml = unpacked_kml(data)
        return read_workbook(data, options) if kml is None else read_kml(decode(kml), options)
    text = plain_lines(decode(data))
    if markup.is_xml(text):
        root = markup.root_of(text)
        if root not in _XML_READERS:
            raise foreign.other_xml(root)
        return _XML_READERS[root](text, options)
    if is_json(text):
        return read_geojson(text, options)
    if is_nmea(text):
        return read_nmea(text, options)
    foreign.refuse_text(text)
    return read_delimited(text, options)
