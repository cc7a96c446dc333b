import pytest

from geoqra.errors import Findings
from geoqra.schema.outcome import GivenOutcome
from geoqra.schema.study import StudyFile
from geoqra.schema.validation import salvage, validate

OUTCOME = {"id": "a", "kind": "toxic", "zones": [{"lethality": 1, "radius_m": 5}]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "jetfire"}, 'Did you mean "jet_fire"?'),
        (
            {"zones": [{"lethality": 1, "radius": 5}]},
            'zones item 1: radius is not a known key. Did you mean "radius_m"?',
        ),
        ({"zones": [{"lethality": 1}]}, "a.toml, here, zones item 1: A zone has one shape."),
        ({"zones": [{"radius_m": 5}]}, "lethality is missing. Add it: chance of death outdoors."),
        ({"zones": []}, "zones is []. Give 1 or more entries."),
        ({"frequency_per_year": float("nan")}, "Give a finite number."),
        ({"frequency_per_year": True}, "frequency_per_year is true. Give a number."),
        ({"id": 3}, "id is 3. Give text, in quotes."),
    ],
)
def test_one_slip_gives_one_fault_with_its_place_value_and_remedy(change, message):
    findings = Findings()
    assert validate(GivenOutcome, OUTCOME | change, findings, file="a.toml", place="here") is None
    (fault,) = findings.faults
    assert message in str(fault)


def test_a_share_may_be_a_percentage_and_the_input_is_left_alone():
    data = OUTCOME | {"zones": [{"lethality": "95 %", "radius_m": "5"}]}
    assert validate(GivenOutcome, data, Findings()).zones[0].lethality == 0.95
    assert data["zones"][0]["lethality"] == "95 %"


def test_salvage_keeps_what_is_sound_and_says_where_it_cut():
    data = {
        "name": "kept",
        "grid": {"cell_m": -1},
        "sources": [{"at": [0, 0]}, {"id": "b", "outcomes": [{"id": "x"}]}],
    }
    rest, cuts = salvage(StudyFile, data)
    assert (rest.name, [source.id for source in rest.sources]) == ("kept", ["b"])
    assert set(cuts) == {("grid", "cell_m"), ("sources", 0), ("sources", 1)}
