"""Settings for how the flybys of an ensemble are drawn and simulated."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from pbh_flyby import keys
from pbh_flyby.constants import KM_S, YEAR_D
from pbh_flyby.engine.settings import Campaign, EngineName
from pbh_flyby.ephemeris.settings import Ephemeris
from pbh_flyby.keys import ANY_CASE, RISING, Distance, Section, Speed, Years
from pbh_flyby.refit.settings import BeltSource, ErrorModel

MAX_SAMPLES = 2**28
SMALL_SHARD, LARGE_SHARD, LARGEST_SHARD = 2**14, 2**16, 2**22
SamplerName = Literal["paper", "halo"]
# The starting distances, the speed and the span of the paper's Section IV
PAPER_START_AU, PAPER_SPEED_KM_S, PAPER_SPAN_YR = (300.0, 700.0), 200.0, 20.0


def _shard_size(value: Any) -> Any:
    if str(value).lower() == "auto":
        return "auto"
    if not 1 <= (count := keys.as_whole(value)) <= LARGEST_SHARD:
        raise ValueError(f"must be auto, or at least 1 and at most {LARGEST_SHARD}, not {value}")
    return keys.power_of_two(count)


def _start_distances(value: Any) -> Any:
    if str(value).lower() == "auto":
        return "auto"
    if not (isinstance(value, list | tuple) and len(value) == 2):
        raise ValueError(f"must be auto, or a list such as [300, 700], not {value!r}")
    nearest, farthest = map(keys.as_number, value)
    if not 0 < nearest < farthest <= keys.FARTHEST_AU:
        bounds = f"above 0 and at most {keys.FARTHEST_AU:g}"
        raise ValueError(f"must run from low to high, {bounds}, not [{nearest:g}, {farthest:g}]")
    return nearest, farthest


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
    speed_km_s: Speed = PAPER_SPEED_KM_S
    (
        "For `sampler: paper`, the speed at which each PBH starts. For `sampler: halo` with "
        "`halo.speeds: single`, the speed of every PBH in the Galaxy's frame."
    )
    start_distance_au: Annotated[
        tuple[float, float] | Literal["auto"], BeforeValidator(_start_distances)
    ] = "auto"
    (
        "For `sampler: paper`, the smallest and the largest distance at which a PBH starts. Both "
        "must exceed `target_radius_au`. `auto` is the paper's [300, 700], but "
        "[adapts to](../docs/paper.md#other-spans-and-speeds) a shorter span or a lower speed."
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
    """The sampler of the paper's Section IV, which has one speed and any direction.

    It has either a range of starting distances, as in the paper, or a range of times of perihelion.
    """

    speed_km_s: float
    target_radius_au: float
    start_distance_au: tuple[float, float] | None = None
    perihelion_time_yr: tuple[float, float] | None = None
    sampler: Literal["paper"] = "paper"

    @property
    def perihelia_yr(self) -> tuple[float, float]:
        """The earliest and the latest time of perihelion, in years from the epoch."""
        return self.perihelion_time_yr or travel_times_yr(
            self.start_distance_au or PAPER_START_AU, self.speed_km_s
        )


def travel_times_yr(distances_au: tuple[float, float], speed_km_s: float) -> tuple[float, float]:
    """Return the years in which a PBH covers each of two distances, on a straight line."""
    speed_au_yr = speed_km_s * KM_S * YEAR_D
    return distances_au[0] / speed_au_yr, distances_au[1] / speed_au_yr


def automatic_sampling(speed_km_s: float, radius_au: float, span_yr: float) -> PaperSampling:
    """Return the sampler for `start_distance_au: auto`, given the target radius and the span.

    With a shorter span or a lower speed than the paper's, the paper's distances would put perihelia
    late in the span or after it. The perihelia then keep the part of the span that they have in the
    paper, from 36 % to 83 %.
    """
    if span_yr < PAPER_SPAN_YR or speed_km_s < PAPER_SPEED_KM_S:
        first, last = travel_times_yr(PAPER_START_AU, PAPER_SPEED_KM_S)
        times = first * span_yr / PAPER_SPAN_YR, last * span_yr / PAPER_SPAN_YR
    elif radius_au >= PAPER_START_AU[0]:
        times = travel_times_yr(PAPER_START_AU, speed_km_s)
    else:
        return PaperSampling(speed_km_s, radius_au, start_distance_au=PAPER_START_AU)
    return PaperSampling(speed_km_s, radius_au, perihelion_time_yr=times)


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
