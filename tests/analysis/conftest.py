"""Small studies with given footprints, whose risks have closed forms."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely
import tomlkit

import geoqra

X, Y = 830_000, 820_000


class Town:
    """Builds studies. Places are in metres from the origin of the town."""

    @staticmethod
    def at(x, y):
        return X + x, Y + y

    @staticmethod
    def box(x, y, side=4):
        return shapely.box(X + x - side / 2, Y + y - side / 2, X + x + side / 2, Y + y + side / 2)

    @staticmethod
    def line(*places):
        return shapely.LineString([(X + x, Y + y) for x, y in places])

    def group(self, id, x, y, people, side=4, category="open", **more):
        return {"id": id, "people": people, "category": category, "geometry": self.box(x, y, side), **more}

    @staticmethod
    def outcome(id, frequency, *zones, kind="flash_fire", per="year"):
        zones = [{"radius_m": zone} if isinstance(zone, int) else zone for zone in zones]
        zones = [{"lethality": 1} | zone for zone in zones]
        return {"id": id, "kind": kind, f"frequency_per_{per}": frequency, "zones": zones}

    def tank(self, *outcomes, id="tank", x=0, y=0):
        return {"id": id, "at": self.at(x, y), "ground_mpd": 0, "outcomes": list(outcomes)}

    def pipe(self, *outcomes, length_m=4000):
        layer = self.line((0, 0), (length_m, 0))
        return {"id": "main", "layer": layer, "ground_mpd": 0, "outcomes": list(outcomes)}

    @staticmethod
    def document(sources, groups, layers=None, **tables):
        """The wind blows evenly from all sides: 70 % of the time in class 4D, and 30 % in 1.5F."""
        sectors = [f"{start}-{start + 90}" for start in range(0, 360, 90)]
        return {
            "weather": {"roses": {"all": pd.DataFrame({"sector": sectors, "4D": 17.5, "1.5F": 7.5})}},
            "periods": {"day": {"share": 0.5}, "night": {"share": 0.5}},
            "occupancy": {
                "open": {"indoor": 0, "day": 1, "night": 1},
                "homes": {"indoor": 0.9, "day": 0.25, "night": 1},
            },
            "layers": {"population": gpd.GeoDataFrame(groups, crs=2326), **(layers or {})},
            "sources": sources,
            **tables,
        }

    def study(self, *parts, **tables):
        return geoqra.build_study(self.document(*parts, **tables))

    def file(self, folder, *parts, **tables):
        """Write a study of point sources, for a command."""
        document = self.document(*parts, **tables)
        document["weather"]["roses"]["all"].to_csv(folder / "wind.csv", index=False)
        document["weather"]["roses"]["all"] = "wind.csv"
        for role, layer in document["layers"].items():
            frame = layer if isinstance(layer, gpd.GeoDataFrame) else gpd.GeoSeries([layer], crs=2326)
            frame.to_file(folder / f"{role}.gpkg")
            document["layers"][role] = f"{role}.gpkg"
        (folder / "study.toml").write_text(tomlkit.dumps(document), encoding="utf-8")
        return str(folder / "study.toml")


@pytest.fixture(scope="session")
def town():
    return Town()


@pytest.fixture(scope="session")
def vent(town):
    """A modelled propane cloud that people may ignite, as the sources and tables of a study."""
    release = {"id": "leak", "substance": "propane", "type": "vent", "rate_kg_s": 15, "duration_s": 600}
    release |= {"height_m": 0, "frequency_per_year": 1e-5, "outcomes": {"flash_fire": 0.3, "none": 0.7}}
    sources = [{"id": "tank", "at": town.at(0, 0), "ground_mpd": 0, "releases": [release]}]
    return sources, {"ignition": {"method": "sources"}, "grid": {"refinement": 0.5, "cell_m": 10}}
