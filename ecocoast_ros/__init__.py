"""Saves fuel by coasting. The library's public names are listed in docs/library.md."""

from pkgutil import extend_path

# A checkout has no generated messages; this joins it with the installed package, which has.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"
