"""One release, and the weather that it meets."""

from typing import Literal

from pydantic import Field

from geoqra.schema.base import NonNegative, Positive, Share, Table


class Release(Table):
    """What escapes, and how."""

    substance: str
    """A built-in substance, or one defined under `[substances]`."""
    type: Literal["leak", "rupture", "pipeline_rupture", "pool", "vent", "warehouse_fire"]
    """How it escapes."""
    phase: Literal["gas", "liquid"] | None = None
    """The phase at the hole."""
    hole_mm: Positive | None = None
    """Diameter of the hole."""
    pressure_barg: NonNegative | None = None
    """Pressure inside. Without it, the saturation pressure."""
    temperature_c: float | None = Field(None, gt=-273.15)
    """Temperature inside. Without it, that of the air."""
    angle_deg: float | None = Field(None, ge=-90, le=180)
    """Direction of the jet: 0 is horizontal and downwind, 90 is up."""
    height_m: NonNegative | None = None
    """Height of the release above the ground."""
    inventory_kg: Positive | None = None
    """Mass that can escape."""
    duration_s: Positive | None = None
    """How long the release lasts."""
    discharge_coefficient: float | None = Field(None, gt=0, le=1)
    """Flow through the hole over the ideal flow."""
    rate_kg_s: Positive | None = None
    """The flow, where it is stated and not computed. For a pool, the evaporation."""
    diameter_mm: Positive | None = None
    """Bore of the pipeline or pipe."""
    section_km: Positive | None = None
    """Length of pipeline between isolation valves."""
    pipe_length_m: Positive | None = None
    """Length of pipe between the vessel and the hole."""
    buried: bool = False
    """Whether the release leaves through a crater."""
    diameter_m: Positive | None = None
    """Diameter of the pool or of its bund."""
    burning_rate_kg_m2_s: Positive | None = None
    """Burning rate of the pool, where it is stated and not computed."""


class Conditions(Table):
    """One weather condition."""

    wind_m_s: Positive
    """Wind speed at `wind_height_m`."""
    wind_height_m: Positive = 10
    """Height at which the wind speed was measured."""
    stability: Literal["A", "B", "C", "D", "E", "F"] | None = None
    """Pasquill class."""
    obukhov_m: float | None = None
    """Obukhov length, in place of a Pasquill class."""
    roughness_m: Positive = 0.1
    """Roughness length of the ground."""
    temperature_c: float = Field(25, ge=-60, le=60)
    """Temperature of the air."""
    relative_humidity: Share = 0.8
    """Relative humidity, from 0 to 1."""
    pressure_kpa: float = Field(101.325, ge=50, le=120)
    """Pressure of the air."""
