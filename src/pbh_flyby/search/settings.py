"""How a search is made. Nothing here tells of a mock's flyby."""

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
    "Laid over the top-level [`refit`](#refit), whose keys it has"
    noise: Annotated[Noise, ANY_CASE] | None = None
    "`white` trusts σ, and is taken for a mock without red noise. `red` estimates a spectrum."
    fit_belt_scale: bool | None = None
    "Whether one factor on all the belt's priors is fitted. By default it is, but not for a mock."
    optimiser: Annotated[Optimiser, ANY_CASE] = "template_bank"
    "What finds the best fit. `dual_annealing` is the paper's."
    speed_km_s: Speed = 200.0
    "Of the best fit and a quarter of the templates, at infinity. The rest have the halo's speeds."
    max_impact_au: Distance = 50.0
    "Of the templates, the injections and the posterior's prior"
    templates: Annotated[Whole, Field(ge=64, le=2**20), POWER_OF_TWO] = 2**15
    "In the bank; a power of two"
    noise_trials: Whole = Field(default=999, ge=19, le=100_000)
    "The least `p_value` is 1/(1 + this), and a detection needs 0.01"
    injections: Annotated[Whole, Field(ge=16, le=2**14), POWER_OF_TWO] = 512
    "Flybys that measure the sensitivity; a power of two"
    mass_prior: Annotated[MassPrior, ANY_CASE] = "abundance"
    "Of the posterior. `abundance` knows that PBHs of mass M arrive at a rate ∝ 1/M."
    seed: Seed = 0
    "Of the bank, the trials, the injections and the posterior"


class SearchSettings(Method):
    noise: Noise
    fit_belt_scale: bool
    belt: BeltSource | None = None
    forces: ForceSource
    halo: HaloSampling  # of the injections; their times are set to the data's span
    density_gev_cm3: float
    is_mock: bool  # its orbits and forces are exact, so it gets no warning of what the refit lacks
    instruments: tuple[str, ...]  # that the refit names, and that only the residuals can know
