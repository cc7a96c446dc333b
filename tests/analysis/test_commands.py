import json

import pandas as pd
import pytest
from click.testing import CliRunner
from pytest import approx

import geoqra
from geoqra.cli import cli

NAME = "=1+1 <b>[red]樂民</b>"
USE = ["--category", "open", "--base-mpd", "0", "--top-mpd", "0"]


@pytest.fixture(scope="module")
def study(town, tmp_path_factory):
    tank = town.tank(town.outcome(NAME, 2e-8, 50))
    groups = [town.group("A", -20, 0, 100, name=NAME, base_mpd=0, top_mpd=9)]
    inputs = {
        NAME: {"scales": "frequency", "distribution": "lognormal", "median": 1, "error_factor": 10},
        "people": {"scales": "people", "distribution": "uniform", "low": 0.5, "high": 2},
    }
    layers = {"project_site": town.box(20, 0)}
    return town.file(tmp_path_factory.mktemp("study"), [tank], groups, layers, uncertainty=inputs)


def geoqra_says(*arguments, status=0):
    result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stdout if status == 0 else result.stderr


def test_explain(town, study):
    text = geoqra_says("explain", study, "--group", "A")
    assert "2.000e-06 a year" in text and text.count(NAME) == 3
    found = json.loads(geoqra_says("explain", study, "--at", *town.at(5, 5), "--json"))
    assert found["total"] == approx(2e-8, rel=1e-4) and found["release_points"][0]["start_m"] is None
    assert "No outcome contributes" in geoqra_says("explain", study, "--n", 500)
    assert geoqra_says("explain", study, "--floors", "A").count("2.00e-08") == 9
    assert 'No group has the id "B"' in geoqra_says("explain", study, "--group", "B", status=2)


def test_headroom(study, tmp_path):
    asked = "headroom", study, *USE, "--podium-m", 0, "--setback-m", 0, "--out", tmp_path
    text = geoqra_says(*asked)
    found = json.loads((tmp_path / "headroom.json").read_text(encoding="utf-8"))
    assert found["people"] == approx(400, rel=0.02) and f"can take {found['people']:.0f} people" in text
    assert (tmp_path / "headroom.png").read_bytes().startswith(b"\x89PNG")
    assert "--overwrite" in geoqra_says(*asked, status=2)


def test_uncertainty(town, study, tmp_path):
    text = geoqra_says("uncertainty", study, "--samples", 100, "--at", *town.at(5, 5), "--out", tmp_path)
    assert NAME in text and "IR a year at 830005, 820005" in text
    assert pd.read_csv(tmp_path / "uncertainty_ranking.csv")["input"][0] == f"'{NAME}"
    found = json.loads((tmp_path / "uncertainty.json").read_text(encoding="utf-8"))
    assert found["samples"] == 100 and found["bands"][0]["as_given"] == approx(2e-6, rel=1e-4)
    assert len(list(tmp_path.glob("*.png"))) == 3


def test_run_checks_convergence(study, tmp_path):
    text = geoqra_says("run", study, "--out", tmp_path / "out", "--check-convergence")
    assert "Twice as fine" in text and "Converged" in text


@pytest.mark.parametrize("target", ["frequency", "sources.tank.outcomes.fire.zones.1.radius_m"])
def test_samples_on_a_cluster_equal_local_ones(town, target):
    distributed = pytest.importorskip("distributed")
    inputs = {"x": {"scales": target, "distribution": "uniform", "low": 0.3, "high": 1}}
    tank = town.tank(town.outcome("fire", 1e-6, 50))
    study = town.study([tank], [town.group("A", 20, 0, 50, 30)], uncertainty=inputs, grid={"cell_m": 5})
    on_loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, **on_loopback
    ) as cluster:
        remote = geoqra.uncertainty(study, samples=4, scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(
        remote.samples, geoqra.uncertainty(study, samples=4).samples, check_exact=True
    )
