"""Work that runs in the background while QGIS stays responsive."""

from __future__ import annotations

import traceback
from typing import Any, Callable

from qgis.core import QgsMessageLog, QgsTask
from qgis.PyQt.QtCore import pyqtSignal

from ..engine import Cancelled, EngineError


class Job(QgsTask):
    """Calls `work(job)` in a worker thread, then `ended(job)` in the main one. The job is its feedback."""

    stage = pyqtSignal(str)

    def __init__(self, title: str, work: Callable[[Job], Any], ended: Callable[[Job], None]) -> None:
        super().__init__(f"geoqra: {title}", QgsTask.Flag.CanCancel)
        self.work, self.ended = work, ended
        self.value: Any = None

        self.error: EngineError | None = Cancelled("Cancelled.")  # as it stays, if it never starts

    def run(self) -> bool:
        try:
            self.value, self.error = self.work(self), None
        except EngineError as error:
            self.error = error
        except Exception:
            self.error = EngineError(f"The plugin failed. Please report this.\n{traceback.format_exc()}")
        return self.error is None

    def finished(self, succeeded: bool) -> None:
        self.ended(self)

    def setProgressText(self, text: str) -> None:
        self.stage.emit(text)

    def pushWarning(self, text: str) -> None:
        QgsMessageLog.logMessage(text, "geoqra")
