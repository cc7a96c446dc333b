"""A print layout of one case: an A3 sheet with the map, the legend, the verdicts and the F-N plot."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPage,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor, QFont

from . import about, result_layers
from .results import VERDICTS, Results

# Left, top, width and height, in mm.
TITLE = (12, 9, 396, 12)
MAP = (12, 24, 262, 254)
LEGEND = (280, 22, 128, 80)
FINDINGS = (282, 124, 126, 50)
FN_PLOT = (280, 178, 128, 100)
FOOTER = (12, 280, 396, 8)
SCALE_BAR = (17, 260, 80, 12)
NORTH_ARROW = (254, 29, 14, 20)
ARROW_IMAGE = ":/images/north_arrows/layout_default_north_arrow.svg"
ROUND_SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10)


def make_layout(project: Any, results: Results, case: str, background: list[Any]) -> Any:
    """Add the layout to the project, and return it. `background` is drawn beneath the results."""
    layers = result_layers.layers_of(result_layers.groups(project)[results.folder], case)
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize("A3", QgsLayoutItemPage.Orientation.Landscape)
    layout.setName(_free_name(project, f"{results.name}, {case}"))
    layout.setCustomProperty(result_layers.FOLDER, str(results.folder))
    view = _map(layout, layers, background)
    _label(layout, "Title", f"{results.name}: {case} case", TITLE, 20)
    _legend(layout, view, layers)
    _label(layout, "Verdicts", _findings(results, case), FINDINGS, 10)
    if results.fn_plot.is_file():
        _place(layout, QgsLayoutItemPicture(layout), "F-N plot", FN_PLOT).setPicturePath(str(results.fn_plot))
    _scale_bar(layout, view)
    arrow = _place(layout, QgsLayoutItemPicture(layout), "North arrow", NORTH_ARROW)
    arrow.setPicturePath(ARROW_IMAGE)
    arrow.setLinkedMap(view)
    credit = f"{view.crs().description()}. Made with geoqra {about.version()}."
    _label(
        layout,
        "Footer",
        f"{results.map_note.rstrip('.')}. {credit}" if results.map_note else credit,
        FOOTER,
        9,
    )
    project.layoutManager().addLayout(layout)
    return layout


def extent_of(layers: list[Any]) -> Any:
    """The study area and the contours. The population may stretch much farther, so it counts only alone."""
    vectors = [layer for layer in layers if isinstance(layer, QgsVectorLayer)]
    near = [layer for layer in vectors if layer.name() != result_layers.BY_CASE["population"]]
    extent = QgsRectangle()
    extent.setMinimal()
    for layer in near or layers:
        extent.combineExtentWith(layer.extent())
    extent.scale(1.08)
    return extent


def _place(layout: Any, item: Any, name: str, box: tuple[int, int, int, int]) -> Any:
    layout.addLayoutItem(item)
    item.setId(name)
    item.attemptResize(QgsLayoutSize(*box[2:]))
    item.attemptMove(QgsLayoutPoint(*box[:2]))
    return item


def _map(layout: Any, layers: list[Any], background: list[Any]) -> Any:
    view = _place(layout, QgsLayoutItemMap(layout), "Map", MAP)
    view.setFrameEnabled(True)
    view.setCrs(layers[0].crs())
    view.setLayers([*layers, *background])
    view.setKeepLayerSet(True)
    view.zoomToExtent(extent_of(layers))
    decade = 10 ** (len(str(int(view.scale()))) - 1)
    view.setScale(next(step * decade for step in ROUND_SCALES if step * decade >= view.scale()))
    return view


def _label(layout: Any, name: str, text: str, box: tuple[int, int, int, int], points: int) -> None:
    label = _place(layout, QgsLayoutItemLabel(layout), name, box)
    # QGIS would evaluate whatever follows "[%" in the user's text.
    label.setText(text.replace("[%", "[\u200b%"))
    label.setFont(_font(points, bold=name == "Title"))


def _font(points: int, bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSize(points)
    font.setBold(bold)
    return font


def _findings(results: Results, case: str) -> str:
    lines = [
        f"{each.subject}: {VERDICTS[each.verdict].upper()}\n     {each.figure}"
        for each in results.findings(case)
    ]
    if results.warnings:
        lines.append(f"\nRead with the report's warnings ({len(results.warnings)}).")
    return "\n".join(["Against the Hong Kong Risk Guidelines", "", *lines])


def _legend(layout: Any, view: Any, layers: list[Any]) -> None:
    legend = _place(layout, QgsLayoutItemLegend(layout), "Legend", LEGEND)
    legend.setLinkedMap(view)
    legend.setAutoUpdateModel(False)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    for layer in layers:
        node = root.addLayer(layer)
        if isinstance(layer, QgsRasterLayer):
            _hide_band_name(legend, node)
    legend.setColumnCount(2)
    legend.setStyleFont(QgsLegendStyle.Style.Subgroup, _font(9, bold=True))
    legend.setStyleFont(QgsLegendStyle.Style.SymbolLabel, _font(9))
    legend.adjustBoxSize()


def _hide_band_name(legend: Any, node: Any) -> None:
    entries = legend.model().layerLegendNodes(node)
    if entries and str(entries[0].data(0)).startswith("Band"):
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, len(entries))))
        legend.model().refreshLayerLegend(node)


def _scale_bar(layout: Any, view: Any) -> None:
    bar = _place(layout, QgsLayoutItemScaleBar(layout), "Scale bar", SCALE_BAR)
    bar.setLinkedMap(view)
    bar.applyDefaultSize()
    bar.setBackgroundColor(QColor(255, 255, 255, 200))
    bar.setBackgroundEnabled(True)


def _free_name(project: Any, name: str) -> str:
    taken = [layout.name() for layout in project.layoutManager().layouts()]
    names = (name, *(f"{name} ({number})" for number in range(2, len(taken) + 2)))
    return next(each for each in names if each not in taken)
