"""Observed against predicted, a panel for each set of trials."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from validation.common import Comparison

_COLUMNS = 3


def _panel(axes: Axes, comparison: Comparison) -> None:
    values = [v for pair in comparison.pairs for v in (pair.observed, pair.predicted) if v > 0]
    span = np.array([min(values) / 2, max(values) * 2])
    axes.fill_between(span, span / 2, span * 2, color="0.92", label="within a factor of 2")
    axes.plot(span, span, color="0.4", linewidth=0.8)
    for left_out, colour, marker in ((False, "#1f5fa8", "o"), (True, "#c2491d", "x")):
        pairs = [pair for pair in comparison.pairs if bool(pair.left_out) == left_out]
        if pairs:
            predicted = np.maximum([pair.predicted for pair in pairs], span[0])
            label = "flagged in the data" if left_out else None
            axes.scatter([p.observed for p in pairs], predicted, s=14, c=colour, marker=marker, label=label)
    _, mg, vg, fac2 = comparison.scores
    axes.set(xscale="log", yscale="log", xlim=span, ylim=span, aspect="equal")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(f"{comparison.reference}: {comparison.quantity}", fontsize=9)
    axes.set_ylabel("geoqra", fontsize=9)
    axes.set_title(f"{comparison.title}\nMG {mg:.2f}   VG {vg:.2f}   FAC2 {fac2:.2f}", fontsize=9)
    axes.tick_params(labelsize=8)
    axes.legend(fontsize=7, frameon=False, loc="upper left")


def plot(comparisons: list[Comparison], path: Path) -> None:
    """Write the panels as one picture."""
    columns = min(len(comparisons), _COLUMNS)
    rows = math.ceil(len(comparisons) / columns)
    figure = Figure(figsize=(3.7 * columns, 3.9 * rows), layout="constrained")
    for index, comparison in enumerate(comparisons, 1):
        _panel(figure.add_subplot(rows, columns, index), comparison)
    figure.savefig(path, dpi=100, metadata={"Software": None})
