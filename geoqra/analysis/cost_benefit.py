"""Whether a mitigation measure is worth its cost. Neither money nor lives are discounted."""

from dataclasses import dataclass

from geoqra.risk.result import Assessment
from geoqra.schema.analysis import CostBenefit, Measure


@dataclass(frozen=True)
class Appraisal:
    """One measure. Money is in the study's currency."""

    measure: str
    """The case that has it."""
    against: str
    pll_averted: float
    """A year, over whole sources. Negative if the measure makes matters worse."""
    lifetime_years: float
    justifiable_spend: float
    """PLL averted × lifetime × value of life × aversion factor, and at least 0."""
    cost: float | None
    """Over its life. None where the study gives no cost."""
    icaf: float | None
    """The implied cost of averting a fatality: cost / (PLL averted × lifetime). None if it averts none."""
    justified: bool | None
    """Whether it averts deaths and costs no more than the justifiable spend."""


def cost_benefit(assessment: Assessment) -> tuple[Appraisal, ...]:
    """Appraise each measure in the study's `[cost_benefit]` whose two cases were assessed."""
    values = assessment.study.settings.cost_benefit
    if values is None:
        return ()
    return tuple(
        _appraise(name, measure, values, assessment[measure.against].pll - assessment[name].pll)
        for name, measure in values.measures.items()
        if name in assessment and measure.against in assessment
    )


def _appraise(name: str, measure: Measure, values: CostBenefit, averted: float) -> Appraisal:
    years = measure.lifetime_years or values.lifetime_years
    lives = max(averted, 0) * years
    spend = lives * values.value_of_life * values.aversion_factor
    if measure.cost is None and measure.cost_per_year is None:
        return Appraisal(name, measure.against, averted, years, spend, None, None, None)
    cost = (measure.cost or 0) + (measure.cost_per_year or 0) * years
    icaf = cost / lives if lives else None
    return Appraisal(name, measure.against, averted, years, spend, cost, icaf, lives > 0 and cost <= spend)
