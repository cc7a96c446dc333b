"""The scenarios in `inside/`, which all run in one real QGIS window."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

INSIDE = Path(__file__).with_name("inside")
SCENARIOS = [
    f"{path.stem}.{name}"
    for path in sorted(INSIDE.glob("*_scenarios.py"))
    for name in re.findall(r"^def ([a-z]\w*)\(", path.read_text("utf-8"), re.MULTILINE)
]


@pytest.fixture(scope="module")
def failures(request, needs, fresh_qgis, write_study, tmp_path_factory):
    """The traceback of each chosen scenario, or "" where it passed."""
    xvfb, qgis = needs("xvfb-run"), needs("qgis")
    folder = tmp_path_factory.mktemp("window") / "新田 工作 folder"
    chosen = [item.callspec.params["scenario"] for item in request.session.items if item.path == request.path]
    for scenario in chosen:
        write_study(folder / scenario)
    plan = {"inside": str(INSIDE), "folder": str(folder), "scenarios": chosen, "python": sys.executable}
    environment = fresh_qgis(install=True) | {"GEOQRA_TEST_PLAN": json.dumps(plan), "QT_QPA_PLATFORM": "xcb"}
    window = [qgis, "--nologo", "--noversioncheck", "--code", INSIDE / "driver.py"]
    done = subprocess.run(
        [xvfb, "--auto-servernum", "--server-args=-screen 0 1400x900x24", *window],
        env=environment,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    found = {scenario: folder / scenario / "failure.txt" for scenario in chosen}
    printed = re.sub(r"Extension modules: .*", "", done.stdout + done.stderr)
    stopped = f"QGIS stopped first, with status {done.returncode}:\n{printed[-1500:]}"
    return {
        scenario: path.read_text("utf-8") if path.exists() else stopped for scenario, path in found.items()
    }


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_in_the_window(scenario, failures):
    if failures[scenario]:
        pytest.fail(failures[scenario], pytrace=False)
