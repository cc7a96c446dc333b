"""The analyses that go out with every run's results."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from geoqra.analysis.comparison import Comparison, comparison
from geoqra.analysis.convergence import Convergence
from geoqra.analysis.cost_benefit import Appraisal, cost_benefit
from geoqra.risk.result import Assessment


@dataclass(frozen=True)
class Answers:
    comparison: Comparison
    cost_benefit: tuple[Appraisal, ...]
    convergence: Convergence | None

    @classmethod
    def of(cls, assessment: Assessment, extras: Mapping[str, Any] | None = None) -> Self:
        """This may sum a case again, with its project site cleared."""
        return cls(comparison(assessment), cost_benefit(assessment), (extras or {}).get("convergence"))
