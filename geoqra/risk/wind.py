"""How a release's frequency is shared among periods and wind directions."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from geoqra.arrays import Floats
from geoqra.study.model import Period, WindRose


@dataclass(frozen=True, eq=False)
class Wind:
    periods: tuple[Period, ...]
    roses: Mapping[str, WindRose]
    _spread: dict[tuple[str, int], Floats] = field(default_factory=dict)

    def shares(
        self, weather: Collection[str], directions: int, by_period: Mapping[str, float] | None
    ) -> Floats:
        """Return the share of releases in these weather classes, by period and direction blown towards."""
        rows = []
        for period in self.periods:
            chosen = [c.name in weather for c in self.roses[period.rose].classes]
            share = period.share if by_period is None else by_period.get(period.name, 0.0)
            rows.append(share * self._by_direction(period.rose, directions)[:, chosen].sum(axis=1))
        return np.array(rows)

    def _by_direction(self, name: str, directions: int) -> Floats:
        if (name, directions) not in self._spread:
            rose = self.roses[name]
            edges = np.linspace(0, 360, directions + 1)[:, None]
            start = (rose.start_deg + 180) % 360
            passed = sum(np.clip((edges - start + turn) / rose.width_deg, 0, 1) for turn in (0, 360))
            self._spread[name, directions] = np.diff(passed, axis=0) @ rose.probability
        return self._spread[name, directions]
