"""The examples' consequences and verdicts. Expected figures are the published reports'.

Societal figures rest on schematic layouts, so only their verdicts are compared.
"""

import pytest
import shapely
from shapely.ops import nearest_points


def greatest(result, figure, release, kind):
    rows = result.consequences
    return rows[rows.release.str.startswith(release) & (rows.kind == kind)][figure].max()


def test_san_tin_fireball(example_result):
    result = example_result("san-tin-pipeline")
    assert greatest(result, "mass_kg", "rupture", "fireball") == pytest.approx(38_000, rel=0.025)
    assert greatest(result, "fireball_radius_m", "rupture", "fireball") == pytest.approx(98, abs=0.5)
    assert greatest(result, "fireball_duration_s", "rupture", "fireball") == pytest.approx(15.1, abs=0.05)


def test_san_tin_is_acceptable(example_result):
    for case in example_result("san-tin-pipeline").values():
        assert 1e-9 < case.max_ir < 5e-8
        assert case.segments["main"].length_m == pytest.approx(1600)
        assert (case.verdicts.individual, case.segments["main"].societal) == ("acceptable", "acceptable")
        assert {kind for kind, part in case.by_kind.items() if part.max_ir > 0} == {
            "fireball",
            "jet_fire",
            "flash_fire",
            "toxic",
        }


def test_sha_tin_is_alarp(example_result):
    for case in example_result("sha-tin-pipeline").values():
        assert 1e-9 < case.max_ir < 1e-7
        assert case.criteria["igem"].individual == case.verdicts.individual == "acceptable"
        assert case.verdicts.societal == case.segments["main"].societal == "alarp"
        railway = case.population.set_index("id").loc["R12"]
        assert railway.pll_toxic == 0 < railway.pll


@pytest.mark.parametrize(
    ("release", "kind", "figure", "metres", "factor"),
    [
        ("vessel_rupture.fill_100", "fireball", "fireball_radius_m", 43.4, 1.02),
        ("tanker_rupture", "fireball", "fireball_radius_m", 60.3, 1.02),
        ("filling_line", "jet_fire", "flame_length_m", 24.3, 1.5),
        ("filling_line", "jet_fire", "distance_to_12.5_kw_m2_m", 35.9, 1.5),
        ("tanker_rupture", "flash_fire", "lfl_distance_m", 164, 1.5),
        ("vessel_rupture", "flash_fire", "lfl_distance_m", 131, 1.5),
    ],
)
def test_lpg_table_9(example_result, release, kind, figure, metres, factor):
    assert 1 / factor < greatest(example_result("lpg-compound"), figure, release, kind) / metres < factor


def test_lpg_is_alarp_whatever_the_project(example_result):
    result = example_result("lpg-compound")
    outline = shapely.get_coordinates(result.study.project_site.segmentize(10))
    for case in result.values():
        assert (case.verdicts.individual, case.verdicts.societal) == ("acceptable", "alarp")
        assert case.ir.exact(outline).max() < 1e-9
    assert result["operation"].pll == pytest.approx(result["base"].pll, rel=0.01)


def test_godown_societal_risk_is_acceptable(example_result):
    result = example_result("dg-godown")
    assert [case.verdicts.societal for case in result.values()] == ["acceptable"] * 3
    assert result["operation"].pll > result["base"].pll


def test_godown_individual_risk(example_result):
    result = example_result("dg-godown")
    case = result["operation"]
    corner, _ = nearest_points(result.study.project_site, result.study.site_boundary)
    assert 1e-8 < case.ir.at(corner.x, corner.y) < 1e-6
    assert case.max_offsite_ir > 1e-5  # the contour crosses the boundary
    assert case.max_offsite_ir / 2 * 0.99 < case.max_offsite_ir_with_exposure < case.max_offsite_ir
