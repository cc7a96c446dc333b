"""The rules that turn an effect into a chance of death, and users' own substances."""

from pydantic import Field

from geoqra.schema.base import Share, Table


class IndoorFactors(Table):
    """Lethality indoors over lethality outdoors."""

    fireball: Share = 0.5
    """Within the fireball's radius. Beyond it nobody indoors dies."""
    jet_fire: Share = 0.1
    """For jet fires."""
    pool_fire: Share = 0.1
    """For pool fires."""
    flash_fire: Share = 0.1
    """For flash fires."""
    toxic: Share = 0.1
    """For toxic clouds and smoke."""


class HarmRules(Table):
    """How effects kill."""

    indoor: IndoorFactors = Field(default_factory=IndoorFactors)
    """Protection given by being indoors."""


class SubstanceSpec(Table):
    """A substance or mixture of the user's own."""
