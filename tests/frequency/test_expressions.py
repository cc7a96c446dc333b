import contextlib
import random

import pytest

from geoqra.frequency.expressions import TreeError, evaluate, names_in
from geoqra.frequency.units import PER_KM_YEAR, PER_YEAR, PLAIN, Quantity, Unit

NAMES = {"deliveries": Quantity(220, Unit(year=-1, operation=1)), "閥": Quantity(0.5)}


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5, PLAIN),
        ("8 / 4 / 2", 1, PLAIN),
        ("(1 − 10 %) × 閥", 0.45, PLAIN),
        ("0.013 per demand", 0.013, PLAIN),
        ("4 demands/year * 0.01 per demand", 0.04, PER_YEAR),
        ("17 m * 1e-6 per m-year", 1.7e-5, PER_YEAR),
        ("1e-6 /m/yr", 1e-3, PER_KM_YEAR),
        ("1e-5 per km per year", 1e-5, PER_KM_YEAR),
        ("1e-7 per year / 2 km", 5e-8, PER_KM_YEAR),
        ("1 per hour", 8760, PER_YEAR),
        ("72 hours / 1 week", 72 / 168, PLAIN),
        ("deliveries * 25 min/operation", 220 * 25 / 525_600, PLAIN),
        ("deliveries * 3e-5 per operation", 6.6e-3, PER_YEAR),
    ],
)
def test_value_and_unit(text, value, unit):
    found = evaluate(text, NAMES)
    assert (found.value, found.unit) == (pytest.approx(value, rel=1e-12, abs=0), unit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1e-5 per year + 1e-5 per km-year", "adds unlike things"),
        ("0.1 + 1e-5 per year", "adds unlike things"),
        ("deliverys * 2", 'Did you mean "deliveries"'),
        ("3 furlongs", "not a unit"),
        ("1 per month", "not a unit"),
        ("2 * year", "follows no number"),
        ("1 / 0", "divides by zero"),
        ("1e999", "too large"),
        ("1e200 * 1e200", "too large"),
        ("0,5", "out of place"),
        ("(1 + 2", "ends too soon"),
        ("", "ends too soon"),
        ("9**9**9**9", "out of place"),
        ("__import__('os')", "not defined"),
        ("deliveries.value", "out of place"),
        ("(" * 400 + "1" + ")" * 400, "nested over 30 deep"),
        ("1+" * 600 + "1", "limit is 1,000"),
    ],
)
def test_refused(text, message):
    with pytest.raises(TreeError, match=message):
        evaluate(text, NAMES)


def test_names_leave_out_units_and_exponents():
    assert names_in("a * 1e-6 per km-year + b * a / 2 hours") == ["a", "b"]


def test_any_text_gives_a_value_or_a_clear_error():
    rng, solved = random.Random(1), 0
    pieces = [
        "1",
        "0",
        "2.5e3",
        "e",
        "(",
        ")",
        "*",
        "/",
        "+",
        "-",
        " ",
        "per",
        "year",
        "km-year",
        "%",
        "閥",
        "²",
        ".",
    ]
    for _ in range(5000):
        with contextlib.suppress(TreeError):
            solved += isinstance(
                evaluate("".join(rng.choices(pieces, k=rng.randint(1, 6))), NAMES).value, float
            )
    assert solved > 100
