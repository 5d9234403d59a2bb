"""How an ensemble is drawn and flown."""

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
SamplerName = Literal["paper", "halo"]


def _shard_size(value: Any) -> Any:
    if str(value).lower() == "auto":
        return "auto"
    if not 1 <= (count := keys.as_whole(value)) <= LARGEST_SHARD:
        raise ValueError(f"must be auto, or at least 1 and at most {LARGEST_SHARD}, not {value}")
    return keys.power_of_two(count)


class Halo(Section):
    speeds: Annotated[Literal["maxwellian", "single"], ANY_CASE] = "maxwellian"
    "Their distribution, which is isotropic in the Galaxy's frame"
    v0_km_s: Speed = 238.0
    "The Maxwellian's most likely speed"
    escape_km_s: Speed = 544.0
    "The speed at which it is cut"
    sun_velocity_km_s: keys.Vector = (116.68, -38.80, 218.30)
    "The Sun through the halo, ecliptic J2000"
    perihelion_time_yr: Annotated[tuple[Years, Years], RISING] | None = None
    "The range of perihelion times, in years from the epoch, if it is not the whole span"
    core_impact_au: Distance = 1.0
    "Impact parameters are drawn with density ∝ 1/(b + this)"
    aimed_share: keys.Number = Field(default=0.25, ge=0, le=0.9)
    "Of the samples [pass close by](../docs/method/forecast.md#the-faint-end) Earth or a target"


class Ensemble(Section):
    samples: keys.Whole = Field(default=2**18, ge=4, le=MAX_SAMPLES)
    "The number of flybys: a power of two, or a multiple of `shard_size`"
    shard_size: Annotated[int | Literal["auto"], BeforeValidator(_shard_size)] = "auto"
    "Flybys in a job, a power of two. `auto` is 16384, or 65536 for four or more linear shards."
    seed: keys.Seed = 0
    "Of the Sobol scrambling"
    engine: Annotated[EngineName, ANY_CASE] = "linear"
    "The two N-body engines are thousands of times slower than the linear one"
    sampler: Annotated[SamplerName, ANY_CASE] = "paper"
    "The [paper's](../docs/paper.md) flybys, or the [halo's](../docs/method/forecast.md#the-halo)"
    base_mass_g: keys.Mass = 1e27
    "The mass at which `q_fom` and the SNRs are tabulated"
    speed_km_s: Speed = 200.0
    "`paper`: the speed at the start. `halo`: the one speed, if `halo.speeds` is `single`."
    start_distance_au: Annotated[tuple[Distance, Distance], RISING] = (300.0, 700.0)
    "`paper` only. It must lie beyond the target radius."
    target_radius_au: Distance = 50.0
    "The largest impact parameter"
    halo: Halo = Halo()
    "For `sampler: halo`"

    @property
    def shard_flybys(self) -> int:
        """Starting a job costs about as much as a small shard of the linear engine does."""
        if self.shard_size != "auto":
            return self.shard_size
        many = self.samples >= 4 * LARGE_SHARD and self.samples % LARGE_SHARD == 0
        return LARGE_SHARD if many and self.engine == "linear" else SMALL_SHARD


@dataclass(frozen=True)
class PaperSampling:
    """Section IV of the paper: one speed, any direction, and r0, α and β uniform."""

    speed_km_s: float
    target_radius_au: float
    start_distance_au: tuple[float, float]
    sampler: Literal["paper"] = "paper"


class HaloSampling(Halo):
    speed_km_s: float
    target_radius_au: float
    perihelion_time_yr: tuple[float, float]
    sampler: Literal["halo"] = "halo"


Sampling = PaperSampling | HaloSampling


@dataclass(frozen=True)
class ShardSettings:
    """All that a flyby's row depends on, which the sizes of the ensemble and the shard are not."""

    seed: int
    engine: EngineName
    base_mass_g: float
    sampling: Sampling
    errors: ErrorModel
    ephemeris: Ephemeris
    observations: Campaign
    belt: BeltSource | None = None


@dataclass(frozen=True)
class EnsembleSettings:
    samples: int
    shard_size: int
    shard: ShardSettings

    @property
    def shards(self) -> list[range]:
        """The samples in each."""
        firsts = range(0, self.samples, self.shard_size)
        return [range(first, min(first + self.shard_size, self.samples)) for first in firsts]
