"""Agreement with an independent summation by exact vector overlay."""

import json
import runpy

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pytest import approx

import geoqra


def agree(shared, path, probes):
    oracle = runpy.run_path(str(shared / "overlay/reference.py"))["summarise"](path, 10, 3, probes)
    oracle = json.loads(json.dumps(oracle))
    result = geoqra.assess(geoqra.load_study(path))
    for name, expected in oracle["cases"].items():
        assert result[name].pll == approx(expected["pll"], rel=0.01, abs=0)
        assert result[name].segments["main"].pll == approx(
            expected["segments"]["main"]["pll"], rel=0.01, abs=0
        )
        for n, frequency in expected["fn"].items():
            if frequency > 0.003 * expected["fn"]["1"]:
                assert result[name].fn.frequency(int(n)) == approx(frequency, rel=0.05, abs=0), n
    assert [result["base"].ir.at(*probe) for probe in probes] == approx(
        oracle["ir_at_probes"], rel=0.05, abs=0
    )


@pytest.fixture
def synthetic(shared, tmp_path):
    runpy.run_path(str(shared / "overlay/make_study.py"))["write"](tmp_path, 1.8, 5)
    return tmp_path / "study.toml"


def test_synthetic_town(shared, synthetic):
    line = gpd.read_file(synthetic.with_name("pipeline.gpkg")).geometry[0]
    agree(shared, synthetic, np.add(line.interpolate(900).coords, [[0, 30], [0, -60]]))


def test_kwun_tong_buildings(shared, synthetic):
    blocks = gpd.read_file(shared / "hk/kwuntong_landsd_wgs84.shp").to_crs(2326)
    blocks = blocks[(blocks["ROOFLEVEL"] > blocks["BASELEVEL"]) & blocks.is_valid]
    people = blocks.area * (blocks["ROOFLEVEL"] - blocks["BASELEVEL"]) / 200
    fields = {"id": blocks.index.astype(str), "category": "residential", "shielding": 0.5}
    fields |= {"pop_base": people, "pop_oper": 2 * people}
    fields |= {"base_mpd": blocks["BASELEVEL"], "top_mpd": blocks["ROOFLEVEL"]}
    centre = shapely.get_coordinates(blocks.centroid).mean(axis=0)
    line = shapely.LineString(centre + np.array([[-750, 400], [0, 0], [800, -350]]))
    for name, rows in (
        ("population", gpd.GeoDataFrame(fields, geometry=blocks.geometry)),
        ("pipeline", gpd.GeoDataFrame(geometry=[line], crs=2326)),
    ):
        synthetic.with_name(f"{name}.gpkg").unlink()
        rows.to_file(synthetic.with_name(f"{name}.gpkg"))
    agree(shared, synthetic, centre + np.array([[0, 40.0]]))
