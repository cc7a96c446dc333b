"""Each example as a whole process with all its outputs: on a new machine, for a new study, and warm."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.processes import geoqra
from geoqra.resources import bundled


def measure() -> dict[str, float]:
    figures = {"help_s": statistics.median(geoqra("--help").seconds for _ in range(5))}
    for study in sorted(bundled("layers").glob("*/study.toml")):
        with tempfile.TemporaryDirectory() as folder:
            run = "run", study, "--out", Path(folder, "out")
            caches = {
                "NUMBA_CACHE_DIR": str(Path(folder, "numba")),
                "GEOQRA_CACHE": str(Path(folder, "first")),
            }
            cold = geoqra(*run, env=caches)
            caches["GEOQRA_CACHE"] = str(Path(folder, "second"))
            compiled, warm = geoqra(*run, env=caches), geoqra(*run, env=caches)
        name = study.parent.name
        figures |= {f"{name} cold_s": cold.seconds, f"{name} compiled_s": compiled.seconds}
        figures |= {f"{name} warm_s": warm.seconds, f"{name} cores_used": warm.cpu_seconds / warm.seconds}
        figures[f"{name} peak_gb"] = max(cold.peak_gb, warm.peak_gb)
    return figures
