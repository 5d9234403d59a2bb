"""The settings of a search. They hold nothing about the flyby in a mock."""

from typing import Annotated, Literal

from pydantic import Field

from pbh_flyby.ensemble.settings import HaloSampling
from pbh_flyby.forces.settings import ForceSource
from pbh_flyby.keys import ANY_CASE, POWER_OF_TWO, Distance, Section, Seed, Speed, Whole
from pbh_flyby.refit.settings import BeltSource, Refit

Noise = Literal["white", "red"]
MassPrior = Literal["abundance", "log_uniform"]
Optimiser = Literal["template_bank", "dual_annealing"]


class Method(Section):
    refit: Refit = Refit()
    "Overrides of the top-level [`refit`](#refit) for this search, with the same keys"
    noise: Annotated[Noise, ANY_CASE] | None = None
    (
        "The noise model. `white` takes the stated σ as correct, and `red` fits a spectrum to the "
        "residuals. The default is `white` for a mock without red noise, and `red` otherwise."
    )
    fit_belt_scale: bool | None = None
    (
        "Whether to fit one factor that multiplies the priors of all the asteroids' masses. By "
        "default it is fitted for real data, but not for a mock."
    )
    optimiser: Annotated[Optimiser, ANY_CASE] = "template_bank"
    "The method that finds the best fit. The paper uses `dual_annealing`."
    speed_km_s: Speed = 200.0
    (
        "The speed at infinity that the best fit assumes. A quarter of the templates have this "
        "speed too, and the rest have the halo's speeds."
    )
    max_impact_au: Distance = 50.0
    "The largest impact parameter of the templates, the injections and the posterior's prior"
    templates: Annotated[Whole, Field(ge=64, le=2**20), POWER_OF_TWO] = 2**15
    "The number of templates in the bank. It must be a power of two."
    noise_trials: Whole = Field(default=999, ge=19, le=100_000)
    (
        "The number n of simulated noise trials. The smallest possible `p_value` is 1/(1 + n), and "
        "a detection needs 0.01 or less, so it takes at least 99 trials."
    )
    injections: Annotated[Whole, Field(ge=16, le=2**14), POWER_OF_TWO] = 512
    "The number of flybys that are injected to measure the sensitivity. It must be a power of two."
    mass_prior: Annotated[MassPrior, ANY_CASE] = "abundance"
    (
        "The prior on the mass M in the posterior. `abundance` is ∝ 1/M in ln M, because lighter "
        "PBHs arrive more often. `log_uniform` is flat in ln M."
    )
    seed: Seed = 0
    "The random seed for the bank, the noise trials, the injections and the posterior"


class SearchSettings(Method):
    """One search's keys with their defaults resolved, and what it needs from other sections."""

    noise: Noise
    fit_belt_scale: bool
    belt: BeltSource | None = None
    forces: ForceSource
    # The halo that templates, injections and the posterior's prior are drawn from. Its times of
    # perihelion are replaced by the span of the data.
    halo: HaloSampling
    density_gev_cm3: float
    # A mock's orbits and forces are exact, so it gets no warnings about what the refit lacks.
    is_mock: bool
    # The instruments that the refit names. They can be checked only once the residuals are read.
    instruments: tuple[str, ...]
    # The warnings that follow from the config, before any residuals are read
    warnings: tuple[str, ...] | None = None
    # The spacecraft that have no entry in the refit's accelerations, and so must not be ranged
    undecided: tuple[str, ...] | None = None
