"""The pages that give a worked study, run as they are written."""

import json
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

import geoqra
from geoqra.cli import cli
from geoqra.resources import bundled

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def test_tutorial_reaches_a_report(shared, tmp_path, monkeypatch):
    for pattern in ("kwuntong_landsd_wgs84.*", "ca2011_population.geojson", "*.epw"):
        for file in (shared / "hk").glob(pattern):
            shutil.copyfile(file, tmp_path / file.name)
    for name, language in (("pipeline.csv", "csv"), ("study.toml", "toml")):
        (text,) = blocks("tutorial.md", language)
        (tmp_path / name).write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)

    for line in "".join(blocks("tutorial.md", "sh")).splitlines():
        program, *arguments = shlex.split(line)
        done = CliRunner().invoke(cli, arguments, catch_exceptions=False)
        assert (program, done.exit_code) == ("geoqra", 0), done.output

    case = json.loads(Path("results/summary.json").read_text(encoding="utf-8"))["cases"]["base"]
    segment = case["segments"]["main"]
    assert segment["end_m"] - segment["start_m"] == pytest.approx(1600)
    assert 0 < segment["pll"] < case["pll"]
    assert "An imaginary pipeline through Kwun Tong" in Path("results/report.html").read_text(
        encoding="utf-8"
    )
    assert geoqra.load_study("study.toml").cases["base"].population.people.sum() == pytest.approx(7_070_388)


def test_cumulative_risk_is_the_sum_of_its_sources_run_alone(example_result):
    folder = bundled("layers") / "san-tin-pipeline"
    (added,) = blocks("cumulative-risk.md", "toml")
    document = tomllib.loads((folder / "study.toml").read_text(encoding="utf-8") + added)
    del document["uncertainty"]  # it names the pipeline, which the other parts lack

    def assess(sources):
        study = geoqra.build_study(document | {"sources": sources}, folder)
        return geoqra.assess(study, cases=["operation"])["operation"]

    total = assess(document["sources"])
    alone = {"main": example_result("san-tin-pipeline")["operation"]}
    alone |= {source["id"]: assess([source]) for source in document["sources"][1:]}

    def adds_up(figure):
        parts = [figure(part) for part in alone.values()]
        assert figure(total) == pytest.approx(sum(parts), rel=1e-3, abs=0)
        return parts

    assert min(adds_up(lambda risk: risk.pll)) > 0
    for n in (1, 10, 100):
        adds_up(lambda risk, n=n: risk.fn.frequency(n))
    for place in ((824_610, 839_000), (824_440, 838_960)):  # between the pipeline and each plant
        assert sorted(adds_up(lambda risk, place=place: risk.ir.at(*place)))[1] > 0
    for name, part in alone.items():
        assert total.by_source[name].pll == pytest.approx(part.pll, rel=1e-3, abs=0)
