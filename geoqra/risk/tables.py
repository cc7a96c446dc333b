"""A polar grid lowered to prefix sums along height and distance, at a number of wind directions."""

from typing import NamedTuple

import numpy as np

from geoqra.arrays import Floats, Ints
from geoqra.effects.footprint import PolarGrid
from geoqra.risk.shapes import compiled
from geoqra.risk.wedges import Rings, rings


class Table(NamedTuple):
    rings: Rings
    levels: Floats
    beyond: Floats
    """By slab, ring edge and direction off the wind (centred): the integral of the grid from the ground
    to the slab's top, and from that edge outwards."""
    spans: Ints
    """By ring edge, how many directions to each side hold anything beyond it."""
    totals: Floats
    """By slab, the integral from the ground to its top over the whole plane."""
    directions: int
    magnitude: float
    """Bounds `beyond` for each metre of height, and so its round-off."""


def table_of(grid: PolarGrid, directions: int) -> Table:
    cells = by_direction(grid, directions)
    half = cells.shape[2] // 2
    filled = (cells[:, :, half:] != 0).any(axis=0) * np.arange(half + 1)
    spans = np.maximum.accumulate(filled.max(axis=1)[::-1])[::-1]
    beyond = _prefix_sums(cells, np.diff(grid.levels), np.diff(grid.radii**2) / 2)
    totals = beyond[:, 0].sum(axis=1) * (2 * np.pi / directions)
    magnitude = float(grid.values.max()) * float(grid.radii[-1]) ** 2
    return Table(
        rings(grid.radii), grid.levels, beyond, spans.astype(np.int64), totals, directions, magnitude
    )


def by_direction(grid: PolarGrid, directions: int) -> Floats:
    """Return the grid's mean in each sector, by slab, ring and direction (downwind in the middle).

    The two halves of the sector straight upwind lie at the two ends.
    """
    width = 2 * np.pi / directions
    widest = float(grid.angles[:, 1:][(grid.values != 0).any(axis=0)].max(initial=0))
    half = min(int(widest / width + 0.5), directions // 2)
    return _spread(np.ascontiguousarray(grid.angles), np.ascontiguousarray(grid.values, float), width, half)


@compiled
def _spread(angles: Floats, values: Floats, width: float, half: int) -> Floats:
    cells = np.zeros((values.shape[0], values.shape[1], 2 * half + 1))
    for slab in range(values.shape[0]):
        for ring in range(values.shape[1]):
            for cell in range(values.shape[2]):
                if values[slab, ring, cell] == 0:
                    continue
                low, high = angles[ring, cell] / width, angles[ring, cell + 1] / width
                for k in range(int(low + 0.5), min(int(high + 0.5), half) + 1):
                    part = values[slab, ring, cell] * (min(high, k + 0.5) - max(low, k - 0.5))
                    cells[slab, ring, half + k] += part
                    cells[slab, ring, half - k] += part
    return cells


@compiled
def _prefix_sums(cells: Floats, depths: Floats, areas: Floats) -> Floats:
    slabs, count, width = cells.shape
    beyond = np.zeros((slabs, count + 1, width))
    below = np.zeros((count, width))
    for slab in range(slabs):
        for ring in range(count - 1, -1, -1):
            for k in range(width):
                below[ring, k] += cells[slab, ring, k] * depths[slab]
                beyond[slab, ring, k] = beyond[slab, ring + 1, k] + below[ring, k] * areas[ring]
    return beyond
