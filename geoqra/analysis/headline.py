"""What the results lead with: the things that are judged, and the worst verdict among them."""

from collections.abc import Iterable
from dataclasses import dataclass

from geoqra.risk.criteria import VERDICTS, Verdict, criterion_ratio, societal_verdict
from geoqra.risk.fn import FNCurve
from geoqra.risk.result import Assessment, CaseResult, Segment


@dataclass(frozen=True, eq=False)
class Judgement:
    """One F-N curve set against the Hong Kong Risk Guidelines."""

    case: str
    source: str
    """Empty for several sources together."""
    subject: str
    pll: float
    fn: FNCurve
    verdict: Verdict
    criterion_ratio: float
    decides: bool = True
    """False for a sum over a pipeline longer than the criterion's length, which is given for information."""
    segment: Segment | None = None


def judgements(assessment: Assessment, case: str) -> list[Judgement]:
    """Return each pipeline's segments, then each other source, then the sum of everything."""
    result = assessment[case]
    rows = []
    for source, segment in result.segments.items():
        rows.append(_of_segment(segment, "highest-risk"))
        nearest = result.least_margin.get(source, segment)
        if VERDICTS.index(nearest.societal) > VERDICTS.index(segment.societal):
            rows.append(_of_segment(nearest, "least-margin"))
    for source, part in result.by_source.items():
        if source not in result.segments:
            rows.append(_of_curve(case, source, source, part.pll, part.fn, decides=True))
    whole = all(segment.whole for segment in result.segments.values())
    if len(result.by_source) > 1:
        rows.append(_of_curve(case, "", "All sources together", result.pll, result.fn, decides=whole))
    elif not whole:
        (source,) = result.segments
        rows.append(_of_curve(case, source, f"{source}, whole line", result.pll, result.fn, decides=False))
    return rows


def deciding(assessment: Assessment, case: str) -> Judgement | None:
    """Return the judgement with the worst verdict, and of those the least margin."""
    rows = (row for row in judgements(assessment, case) if row.decides)
    return max(rows, key=lambda row: (VERDICTS.index(row.verdict), row.criterion_ratio), default=None)


def leading_case(assessment: Assessment) -> str:
    """Return the case to show first: that of the greatest PLL, or the later of equals."""
    return max(reversed(list(assessment)), key=lambda case: assessment[case].pll)


def judged_ir(result: CaseResult) -> float:
    """Return the IR on which the individual verdict rests."""
    with_exposure = result.max_offsite_ir_with_exposure
    return result.max_offsite_ir if with_exposure is None else with_exposure


def worst(verdicts: Iterable[Verdict | None]) -> Verdict:
    return max(filter(None, verdicts), key=VERDICTS.index, default="acceptable")


def _of_segment(segment: Segment, adjective: str) -> Judgement:
    extent = "whole line," if segment.whole else adjective
    subject = f"{segment.source}, {extent} {segment.length_m / 1000:.3g} km"
    return Judgement(
        *(segment.case, segment.source, subject, segment.pll, segment.fn),
        *(segment.societal, segment.criterion_ratio),
        segment=segment,
    )


def _of_curve(case: str, source: str, subject: str, pll: float, fn: FNCurve, *, decides: bool) -> Judgement:
    return Judgement(case, source, subject, pll, fn, societal_verdict(fn), criterion_ratio(fn), decides)
