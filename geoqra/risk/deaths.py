"""Deaths from a footprint's terms, at each release point and wind direction."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geoqra.arrays import Floats
from geoqra.effects.footprint import Footprint, PolarGrid
from geoqra.risk.exposure import Exposure
from geoqra.risk.overlay import Groups, Points, add_deaths
from geoqra.risk.tables import Table, table_of
from geoqra.risk.wedges import Fan

NO_SHIELDING = np.zeros(0)


class Layer(NamedTuple):
    """A term, made ready for the hot loop."""

    table: Table
    fan: Fan
    groups: Groups
    people: Floats
    shielded: bool


def layers_of(
    footprint: Footprint,
    exposure: Exposure,
    staying: float,
    directions: int,
    fan: Callable[[int], Fan],
    ring_parts: int = 1,
) -> list[Layer]:
    layers = []
    for term in footprint.terms:
        if term.grid.reach_m:
            count = 1 if term.grid.radial else directions
            groups, people = exposure.exposed_to(term, staying)
            grid = term.grid.split(ring_parts) if ring_parts > 1 and count > 1 else term.grid
            layers.append(Layer(table_of(grid, count), fan(count), groups, people, term.shielded))
    return layers


def deaths_from(
    layers: list[Layer], points: Points, unshielded: Floats, frequency: Floats, group_pll: Floats
) -> Floats:
    """Return deaths by point, column and direction, and add their PLL to `group_pll`."""
    deaths = np.zeros((len(points.cell), *frequency.shape[1:]))
    for table, fan, groups, people, shielded in layers:
        radial = table.directions < frequency.shape[2]
        into = np.zeros((*deaths.shape[:2], 1)) if radial else deaths
        weights = frequency.sum(axis=2, keepdims=True) if radial else frequency
        exposed = unshielded if shielded else NO_SHIELDING
        add_deaths(table, fan, points, groups, people, exposed, weights, into, group_pll)
        if radial:
            deaths += into
    return deaths


def overlay(
    grid: PolarGrid, directions: int, fan: Fan, points: Points, groups: Groups, amounts: Floats
) -> Floats:
    """Return Σ amount × the grid's mean over each group, by point, column of `amounts` and direction."""
    layers = []
    if grid.reach_m and len(points.cell):
        layers = [Layer(table_of(grid, directions), fan, groups, np.ascontiguousarray(amounts), False)]
    unweighted = np.zeros((1, amounts.shape[1], directions))
    return deaths_from(layers, points, NO_SHIELDING, unweighted, np.zeros(amounts.shape))
