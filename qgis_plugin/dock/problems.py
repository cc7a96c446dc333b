"""The list of faults and warnings."""

from __future__ import annotations

import re
from typing import Sequence

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QSize, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QAbstractItemView, QListView, QListWidget, QListWidgetItem

from ..engine import Fault

# The engine's remedies are for someone who edits the study file. These say the same of the dock.
IN_THE_DOCK = {
    r"Add one such as roses = \{.*?\}": "Choose them on the Weather page",
    r"Give layer, or at = \[easting, northing\]": "Choose its layer on the Hazard page, or click its point",
    r"(?:Name it with|add) fields = \{ (\w+) = \S+ \}(?: to the layer)?": (
        r"Choose the column for \1 on the People page"
    ),
    r"add defaults = \{ (\w+) = \.\.\. \} to the layer": r'fill in "Value where blank" for \1',
}


class Problems(QListWidget):
    """Hidden while there are none."""

    picked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.faults: list[Fault] = []
        self.setWordWrap(True)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setResizeMode(QListView.ResizeMode.Adjust)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setAlternatingRowColors(True)
        self.setSpacing(2)
        self.setIconSize(QSize(16, 16))
        self.itemClicked.connect(self._pick)
        self.itemActivated.connect(self._pick)
        self.hide()

    def list(self, faults: Sequence[Fault] = (), warnings: Sequence[str] = ()) -> None:
        self.clear()
        self.faults = [*faults]
        rows = [("/mIconCritical.svg", fault.message) for fault in faults]
        for icon, message in rows + [("/mIconWarning.svg", warning) for warning in warnings]:
            for pattern, words in IN_THE_DOCK.items():
                message = re.sub(pattern, words, message)
            self.addItem(QListWidgetItem(QgsApplication.getThemeIcon(icon), message))
        self.setVisible(self.count() > 0)

    def _pick(self, item: QListWidgetItem) -> None:
        if self.row(item) < len(self.faults):
            self.picked.emit(self.faults[self.row(item)])
