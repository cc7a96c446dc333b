import os
import shutil
from functools import cache
from pathlib import Path

import pytest

import geoqra
from geoqra.resources import bundled

SHARED = Path(os.environ.get("GEOQRA_SHARED", Path(__file__).parents[2] / "shared"))


@pytest.fixture(scope="session")
def shared():
    """The folder of trial data and government files, which the project may not redistribute."""
    if not (SHARED / "trials").is_dir():
        pytest.skip("needs the reference data, which is not redistributed (set GEOQRA_SHARED)")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GEOQRA_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def needs():
    """Return the path of an outside program. Without it, skip; in CI, fail."""

    def find(program):
        path = shutil.which(program)
        if path is None:
            stop = pytest.fail if os.environ.get("GEOQRA_REQUIRE_TOOLS") else pytest.skip
            stop(f"needs {program}, which is not installed")
        return path

    return find


@pytest.fixture(scope="session")
def example_study():
    """Return an example's study by name, loaded once."""
    return cache(lambda name: geoqra.load_study(bundled("layers") / name / "study.toml"))


@pytest.fixture(scope="session")
def example_result(example_study):
    """Return an example's assessment by name, computed once. Do not change it."""
    return cache(lambda name: geoqra.assess(example_study(name)))
