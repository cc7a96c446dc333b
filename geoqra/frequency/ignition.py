"""Probability of immediate ignition, after Cox, Lees and Ang (1990) as Hong Kong QRAs apply it."""

from typing import Literal

_BY_RATE = {"gas": (0.01, 0.07, 0.3), "liquid": (0.01, 0.03, 0.08)}


def immediate_ignition(rate_kg_s: float, phase: Literal["gas", "liquid"]) -> float:
    """By release rate: under 1, 1 to 50, and over 50 kg/s.

    >>> immediate_ignition(47, "gas"), immediate_ignition(51, "liquid")
    (0.07, 0.08)
    """
    minor, major, massive = _BY_RATE[phase]
    return minor if rate_kg_s < 1 else major if rate_kg_s <= 50 else massive
