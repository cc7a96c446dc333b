"""What the project adds: the difference between cases, and who causes a verdict."""

from dataclasses import dataclass
from typing import Literal

from geoqra.analysis.headline import deciding
from geoqra.analysis.ruling import Judge, Ruling, bins_of
from geoqra.analysis.variants import cleared, sums_of
from geoqra.risk.criteria import VERDICTS, Verdict
from geoqra.risk.result import Assessment
from geoqra.workers import workers

Cause = Literal["background", "project"]
_REGIONS = {"alarp": "in the ALARP region", "unacceptable": "unacceptable", "acceptable": "acceptable"}


@dataclass(frozen=True)
class CaseChange:
    """One case beside the reference. PLL is a year, over whole sources. None: there is no project site."""

    case: str
    pll: float
    pll_change: float
    project_pll: float | None
    project_pll_change: float | None
    background_pll: float | None
    """The PLL off the project site."""
    background_pll_change: float | None
    verdict: Verdict
    """The societal verdict that decides the case: for a pipeline, that of its worst 1.6 km."""
    criterion_ratio: float
    background_verdict: Verdict | None
    """The verdict with the project site cleared. None also where the case is acceptable as it is."""
    background_criterion_ratio: float | None
    cause: Cause | None
    """Of a verdict that is not acceptable: "background" if it stands with the site cleared."""

    @property
    def finding(self) -> str:
        """A sentence on the cause of the verdict."""
        start = f"Societal risk is {_REGIONS[self.verdict]}"
        if self.background_verdict is None:
            return f"{start}."
        if self.cause == "background":
            return f"{start} because of the background population: it is so with nobody on the project site."
        return (
            f"{start} because of the project: with nobody on its site, it is "
            f"{_REGIONS[self.background_verdict]}."
        )


@dataclass(frozen=True)
class Comparison:
    reference: str
    """The case that the others are set against: "base", or else the first."""
    cases: tuple[CaseChange, ...]
    """Every case that has a source, the reference included."""


def comparison(assessment: Assessment) -> Comparison:
    """Compare the cases. One that is not acceptable is summed again with the project site cleared."""
    reference = "base" if "base" in assessment else next(iter(assessment))
    rows = (_change(assessment, name, reference) for name in assessment)
    return Comparison(reference, tuple(row for row in rows if row))


def _change(assessment: Assessment, name: str, reference: str) -> CaseChange | None:
    case, before, judged = assessment[name], assessment[reference], deciding(assessment, name)
    if judged is None:
        return None
    on_site, change = case.project_pll, case.pll - before.pll
    added = None if on_site is None else on_site - (before.project_pll or 0)
    without = None if on_site is None or judged.verdict == "acceptable" else _background(assessment, name)
    cause: Cause | None = None
    if without is not None:
        cause = "project" if without.rank < VERDICTS.index(judged.verdict) else "background"
    return CaseChange(
        case=name,
        pll=case.pll,
        pll_change=change,
        project_pll=on_site,
        project_pll_change=added,
        background_pll=None if on_site is None else max(case.pll - on_site, 0),
        background_pll_change=None if added is None else change - added,
        verdict=judged.verdict,
        criterion_ratio=Judge.of(case.sums)(bins_of(case.sums)).criterion_ratio,
        background_verdict=without.verdict if without else None,
        background_criterion_ratio=without.criterion_ratio if without else None,
        cause=cause,
    )


def _background(assessment: Assessment, name: str) -> Ruling:
    study, sums = assessment.study, assessment[name].sums
    case = study.cases[name]
    if case.population.people @ case.population.project_share:
        with workers() as run:
            (sums,) = sums_of(study, [cleared(case, study.project_site)], assessment.effects[name], run)
    return Judge.of(sums)(bins_of(sums))
