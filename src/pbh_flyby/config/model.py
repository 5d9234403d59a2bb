"""Every config key, with its type, limits and default. config/README.md explains them."""

from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from pbh_flyby.config.values import (
    ANY_CASE,
    POWER_OF_TWO,
    RISING,
    BeltName,
    Bodies,
    BodyName,
    Distance,
    Epoch,
    FolderName,
    Gamma,
    Mass,
    Names,
    Number,
    Paths,
    Positive,
    Seed,
    ShardSize,
    Sigma,
    Sources,
    Speed,
    Thresholds,
    Unit,
    Url,
    Whole,
)
from pbh_flyby.engine.settings import EngineName
from pbh_flyby.ensemble.settings import SamplerName, Speeds
from pbh_flyby.ephemeris.catalogue import (
    EARTH_AND_MOON,
    EPOCH_JD,
    catalogue,
    earth_and_moon,
    usual_id,
)
from pbh_flyby.ephemeris.settings import Source
from pbh_flyby.search.settings import Noise, Optimiser

MAX_BODIES = 32
MAX_SAMPLES = 2**28
SMALL_SHARD, LARGE_SHARD = 2**14, 2**16
MAX_SHARDS = 2**14
MAX_SPAN_YR = 200
MAX_OBSERVATIONS = 100_000
MAX_ENTRIES = 100  # of instruments, of ensembles, of encounters, and of searches

Years = Annotated[Number, Field(ge=0, le=MAX_SPAN_YR)]
SunAngle = Annotated[Number, Field(ge=0, lt=180)]
Vector = tuple[Number, Number, Number]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Body(Section):
    id: Annotated[Whole, Field(ge=1, lt=10**9), AfterValidator(usual_id)]
    gm_km3_s2: Annotated[Positive, Field(ge=1e-20, le=1e13)]


class Ephemeris(Section):
    source: Annotated[Source, ANY_CASE] = "bundled"
    epoch: Epoch = EPOCH_JD
    url: Url = "https://ssd.jpl.nasa.gov/api/horizons.api"
    kernels: Paths = ()
    bodies: Annotated[dict[BodyName, Body], Field(max_length=MAX_BODIES)] = {
        entry.name: Body(id=number, gm_km3_s2=entry.gm_km3_s2)
        for number, entry in catalogue().items()
    }
    split_moon: bool = False

    @model_validator(mode="after")
    def _with_the_moon(self) -> Self:
        """An Earth or a Moon that the user has given an id of its own stays as it is."""
        if not self.split_moon:
            return self
        apart = {e.name: Body(id=n, gm_km3_s2=e.gm_km3_s2) for n, e in earth_and_moon().items()}
        own = {name: body for name, body in self.bodies.items() if body.id != EARTH_AND_MOON}
        return self.model_copy(update={"bodies": apart | own})


class Target(Section):
    """An instrument. It ranges the body that it is named after, unless it names another."""

    body: str | None = None
    cadence_d: Annotated[Positive, Field(ge=1e-4)]
    sigma_m: Sigma
    start_yr: Years = 0.0
    stop_yr: Years | None = None
    min_sun_angle_deg: SunAngle = 0.0
    red_m: Annotated[Number, Field(ge=0, le=1e12)] = 0.0
    correlation_d: Annotated[Positive, Field(le=1e6)] | None = None


class Observations(Section):
    span_yr: Annotated[Positive, Field(le=MAX_SPAN_YR)] = 20.0
    targets: Annotated[dict[str, Target], Field(min_length=1, max_length=MAX_ENTRIES)] = {
        "Mercury": Target(cadence_d=20, sigma_m=10),
        "Venus": Target(cadence_d=20, sigma_m=10),
        "Mars": Target(cadence_d=40, sigma_m=0.1),
    }


class Halo(Section):
    speeds: Annotated[Speeds, ANY_CASE] = "maxwellian"
    v0_km_s: Speed = 238.0
    escape_km_s: Speed = 544.0
    sun_velocity_km_s: Vector = (116.68, -38.80, 218.30)
    perihelion_time_yr: Annotated[tuple[Years, Years], RISING] | None = None
    core_impact_au: Distance = 1.0
    aimed_share: Annotated[Number, Field(ge=0, le=0.9)] = 0.25


class Ensemble(Section):
    samples: Annotated[Whole, Field(ge=4, le=MAX_SAMPLES)] = 2**18
    shard_size: ShardSize = "auto"
    seed: Seed = 0
    engine: Annotated[EngineName, ANY_CASE] = "linear"
    sampler: Annotated[SamplerName, ANY_CASE] = "paper"
    base_mass_g: Mass = 1e27
    speed_km_s: Speed = 200.0
    start_distance_au: Annotated[tuple[Distance, Distance], RISING] = (300.0, 700.0)
    target_radius_au: Distance = 50.0
    halo: Halo = Halo()

    @property
    def shard_flybys(self) -> int:
        """Starting a job costs about as much as a small shard of the linear engine does."""
        if self.shard_size != "auto":
            return self.shard_size
        many = self.samples >= 4 * LARGE_SHARD and self.samples % LARGE_SHARD == 0
        return LARGE_SHARD if many and self.engine == "linear" else SMALL_SHARD


class Encounter(Section):
    """One PBH, by its start at t = 0 or by its elements. The defaults are the paper's benchmark."""

    mass_g: Mass = 1e21
    r0_au: Distance = 450.0
    theta_rad: Number = 0.0
    phi_rad: Number = 0.0
    alpha_rad: Number = 0.0044444444444
    beta_rad: Number = 0.0
    speed_km_s: Speed = 200.0
    perihelion_au: Distance | None = None
    eccentricity: Annotated[Number, Field(ge=0)] | None = None
    inclination_deg: Annotated[Number, Field(ge=0, le=180)] | None = None
    node_deg: Number | None = None
    argument_deg: Number | None = None
    perihelion_date: Epoch | None = None


class Fit(Section):
    tail_fraction: Annotated[Positive, Field(le=1)] = 0.05
    gamma: Gamma = "fitted"


class Rates(Section):
    density_gev_cm3: Annotated[Positive, Field(le=1e12)] = 0.4
    thresholds: Thresholds = (1.0, 1e-2, 1e-3, 1e-4)
    snr_thresholds: Thresholds = (5.0,)
    mass_range_g: Annotated[tuple[Mass, Mass], RISING] = (1e14, 1e26)
    lognormal_width: Annotated[Positive, Field(le=5)] = 1.0


class Prior(Section):
    position_m: Positive | None = None
    velocity_m_s: Positive | None = None
    gm_km3_s2: Positive | None = None
    bias_m: Positive | None = None


class Refit(Section):
    states: Bodies = ("Mercury", "Venus", "Earth", "Mars")
    masses: Bodies = ("Sun", "Ceres", "Vesta")
    biases: Bodies = ()
    priors: dict[str, Prior] = {}
    belt: BeltName | None = "de440"
    belt_scale: Annotated[Number, Field(ge=0, le=1e6)] = 1.0


class Mock(Section):
    encounter: str = "benchmark"
    mass_g: Annotated[Number, Field(ge=0, le=1e34)] | None = None
    noise_seed: Seed = 0


class Place(Section):
    position_m: Vector
    velocity_m_yr: Vector = (0.0, 0.0, 0.0)


class Station(Section):
    position_m: Vector
    velocity_m_yr: Vector = (0.0, 0.0, 0.0)
    before: dict[Epoch, Place] = {}


class Columns(Section):
    time: Names | None = None
    target: str | None = None
    instrument: str | None = None
    residual: str | None = None
    sigma: str | None = None


class Search(Section):
    mock: Mock | None = None
    table: Sources | None = None
    jpl_range: Sources | None = None
    columns: Columns = Columns()
    unit: Unit | None = None
    round_trip: bool | None = None
    target: str | None = None
    refit: Refit = Refit()
    optimiser: Annotated[Optimiser, ANY_CASE] = "template_bank"
    noise: Annotated[Noise, ANY_CASE] | None = None
    speed_km_s: Speed = 200.0
    max_impact_au: Distance = 50.0
    templates: Annotated[Whole, Field(ge=64, le=2**20), POWER_OF_TWO] = 2**15
    noise_trials: Annotated[Whole, Field(ge=19, le=100_000)] = 999
    injections: Annotated[Whole, Field(ge=16, le=2**14), POWER_OF_TWO] = 512
    posterior: bool | None = None
    seed: Seed = 0
    min_sun_angle_deg: SunAngle = 30.0
    stations: dict[Whole, Station] = {}


_MASSES_ONLY = Refit(states=(), masses="all", belt="none")


class Config(Section):
    ephemeris: Ephemeris = Ephemeris()
    observations: Observations = Observations()
    ensembles: Annotated[dict[FolderName, Ensemble], Field(max_length=MAX_ENTRIES)] = {
        "paper": Ensemble(),
        "halo": Ensemble(sampler="halo"),
    }
    encounters: Annotated[dict[FolderName, Encounter], Field(max_length=MAX_ENTRIES)] = {
        "benchmark": Encounter()
    }
    fit: Fit = Fit()
    rates: Rates = Rates()
    refit: Refit = Refit()
    searches: Annotated[dict[FolderName, Search], Field(max_length=MAX_ENTRIES)] = {
        "mock_1e23": Search(mock=Mock(mass_g=1e23), refit=_MASSES_ONLY, templates=2**12),
        "mock_1e27": Search(mock=Mock(mass_g=1e27), refit=_MASSES_ONLY, templates=2**12),
    }
