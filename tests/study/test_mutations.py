"""Whatever is done to a study file or a table, it loads or is refused in words."""

import contextlib
import copy
import os
import random

import numpy as np
import pytest
import tomlkit

from geoqra.errors import InputError
from geoqra.study.load import build_study, load_study

ROUNDS = int(os.environ.get("GEOQRA_MUTATIONS", 40))
ODD_VALUES = [
    -1,
    0,
    1e308,
    10**30,
    float("nan"),
    float("inf"),
    True,
    False,
    "",
    " ",
    "x",
    "95%",
    ".",
    "a\0b",
    "觀" * 300,
    [],
    [[]],
    [1, "a"],
    {},
    {"a": {}},
    [{"id": 1}],
]
ODD_BYTES = [
    b"",
    b",",
    b";",
    b'"',
    b"\n",
    b"\r",
    b"\0",
    b"\xff",
    b"-",
    b"%",
    b"1e999",
    b"nan",
    b"[",
    b"=",
    b"\\",
    b"\t",
    b"9" * 30,
    b" ",
    b"\xa1",
]


@pytest.fixture
def document(shop):
    x, y = shop.x, shop.y
    shop.write("people.csv", shop.people().to_wkt().to_csv(index=False))
    shop.write("roads.csv", f'id,wkt\nR1,"LINESTRING ({x} {y}, {x + 90} {y})"\n')
    shop.write("flows.csv", "id,speed_km_h,flow_per_h,flow_per_h_car_night,pedestrians\nR1,50,900,300,10\n")
    shop.write("site.geojson", shop.frame([shop.box(0, 0, 35)], factor=[0.5]).to_crs(4326).to_json())
    shop.write(
        "pipe.csv",
        f'wkt,level\n"LINESTRING ({x} {y}, {x} {y + 50})",4\n"LINESTRING ({x} {y + 90}, {x} {y + 50})",5\n',
    )
    outcome = {
        "id": "jet",
        "kind": "jet_fire",
        "frequency_per_km_year": 1e-6,
        "zones": [{"lethality": 1, "radius_m": 9, "weather": "1.5F"}],
    }
    pipe = {
        "id": "pipe",
        "layer": {"path": "pipe.csv", "crs": "EPSG:2326"},
        "ground_field": "level",
        "outcomes": [outcome],
    }
    return shop.document | {
        "crs": "EPSG:2326",
        "layers": {
            "population": {
                "path": "people.csv",
                "crs": "EPSG:2326",
                "encoding": "utf-8",
                "defaults": {"people": 0},
            },
            "roads": {"path": "roads.csv", "crs": "EPSG:2326", "join": "flows.csv", "where": {"id": "R1"}},
            "site_boundary": "site.geojson",
            "exposure": "site.geojson",
        },
        "traffic": {
            "mixes": {"town": {"car": {"persons": 1.4, "share": 9}, "bus": {"persons": 30, "share": 1}}}
        },
        "ignition": {"method": "sources"},
        "cases": {
            "base": {},
            "later": {"population": {"people": "base_mpd"}, "sources": {"tank": {"ground_mpd": 6}}},
        },
        "sources": [shop.source, pipe],
    }


def places(node):
    for key in range(len(node)) if isinstance(node, list) else node:
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def assert_sound(study):
    for case in study.cases.values():
        groups = case.population
        assert np.isfinite(groups.present).all()
        assert (groups.present >= 0).all()
        assert ((groups.indoor >= 0) & (groups.indoor <= 1)).all()
    for rose in study.roses.values():
        assert rose.probability.sum() == pytest.approx(1)


def test_mutated_documents(shop, document):
    assert_sound(build_study(document, shop.folder))
    for seed in range(3 * ROUNDS):
        rng, mutant = random.Random(seed), copy.deepcopy(document)
        for _ in range(rng.randint(1, 2)):
            node, key = rng.choice(list(places(mutant)))
            value = node.pop(key) if (draw := rng.random()) < 0.3 else None
            if draw < 0.1 and isinstance(node, dict):
                node[key[:-1]] = value
            elif draw >= 0.3:
                node[key] = copy.deepcopy(rng.choice(ODD_VALUES))
        with contextlib.suppress(InputError):
            assert_sound(build_study(mutant, shop.folder))


@pytest.mark.parametrize(
    "name", ["study.toml", "wind.csv", "people.csv", "flows.csv", "pipe.csv", "site.geojson"]
)
def test_mutated_files(shop, document, name):
    shop.write("study.toml", tomlkit.dumps(document))
    original = (shop.folder / name).read_bytes()
    for seed in range(ROUNDS // 2):
        rng, data = random.Random(seed), original
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data) + 1)
            data = data[:at] + rng.choice(ODD_BYTES) + data[at + rng.choice([0, 1, 1, 5, 40, 10_000]) :]
        shop.write(name, data)
        with contextlib.suppress(InputError):
            assert_sound(load_study(shop.folder))
