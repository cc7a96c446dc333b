"""Quantities that carry their unit, so that a sum of unlike things is refused."""

from dataclasses import dataclass
from typing import NamedTuple

HOURS_PER_YEAR = 8760


class Unit(NamedTuple):
    """Powers of the base units. A demand has none: a chance per demand is a probability."""

    year: int = 0
    km: int = 0
    operation: int = 0

    def times(self, other: "Unit", power: int = 1) -> "Unit":
        return Unit(*(a + power * b for a, b in zip(self, other, strict=True)))

    def __str__(self) -> str:
        """
        >>> str(Unit(year=-1, km=-1)), str(Unit(year=-1, operation=1))
        ('per km-year', 'operations per year')
        """
        powers = [("operation", self.operation), ("km", self.km), ("year", self.year)]
        above = "-".join(name + (f"^{p}" if p > 1 else "") for name, p in powers if p > 0)
        below = "-".join(name + (f"^{-p}" if p < -1 else "") for name, p in powers if p < 0)
        above += "s" if above.endswith(("operation", "year")) else ""
        return " ".join(part for part in (above, below and f"per {below}") if part)

    @property
    def described(self) -> str:
        """For messages: "a plain number", "per year" or "in km"."""
        text = str(self)
        return "a plain number" if not text else text if text.startswith("per") else f"in {text}"


PLAIN = Unit()
PER_YEAR = Unit(year=-1)
PER_KM_YEAR = Unit(year=-1, km=-1)


@dataclass(frozen=True)
class Quantity:
    """A value in years, km and operations."""

    value: float
    unit: Unit = PLAIN

    def __str__(self) -> str:
        return f"{figure(self.value)} {self.unit}".strip()


def figure(value: float) -> str:
    """Three significant figures, as a QRA prints them.

    >>> figure(0.013), figure(1.053e-6), figure(150171.4), figure(0)
    ('0.013', '1.05e-6', '150,171', '0')
    """
    if 1000 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    if value == 0 or 0.01 <= abs(value) < 1000:
        return f"{float(f'{value:.3g}'):g}"
    return f"{value:.2e}".replace("e-0", "e-")


_SPELLINGS = {
    "year years yr": Quantity(1, Unit(year=1)),
    "week weeks": Quantity(168 / HOURS_PER_YEAR, Unit(year=1)),
    "day days": Quantity(24 / HOURS_PER_YEAR, Unit(year=1)),
    "hour hours hr h": Quantity(1 / HOURS_PER_YEAR, Unit(year=1)),
    "minute minutes min": Quantity(1 / 60 / HOURS_PER_YEAR, Unit(year=1)),
    "km": Quantity(1, Unit(km=1)),
    "m metre metres": Quantity(1e-3, Unit(km=1)),
    "operation operations": Quantity(1, Unit(operation=1)),
    "demand demands": Quantity(1),
    "km-year km-yr": Quantity(1, Unit(year=1, km=1)),
    "m-year m-yr": Quantity(1e-3, Unit(year=1, km=1)),
    "%": Quantity(0.01),
}
UNITS = {word: unit for words, unit in _SPELLINGS.items() for word in words.split()}
