import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from geoqra.cli import cli
from geoqra.resources import bundled


def run(*arguments):
    return CliRunner().invoke(cli, ["frequencies", *map(str, arguments)])


def example(name):
    result = run(bundled("layers") / name / "study.toml", "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("name", "release", "unit", "key", "published", "aircraft"),
    [
        ("san-tin-pipeline", "hole_100mm", "per_km_year", "frequency", 1.9e-6, 3.4e-13),
        ("sha-tin-pipeline", "rupture", "per_km_year", "frequency_per_year", 2.9e-7, 2.9e-16),
        ("lpg-compound", "vessel_leak.fill_60", "per_year", "frequency", 8.08e-6, 8.6e-12),
        ("dg-godown", "D-WF", "per_year", "frequency", 1.68e-4, 2.02e-10),
    ],
)
def test_examples_give_their_reports_figures(name, release, unit, key, published, aircraft):
    found = example(name)
    (row,) = (each for each in found["releases"] if each["id"] == release)
    assert (row["unit"], row[key]) == (unit, pytest.approx(published, rel=0.005, abs=0))
    totals = [sum(each["frequency"] for each in found[table]) for table in ("releases", "outcomes")]
    assert totals[0] == pytest.approx(totals[1], rel=1e-9, abs=0)
    (crash,) = (each for each in found["screening"] if each["id"] == "aircraft")
    assert (crash["frequency"], crash["screened_out"]) == (pytest.approx(aircraft, rel=0.03, abs=0), True)


def test_a_review_with_no_sources():
    found = example("tai-po-screening")
    assert found["releases"] == found["outcomes"] == []
    assert f"{found['screening'][0]['frequency']:.2e}" == "2.05e-10"


def test_tables_keep_markup_as_text_and_trees_are_drawn(tmp_path):
    study = tmp_path / "study.toml"
    text = """format = 1
    hazards = [{ id = "slide", name = "[/bold]", reason = "[red]x" }]
    parameters = { a = 0.1, b = 0.2, c = 0.3 }
    fault_trees.top = { at_least = 2, of = ["a", "b", "c"] }"""
    study.write_text(text, encoding="utf-8")
    result = run(study, "--out", tmp_path / "trees")
    assert all(words in result.stdout for words in ("[/bold]", "[red]x", "(top): 0.098"))
    assert [path.name for path in (tmp_path / "trees").iterdir()] == ["fault_tree_top.svg"]
    assert run(study, "--case", "bass").exit_code == 2

    assert run(study, "--out", tmp_path / "trees").exit_code == 0
    edited = tmp_path / "trees" / "fault_tree_top.svg"
    edited.write_text("mine", encoding="utf-8")
    assert "did not write" in run(study, "--out", tmp_path / "trees").stderr
    assert edited.read_text(encoding="utf-8") == "mine"


def test_an_open_psa_file_on_its_own(shared):
    (tree,) = json.loads(run(shared / "fault_trees" / "chinese.xml", "--json").stdout)["fault_trees"]
    assert (tree["cut_set_count"], tree["value"]) == (392, pytest.approx(0.00117058, rel=1e-5))


def test_a_missing_file_is_bad_input(tmp_path):
    for name in ("no.xml", "no.toml"):
        result = run(tmp_path / name)
        assert (result.exit_code, name in result.stderr) == (2, True)


def test_the_manuals_blocks_make_one_study(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "frequencies.md").read_text(encoding="utf-8")
    head = """format = 1
    weather.roses.day = "kai-tak-2024-day"
    periods = { day = { share = 0.5, rose = "day" }, night = { share = 0.5, rose = "day" } }
    """
    (tmp_path / "study.toml").write_text(
        head + "".join(re.findall(r"```toml\n(.*?)```", page, re.S)), "utf-8"
    )
    result = run(tmp_path / "study.toml", "--json")
    assert result.exit_code == 0, result.output
    releases = json.loads(result.stdout)["releases"]
    by_hand = (17e-6 + 1e-7 + 220 * 3e-5) * (0.01 + 0.99 * 0.013 * 0.1)
    assert sum(each["frequency"] for each in releases) == pytest.approx(by_hand)
