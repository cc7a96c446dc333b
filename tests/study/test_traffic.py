"""Road and rail populations, against the figures that the published reports print."""

import numpy as np
import pytest
import shapely

SAN_TIN = {  # persons a vehicle, and road R1's flows by day and by night in 2032
    "motorcycle": (1.0, 2, 1),
    "car": (1.4, 73, 32),
    "taxi": (1.9, 12, 6),
    "private_bus": (4.5, 1, 0),
    "minibus": (15.9, 26, 13),
    "van": (1.3, 34, 7),
    "lorry": (1.2, 30, 6),
    "coach": (20.3, 4, 2),
    "single": (0, 0, 0),
    "double": (50.9, 3, 1),
}
LPG_MIX = [
    (6.2, 1.1),
    (36.8, 1.4),
    (22.6, 1.8),
    (1.2, 4.4),
    (2.8, 9.5),
    (16.1, 1.5),
    (2.8, 1.3),
    (1.9, 9.9),
    (0.1, 2),
    (9.6, 29.9),
]


def route(shop, length, **columns):
    line = shapely.LineString([(shop.x, shop.y + 30), (shop.x + length, shop.y + 30)])
    return shop.frame([line], **{name: [value] for name, value in columns.items()})


def test_san_tin_rounds_each_class_up(shop):
    flows = {f"f_{c}_{when}": v[i] for c, v in SAN_TIN.items() for i, when in ((1, "day"), (2, "night"))}
    roads = {"path": route(shop, 700, speed_km_h=50, **flows), "fields": {"flow_per_h": "f"}}
    traffic = {"round_up": True, "mixes": {"atc": {name: {"persons": v[0]} for name, v in SAN_TIN.items()}}}
    study = shop.build(layers={"roads": roads}, traffic=traffic)
    # The report has 18 and 12. Its night figure rests on flows that it prints rounded, to 0 and to 1.
    assert list(study.cases["base"].population.present[-1]) == [18, 10]
    assert study.warnings == ()


def test_a_mix_gives_the_lpg_reports_mean_occupancy(shop):
    mix = {f"c{i}": {"share": share, "persons": persons} for i, (share, persons) in enumerate(LPG_MIX)}
    groups = shop.groups(
        layers={"roads": route(shop, 1000, speed_km_h=50, flow_per_h=50)}, traffic={"mixes": {"a": mix}}
    )
    assert groups.people[-1] == pytest.approx(4.65, abs=0.01)


def test_pedestrians_and_the_night_share_of_kau_pui_lung_road(shop):
    shop.document["occupancy"]["Road"] = {"day": 1, "night": 0.61}
    road = route(shop, 600, speed_km_h=50, flow_per_h=850, persons_per_vehicle=1.78, pedestrians=80)
    groups = shop.groups(layers={"roads": road}, traffic={"round_up": True})
    assert groups.present[-1] == pytest.approx([99, 99 * 0.61])
    assert (groups.indoor[-1], groups.ids[-1]) == (0, "road 1")


def test_sha_tins_railway_and_its_exemption(shop):
    shop.document["occupancy"]["railway"] = {"day": 1, "night": 1, "exempt": ["toxic"]}
    groups = shop.groups(layers={"railways": route(shop, 1000, speed_km_h=80, passengers_per_h=122_000)})
    assert groups.people[-1] == pytest.approx(1525)
    assert list(groups.exempt["toxic"]) == [False, False, False, True]


def test_ignition_rates_follow_the_vehicles_trains_and_people(shop):
    layers = {
        "roads": route(shop, 500, speed_km_h=50, flow_per_h=300, flow_per_h_night=100, persons_per_vehicle=9),
        "railways": route(shop, 1000, speed_km_h=80, passengers_per_h=0, trains_per_h=40),
        "ignition": shop.frame([shapely.Point(shop.x, shop.y)], probability=[0.9], presence=["25%"]),
    }
    ignition = shop.build(layers=layers, ignition={"method": "sources"}).cases["base"].ignition
    survives_a_minute = np.exp(-60 * ignition.rate_per_s)
    assert survives_a_minute[2] == pytest.approx([0.99**40, 1])
    assert survives_a_minute[3:] == pytest.approx(np.array([[0.6**3, 0.6], [0.25**0.5] * 2, [0.1] * 2]))
    assert list(ignition.presence) == [1, 1, 1, 1, 1, 0.25]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"flow_per_h": 9, "speed_km_h": 50}, "persons in each vehicle are not known"),
        ({"flow_per_h": 9, "speed_km_h": 0, "persons_per_vehicle": 2}, "speed_km_h is 0"),
        ({"speed_km_h": 50, "persons_per_vehicle": 2}, 'no column "flow_per_h"'),
        ({"flow_per_h_day": 9, "speed_km_h": 50, "persons_per_vehicle": 2}, "flow_per_h is blank in night"),
        ({"flow_per_h": 9, "speed_km_h": 50, "mix": "rural"}, 'mix is "rural"'),
    ],
)
def test_a_road_that_cannot_be_counted_is_refused(shop, columns, message):
    assert message in shop.faults(layers={"roads": route(shop, 100, **columns)})


def test_a_misspelt_period_is_pointed_out(shop):
    road = route(shop, 100, flow_per_h=9, flow_per_h_nite=3, speed_km_h=50, persons_per_vehicle=2)
    assert "not used: flow_per_h_nite" in shop.build(layers={"roads": road}).warnings[0]
