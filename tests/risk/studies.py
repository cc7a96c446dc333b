"""Small studies built in memory, in metres from a local origin."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely import affinity

import geoqra

X0, Y0 = 830_000.0, 820_000.0
F = 1e-6


def placed(shape):
    return affinity.translate(shape, X0, Y0)


def rose(weights=(1,) * 12, classes=("2D",)):
    width = 360 // len(weights)
    table = np.array(weights, float).reshape(len(weights), -1) * np.ones(len(classes))
    sectors = [f"{start}-{start + width}" for start in range(0, 360, width)]
    return pd.DataFrame(100 * table / table.sum(), pd.Index(sectors, name="direction"), list(classes))


WESTERLY = rose([1 if sector in (8, 9) else 0 for sector in range(12)])
"""From 240° to 300°."""


def layer(*rows):
    """Each row is a shape and its fields."""
    fields = [{"id": f"P{i}", **row} for i, (_, row) in enumerate(rows)]
    return gpd.GeoDataFrame(fields, geometry=[placed(shape) for shape, _ in rows], crs=2326)


def group(shape, people=100, category="open", **fields):
    return shape, {"people": people, "category": category, **fields}


def source(shape, *zones, kind="flash_fire", frequency=F, name="main"):
    key = "frequency_per_km_year" if shapely.get_dimensions(shape) == 1 else "frequency_per_year"
    outcome = {"id": kind, "kind": kind, key: frequency, "zones": list(zones)}
    return {"id": name, "layer": placed(shape), "ground_mpd": 0, "study_area_m": 3000, "outcomes": [outcome]}


def circle(radius, lethality=1, **more):
    return {"lethality": lethality, "radius_m": radius, **more}


def ellipse(along, across, offset, lethality=1, **more):
    return {"lethality": lethality, "along_m": along, "across_m": across, "offset_m": offset, **more}


def study(sources, groups=(), wind=None, layers=None, **tables):
    document = {
        "format": 1,
        "weather": {"roses": {"all": rose() if wind is None else wind}},
        "periods": {"all": {"share": 1, "rose": "all"}},
        "occupancy": {"open": {"indoor": 0, "all": 1}, "home": {"indoor": 0.95, "all": 1}},
        "layers": ({"population": layer(*groups)} if groups else {}) | (layers or {}),
        "sources": sources if isinstance(sources, list) else [sources],
    }
    return geoqra.build_study(document | tables)


def base(*args, **kwargs):
    return geoqra.assess(study(*args, **kwargs))["base"]


def ir(result, x, y):
    return result.ir.at(X0 + x, Y0 + y)
