"""Styles for the layers that carry none: a study's inputs, and a footprint."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsExpression, QgsFillSymbol, QgsRuleBasedRenderer, QgsSingleSymbolRenderer, QgsSymbol
from qgis.PyQt.QtGui import QColor

INPUT_COLOURS = {"source": "#c0392b", "population": "#c9d3dc", "project_site": "#7fbfa8"}
KIND_COLOURS = {
    "fireball": "#D55E00",
    "jet_fire": "#D55E00",
    "pool_fire": "#E69F00",
    "flash_fire": "#0072B2",
    "explosion": "#CC79A7",
    "toxic": "#009E73",
}
GREY = "#9aa3ab"


def style_input(layer: Any, role: str) -> None:
    """Quiet colours, in place of the random ones of QGIS, so that the results stand out."""
    symbol = QgsSymbol.defaultSymbol(layer.geometryType())
    if symbol is None:
        return
    symbol.setColor(QColor(INPUT_COLOURS.get(role.partition(":")[0], GREY)))
    if isinstance(symbol, QgsFillSymbol):
        symbol.symbolLayer(0).setStrokeColor(QColor(GREY))
        symbol.setOpacity(1 if role == "population" else 0.5)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def style_footprint(layer: Any) -> None:
    """A colour for each kind of outcome, which deepens where lethality is higher."""
    root = QgsRuleBasedRenderer.Rule(None)
    for zone in sorted(layer.getFeatures(), key=lambda zone: (zone["kind"], zone["lethality"] or 0)):
        colour = QColor(KIND_COLOURS.get(zone["kind"], GREY))
        symbol = QgsFillSymbol.createSimple({"outline_color": colour.name(), "outline_width": "0.3"})
        colour.setAlphaF(0.15 + 0.35 * (zone["lethality"] or 0))
        symbol.setColor(colour)
        only = QgsExpression.createFieldEqualityExpression("label", zone["label"])
        root.appendChild(
            QgsRuleBasedRenderer.Rule(symbol, 0, 0, only, f"{zone['label']}, to {zone['reach_m']:.0f} m")
        )
    layer.setRenderer(QgsRuleBasedRenderer(root))
