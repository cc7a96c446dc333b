"""How a layer of the QGIS project becomes a layer of the study.

The engine reads files. A layer that shows its file unchanged is given by path. Any other (in memory, edited,
filtered, joined, or from a database) is first copied, as it stands, to a GeoPackage beside the study.
"""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Iterator

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..sources import file_of, sublayers, uri_part

FILE_KEYS = ("path", "layer", "crs", "encoding")
READ_ALIKE = (".gpkg", ".shp", ".geojson")
ROW_COLUMN = "geoqra_row"
COPIES = ("geoqra", "copies")  # the project's record of the layers behind each copy


class LinkError(Exception):
    """A layer cannot be handed to the engine. The message is for the user."""


@dataclass
class Link:
    """The project's layers in one role: several only where a file mixes kinds of shape."""

    uris: dict[str, str]
    """The source of each, by layer id."""
    origin: dict[str, Any] | None = None
    """The study's own keys for the file, if the layers were opened from them."""
    copied: list[tuple[str, int]] | None = field(default=None, repr=False)
    """The layer id and feature id of each row of the last copy."""

    @classmethod
    def to(cls, layer: Any, with_other_shapes: bool) -> Link:
        layers = [layer, *(_other_shapes(layer) if with_other_shapes else [])]
        return cls({each.id(): each.source() for each in layers})

    @classmethod
    def opened(cls, spec: dict[str, Any], folder: Path) -> tuple[Link, list[Any]]:
        """Link to the file that a study names. Also returns those layers that the project still lacks."""
        originals = _originals(folder / str(spec.get("path", "")))
        if originals:
            return cls({layer.id(): layer.source() for layer in originals}), []
        layers, new = [], []
        for uri in _uris(spec, folder):
            shape = uri.partition("|geometrytype=")[2].replace("String", "").lower()
            name = spec.get("layer") or Path(spec["path"]).stem
            layer = QgsVectorLayer(uri, f"{name} ({shape}s)" if shape else str(name), "ogr")
            if "crs" in spec:
                layer.setCrs(_crs(spec["crs"]))
            if "encoding" in spec:
                layer.setProviderEncoding(str(spec["encoding"]))
            if layer.isValid() and layer.isSpatial():
                twin = _twin(layer)
                layers.append(layer if twin is None else twin)
                new += [layer] if twin is None else []
        layers.sort(key=lambda layer: -layer.featureCount())
        origin = {key: spec[key] for key in FILE_KEYS if key in spec}
        return cls({layer.id(): layer.source() for layer in layers}, origin), new

    @property
    def layers(self) -> list[Any]:
        """Those that are still in the project."""
        found = (QgsProject.instance().mapLayer(layer_id) for layer_id in self.uris)
        return [layer for layer in found if layer is not None]

    def file_keys(self, folder: Path, copy_to: Path) -> dict[str, Any]:
        """The study's keys for the layers as they stand now. Writes the copy if one is needed."""
        layer = self.layers[0]
        if not all(map(_shows_its_file, self.layers)) or not (self.origin or self._is_whole_file()):
            self._copy(copy_to)
            return {"path": relative(copy_to, folder)}
        self.copied = None
        keys = dict(self.origin or {"path": relative(Path(uri_part(layer, "path")), folder)})
        if not self.origin and uri_part(layer, "layerName"):
            keys["layer"] = uri_part(layer, "layerName")
        stated = _crs(keys["crs"]) if "crs" in keys else layer.dataProvider().crs()
        if layer.crs().isValid() and layer.crs() != stated:
            authority = layer.crs().authid()
            keys["crs"] = authority if authority.startswith("EPSG:") else layer.crs().toWkt()
        return keys

    def feature_at(self, position: int) -> tuple[Any, int] | None:
        """The layer and feature id of what the engine counts as feature `position`, from 1."""
        if not self.layers:
            return None
        rows = self.copied
        if rows is None:
            owners = {each.id(): layer.id() for layer in self.layers for each in layer.getFeatures()}
            table = _whole_table(self.layers[0])
            rows = [(owners.get(each.id(), ""), each.id()) for each in table.getFeatures()]
        layer = QgsProject.instance().mapLayer(rows[position - 1][0]) if 0 < position <= len(rows) else None
        return None if layer is None else (layer, rows[position - 1][1])

    def _is_whole_file(self) -> bool:
        layer = self.layers[0]
        path = file_of(layer)
        if (
            not (path and path.is_file() and path.suffix.lower() in READ_ALIKE)
            or "|option:" in layer.source()
        ):
            return False
        if "|layerid=" in layer.source() and path.suffix.lower() == ".gpkg":
            return False
        return sum(each.featureCount() for each in self.layers) == _whole_table(layer).featureCount()

    def _features(self) -> Iterator[tuple[str, Any]]:
        for layer_id, uri in self.uris.items():
            layer = QgsProject.instance().mapLayer(layer_id)
            layer = QgsVectorLayer(uri, "", "ogr") if layer is None else layer
            if not layer.isValid():
                raise LinkError(f"The layer {layer.name() or uri} cannot be read. Repair its data source.")
            request = QgsFeatureRequest().setDestinationCrs(self.layers[0].crs(), _transforms())
            yield from ((layer_id, feature) for feature in layer.getFeatures(request))
        if uri_part(self.layers[0], "geometryType"):
            # No layer shows these, but the engine must see them, to say that their people have no place.
            table = _whole_table(self.layers[0])
            yield from (("", feature) for feature in table.getFeatures() if not feature.hasGeometry())

    def _copy(self, path: Path) -> None:
        layer = self.layers[0]
        fields = QgsFields()
        for column in (column for each in self.layers for column in each.fields()):
            if column.name() != ROW_COLUMN:
                fields.append(column)
        features = list(self._features())
        writer = _writer(path, fields, layer.crs())
        for _, feature in features:
            row = QgsFeature(fields)
            row.setGeometry(_straightened(feature.geometry()))
            row.setAttributes([_value(feature, column) for column in fields])
            if not writer.addFeature(row):
                raise LinkError(
                    f"The layer {layer.name()} cannot be copied to {path}: {writer.errorMessage()}"
                )
        writer.flushBuffer()
        QgsProject.instance().writeEntry(*COPIES, json.dumps({**_copies(), str(path): list(self.uris)}))
        self.copied = [(layer_id, feature.id()) for layer_id, feature in features]


def relative(path: Path, folder: Path) -> str:
    """A path as a study file has it. One on another Windows drive stays absolute."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:
        return path.as_posix()


def _uris(spec: dict[str, Any], folder: Path) -> list[str]:
    path = (folder / str(spec.get("path", ""))).resolve()
    if not spec.get("path") or not path.exists():
        return []
    uri = f"{path}|layername={spec['layer']}" if "layer" in spec else str(path)
    if path.suffix.lower() == ".csv":
        fields = spec.get("fields", {})
        x, y = fields.get("x", "x,easting"), fields.get("y", "y,northing")
        uri += f"|option:X_POSSIBLE_NAMES={x}|option:Y_POSSIBLE_NAMES={y}"
    parts = [part for part in sublayers(uri) if part.name() != "layer_styles"]
    if len({part.name() for part in parts}) != 1:
        return []
    if len(parts) == 1:
        return [uri]
    return [f"{uri}|geometrytype={QgsWkbTypes.displayString(part.wkbType())}" for part in parts]


def _crs(text: Any) -> Any:
    return QgsCoordinateReferenceSystem(f"EPSG:{text}" if isinstance(text, int) else str(text))


def _transforms() -> Any:
    return QgsProject.instance().transformContext()


def _same_table(layer: Any) -> list[Any]:
    """The project's layers from the same table. A layer that names no table has its file's only one."""
    names = ("", uri_part(layer, "layerName"))
    layers = [each for each in QgsProject.instance().mapLayers().values() if each.providerType() == "ogr"]
    same_file = [each for each in layers if file_of(each) == file_of(layer) and each.isValid()]
    return [each for each in same_file if not names[1] or uri_part(each, "layerName") in names]


def _twin(layer: Any) -> Any:
    """A layer of the project that shows what this one does, but for any unsaved edits."""
    for each in _same_table(layer):
        alike = each.dataProvider().featureCount() == layer.featureCount() and not each.subsetString()
        if alike and each.crs() == layer.crs() and each.geometryType() == layer.geometryType():
            return each
    return None


def _copies() -> dict[str, list[str]]:
    return json.loads(QgsProject.instance().readEntry(*COPIES, "{}")[0])


def _originals(copy: Path) -> list[Any]:
    """The layers from which a copy was made, if the project still has them all, with their features."""
    layers = [QgsProject.instance().mapLayer(each) for each in _copies().get(str(copy.resolve()), [])]
    return layers if all(each is not None and each.featureCount() > 0 for each in layers) else []


def _other_shapes(layer: Any) -> list[Any]:
    if not uri_part(layer, "geometryType"):
        return []
    kinds = {each.geometryType(): each for each in _same_table(layer) if uri_part(each, "geometryType")}
    return [each for kind, each in kinds.items() if kind != layer.geometryType()]


def _whole_table(layer: Any) -> Any:
    parts = [part for part in layer.source().split("|") if not part.startswith(("geometrytype=", "subset="))]
    return QgsVectorLayer("|".join(parts), "", "ogr")


def _shows_its_file(layer: Any) -> bool:
    if layer.providerType() != "ogr" or not layer.isValid():
        return False
    own_columns = layer.fields().names() == layer.dataProvider().fields().names()
    return own_columns and not layer.isModified() and not layer.subsetString()


def _writer(path: Path, fields: Any, crs: Any) -> Any:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    # The layer's own "fid" stays an ordinary column, so it need be neither unique nor in order.
    options.layerOptions = [f"FID={ROW_COLUMN}", "SPATIAL_INDEX=NO"]
    path.parent.mkdir(parents=True, exist_ok=True)
    writer = QgsVectorFileWriter.create(
        str(path), fields, QgsWkbTypes.Type.Unknown, crs, _transforms(), options
    )
    if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
        raise LinkError(f"{path} cannot be written: {writer.errorMessage()}")
    return writer


def _value(feature: Any, column: Any) -> Any:
    index = feature.fields().indexOf(column.name())
    value = feature.attribute(index) if index >= 0 else None
    # An unsaved feature holds a word such as "Autogenerate" where its provider will put a key.
    is_key = column.name().lower() == "fid" and column.isNumeric()
    return None if is_key and not isinstance(value, (int, float)) else value


def _straightened(geometry: Any) -> Any:
    """The engine's geometry has no arcs."""
    if geometry.requiresConversionToStraightSegments():
        geometry.convertToStraightSegment()
    return geometry
