"""1,000 samples of San Tin that only scale frequencies and people, against one `geoqra run`.

Each is a whole process with all its outputs, on warm caches, and covers both of the example's cases.
"""

import tempfile
from pathlib import Path

from benchmarks.processes import geoqra, read_json


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        geoqra("example", "san-tin-pipeline", folder / "example")
        study = folder / "example" / "study.toml"
        geoqra("uncertainty", study, "--samples", 2)  # compiles, and fills the cache of effects
        run = geoqra("run", study, "--out", folder / "run")
        samples = geoqra("uncertainty", study, "--samples", 1000, "--out", folder / "bands")
        found = read_json(folder / "bands" / "uncertainty.json")
    return {
        "single_run_s": run.seconds,
        "thousand_samples_s": samples.seconds,
        "thousand_samples_in_runs": samples.seconds / run.seconds,
        "rescaling_error": found["rescaling_error"],
    }
