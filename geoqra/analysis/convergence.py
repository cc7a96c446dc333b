"""Whether the results depend on the resolution: the study again, twice as fine."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from geoqra.analysis.headline import deciding, judged_ir
from geoqra.analysis.ruling import Judge, bins_of
from geoqra.progress import Progress, silent
from geoqra.risk.assessment import assess_study
from geoqra.risk.result import Assessment
from geoqra.workers import workers

FINER = 2
TOLERANCE = 0.03
"""The change in PLL within which a case counts as converged."""
_PLL = "PLL"


@dataclass(frozen=True)
class Movement:
    case: str
    figure: str
    """In words, such as "PLL" or "F at N = 10"."""
    value: float
    finer: float
    change: float | None
    """finer / value − 1. None where the value is 0 and the finer one is not."""


@dataclass(frozen=True)
class Convergence:
    refinement: float
    """That of the finer run."""
    movements: tuple[Movement, ...]
    verdict_changes: tuple[str, ...]
    """A sentence for each verdict that differs in the finer run."""
    converged: bool
    """No PLL moves by more than TOLERANCE, and no verdict changes."""

    @property
    def finding(self) -> str:
        moves = f"moves by more than {100 * TOLERANCE:g} % at twice the resolution"
        if self.converged:
            most = max(self.movements, key=lambda movement: abs(movement.change or 0))
            change = most.change or 0
            rest = f' "{most.figure}" moves most, by {100 * change:+.0f} %.' * (abs(change) > TOLERANCE)
            return f"Converged: no PLL {moves}, and no verdict changes.{rest}"
        cause = " ".join(self.verdict_changes) or f"A PLL {moves}."
        return f"Not converged. {cause} Raise grid.refinement."


def convergence(
    assessment: Assessment, progress: Progress = silent, scheduler: str | None = None
) -> Convergence:
    """Double the release points, wind directions and footprint samples, and halve the IR raster's cells."""
    settings = assessment.study.settings
    refinement, cell_m = FINER * settings.grid.refinement, next(iter(assessment.values())).ir.cell_m / FINER
    changes = {
        "grid": settings.grid.model_copy(update={"refinement": refinement, "cell_m": cell_m}),
        "limits": settings.limits.model_copy(
            update={"raster_cells": 2 * FINER**2 * settings.limits.raster_cells}
        ),
    }
    study = replace(assessment.study, settings=settings.model_copy(update=changes))
    with workers(scheduler) as run:
        finer = assess_study(
            study, run, lambda stage, done: progress("convergence", (done + (stage != "effects")) / 2)
        )
    movements = tuple(
        Movement(case, figure, value, fine, fine / value - 1 if value else None if fine else 0.0)
        for case in assessment
        for (figure, value), (_, fine) in zip(_figures(assessment, case), _figures(finer, case), strict=True)
    )
    changed = tuple(
        f'In case "{case}" the {risk} verdict goes from {before} to {after}.'
        for case in assessment
        for (risk, before), (_, after) in zip(
            _verdicts(assessment, case), _verdicts(finer, case), strict=True
        )
        if before != after
    )
    steady = all(m.change is not None and abs(m.change) <= TOLERANCE for m in movements if m.figure == _PLL)
    return Convergence(refinement, movements, changed, steady and not changed)


def _figures(assessment: Assessment, name: str) -> Iterator[tuple[str, float]]:
    case = assessment[name]
    yield _PLL, case.pll
    if case.project_pll is not None:
        yield "PLL on the project site", case.project_pll
    for source, segment in case.segments.items():
        if not segment.whole:
            yield f"PLL of the highest-risk 1.6 km of {source}", segment.pll
    for n in (1, 10, 100):
        yield f"F at N = {n}", case.fn.frequency(n)
    yield "Greatest N", case.max_fatalities
    yield "Greatest F over the acceptable line", Judge.of(case.sums)(bins_of(case.sums)).criterion_ratio
    yield "Greatest IR", case.max_ir
    yield "Greatest off-site IR", judged_ir(case)


def _verdicts(assessment: Assessment, name: str) -> Iterator[tuple[str, str | None]]:
    case, judged = assessment[name], deciding(assessment, name)
    yield "individual", case.verdicts.individual
    yield "societal", judged.verdict if judged else None
    for key, own in case.criteria.items():
        yield f"individual ({key})", own.individual
        yield f"societal ({key})", own.societal
