"""Saves fuel by coasting. The library's public names are listed in docs/library.md."""

from pkgutil import extend_path

from ecocoast_ros.moved import keep_importable

# A checkout has no generated messages; this joins it with the installed package, which has.
__path__ = extend_path(__path__, __name__)
__version__ = "0.2.0"

keep_importable()
