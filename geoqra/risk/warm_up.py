"""Compile the hot loops, or load them from numba's cache, by summing a study of one building."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geoqra.effects.footprint import Footprint, PolarGrid, Term
from geoqra.effects.outcomes import Effect
from geoqra.risk.cells import Cells
from geoqra.risk.congestion import Regions
from geoqra.risk.exposure import Exposure, standing
from geoqra.risk.individual import IRField, point_layer
from geoqra.risk.overlay import add_deaths
from geoqra.risk.tile import Tile, sum_tile
from geoqra.risk.wind import Wind
from geoqra.study.model import Period, WeatherClass, WindRose


@contextmanager
def compiling_aside() -> Iterator[None]:
    """On a first run, fill numba's cache from another process while this one does something else."""
    cached = add_deaths.signatures or any(Path(add_deaths.stats.cache_path).glob("*add_deaths*.nbi"))
    if cached or not Path(sys.executable or "").name.lower().startswith("python"):  # as when embedded
        yield
        return
    command = [sys.executable, "-P", "-c", f"from {__name__} import warm_up; warm_up()"]
    unseen: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    # If it fails, warm_up compiles in this process, so nothing is lost but time.
    with subprocess.Popen(
        command, creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0), **unseen
    ) as child:
        try:
            yield
        except BaseException:
            child.kill()
            raise


@cache
def warm_up() -> None:
    one, origin, disc = np.ones(1), np.zeros((1, 2)), PolarGrid.disc(2.0)
    building = standing(np.array([shapely.box(0, 0, 1, 1)]))
    people = np.ones((1, 1, 1))
    exposure = Exposure(
        building, people, people, {"fireball": np.zeros((1, 1), bool)}, people[0], one > 0, one * np.nan
    )
    cells = Cells("point", origin, 0 * one, one, one, np.zeros(1, np.int64), one, origin, one, origin, one)
    rose = WindRose((WeatherClass("2D", 2, "D"),), 0 * one, 360 * one, np.ones((1, 1)))
    footprint = Footprint((Term(disc, disc, 1, 0, ("fireball",)),), 2.0, False, 1.0, 2.0)
    effect = Effect(0, "fireball", ("2D",), footprint, 1.0)
    wind = Wind((Period("all", 1, "all"),), {"all": rose})
    sum_tile(Tile(cells, (effect,), exposure, building, None, Regions.of(()), wind, 1.0))
    IRField((point_layer(origin[0], {disc: one}),))(origin)
