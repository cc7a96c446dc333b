"""Delayed ignition by the sources that a cloud drifts over."""

import numpy as np

from geoqra.arrays import Floats
from geoqra.effects.outcomes import Drift
from geoqra.risk.cells import Cells
from geoqra.risk.deaths import overlay
from geoqra.risk.exposure import Igniters, standing
from geoqra.risk.resolution import cell_points
from geoqra.risk.wedges import Fan


def fate_chances(drift: Drift, cells: Cells, igniters: Igniters, directions: int, fan: Fan) -> Floats:
    """Return the chance of each of the drift's fates, by fate, cell, column and direction.

    A source that has lain in the cloud for t fires with P = presence × (1 − e^(−ωt)), and sources are
    independent. For those always present the exponents simply add.
    """
    groups, columns = standing(igniters.shapes), igniters.rate_per_s.shape[1]
    points = cell_points(cells, igniters.shapes, max(grid.reach_m for grid in drift.exposure_s))
    sometimes = np.intersect1d(np.flatnonzero(igniters.presence < 1), points.near)
    amounts = np.zeros((len(igniters.presence), columns + len(sometimes)))
    amounts[:, :columns] = igniters.rate_per_s * (igniters.presence == 1)[:, None]
    amounts[sometimes, columns + np.arange(len(sometimes))] = 1

    chances = np.empty((len(drift.exposure_s) + 2, len(cells), columns, directions))
    unlit = np.ones(chances.shape[1:])
    for stage, grid in enumerate(drift.exposure_s):
        sums = overlay(grid, directions, fan, points, groups, amounts)
        survives = np.exp(-sums[:, :columns])
        for k, row in enumerate(sometimes):
            fires = -np.expm1(-igniters.rate_per_s[row, :, None] * sums[:, columns + k, None])
            survives *= 1 - igniters.presence[row] * fires
        chances[stage] = np.maximum(unlit - survives, 0)
        unlit -= chances[stage]
    chances[-1] = np.minimum(unlit, 1 - drift.floor)
    chances[-2] = unlit - chances[-1]
    return chances
