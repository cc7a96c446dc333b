"""The hot loops: one table laid over groups of people, at each release point and wind direction.

A column is one period of one case. Directions are those that the wind blows towards.
"""

from typing import NamedTuple

import numpy as np

from geoqra.arrays import Floats, Ints, Objects
from geoqra.risk.fn import BIN_SHIFT, FIRST_BIN, ROUNDING
from geoqra.risk.shapes import Shapes, compiled, encloses, gap_squared, inlined
from geoqra.risk.tables import Table
from geoqra.risk.wedges import NUDGE_X, NUDGE_Y, Fan, cut_edge, find_ring


class Groups(NamedTuple):
    shapes: Shapes
    base_mpd: Floats
    top_mpd: Floats

    def take(self, rows: Ints) -> "Groups":
        return Groups(self.shapes.take(rows), self.base_mpd[rows], self.top_mpd[rows])


class Points(NamedTuple):
    """Release points, and the groups near the cells that they lie in."""

    xy: Floats
    ground_mpd: Floats
    weight: Floats
    """The km of line, or share of a point or polygon, that each stands for."""
    cell: Ints
    near_first: Ints
    near: Ints

    def part(self, start: int, stop: int) -> "Points":
        rows = slice(start, stop)
        return Points(self.xy[rows], self.ground_mpd[rows], self.weight[rows], self.cell[rows], *self[4:])


@compiled
def add_deaths(
    table: Table,
    fan: Fan,
    points: Points,
    groups: Groups,
    people: Floats,
    unshielded: Floats,
    frequency: Floats,
    deaths: Floats,
    group_pll: Floats,
) -> None:
    """Add to `deaths` (point, column, direction) and `group_pll` (group, column).

    `people` is by group and column. `unshielded` has a value for each point's near groups in turn, or
    is empty. `frequency` is by cell (or one for all), column and direction.
    """
    edges, first, dimension, size, bounds = groups.shapes
    squared, index, lowest = table.rings
    count, edge_count, width = table.directions, len(squared), table.beyond.shape[2]
    beyond, spans, half, reach2 = table.beyond.ravel(), table.spans, width // 2, squared[-1]
    pieces, slabs, slab_weights = np.empty((fan.capacity, 3)), np.empty(4, np.int64), np.empty(4)
    padded = np.zeros(2 * count + 1)  # half a turn spare on each side, folded back afterwards
    pad, pair = count // 2, -1
    for p in range(len(points.cell)):
        x, y, cell = points.xy[p, 0] + NUDGE_X, points.xy[p, 1] + NUDGE_Y, points.cell[p]
        wind = cell if len(frequency) > 1 else 0
        for i in range(points.near_first[cell], points.near_first[cell + 1]):
            g, pair = points.near[i], pair + 1
            gap = gap_squared(bounds, g, x, y)
            scale = (unshielded[pair] if len(unshielded) else 1.0) / size[g]
            if gap >= reach2 or scale == 0:
                continue
            ground = points.ground_mpd[p]
            terms = _height_terms(
                table.levels, groups.base_mpd[g] - ground, groups.top_mpd[g] - ground, slabs, slab_weights
            )
            if terms == 0:
                continue
            low, high, summed = 2 * count + 1, 0, 0.0
            for e in range(first[g], first[g + 1]):
                x0, y0, x1, y1 = edges[e, 0] - x, edges[e, 1] - y, edges[e, 2] - x, edges[e, 3] - y
                n = cut_edge(x0, y0, x1, y1, dimension[g], reach2, fan.north, fan.east, fan.step, pieces)
                for piece in range(n):
                    ring, outer = find_ring(squared, index, lowest, pieces[piece, 1])
                    span = spans[ring]
                    start = (int(pieces[piece, 0]) if count > 1 else 0) + pad - span
                    low, high = min(low, start), max(high, start + 2 * span + 1)
                    summed += abs(pieces[piece, 2])
                    for term in range(terms):
                        weight = pieces[piece, 2] * slab_weights[term]
                        inside, outside = weight * outer, weight * (1 - outer)
                        row = (slabs[term] * edge_count + ring) * width + half - span
                        # Unsigned indices spare the check for negative ones, so that the loop vectorises.
                        for k in range(2 * span + 1):
                            padded[np.uint64(start + k)] += (
                                inside * beyond[np.uint64(row + k)]
                                + outside * beyond[np.uint64(row + width + k)]
                            )
            enclosed = gap == 0 and dimension[g] == 2 and encloses(edges, first[g], first[g + 1], x, y)
            whole, noise = 0.0, 0.0
            for term in range(terms):
                whole += slab_weights[term] * table.totals[slabs[term]] * enclosed
                noise += abs(slab_weights[term]) * table.levels[slabs[term] + 1]
            noise *= 1e-14 * summed * table.magnitude
            low, high = _fold(padded, count, low, high, whole, noise, scale)
            for column in range(people.shape[1]):
                if people[g, column] == 0:
                    continue
                pll = 0.0
                for k in range(low, high):
                    j = k - pad
                    j = np.uint64(j + count if j < 0 else j - count if j >= count else j)
                    killed = padded[np.uint64(k)] * people[g, column]
                    deaths[p, column, j] += killed
                    pll += killed * frequency[wind, column, j]
                group_pll[g, column] += pll * points.weight[p]
            for k in range(low, high):
                padded[np.uint64(k)] = 0


@inlined
def _fold(
    padded: Floats, count: int, low: int, high: int, whole: float, noise: float, scale: float
) -> tuple[int, int]:
    """Turn sums into the share killed in each direction once, and return the range that holds them."""
    if whole != 0:
        low, high = min(low, count // 2), max(high, count // 2 + count)
    for k in range(low + count, high):
        padded[low + (k - low) % count] += padded[k]
        padded[k] = 0
    high = min(high, low + count)
    for k in range(low, high):
        value = padded[k] + whole
        padded[k] = value * scale if value > noise else 0.0
    return low, high


@compiled
def _height_terms(levels: Floats, base: float, top: float, slabs: Ints, weights: Floats) -> int:
    """Express the mean from `base` to `top` as weights on prefix sums; return how many there are."""
    if np.isnan(base):
        base = 0.0
    if not top > base + 1e-6:  # everyone on one level, which is within a slab that just reaches it
        top = base - 1e-7
        if top > levels[-1]:
            return 0
        slab = _slab_at(levels, top)
        base, top = levels[slab], levels[slab + 1]
    n = 0
    for level, sign in ((top, 1.0), (base, -1.0)):
        slab = _slab_at(levels, level)
        part = min((level - levels[slab]) / (levels[slab + 1] - levels[slab]), 1.0)
        for row, weight in ((slab, part), (slab - 1, 1 - part)):
            if row >= 0 and weight != 0:
                at = 0
                while at < n and slabs[at] != row:
                    at += 1
                if at == n:
                    slabs[n], weights[n] = row, 0.0
                    n += 1
                weights[at] += sign * weight / (top - base)
    return 0 if n == 1 and weights[0] == 0 else n


@inlined
def _slab_at(levels: Floats, level: float) -> int:
    slab = 0
    while slab < len(levels) - 2 and levels[slab + 1] < level:
        slab += 1
    return slab


@compiled
def bin_events(
    deaths: Floats,
    points: Points,
    frequency: Floats,
    cell_bins: Objects,
    bins: Objects,
    cell_pll: Floats,
    most: Floats,
) -> None:
    """Add each event to its F-N bin: in `cell_bins` (case, cell, bin), and in `bins` (case, bin).

    Also add to `cell_pll` (case, cell), and raise `most` (case) to the greatest N.
    """
    periods, last = deaths.shape[1] // len(most), bins.shape[1] - 1
    for p in range(len(points.cell)):
        cell = points.cell[p]
        wind = cell if len(frequency) > 1 else 0
        for column in range(deaths.shape[1]):
            case, under_one, pll, greatest = column // periods, 0.0, 0.0, 0.0
            for j in range(deaths.shape[2]):
                n, f = deaths[p, column, j], frequency[wind, column, j] * points.weight[p]
                if n <= 0 or f <= 0:
                    continue
                pll += f * n
                greatest = max(greatest, n)
                if n < 1:
                    under_one += f * n
                    continue
                b = np.uint64(
                    min((np.float32(n * (1 + ROUNDING)).view(np.int32) >> BIN_SHIFT) - FIRST_BIN, last)
                )
                cell_bins[case, cell, b] += complex(f, f * n)
                bins[case, b] += complex(f, f * n)
            cell_bins[case, cell, 0] += complex(under_one, under_one)
            bins[case, 0] += complex(under_one, under_one)
            cell_pll[case, cell] += pll
            most[case] = max(most[case], greatest)
