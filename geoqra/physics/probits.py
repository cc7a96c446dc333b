"""Probits: the share of people that a dose kills is Φ(Pr − 5)."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from geoqra.arrays import Floats

_GAS_CONSTANT = 8.314462618


def lethality(probit: ArrayLike) -> Floats:
    """Return Φ(Pr − 5).

    >>> float(lethality(5.0))
    0.5
    """
    from scipy.special import ndtr

    return ndtr(np.asarray(probit, dtype=float) - 5)


@dataclass(frozen=True)
class DoseProbit:
    """Pr = a + b ln(dose), where the dose is ∫ levelⁿ dt with t in s.

    The level is a mole fraction for a toxic gas, and a flux in W/m² for heat.
    """

    a: float
    b: float
    n: float

    def of_dose(self, dose: ArrayLike) -> Floats:
        """Return the lethality of a dose."""
        with np.errstate(divide="ignore"):
            return lethality(self.a + self.b * np.log(dose))

    def of_level(self, level: ArrayLike, duration_s: float) -> Floats:
        """Return the lethality of a steady level."""
        return self.of_dose(np.asarray(level, dtype=float) ** self.n * duration_s)

    def dose_for(self, share: float) -> float:
        """Return the dose that kills this share."""
        return math.exp((5 + NormalDist().inv_cdf(share) - self.a) / self.b)

    def level_for(self, share: float, duration_s: float) -> float:
        """Return the steady level that kills this share.

        >>> round(heat_probit().level_for(0.01, 20), -1)
        9840.0
        """
        return (self.dose_for(share) / duration_s) ** (1 / self.n)


def heat_probit(a: float = -36.38, b: float = 2.56) -> DoseProbit:
    """Return Pr = a + b ln(t q^(4/3)), in W/m² and s. The defaults are the Purple Book's, for bare skin."""
    return DoseProbit(a, b, 4 / 3)


@dataclass(frozen=True)
class ToxicProbit:
    """Pr = a + b ln(Cⁿ t) as it is published, with t in minutes."""

    a: float
    b: float
    n: float
    unit: Literal["mg/m3", "ppm"] = "mg/m3"

    def in_mole_fraction(
        self, molar_mass: float, temperature_k: float, pressure_pa: float, share: float = 1.0
    ) -> DoseProbit:
        """Restate it in seconds and the mole fraction of a gas that holds `share` of the toxic one."""
        pure = 1e6
        if self.unit == "mg/m3":
            pure *= pressure_pa * molar_mass / (_GAS_CONSTANT * temperature_k)
        return DoseProbit(self.a + self.b * (self.n * math.log(pure * share) - math.log(60)), self.b, self.n)


TOXIC_PROBITS = {
    "chlorine": ToxicProbit(-6.35, 0.5, 2.75),
    "ammonia": ToxicProbit(-15.6, 1, 2),
    "hydrogen_chloride": ToxicProbit(-37.3, 3.69, 1),
    "carbon_monoxide": ToxicProbit(-7.21, 1, 1, "ppm"),
    "hydrogen_sulphide": ToxicProbit(-11.5, 1, 1.9),
    "sulphur_dioxide": ToxicProbit(-19.2, 1, 2.4),
    "nitrogen_dioxide": ToxicProbit(-18.6, 1, 3.7),
}
"""The Purple Book's (CPR 18E), but for carbon monoxide, which is that of Hong Kong's pipeline studies."""
