"""Solved models kept on disk, so that a change of population solves no physics again.

An entry is keyed on its inputs and on the code that made it. A missing, damaged or unwritable one is
only a miss.
"""

import hashlib
import json
import os
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from geoqra._version import __version__
from geoqra.effects.footprint import PolarGrid
from geoqra.effects.sampling import Sample

MAX_BYTES = 1 << 30
_GRID = [f.name for f in fields(PolarGrid)]
_ARRAYS = ["tops", "indoor"]
_FACTS = [f.name for f in fields(Sample) if f.name not in ("grid", *_ARRAYS)]


def folder() -> Path:
    return Path(os.environ.get("GEOQRA_CACHE") or platformdirs.user_cache_dir("geoqra")) / "effects"


def cached(inputs: object, solve: Callable[[], Sequence[Sample]]) -> Sequence[Sample]:
    """Return what `solve` returns. `inputs` is everything that decides it, as JSON data."""
    key = hashlib.sha256(json.dumps([_code(), inputs], sort_keys=True).encode()).hexdigest()
    path = folder() / f"{key}.npz"
    with suppress(Exception):  # damage can surface as almost any error
        return _read(path, key)
    samples = solve()
    with suppress(OSError):
        _write(path, key, samples)
    return samples


def prune() -> None:
    """Delete the oldest entries beyond MAX_BYTES."""
    with suppress(OSError):
        entries = sorted(((p.stat(), p) for p in folder().glob("*.npz")), key=lambda e: -e[0].st_mtime)
        total = 0
        for status, path in entries:
            total += status.st_size
            if total > MAX_BYTES:
                path.unlink()


@cache
def _code() -> str:
    package = Path(__file__).parents[1]
    digest = hashlib.sha256(f"{__version__} {version('CoolProp')}".encode())
    for part in ("physics", "effects"):
        for path in sorted((package / part).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _read(path: Path, key: str) -> list[Sample]:
    with path.open("rb") as file, np.load(file) as arrays:  # the zip's checksums catch damage
        header = json.loads(arrays["header"].tobytes())
        if header["key"] != key:
            raise ValueError("another entry under this name")
        return [
            Sample(
                PolarGrid(*(arrays[f"{name}{i}"] for name in _GRID)),
                *(arrays[f"{name}{i}"] if facts[name] else None for name in _ARRAYS),
                **{name: facts[name] for name in _FACTS} | {"warnings": tuple(facts["warnings"])},
            )
            for i, facts in enumerate(header["samples"])
        ]


def _write(path: Path, key: str, samples: Sequence[Sample]) -> None:
    arrays: dict[str, Any] = {}
    facts = []
    for i, sample in enumerate(samples):
        optional = {name: getattr(sample, name) for name in _ARRAYS}
        arrays |= {f"{name}{i}": getattr(sample.grid, name) for name in _GRID}
        arrays |= {f"{name}{i}": array for name, array in optional.items() if array is not None}
        present = {name: array is not None for name, array in optional.items()}
        facts.append({name: getattr(sample, name) for name in _FACTS} | present)
    header = np.frombuffer(json.dumps({"key": key, "samples": facts}).encode(), np.uint8)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"draft-{uuid.uuid4().hex}.npz")
    try:
        np.savez(draft, header=header, **arrays)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
