"""Expected values are geometry: areas, chords and angles."""

import numpy as np
import pytest
from pytest import approx
from shapely import LineString, MultiPoint, Point, box

from tests.risk.studies import WESTERLY, X0, Y0, F, base, circle, ellipse, group, ir, layer, placed, source

ORIGIN = Point(0, 0)
SIZES = pytest.mark.parametrize("r", [3, 40, 1000])


def pll_close(value):
    return approx(value, rel=0.01, abs=0)


def ir_close(value):
    return approx(value, rel=0.03, abs=0)


def everywhere(half):
    """One person a square metre."""
    return group(box(-half, -half, half, half), 4 * half * half / 1e4)


@SIZES
@pytest.mark.parametrize("shape", ["point", "line", "polygon"])
def test_uniform_population_loses_density_times_area(r, shape):
    geometry = {"point": ORIGIN, "line": LineString([(-300, -400), (300, 400)]), "polygon": box(0, 0, 60, 25)}
    result = base(source(geometry[shape], ellipse(r / 2, r / 6, r / 2)), [everywhere(2000)], WESTERLY)
    assert result.pll == pll_close(F * np.pi * r * r / 12 / 1e4)


@SIZES
def test_point_source_ir_is_the_share_of_winds_that_cover(r):
    result = base(source(ORIGIN, ellipse(r / 2, r / 2, r / 2)), [group(Point(0.3 * r, 0.4 * r))])
    for share in (0.05, 0.5, 0.95):
        assert ir(result, 0, share * r) == ir_close(F * np.arccos(share) / np.pi)
    assert ir(result, 1.01 * r, 0) == 0
    assert result.pll == pll_close(100 * F / 3)
    assert result.fn.frequency(100) == approx(F / 3, rel=0.01)
    assert result.max_fatalities == approx(100)


@SIZES
@pytest.mark.parametrize("away", [0, 0.37, 0.93])
def test_line_source_gives_the_chord(r, away):
    line = LineString([(-1500, 0), (7, 0), (1500, 0)])
    result = base(source(line, circle(r)), [group(Point(3.3, away * r))])
    chord_km = 2 * r * np.sqrt(1 - away**2) / 1000
    assert result.pll == pll_close(100 * F * chord_km)
    assert result.fn.frequency(100) == approx(F * chord_km, rel=0.01)
    for x in (0, 1.7, 5):  # no beads
        assert ir(result, x, away * r) == ir_close(F * chord_km)


@SIZES
def test_line_source_with_a_drifting_footprint(r):
    along = np.linspace(-r, r, 20001)
    covered_km = np.trapezoid(np.arccos(np.minimum(np.hypot(along, 0.2 * r) / r, 1)) / np.pi, along) / 1000
    line = LineString([(-1500, 0), (1500, 0)])
    result = base(source(line, ellipse(r / 2, r / 2, r / 2)), [group(Point(4.1, 0.2 * r))])
    assert result.pll == pll_close(100 * F * covered_km)
    assert ir(result, 4.1, 0.2 * r) == ir_close(F * covered_km)


@SIZES
def test_road_across_a_pipeline(r):
    road = group(LineString([(2.2, -2000), (2.2, 2000)]), 4000)
    result = base(source(LineString([(-1500, 0), (1500, 0)]), circle(r)), [road])
    assert result.pll == pll_close(F / 1000 * np.pi * r * r)


@SIZES
def test_polygon_source_ir_is_the_share_of_it_within_reach(r):
    site = box(-2 * r, -2 * r, 2 * r, 2 * r)
    result = base(source(site, circle(r)), [group(Point(2 * r, 0.123 * r))])
    assert ir(result, 0, 0) == ir_close(F * np.pi / 16)
    assert ir(result, 2 * r, 2 * r) == ir_close(F * np.pi / 64)
    assert result.pll == pll_close(100 * F * np.pi / 32)


def test_building_cut_by_a_circle():
    building = box(90, -7, 112, 13).difference(box(93, 0, 96, 5))
    share = building.intersection(ORIGIN.buffer(100, 512)).area / building.area
    assert base(source(ORIGIN, circle(100)), [group(building)]).pll == approx(100 * F * share, rel=0.002)


def test_wind_blows_from_its_sector_and_evenly_within_it():
    plume = ellipse(5, 5, 200)
    result = base(source(ORIGIN, plume), [group(Point(-200, 0))], WESTERLY)
    assert result.pll == 0
    for bearing in np.radians([65, 75, 90, 101, 115]):  # no petals
        covered = 4 * np.arcsin(2.5 / 200) / np.radians(60)
        assert ir(result, 200 * np.sin(bearing), 200 * np.cos(bearing)) == ir_close(F * covered)


def test_the_raster_holds_the_ir_at_cell_centres():
    result = base(source(LineString([(0, 0), (900, 0)]), circle(50)), grid={"cell_m": 4})
    west, _, _, north = result.ir.bounds
    column = result.ir.read()[:, round((X0 + 450 - west) / 4)]
    away = north - 4 * (np.arange(len(column)) + 0.5) - Y0
    assert column == approx(F * 2 * np.sqrt(np.maximum(50**2 - away**2, 0)) / 1000, rel=0.03, abs=1e-4 * F)
    assert result.max_ir == ir_close(F * 0.1)


def test_highest_lethality_holds_at_each_height():
    tower = group(box(1, 1, 5, 5), base_mpd=0, top_mpd=100)
    zones = circle(50, 1, top_m=30), circle(80, 0.5, top_m=10), circle(20, 0.2, top_m=60)
    assert base(source(ORIGIN, *zones), [tower]).pll == approx(F * (30 + 0.2 * 30))


@pytest.mark.parametrize(
    ("levels", "exposed"),
    [
        ({"base_mpd": 2, "top_mpd": 42}, 0.25),
        ({"base_mpd": -20, "top_mpd": 20}, 0.8),
        ({"base_mpd": -20, "top_mpd": -5}, 1),
        ({"base_mpd": 12}, 1),
        ({"base_mpd": 12.1}, 0),
        ({"top_mpd": 24}, 0.5),
        ({"base_mpd": 2, "top_mpd": 42, "height_protection": 0.1}, 0.9),
    ],
)
def test_height_protection(levels, exposed):
    given = source(ORIGIN, circle(50, top_m=12)), [group(box(9, 9, 20, 20), **levels)]
    result = base(*given)
    assert result.pll == approx(100 * F * exposed)
    assert result.population["height_protection"][0] == approx(1 - exposed, abs=1e-5)
    unprotected = base(*given, protection={"height": "none"})
    assert unprotected.pll == approx(100 * F * (1 - levels.get("height_protection", 0)))


@pytest.mark.parametrize(
    ("kind", "x", "killed"),
    [
        ("fireball", 10, (5 + 0.5 * 95) * 0.7),
        ("fireball", 70, 0.2 * 5 * 0.7),
        ("toxic", 70, 0.2 * (5 + 9.5)),
        ("jet_fire", 10, 5 + 9.5),
        ("explosion", 10, 100),
    ],
)
def test_indoor_factors_and_given_shielding(kind, x, killed):
    people = [group(Point(x, 0), category="home", shielding=0.3)]
    result = base(source(ORIGIN, circle(50), circle(100, 0.2), kind=kind), people)
    assert result.pll == approx(F * killed)
    assert result.fn.frequency(1) == approx(F * min(killed, 1))


def test_periods_pair_people_with_their_own_wind():
    result = base(
        source(ORIGIN, ellipse(50, 50, 50)),
        [group(Point(20, 0))],
        weather={"roses": {"west": WESTERLY, "east": WESTERLY.set_axis(np.roll(WESTERLY.index, 6))}},
        periods={"day": {"share": 0.3, "rose": "west"}, "night": {"share": 0.7, "rose": "east"}},
        occupancy={"open": {"indoor": 0, "day": 0.4, "night": 1}},
    )
    assert (result.pll, result.max_fatalities) == approx((0.3 * F * 40, 40))


def test_exempt_groups_and_multipoints():
    people = [group(MultiPoint([(5, 0), (500, 0)])), group(Point(9, 0), exempt="toxic")]
    assert list(base(source(ORIGIN, circle(50), kind="toxic"), people).population["pll"]) == approx(
        [50 * F, 0]
    )


def test_site_boundary_and_exposure_factor():
    zones = circle(18), circle(20.4, 0.5), circle(60, 0.01)
    layers = {
        "site_boundary": placed(box(-20, -30, 30, 30)),
        "exposure": layer((box(-40, -40, -20, 40), {"name": "road", "factor": 0.5})),
    }
    result = base(
        source(ORIGIN, *zones, frequency=3e-5), [group(Point(5, 5))], layers=layers, grid={"cell_m": 10}
    )
    assert result.pll == 0
    assert (result.max_ir, result.max_offsite_ir) == approx((3e-5, 1.5e-5))  # between cell centres
    assert result.max_offsite_ir_with_exposure == approx(0.75e-5)
    assert result.verdicts.individual == "acceptable"


@pytest.mark.parametrize(
    ("frequency", "people", "verdict"),
    [
        (1e-5 / 37, 37, "acceptable"),
        (1.002e-5 / 37, 37, "alarp"),
        (1.002e-3 / 37, 37, "unacceptable"),
        (2e-9, 1000, "acceptable"),
        (2e-9, 1001, "unacceptable"),
        (0.9e-9, 5000, "acceptable"),
        (1.9e-5, 0.5, "acceptable"),
    ],
)
def test_societal_verdicts_come_from_the_exact_steps(frequency, people, verdict):
    result = base(source(ORIGIN, circle(9), frequency=frequency), [group(Point(1, 1), people)])
    assert result.verdicts.societal == verdict


def test_own_criteria():
    criteria = {
        "strict": {"fn_unacceptable": [[10, 1e-5], [1000, 1e-9]], "ir_acceptable_per_year": 1e-7},
        "lax": {"fn_acceptable": [[10, 1e-3], [1000, 1e-7]]},
    }
    found = base(source(ORIGIN, circle(9)), [group(Point(1, 1))], criteria=criteria).criteria
    assert (found["strict"].individual, found["strict"].societal) == ("alarp", "unacceptable")
    assert (found["lax"].individual, found["lax"].societal) == (None, "acceptable")
