import math

import numpy as np
import pytest
import shapely
from pytest import approx

import geoqra


@pytest.fixture(scope="module")
def plant(town):
    calm = {"radius_m": 100, "weather": "1.5F", "lethality": 0.5}
    tank = town.tank(town.outcome("near", 1e-6, 50), town.outcome("calm", 4e-6, calm))
    other = town.tank(town.outcome("far", 2e-7, 400), id="other", x=300)
    groups = [town.group("A", 30, 0, 10), town.group("B", 0, 80, 200)]
    return geoqra.assess(town.study([tank, other], groups))


@pytest.fixture(scope="module")
def pipeline(town):
    cloud = {"along_m": 70, "across_m": 20, "offset_m": 60, "top_m": 15}
    outcomes = [
        town.outcome("ball", 1e-7, 100, kind="fireball", per="km_year"),
        town.outcome("cloud", 1e-6, cloud, per="km_year"),
    ]
    rng = np.random.default_rng(1)
    groups = [
        town.group(f"G{i}", x, y, people, 20, "homes", base_mpd=0, top_mpd=30, later=3 * people)
        for i, (x, y, people) in enumerate(rng.uniform([0, 25, 50], [3000, 120, 400], (25, 3)))
    ]
    cases = {"base": {}, "later": {"population": {"people": "later"}}}
    return geoqra.assess(town.study([town.pipe(*outcomes, length_m=3000)], groups, cases=cases))


def values(table, key):
    return dict(zip(table[key], table["value"], strict=True))


def test_ir_is_split_as_by_hand(town, plant):
    found = geoqra.explain(plant, at=town.at(30, 0))
    assert list(found.outcomes["outcome"]) == ["near", "calm", "far"]
    assert list(found.outcomes["value"]) == approx([1e-6, 4e-6 * 0.3 * 0.5, 2e-7], rel=1e-4)
    assert values(found.weather, "weather") == approx({"4D": 0.7 * 1.2e-6, "1.5F": 0.96e-6}, rel=1e-4)
    assert values(found.release_points, "source") == approx({"tank": 1.6e-6, "other": 2e-7}, rel=1e-4)
    assert found.outcomes["derivation"][0][0] == "Stated: 1.00e-6 per year"


def test_a_groups_pll_and_f_are_split_as_by_hand(plant):
    by_outcome = values(geoqra.explain(plant, group="B").outcomes, "outcome")
    assert by_outcome == approx({"calm": 1.2e-6 * 100, "far": 2e-7 * 200}, rel=1e-4)
    assert values(geoqra.explain(plant, n=105).outcomes, "outcome") == approx({"calm": 1.2e-6, "far": 2e-7})
    assert values(geoqra.explain(plant, n=110).outcomes, "outcome") == approx({"far": 2e-7})


def test_release_points_behind_an_ir_lie_on_the_chord(town):
    source = town.pipe(town.outcome("ball", 1e-6, 100, per="km_year"))
    found = geoqra.explain(town.study([source], [town.group("A", 0, 50, 1)]), at=town.at(1000, 60))
    half_chord = math.sqrt(100**2 - 60**2)
    assert found.total == approx(1e-6 * 2 * half_chord / 1000, rel=0.005)
    shares = found.release_points.set_index("start_m")["share"].sort_index()
    assert list(shares.index) == approx([900, 950, 1000, 1050])
    assert list(shares) == approx([30 / 160, 50 / 160, 50 / 160, 30 / 160], rel=0.03)


@pytest.mark.parametrize("case", ["base", "later"])
def test_parts_sum_to_the_runs_own_figures(town, pipeline, case):
    result, place = pipeline[case], town.at(1500, 45)
    for question, total in (
        ({"at": place}, result.ir.at(*place)),
        ({"group": "G3"}, result.population["pll"][3]),
        ({}, result.pll),
        ({"n": 10}, result.fn.frequency(10)),
        ({"n": 37}, result.fn.frequency(37)),
    ):
        found = geoqra.explain(pipeline, case=case, **question)
        assert found.total == approx(total, rel=1e-6) and total > 0
        for table in (found.outcomes, found.weather, found.release_points):
            assert table["value"].sum() == approx(total, rel=0.005)
            assert table["value"].is_monotonic_decreasing


def test_f_on_the_judged_segment(pipeline):
    found, segment = geoqra.explain(pipeline, n=10, segment="main"), pipeline["base"].least_margin["main"]
    assert found.release_points["end_m"].max() - found.release_points["start_m"].min() <= 1600.01
    assert found.total == approx(segment.fn.frequency(10), rel=0.005)
    assert found.release_points["start_m"].min() >= segment.start_m - 0.01


def test_ignition_by_sources_is_named_in_the_derivation(town, vent):
    result = geoqra.assess(town.study(vent[0], [town.group("A", 15, 0, 60, 16)], **vent[1]))
    found = geoqra.explain(result, at=town.at(15, 0))
    assert found.outcomes["value"].sum() == approx(result["base"].ir.at(*town.at(15, 0)), rel=0.005)
    assert found.total > 0 and "ignition sources" in found.outcomes["derivation"][0][-2]


def test_nothing_to_explain(town, plant):
    for question in ({"at": town.at(5000, 0)}, {"n": 5000}):
        found = geoqra.explain(plant, **question)
        assert found.total == 0 and found.outcomes.empty and found.release_points.empty


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({"group": "C"}, 'No group has the id "C"'),
        ({"at": (114.2, 22.3)}, "from every source"),
        ({"at": (1, "x")}, "Give an easting and a northing"),
        ({"n": math.nan}, "n is"),
        ({"n": 10, "group": "A"}, "only one"),
        ({"n": 10, "segment": "tank"}, "no line source"),
        ({"case": "later"}, "no case"),
    ],
)
def test_bad_questions(plant, question, words):
    with pytest.raises(geoqra.InputError, match=words):
        geoqra.explain(plant, **question)


@pytest.mark.parametrize("height", ["none", "cloud_top"])
def test_ir_by_floor_follows_the_footprints_height(town, height):
    low = town.outcome("cloud", 1e-5, {"radius_m": 50, "top_m": 10})
    tank = town.tank(low, town.outcome("ball", 1e-7, 80, kind="fireball")) | {"ground_mpd": 4}
    tower = town.group("T", 50, 0, 100, 10, "homes", base_mpd=6, top_mpd=24, shielding=1)
    floors = geoqra.ir_by_floor(town.study([tank], [tower], protection={"height": height}), "T")
    assert list(floors["level_mpd"]) == [6, 9, 12, 15, 18, 21]
    assert list(floors["ir"]) == approx([1.01e-5] * 3 + [1e-7] * 3, rel=1e-3)
    assert list(floors["ir_fireball"]) == approx([1e-7] * 6, rel=1e-3)
    assert floors["ir_mean"][0] == approx(1e-7 + 1e-5 * 0.4917, rel=0.01)  # the disc's share of the plan


def test_ground_floor_ir_is_the_maps(pipeline):
    ground = geoqra.ir_by_floor(pipeline, "G3").iloc[0]
    assert ground["ir"] == approx(pipeline["base"].ir.at(ground["easting"], ground["northing"]), rel=0.02)


def test_a_group_without_a_top_has_no_floors(plant):
    with pytest.raises(geoqra.InputError, match="no top"):
        geoqra.ir_by_floor(plant, "A")


def test_a_segment_that_turns_through_a_junction(town):
    branches = [
        town.line((0, 0), (1500, 0)),
        town.line((1500, 0), (3000, 0)),
        town.line((1500, 1200), (1500, 0)),
    ]
    source = town.pipe(town.outcome("fire", 1e-6, 80, per="km_year")) | {
        "layer": shapely.MultiLineString(branches)
    }
    groups = [town.group("A", 900, 30, 100), town.group("B", 1530, 700, 100), town.group("C", 2900, 30, 20)]
    result = geoqra.assess(town.study([source], groups, grid={"cell_m": 25}))
    found, segment = geoqra.explain(result, n=10, segment="main"), result["base"].least_margin["main"]
    assert len(segment.spans_m) == 2 and found.total == approx(segment.fn.frequency(10), rel=0.005)
    places, cells = found.release_points, result["base"].sums["main"].cells
    middles = cells.along(((places["start_m"] + places["end_m"]) / 2).to_numpy())
    assert places[["easting", "northing"]].to_numpy() == approx(middles, abs=10)
