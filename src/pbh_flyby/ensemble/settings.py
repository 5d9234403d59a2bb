"""Settings for how the flybys of an ensemble are drawn and simulated."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from pbh_flyby import keys
from pbh_flyby.engine.settings import Campaign, EngineName
from pbh_flyby.ephemeris.settings import Ephemeris
from pbh_flyby.keys import ANY_CASE, RISING, Distance, Section, Speed, Years
from pbh_flyby.refit.settings import BeltSource, ErrorModel

MAX_SAMPLES = 2**28
SMALL_SHARD, LARGE_SHARD, LARGEST_SHARD = 2**14, 2**16, 2**22
CARRIES = "carries the forecast"  # one of the reasons for which the audit chooses a flyby
SamplerName = Literal["paper", "halo"]


def _shard_size(value: Any) -> Any:
    if str(value).lower() == "auto":
        return "auto"
    if not 1 <= (count := keys.as_whole(value)) <= LARGEST_SHARD:
        raise ValueError(f"must be auto, or at least 1 and at most {LARGEST_SHARD}, not {value}")
    return keys.power_of_two(count)


class Halo(Section):
    speeds: Annotated[Literal["maxwellian", "single"], ANY_CASE] = "maxwellian"
    (
        "The distribution of the PBHs' speeds in the Galaxy's frame, in which their directions are "
        "isotropic"
    )
    v0_km_s: Speed = 238.0
    "The most likely speed of the Maxwellian distribution"
    escape_km_s: Speed = 544.0
    "The Galaxy's escape speed, above which the Maxwellian distribution is cut off"
    sun_velocity_km_s: keys.Vector = (116.68, -38.80, 218.30)
    (
        "The Sun's velocity through the halo, along the axes of `frame`. The default is the same "
        "velocity in either frame, and is shown here on the ecliptic."
    )
    frame: Annotated[Literal["ecliptic", "galactic"], ANY_CASE] = "ecliptic"
    (
        "The axes of `sun_velocity_km_s`: those of the J2000 ecliptic, or the Galactic ones, which "
        "point to the Galaxy's centre, along its rotation and to its north pole"
    )
    perihelion_time_yr: Annotated[tuple[Years, Years], RISING] | None = None
    (
        "The earliest and the latest time of perihelion, in years from the epoch. By default, "
        "perihelia cover the whole span of the observations."
    )
    core_impact_au: Distance = 1.0
    "The impact parameter b is drawn with a probability density ∝ 1/(b + `core_impact_au`)"
    aimed_share: keys.Number = Field(default=0.25, ge=0, le=0.9)
    (
        "The fraction of the samples that are "
        "[aimed close to](../docs/method/forecast.md#the-faint-end) an end of a link"
    )


class Ensemble(Section):
    samples: keys.Whole = Field(default=2**18, ge=4, le=MAX_SAMPLES)
    "The number of flybys: a power of two, or a multiple of `shard_size`"
    shard_size: Annotated[int | Literal["auto"], BeforeValidator(_shard_size)] = "auto"
    (
        "The number of flybys in one job, a power of two. `auto` is 65536 if the engine is "
        "`linear` and `samples` divides into four or more shards of that size. Otherwise `auto` is "
        "16384."
    )
    seed: keys.Seed = 0
    "The random seed that scrambles the Sobol sequence from which the flybys are drawn"
    engine: Annotated[EngineName, ANY_CASE] = "linear"
    (
        "The method that computes each flyby's residuals. The two N-body engines are thousands of "
        "times slower than `linear`."
    )
    sampler: Annotated[SamplerName, ANY_CASE] = "paper"
    (
        "Whether the flybys are drawn [as in the paper](../docs/paper.md) or "
        "[from the Galaxy's halo](../docs/method/forecast.md#the-halo)"
    )
    base_mass_g: keys.Mass = 1e27
    "The PBH mass at which `q_fom` and the signal-to-noise ratios are tabulated"
    radius_au: keys.Radius = 0.0
    "The scale radius of [clumps](../docs/method/populations.md#clumps), or 0 for point masses"
    speed_km_s: Speed = 200.0
    (
        "For `sampler: paper`, the speed at which each PBH starts. For `sampler: halo` with "
        "`halo.speeds: single`, the speed of every PBH in the Galaxy's frame."
    )
    start_distance_au: Annotated[tuple[Distance, Distance], RISING] = (300.0, 700.0)
    (
        "For `sampler: paper`, the smallest and the largest distance at which a PBH starts. Both "
        "must exceed `target_radius_au`."
    )
    target_radius_au: Distance = 50.0
    "The largest impact parameter that is drawn"
    halo: Halo = Halo()
    "The settings that only `sampler: halo` uses"

    @property
    def shard_flybys(self) -> int:
        """Return the number of flybys in a shard, choosing it if `shard_size` is `auto`.

        With the linear engine, starting a job takes about as long as simulating a small shard. A
        large ensemble therefore gets larger shards.
        """
        if self.shard_size != "auto":
            return self.shard_size
        many = self.samples >= 4 * LARGE_SHARD and self.samples % LARGE_SHARD == 0
        return LARGE_SHARD if many and self.engine == "linear" else SMALL_SHARD


@dataclass(frozen=True)
class PaperSampling:
    """The sampler of the paper's Section IV: one speed, any direction, and uniform r0, α and β."""

    speed_km_s: float
    target_radius_au: float
    start_distance_au: tuple[float, float]
    sampler: Literal["paper"] = "paper"


class HaloSampling(Halo):
    """The halo sampler's settings, with the times of perihelion filled in and ecliptic axes."""

    speed_km_s: float
    target_radius_au: float
    perihelion_time_yr: tuple[float, float]
    sampler: Literal["halo"] = "halo"


Sampling = PaperSampling | HaloSampling


@dataclass(frozen=True)
class ShardSettings:
    """The settings that a flyby's row depends on.

    The sizes of the ensemble and of its shards are not among them, since they change no row.
    """

    seed: int
    engine: EngineName
    base_mass_g: float
    sampling: Sampling
    errors: ErrorModel
    ephemeris: Ephemeris
    observations: Campaign
    belt: BeltSource | None = None
    radius_au: float | None = None  # None for point masses


@dataclass(frozen=True)
class EnsembleSettings:
    samples: int
    shard_size: int
    shard: ShardSettings

    @property
    def shards(self) -> list[range]:
        """Return the range of sample numbers in each shard."""
        firsts = range(0, self.samples, self.shard_size)
        return [range(first, min(first + self.shard_size, self.samples)) for first in firsts]
