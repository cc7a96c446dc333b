"""The study area round a layer, or round a study's sources."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsWkbTypes,
)

from ..engine import Engine, EngineError
from .base import Algorithm, scratch_folder

DISTANCE_M = 200
ARCS_PER_QUARTER = 32


class StudyArea(Algorithm):
    """Draws the area within which to survey the population. Give the layer of a pipeline or a site, or else
    a study file.

    With no distance, the area is 200 m wide round a layer, and as the study says round its sources.
    """

    NAME = "studyarea"
    TITLE = "Draw a study area"

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(QgsProcessingParameterFeatureSource("INPUT", "Pipeline or site", optional=True))
        self.add_file(title="Study file, in place of the layer", optional=True)
        self.add_number("DISTANCE", "Distance (m)", minValue=1)
        self.add_grid()
        self.addParameter(QgsProcessingParameterFeatureSink("OUTPUT", "Study area"))

    def work(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        distance = self.number(parameters, "DISTANCE", context)
        if not self.parameterAsFile(parameters, "STUDY", context):
            return {"OUTPUT": self._round_layer(distance or DISTANCE_M, parameters, context)}
        out = scratch_folder() / "study_area.gpkg"
        flags = ["--out", out, *(["--distance-m", distance] if distance else [])]
        Engine.find(feedback).call("study-area", self.study(parameters, context), *flags, feedback=feedback)
        return {"OUTPUT": self.deliver(f"{out}|layername=study_area", parameters, context)}

    def _round_layer(self, distance: float, parameters: dict[str, Any], context: Any) -> str:
        source = self.parameterAsSource(parameters, "INPUT", context)
        crs = self.grid(parameters, context)
        if source is None:
            raise EngineError("Give a layer or a study file.")
        if not source.sourceCrs().isValid():
            raise EngineError("The layer has no CRS. Set it under Layer Properties > Source.")

        request = QgsFeatureRequest().setDestinationCrs(crs, context.transformContext())
        shapes = [feature.geometry() for feature in source.getFeatures(request) if feature.hasGeometry()]
        if not shapes:
            raise EngineError("The layer has no shapes. Draw the pipeline or the site first.")
        outline = QgsGeometry.unaryUnion([shape.buffer(distance, ARCS_PER_QUARTER) for shape in shapes])
        outline.convertToMultiType()
        area = QgsFeature()
        area.setGeometry(outline)
        return self.write([area], QgsFields(), QgsWkbTypes.Type.MultiPolygon, crs, parameters, context)
