"""What the algorithms share."""

from __future__ import annotations

import inspect
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingUtils,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from .. import about
from ..engine import EngineError


class Algorithm(QgsProcessingAlgorithm):
    """An algorithm that fails when the engine does. Its docstring is its help."""

    NAME = ""
    TITLE = ""

    def work(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        raise NotImplementedError

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        try:
            return self.work(parameters, context, feedback)
        except EngineError as error:
            message = str(error)
        # Raised outside the handler, or QGIS would show the chain as a traceback.
        raise QgsProcessingException(message)

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return self.TITLE

    def shortHelpString(self) -> str:
        return "\n".join(
            " ".join(part.split()) for part in inspect.cleandoc(self.__doc__ or "").split("\n\n")
        )

    def icon(self) -> QIcon:
        return about.icon()

    def createInstance(self) -> Algorithm:
        return type(self)()

    def add_file(self, name: str = "STUDY", title: str = "Study file", optional: bool = False) -> None:
        kinds = "TOML files (*.toml);;All files (*.*)"
        self.addParameter(QgsProcessingParameterFile(name, title, optional=optional, fileFilter=kinds))

    def add_number(self, name: str, title: str, default: float | None = None, **limits: float) -> None:
        """Add a number, which is optional if it has no default."""
        double = QgsProcessingParameterNumber.Type.Double
        self.addParameter(
            QgsProcessingParameterNumber(name, title, double, default, default is None, **limits)
        )

    def add_grid(self) -> None:
        # Unless it is optional, QGIS 3.22 refuses a call that leaves a CRS to its default.
        self.addParameter(
            QgsProcessingParameterCrs("CRS", "Grid on which to measure", "EPSG:2326", optional=True)
        )

    def grid(self, parameters: dict[str, Any], context: Any) -> Any:
        """The CRS, which must be in true metres. Web Mercator's are 8 % short in Hong Kong."""
        crs = self.parameterAsCrs(parameters, "CRS", context)
        if QgsUnitTypes.encodeUnit(crs.mapUnits()) != "meters" or crs.projectionAcronym() == "merc":
            raise EngineError(
                f"{crs.authid()} does not measure in metres. Give a local grid, such as EPSG:2326."
            )
        return crs

    def number(self, parameters: dict[str, Any], name: str, context: Any) -> float | None:
        """An optional number. Processing itself would give 0 for none."""
        given = self.parameterAsString(parameters, name, context)
        return self.parameterAsDouble(parameters, name, context) if given else None

    def study(self, parameters: dict[str, Any], context: Any) -> Path:
        return Path(self.parameterAsFile(parameters, "STUDY", context)).absolute()

    def deliver(self, source: str, parameters: dict[str, Any], context: Any, crs: Any = None) -> str:
        """Copy a layer that the engine wrote to OUTPUT, which may be in any format, and return its id."""
        layer = QgsVectorLayer(source, "", "ogr")
        if not layer.isValid():
            raise EngineError(f"The engine's output cannot be read: {source}")
        features = list(layer.getFeatures())
        return self.write(features, layer.fields(), layer.wkbType(), crs or layer.crs(), parameters, context)

    def write(
        self, features: list[Any], fields: Any, shape: Any, crs: Any, parameters: dict[str, Any], context: Any
    ) -> str:
        sink, destination = self.parameterAsSink(parameters, "OUTPUT", context, fields, shape, crs)
        if sink is None or not sink.addFeatures(features):
            raise EngineError(self.invalidSinkError(parameters, "OUTPUT"))
        return destination


def scratch_folder() -> Path:
    """A new folder, which QGIS removes when it closes."""
    return Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder()))
