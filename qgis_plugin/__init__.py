"""The geoqra plugin for QGIS.

It imports only qgis and the standard library, and keeps to Python 3.7. The engine runs as a child process
in a Python of its own, because its GDAL and PROJ clash with those inside QGIS.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import Plugin

    return Plugin(iface)
