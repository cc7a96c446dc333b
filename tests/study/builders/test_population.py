import geopandas as gpd
import pytest
from click.testing import CliRunner

from geoqra.cli import cli


@pytest.fixture
def populate(shop, monkeypatch):
    monkeypatch.chdir(shop.folder)
    blocks = shop.frame(
        [shop.box(0, 0, 10), shop.box(80, 80, 20)],
        BASELEVEL=[5, 5],
        ROOFLEVEL=[35, 9],
        flats=[100, 0],
        gfa=[None, 74_000],
    )
    shop.save(blocks, "blocks.gpkg")

    def populate(options):
        result = CliRunner().invoke(cli, f"population blocks.gpkg --out people.gpkg --overwrite {options}")
        return gpd.read_file("people.gpkg") if result.exit_code == 0 else result.output

    return populate


@pytest.mark.parametrize(("by", "sizes"), [("floor-area", [1000, 400]), ("volume", [3000, 1600])])
def test_a_census_count_is_shared_by_size(shop, populate, by, sizes):
    shop.save(shop.frame([shop.box(0, 0, 200)], pop=[700]), "census.gpkg")
    people = populate(f"--census census.gpkg --count pop --by {by}")
    assert list(people["people"]) == pytest.approx([700 * size / sum(sizes) for size in sizes])
    assert shop.build("people.gpkg").warnings == ()


def test_an_extract_of_buildings_gets_only_its_share_and_nobody_is_lost(shop, populate):
    shop.save(shop.frame([shop.box(0, 0, 100), shop.box(100, 0, 100)], code=["01", "02"]), "census.gpkg")
    shop.write("counts.csv", 'code,pop\n01,"1,000"\n02,50\nTotal,1050\n')
    options = "--census census.gpkg --counts counts.csv --census-id code --count pop"
    people = populate(options)
    hull = gpd.read_file("blocks.gpkg").union_all().convex_hull.area / 100**2
    assert list(people["id"]) == ["1", "2", "area 01", "area 02"]
    assert list(people["people"][2:]) == pytest.approx([1000 * (1 - hull), 50])
    assert people["people"].sum() == pytest.approx(1050)
    assert populate(f"{options} --complete")["people"][:2].sum() == pytest.approx(1000)


def test_flats_and_workers_as_the_godown_report_counts_them(populate):
    people = populate(
        "--flats flats --household-size 2.5 --floor-area gfa --m2-per-worker 25 --usable-share 80%"
    )
    assert list(people["people"]) == pytest.approx([250, 2368])  # the report rounds The Quayside up to 2,370
    assert list(people["category"]) == ["residential", "commercial"]
    assert list(people["basis"]) == [
        "100 flats × 2.5 people",
        "74,000 m² of floor × 0.8 usable ÷ 25 m² a worker",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "Give --census, --flats or --m2-per-worker"),
        ("--flats flats", "Give --household-size"),
        ("--flats flat --household-size 2", 'Did you mean "flats"'),
        ("--census blocks.gpkg --count flats --flats 2", "does not go with --census"),
        ("--m2-per-worker 0", "m2_per_worker is 0"),
        ("--m2-per-worker 9 --field top=a", 'Did you mean "top_mpd"'),
    ],
)
def test_bad_options_are_explained(populate, options, message):
    assert message in populate(options)


def test_the_real_census_is_conserved(shared, tmp_path):
    hk, out = shared / "hk", tmp_path / "people.gpkg"
    arguments = [
        hk / "kwuntong_landsd_wgs84.shp",
        "--census",
        hk / "ca2011_population.geojson",
        "--count",
        "pop2011",
        "--out",
        out,
    ]
    assert CliRunner().invoke(cli, ["population", *map(str, arguments)]).exit_code == 0
    assert gpd.read_file(out)["people"].sum() == pytest.approx(7_070_388, abs=1e-3)
