"""Where the examples and the QGIS plugin lie, in a checkout or an installed wheel."""

from pathlib import Path


def bundled(name: str) -> Path:
    """Return the folder `layers` or `qgis_plugin`."""
    package = Path(__file__).parent
    installed = package / "_bundled" / name
    return installed if installed.is_dir() else package.parent / name
