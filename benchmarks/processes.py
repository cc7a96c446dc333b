"""Whole processes, timed."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_gb: float
    output: str


def python(*arguments: object, env: Mapping[str, str] | None = None) -> Usage:
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        started, peak, cpu = time.perf_counter(), 0, 0.0
        command = [sys.executable, *map(str, arguments)]
        process = psutil.Popen(
            command, stdout=output, stderr=subprocess.STDOUT, env={**os.environ, **(env or {})}
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                peak, cpu = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
            time.sleep(0.01)
        seconds = time.perf_counter() - started
        output.seek(0)
        if process.returncode:
            raise RuntimeError(output.read())
        return Usage(seconds, cpu, peak / 1e9, output.read())


def geoqra(*arguments: object, env: Mapping[str, str] | None = None) -> Usage:
    return python("-m", "geoqra", *arguments, env=env)


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))
