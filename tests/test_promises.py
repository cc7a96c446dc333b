"""What a release promises to every later one. Add to promised.txt; never take from it."""

import inspect
from pathlib import Path

import pytest

import geoqra
from geoqra.cli import COMMANDS, cli
from geoqra.facilities.expansion import TEMPLATES
from geoqra.schema.study import StudyFile

HERE = Path(__file__).parent


def surface():
    """Return the public functions, commands and study-file tables, each with its arguments or keys."""
    found = {}
    for name in geoqra.__all__:
        thing = getattr(geoqra, name)
        found[f"geoqra.{name}"] = (
            list(inspect.signature(thing).parameters) if inspect.isfunction(thing) else []
        )
    for name in COMMANDS:
        found[f"geoqra {name}"] = [
            flag for option in cli.get_command(None, name).params for flag in option.opts
        ]
    for name, model in {"study": StudyFile, **TEMPLATES}.items():
        schema = model.model_json_schema()
        for table, content in {name: schema, **schema.get("$defs", {})}.items():
            found[f"[{table}]"] = list(content.get("properties", []))
    return found


def test_the_public_surface_is_as_promised():
    lines = (HERE / "promised.txt").read_text(encoding="utf-8").splitlines()
    promised = {name: parts.split() for name, _, parts in (line.partition(":") for line in lines)}
    assert surface() == promised


def test_a_format_1_study_opens_and_means_the_same():
    result = geoqra.assess(geoqra.load_study(HERE / "format_1/study.toml"))
    each = 1e-6 * (0.25 + 1) / 2 * (0.05 + 0.095) * 12 / 60
    assert [result["base"].pll, result["operation"].pll] == pytest.approx([100 * each, 300 * each])
