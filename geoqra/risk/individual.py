"""Individual risk at any place.

Footprints are first smeared over the wind rose into one kernel: the IR round a single release point. The
IR at a place is then that kernel's integral over the source, as seen from the place, by the same wedges
that lay footprints over people. So a line leaves no beads, and a rose no petals.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from geoqra.arrays import Floats, Ints
from geoqra.effects.footprint import Footprint, PolarGrid
from geoqra.risk.cells import Cells
from geoqra.risk.congestion import Regions
from geoqra.risk.shapes import Shapes, compiled, encloses, gap_squared, offsets, shapes_of
from geoqra.risk.summation import SourceRisk
from geoqra.risk.tables import by_direction
from geoqra.risk.wedges import NUDGE_X, NUDGE_Y, Fan, Rings, cut_edge, fan, find_ring, rings
from geoqra.risk.wind import Wind

_CELLS_AT_ONCE = 64


class _Detail(NamedTuple):
    directions: int
    rings: int
    step: float


_DETAIL = {
    "point": _Detail(720, 1500, 0.1),
    "line": _Detail(96, 400, 0.2),
    "polygon": _Detail(360, 600, 0.05),
}


@dataclass(frozen=True, eq=False)
class _Layer:
    """Shapes that share one kernel."""

    shapes: Shapes
    strength: Floats
    rings: Rings
    fan: Fan
    kernel: Floats
    """See `_prefix`."""

    @property
    def reach_m(self) -> float:
        return float(np.sqrt(self.rings.squared[-1]))

    def near(self, places: Floats) -> Ints:
        low, high = places.min(axis=0) - self.reach_m, places.max(axis=0) + self.reach_m
        return np.flatnonzero(
            ((self.shapes.bounds[:, 2:] >= low) & (self.shapes.bounds[:, :2] <= high)).all(axis=1)
        )

    def add(self, places: Floats, ir: Floats) -> None:
        _add_ir(places, self.shapes, self.near(places), self.strength, self.rings, self.kernel, self.fan, ir)


@dataclass(frozen=True, eq=False)
class _DriftLayer(_Layer):
    """A line whose every cell has its own kernel, since ignition sources differ along it.

    The kernels are made when they are needed, from spectra: `kernel` by harmonic, footprint and ring.
    """

    frequency: Floats
    """By cell, footprint and direction."""

    def add(self, places: Floats, ir: Floats) -> None:
        near, count = self.near(places), self.frequency.shape[2]
        for start in range(0, len(near), _CELLS_AT_ONCE):
            rows = near[start : start + _CELLS_AT_ONCE]
            spectra = np.fft.rfft(self.frequency[rows].astype(float)).transpose(2, 0, 1) @ self.kernel
            kernels = _prefix(_denoised(np.fft.irfft(spectra.transpose(1, 2, 0), count)), self.rings)
            _add_ir(places, self.shapes, rows, self.strength, self.rings, kernels, self.fan, ir)


@dataclass(frozen=True, eq=False)
class IRField:
    """Called with an (n, 2) array of places, it returns their IR."""

    layers: tuple[_Layer, ...]

    def __call__(self, places: Floats) -> Floats:
        places, ir = np.array(places, float, order="C"), np.zeros(len(places))
        for layer in self.layers if len(places) else ():
            layer.add(places, ir)
        return ir


def ir_field(
    risk: SourceRisk,
    chosen: Iterable[int],
    wind: Wind,
    regions: Regions,
    refinement: float,
    level_m: float | None = None,
) -> IRField:
    """Return the IR from the chosen effects: on the ground, or on a floor `level_m` above the source's."""
    effects, chosen = risk.effects.effects, list(chosen)
    layers: list[_Layer] = []
    for centred in (False, True):
        cells = risk.cells.centred() if centred else risk.cells
        directions, ring_count, step = _DETAIL[cells.shape]
        ours = [i for i in chosen if effects[i].centred == centred]
        if cells.shape == "point" and any(effects[i].footprint.given for i in ours):
            directions *= 2
        detail = _Detail(
            12 * round(directions * refinement / 12), round(ring_count * refinement), step / refinement
        )
        fixed: dict[PolarGrid, Floats] = {}
        drifting: dict[PolarGrid, Floats] = {}
        for i in ours:
            effect, into = effects[i], fixed
            if effect.drift is None:
                frequency = effect.frequency * wind.shares(
                    effect.weather, detail.directions, effect.periods
                ).sum(0)
            else:
                frequency, into = risk.drift_frequency.get(i, np.zeros(1)), drifting
            for weight, grid in _outdoor_grids(effect.footprint, level_m) if frequency.any() else ():
                into[grid] = into.get(grid, 0) + weight * frequency
        if fixed:
            layers.append(_layer(*_whole(cells), fixed, detail))
        if drifting:
            layers += _drift_layers(cells, drifting, detail)
    for i in (i for i in chosen if i in risk.blast_frequency):
        layers += _blast_layers(effects[i].blasts, risk.blast_frequency[i], regions)
    return IRField(tuple(layers))


def _outdoor_grids(footprint: Footprint, level_m: float | None) -> list[tuple[float, PolarGrid]]:
    grids = [
        (term.outdoor, term.grid.ground if level_m is None else term.floors.at_level(level_m).ground)
        for term in footprint.terms
        if term.outdoor
    ]
    return [(weight, grid) for weight, grid in grids if grid.reach_m]


def _whole(cells: Cells) -> tuple[Shapes, Floats]:
    if cells.shape == "line":
        legs = np.flatnonzero(np.diff(cells.path[:, 0]) > 0)
        return _segments(cells.path[legs, 1:], cells.path[legs + 1, 1:]), np.diff(cells.path[:, 0])[
            legs
        ] / 1000
    return shapes_of(
        cells.geometry if cells.shape == "polygon" else shapely.points(cells.centres)
    ), cells.weight


def _segments(start: Floats, end: Floats) -> Shapes:
    ones, bounds = np.ones(len(start), np.int64), np.hstack([np.minimum(start, end), np.maximum(start, end)])
    return Shapes(np.hstack([start, end]), offsets(ones), ones, np.hypot(*(end - start).T), bounds)


def _layer(shapes: Shapes, strength: Floats, frequency: dict[PolarGrid, Floats], detail: _Detail) -> _Layer:
    """Return a layer whose kernel is Σ grid ∗ frequency by direction."""
    radii = _common_radii(list(frequency), detail.rings)
    count = 1 if all(grid.radial for grid in frequency) else len(next(iter(frequency.values())))
    kernel = np.zeros((len(radii) - 1, count))
    for grid, often in frequency.items():
        if grid.radial:
            smeared = np.repeat(grid.values[0].astype(float) * often.sum(), count, axis=1)
        else:
            smeared = _denoised(
                np.fft.irfft(_spectrum(grid, count) * np.fft.rfft(often.astype(float)), count)
            )
        _add_rings(smeared, grid.radii, radii, kernel)
    edges, cutter = rings(radii), fan(count if count > 1 else 72, min(detail.step, 0.2))
    return _Layer(shapes, np.array(strength), edges, cutter, _prefix(np.maximum(kernel, 0)[None], edges))


def _drift_layers(cells: Cells, frequency: dict[PolarGrid, Floats], detail: _Detail) -> list[_Layer]:
    if cells.shape != "line":
        shapes, strength = _whole(cells)
        return [
            _layer(
                shapes.take(np.array([c])),
                strength[c : c + 1],
                {g: f[c] for g, f in frequency.items()},
                detail,
            )
            for c in range(len(cells))
        ]
    by_cell = np.stack(list(frequency.values()), axis=1)
    radii, count = _common_radii(list(frequency), detail.rings // 4), by_cell.shape[2]
    spectra = np.zeros((len(frequency), len(radii) - 1, count // 2 + 1))
    for spectrum, grid in zip(spectra, frequency, strict=True):
        _add_rings(_spectrum(grid, count), grid.radii, radii, spectrum)
    shapes = _segments(cells.along(cells.start_m + 1e-6), cells.along(cells.start_m + cells.length_m - 1e-6))
    by_harmonic = np.ascontiguousarray(spectra.transpose(2, 0, 1), complex)
    return [
        _DriftLayer(
            shapes, cells.weight, rings(radii), fan(count, min(detail.step, 0.2)), by_harmonic, by_cell
        )
    ]


def _blast_layers(blasts: Sequence[Sequence[Footprint]], frequency: Floats, regions: Regions) -> list[_Layer]:
    layers = []
    for centre, footprints, by_size in zip(regions.centres, blasts, frequency, strict=True):
        grids = {
            grid: np.array([often])
            for footprint, often in zip(footprints, by_size, strict=True)
            for _, grid in _outdoor_grids(footprint, None)
            if often
        }
        if grids:
            layers.append(point_layer(centre, grids))
    return layers


def point_layer(place: Floats, frequency: dict[PolarGrid, Floats]) -> _Layer:
    return _layer(shapes_of(shapely.points([place])), np.ones(1), frequency, _DETAIL["point"])


def _spectrum(grid: PolarGrid, count: int) -> Floats:
    """Return each ring's Fourier coefficients, which are real because a footprint is symmetric."""
    cells = by_direction(grid, count)[0]
    half, turn = cells.shape[1] // 2, np.zeros((len(cells), count))
    turn[:, : half + 1] = cells[:, half:]
    turn[:, count - half :] += cells[:, :half]
    return np.ascontiguousarray(np.fft.rfft(turn).real)


def _denoised(values: Floats) -> Floats:
    """Return the values with a Fourier transform's round-off set to zero."""
    return np.where(np.abs(values) > 1e-12 * np.abs(values).max(axis=-1, keepdims=True), values, 0)


def _common_radii(grids: Sequence[PolarGrid], count: int) -> Floats:
    """Return ring edges that grow by a fixed ratio, and also fall on the grids' sharp steps."""
    reaches = [grid.radii[-1] for grid in grids]
    steps = [grid.radii[1:][np.diff(grid.radii) < 2e-5 * grid.radii[1:]] for grid in grids]
    radii = np.unique(np.r_[0, np.geomspace(min(reaches) / 100, max(reaches), count), reaches, *steps])
    return radii[np.diff(radii, prepend=-1) > 1e-6 * radii]


@compiled
def _add_rings(values: Floats, radii: Floats, onto: Floats, total: Floats) -> None:
    """Add values by ring to `total`, interpolated between ring centres onto other rings."""
    ring, last = 0, len(values) - 1
    for i in range(len(total)):
        r = (onto[i] + onto[i + 1]) / 2
        if r > radii[-1]:
            break
        while ring < last and (radii[ring + 1] + radii[ring + 2]) / 2 <= r:
            ring += 1
        outer, centre = min(ring + 1, last), (radii[ring] + radii[ring + 1]) / 2
        share = max(r - centre, 0.0) / ((radii[outer + 1] - radii[ring]) / 2)
        for k in range(total.shape[1]):
            total[i, k] += values[ring, k] + share * (values[outer, k] - values[ring, k])


def _prefix(kernels: Floats, edges: Rings) -> Floats:
    """Return ∫ K·r dr from each ring edge outwards: by kernel, edge, and bearing back to the release."""
    turned = np.roll(kernels, kernels.shape[2] // 2, axis=2) * np.diff(edges.squared)[:, None] / 2
    beyond = np.zeros((len(kernels), len(edges.squared), kernels.shape[2]))
    np.cumsum(turned[:, ::-1], axis=1, out=beyond[:, -2::-1])
    return beyond


@compiled
def _add_ir(
    places: Floats,
    shapes: Shapes,
    rows: Ints,
    strength: Floats,
    edges: Rings,
    kernels: Floats,
    fan: Fan,
    ir: Floats,
) -> None:
    squared, index, lowest = edges
    corners, first, dimension, size, bounds = shapes
    reach2, count = squared[-1], kernels.shape[2]
    pieces = np.empty((fan.capacity, 3))
    for i, row in enumerate(rows):
        kernel = kernels[i if len(kernels) > 1 else 0]
        whole = kernel[0].sum() * 2 * np.pi / count
        for p in range(len(places)):
            x, y = places[p, 0] + NUDGE_X, places[p, 1] + NUDGE_Y
            gap = gap_squared(bounds, row, x, y)
            if gap >= reach2:
                continue
            total, summed = 0.0, 0.0
            for e in range(first[row], first[row + 1]):
                x0, y0, x1, y1 = corners[e, 0] - x, corners[e, 1] - y, corners[e, 2] - x, corners[e, 3] - y
                n = cut_edge(x0, y0, x1, y1, dimension[row], reach2, fan.north, fan.east, fan.step, pieces)
                for piece in range(n):
                    ring, outer = find_ring(squared, index, lowest, pieces[piece, 1])
                    k = int(pieces[piece, 0]) if count > 1 else 0
                    part = pieces[piece, 2] * (
                        kernel[ring + 1, k] + outer * (kernel[ring, k] - kernel[ring + 1, k])
                    )
                    total += part
                    summed += abs(part)
            if gap == 0 and dimension[row] == 2 and encloses(corners, first[row], first[row + 1], x, y):
                total += whole
            if total > 1e-13 * summed:  # anything less is round-off
                ir[p] += total * strength[row] / size[row]
