"""One model solved for one release in one weather, and sampled: the unit of work and of caching."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from geoqra.effects import clouds, models
from geoqra.effects.blast import region_blast
from geoqra.effects.cache import cached
from geoqra.effects.footprint import PolarGrid
from geoqra.effects.harm import Blast, Rules
from geoqra.effects.sampling import Sample, sample_field, sample_harm
from geoqra.errors import ModelError
from geoqra.schema.base import Kind
from geoqra.schema.release import Conditions, Release

BLAST_SIZES = 0.5 ** np.arange(12)
"""The shares of a congested region's volume for which a blast is solved."""


@dataclass(frozen=True)
class Job:
    model: Kind | Literal["drift", "region_blast"]
    release: Release
    weather: Conditions
    refinement: float
    rules: Rules = field(compare=False)
    region: tuple[float, float] | None = None
    """A congested region's free volume and strength."""


def solve(job: Job) -> Sequence[Sample] | ModelError:
    """Return the samples; or the error, so that a study's failures can be reported together."""
    tables = [job.release, job.weather, job.rules.harm, *job.rules.substances.values()]
    inputs = [
        job.model,
        job.refinement,
        job.region,
        [*job.rules.substances],
        [t.model_dump_json() for t in tables],
    ]
    try:
        return cached(inputs, lambda: _samples(job))
    except ModelError as error:
        return error


def _samples(job: Job) -> list[Sample]:
    given = job.release, job.weather, job.rules
    if job.model == "drift":  # each stage's exposure, then each stage's flash fire
        stages = clouds.drift(*given)
        exposures = [Sample(sample_field(stage.exposure_s, stage.swept, job.refinement)) for stage in stages]
        return exposures + [sample_harm(stage.flash_fire, job.refinement, aloft=True) for stage in stages]
    if job.model == "region_blast":
        assert job.region is not None
        volume_m3, strength = job.region
        return [_blast_sample(region_blast(volume_m3 * size, strength, *given)) for size in BLAST_SIZES]
    aloft = job.model not in ("fireball", "explosion")
    return [sample_harm(models.harm(job.model, *given), job.refinement, aloft=aloft)]


def _blast_sample(blast: Blast) -> Sample:
    radii = np.unique([0, 1e-3, *np.outer([blast.lethal_m, blast.damage_m], [1 - 1e-5, 1, 1 + 1e-5]).ravel()])
    lethal, damaged = radii[1:] <= blast.lethal_m, radii[1:] <= blast.damage_m
    indoor = np.where(lethal, 1, blast.indoor_lethality * damaged).reshape(1, -1, 1)
    return Sample(PolarGrid.rings(radii, lethal.astype(float)), indoor=indoor)
