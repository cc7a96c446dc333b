"""From a layer's entry in the study file to its features: read, filtered, joined, moved and repaired."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geoqra.arrays import Objects
from geoqra.errors import InputError
from geoqra.schema.layers import LAYER_FIELDS, JoinSpec, LayerSpec
from geoqra.schema.validation import suggest
from geoqra.study.cells import counted, key_of, some
from geoqra.study.crs import parse_crs, reproject
from geoqra.study.inputs import Inputs
from geoqra.study.layer import Layer
from geoqra.study.shapes import close_outlines, repair
from geoqra.study.tables import TABLES, read_records
from geoqra.study.text import refusal
from geoqra.study.vector import Features, read_vector

AREAS = ("buildings", "site_boundary", "project_site", "exposure", "congestion")
_WKT = ("wkt", "geometry", "geom", "the_geom")
_GRID = (
    ("easting", "northing"),
    ("eastings", "northings"),
    ("east", "north"),
    ("坐標東", "坐標北"),
    ("x", "y"),
    ("e", "n"),
)
_DEGREES = (("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat"), ("經度", "緯度"))


def read_layer(role: str, spec: LayerSpec, crs: CRS, inputs: Inputs) -> Layer:
    """Read a layer of valid 2-D shapes in `crs`. Features with no shape keep None, for the caller to judge."""
    try:
        return _read_layer(role, spec, crs, inputs)
    except InputError as error:
        raise InputError(*(replace(fault, layer=role) for fault in error.faults)) from None


def with_shapes(layer: Layer) -> Layer:
    """The layer without its empty features, which is refused if nothing is left."""
    empty = shapely.is_missing(layer.geometry)
    if empty.all():
        layer.refuse("It has no features with a shape", "Give a layer with at least one")
    layer.mention(empty, "{} with no shape left out.")
    return layer.take(~empty) if empty.any() else layer


def _read_layer(role: str, spec: LayerSpec, crs: CRS, inputs: Inputs) -> Layer:
    if spec.path in inputs.objects:
        features = _in_memory(role, spec, crs, inputs)
    elif Path(spec.path.strip()).suffix.lower() in TABLES:
        coordinates = {*_WKT, *(name for pair in _GRID[:-1] + _DEGREES for name in pair)}
        records = read_records(spec, inputs, _headings(role, spec) | coordinates)
        blank = np.full(len(records.rows), None)
        features = Features(blank, records.frame, None, records.rows, "table", records.decimal)
    else:
        features = read_vector(spec, role, inputs)
    layer = _filtered(Layer(role, spec, features, inputs.findings))
    if spec.join:
        layer = _joined(layer, spec.join, inputs)
    geometry = _from_columns(layer) if features.driver == "table" else layer.geometry
    drawn = reproject(
        np.where(shapely.is_empty(geometry), None, geometry), features.crs, spec, crs, inputs.findings
    )
    if spec.as_polygons or role in AREAS or (role == "population" and features.driver == "DXF"):
        drawn = close_outlines(drawn)
    drawn = np.where(shapely.is_empty(drawn), None, drawn)
    geometry, present = drawn.copy(), ~shapely.is_missing(drawn)
    invalid, mixed = np.zeros((2, len(drawn)), bool)
    geometry[present], invalid[present], mixed[present] = repair(drawn[present])
    layer.mention(invalid, "{} had an invalid shape, which was repaired.")
    layer.mention(
        mixed, "{} mixed polygons, lines or points. Each is taken as its polygons, or else its lines."
    )
    return replace(layer, features=replace(layer.features, geometry=geometry), drawn=drawn)


def _headings(role: str, spec: LayerSpec) -> set[str]:
    return {key_of(name) for name in ("id", *LAYER_FIELDS.get(role, ()), *spec.fields.values())}


def _in_memory(role: str, spec: LayerSpec, crs: CRS, inputs: Inputs) -> Features:
    given = inputs.objects[spec.path]
    if isinstance(given, shapely.Geometry):
        own = None if spec.crs else crs
        return Features(np.array([given], object), pd.DataFrame(index=[0]), own, np.array([1]))
    inputs.check_count(spec.path, len(given))
    positions = np.arange(1, len(given) + 1)
    frame = given.to_frame("geometry") if isinstance(given, pd.Series) else given
    # An index that has a name is a column that the user has set aside.
    frame = frame.reset_index(drop=frame.index.name is None or frame.index.name in frame)
    shapes = getattr(frame, "active_geometry_name", None)
    if shapes is None:
        return Features(
            np.full(len(frame), None), pd.DataFrame(frame).rename(columns=str), None, positions, "table"
        )
    table = pd.DataFrame(frame.drop(columns=shapes)).rename(columns=str)
    return Features(np.array(frame[shapes], object), table, frame.crs, positions)


def _filtered(layer: Layer) -> Layer:
    for column, wanted in layer.spec.where.items():
        values = layer.with_fields({"where": column}).texts("where")
        keys = {key_of(value) for value in (wanted if isinstance(wanted, tuple) else (wanted,))}
        kept = {value for value in set(values) if key_of(value) in keys}
        for key in sorted(keys - set(map(key_of, kept))):
            layer.refuse(
                f'No feature has "{key}" in {column}', suggest(key, sorted(set(values)), noun="values")
            )
        layer = layer.take(np.array([value in kept for value in values], bool))
    return layer


def _from_columns(layer: Layer) -> Objects:
    """The shapes of a table, from WKT or from a pair of coordinates."""
    fields = layer.spec.fields
    wkt = fields.get("wkt") or next((name for name in _WKT if layer.find(name)), None)
    if wkt and "x" not in fields:
        texts = layer.with_fields({"wkt": wkt}).texts("wkt")
        with np.errstate(all="ignore"):
            try:
                geometry = shapely.from_wkt(np.where(texts == "", None, texts), on_invalid="fix")
            except NotImplementedError:
                layer.refuse("Its WKT has curves", "Save it as a GeoPackage, or with straight segments")
        wrong = shapely.is_missing(geometry) & (texts != "")
        layer.complain(
            wrong, lambda i: f'{wkt} is "{texts[i][:40]}"', 'Give WKT, such as "POINT (836000 819000)"'
        )
        return geometry
    in_degrees = layer.spec.crs is not None and parse_crs(layer.spec.crs, layer.spec.path).is_geographic
    pairs = _DEGREES + _GRID if in_degrees else _GRID + _DEGREES
    x, y = next(((x, y) for x, y in pairs if layer.find(x) and layer.find(y)), (None, None))
    x, y = fields.get("x", x), fields.get("y", y)
    if not (x and y):
        remedy = f'Name them with fields = {{ x = "...", y = "..." }}, or join it to a layer of shapes. It has: {some(layer.columns, 20)}'
        layer.refuse("It has no columns of coordinates", remedy)
    table = layer.with_fields({"x": str(x), "y": str(y)})
    xy = np.column_stack([table.numbers(axis, -1e9, 1e9) for axis in "xy"])
    return np.where(np.isnan(xy).any(axis=1), None, shapely.points(np.nan_to_num(xy)))


def _joined(layer: Layer, join: JoinSpec, inputs: Inputs) -> Layer:
    own = layer.column("id") or layer.refuse(
        "It has no id column to join on", 'Name it with fields = { id = "..." }'
    )
    sheet = _sheet(layer, join, own, inputs)
    for side in (layer, sheet):
        ids = pd.Series(side.given_ids).map(str.casefold)
        side.complain(
            (ids.duplicated() & (ids != "")).to_numpy(),
            "Its id is not the only one of its kind",
            "Give each row and each shape an id of its own, or merge them",
        )
    sheet.complain(sheet.given_ids == "", "It has no id", "Give the id of its shape")
    row = _match(layer, sheet)
    lonely = np.ones(len(sheet), bool)
    lonely[row[row >= 0]] = False
    sheet.complain(
        lonely & (sheet.given_ids != ""),
        f"No shape in {layer.spec.path} has this id",
        "Correct the id, or draw the shape",
    )
    added = sheet.features.table.drop(columns=sheet.column("id")).reset_index(drop=True).reindex(row)
    replaced = [name for name in layer.columns if name != own and key_of(name) in map(key_of, added.columns)]
    if replaced:
        inputs.findings.warn(f"{join.path} replaces these columns of {layer.spec.path}: {some(replaced)}.")
    added = added.loc[:, [key_of(name) != key_of(own) for name in added.columns]]
    table = pd.concat([layer.features.table.drop(columns=replaced), added.reset_index(drop=True)], axis=1)
    # Faults in a value must lead the user to both files.
    spec = layer.spec.model_copy(
        update={
            "path": f"{layer.spec.path} joined to {join.path}",
            "decimal": join.decimal or layer.spec.decimal,
        }
    )
    layer.mention(row < 0, f"{{}} with no row in {join.path} left out.")
    return replace(
        layer, spec=spec, features=replace(layer.features, table=table, decimal=sheet.features.decimal)
    ).take(row >= 0)


def _sheet(layer: Layer, join: JoinSpec, own: str, inputs: Inputs) -> Layer:
    if join.path in inputs.objects:
        features = _in_memory(layer.role, LayerSpec(path=join.path), CRS(2326), inputs)
    elif Path(join.path).suffix.lower() in TABLES:
        records = read_records(join, inputs, _headings(layer.role, layer.spec) | {key_of(join.id or own)})
        features = Features(
            np.full(len(records.rows), None), records.frame, None, records.rows, "table", records.decimal
        )
    else:
        raise refusal(join.path, "It is not a spreadsheet", "Join a CSV, TSV or .xlsx file")
    sheet = Layer(layer.role, LayerSpec(path=join.path), features, inputs.findings)
    column = sheet.find(join.id) if join.id else sheet.find(own) or sheet.find("id")
    if column is None:
        remedy = (
            f'Name it with join = {{ path = "{join.path}", id = "..." }}. It has: {some(sheet.columns, 20)}'
        )
        sheet.refuse(f'It has no id column "{join.id or own}"', remedy)
    return sheet.with_fields({"id": str(column)})


def _match(layer: Layer, sheet: Layer) -> np.ndarray:
    """The row of `sheet` for each feature, or -1."""
    rows = {name.casefold(): index for index, name in enumerate(sheet.given_ids) if name}
    row = np.array([rows.pop(name.casefold(), -1) for name in layer.given_ids], int)
    # A spreadsheet turns 03 into 3. Match them only where no other id could be meant.
    padded = []
    unpadded = [pd.Series(side.given_ids, dtype=str).str.lstrip("0") for side in (layer, sheet)]
    single = {
        name: index for index, name in unpadded[1].drop_duplicates(keep=False).items() if name.isdigit()
    }
    for index, name in unpadded[0].drop_duplicates(keep=False).items():
        if row[index] < 0 and name in single:
            row[index] = single[name]
            padded.append(f'"{sheet.given_ids[row[index]]}" to "{layer.given_ids[index]}"')
    if padded:
        layer.findings.warn(
            f"{sheet.spec.path}: {counted(len(padded), 'id')} matched a shape only without leading zeros: {some(padded, 5)}."
        )
    return row
