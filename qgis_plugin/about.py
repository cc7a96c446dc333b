"""The plugin's own version and icon."""

from configparser import ConfigParser
from pathlib import Path

from qgis.PyQt.QtGui import QIcon

FOLDER = Path(__file__).parent


def version() -> str:
    metadata = ConfigParser(interpolation=None)
    metadata.read(str(FOLDER / "metadata.txt"), encoding="utf-8")
    return metadata["general"]["version"]


def icon() -> QIcon:
    return QIcon(str(FOLDER / "icon.svg"))
