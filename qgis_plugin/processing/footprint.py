"""One release's footprint at a point on the map."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterPoint,
    QgsProcessingParameterString,
)

from ..engine import Engine
from ..styles import style_footprint
from .base import Algorithm, scratch_folder

TYPES = {
    "leak": "Leak through a hole",
    "rupture": "Rupture of a vessel",
    "pipeline_rupture": "Full-bore rupture of a pipeline",
    "pool": "Pool of liquid",
}
PHASES = {"": "As the pressure and temperature give", "gas": "Gas", "liquid": "Liquid"}
STABILITIES = "ABCDEF"
SIZES = {
    "hole_mm": "Leak: hole (mm)",
    "pressure_barg": "Pressure (barg; not set for a liquefied gas)",
    "inventory_kg": "Vessel or pool: content (kg)",
    "diameter_mm": "Pipeline: bore (mm)",
    "section_km": "Pipeline: length between valves (km)",
    "angle_deg": "Angle of the jet (0 is level and downwind, 90 is up)",
}


class Footprint(Algorithm):
    """Shows how far one release can kill, outdoors at ground level, in one wind. Press the button beside
    "Release point", then click on the map.

    Fill in the sizes that suit the kind of release. For anything more, give a release file: it takes the
    place of the substance, the sizes, the wind speed and the stability.
    """

    NAME = "footprint"
    TITLE = "Show one release's footprint"

    def initAlgorithm(self, config: Any = None) -> None:
        add = self.addParameter
        add(QgsProcessingParameterPoint("POINT", "Release point"))
        add(QgsProcessingParameterString("SUBSTANCE", "Substance (town_gas, lpg, chlorine, ...)", "town_gas"))
        add(QgsProcessingParameterEnum("TYPE", "Kind of release", list(TYPES.values()), defaultValue=0))
        add(QgsProcessingParameterEnum("PHASE", "Phase", list(PHASES.values()), defaultValue=0))
        for key, title in SIZES.items():
            self.add_number(key.upper(), title)
        self.add_number("WIND_FROM", "Wind from (degrees clockwise from north)", 90, minValue=0, maxValue=360)
        self.add_number("WIND_M_S", "Wind speed (m/s)", 4, minValue=0)
        add(QgsProcessingParameterEnum("STABILITY", "Stability class", list(STABILITIES), defaultValue=3))
        self.add_number("ROUGHNESS_M", "Roughness of the ground (m; 1 for a town)", 1, minValue=0)
        self.add_file("RELEASE", "Release file", optional=True)
        self.add_grid()
        add(QgsProcessingParameterFeatureSink("OUTPUT", "Footprint"))

    def work(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        crs = self.grid(parameters, context)
        point = self.parameterAsPoint(parameters, "POINT", context, crs)
        folder = scratch_folder()
        given = self.parameterAsFile(parameters, "RELEASE", context)
        release = Path(given).absolute() if given else self._write_release(folder, parameters, context)
        out = folder / "footprint.geojson"
        place = ["--at", point.x(), point.y(), "--crs", crs.authid() or crs.toWkt()]
        wind = ["--wind-from", self.parameterAsDouble(parameters, "WIND_FROM", context)]
        printed = Engine.find(feedback).call(
            "effects", release, "--footprint", out, *place, *wind, feedback=feedback
        )
        feedback.pushConsoleInfo(printed)
        destination = self.deliver(str(out), parameters, context)
        if context.willLoadLayerOnCompletion(destination):
            context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_Styler.create())
        return {"OUTPUT": destination}

    def _write_release(self, folder: Path, parameters: dict[str, Any], context: Any) -> Path:
        release = {
            "substance": self.parameterAsString(parameters, "SUBSTANCE", context),
            "type": list(TYPES)[self.parameterAsEnum(parameters, "TYPE", context)],
            "phase": list(PHASES)[self.parameterAsEnum(parameters, "PHASE", context)] or None,
            **{key: self.number(parameters, key.upper(), context) for key in SIZES},
        }
        weather = {
            "wind_m_s": self.parameterAsDouble(parameters, "WIND_M_S", context),
            "stability": STABILITIES[self.parameterAsEnum(parameters, "STABILITY", context)],
            "roughness_m": self.parameterAsDouble(parameters, "ROUGHNESS_M", context),
        }
        path = folder / "release.toml"
        path.write_text(_toml_table("release", release) + _toml_table("weather", weather), encoding="utf-8")
        return path


class _Styler(QgsProcessingLayerPostProcessorInterface):
    alive: list[_Styler] = []  # noqa: RUF012

    @classmethod
    def create(cls) -> _Styler:
        # QGIS owns the C++ half only, and would lose the override if Python collected this one.
        cls.alive.append(cls())
        return cls.alive[-1]

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        style_footprint(layer)


def _toml_table(name: str, values: dict[str, Any]) -> str:
    """JSON's numbers and strings are TOML's too."""
    given = {key: value for key, value in values.items() if value is not None}
    return f"[{name}]\n" + "".join(f"{key} = {json.dumps(given[key], ensure_ascii=False)}\n" for key in given)
