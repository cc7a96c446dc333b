"""1,000 samples of San Tin that only scale frequencies and people, against one `geoqra run`.

    python -m benchmarks.uncertainty

Each is a whole process with all its outputs, on warm caches, and covers both of the example's cases.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import tomlkit

INPUTS = {
    "failure_rate": {
        "scales": "sources.main.failure_rate_per_km_year",
        **{"distribution": "lognormal", "median": 1, "error_factor": 3},
    },
    "rupture_ignition": {
        "sets": "sources.main.rupture_ignition",
        **{"distribution": "triangular", "low": 0.1, "mode": 0.3, "high": 0.5},
    },
    "residents": {
        "scales": "people",
        "categories": ["residential"],
        **{"distribution": "uniform", "low": 0.8, "high": 1.2},
    },
}


def _timed(*arguments: object) -> tuple[float, float]:
    """Return a command's seconds on the clock, and of CPU (which Windows gives as 0)."""
    started, before = time.perf_counter(), os.times()
    subprocess.run([sys.executable, "-m", "geoqra", *map(str, arguments)], check=True, capture_output=True)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return time.perf_counter() - started, cpu


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _timed("example", "san-tin-pipeline", folder / "example")
        study = folder / "example" / "study.toml"
        document = tomlkit.parse(study.read_text(encoding="utf-8")).unwrap() | {"uncertainty": INPUTS}
        study.write_text(tomlkit.dumps(document), encoding="utf-8")
        _timed("uncertainty", study, "--samples", 2)  # compiles, and fills the cache of effects
        run_s, run_cpu_s = _timed("run", study, "--out", folder / "run")
        samples_s, samples_cpu_s = _timed("uncertainty", study, "--samples", 1000, "--out", folder / "bands")
        found = json.loads((folder / "bands" / "uncertainty.json").read_text(encoding="utf-8"))
    return {
        "single_run_s": run_s,
        "single_run_cpu_s": run_cpu_s,
        "thousand_samples_s": samples_s,
        "thousand_samples_cpu_s": samples_cpu_s,
        "thousand_samples_in_runs": samples_s / run_s,
        "rescaling_error": found["rescaling_error"],
    }


if __name__ == "__main__":
    for figure, value in measure().items():
        print(f"{figure}: {value:.3g}")
