"""The model of a campaign, which simulates flybys and computes their detection statistics."""

from dataclasses import dataclass, replace
from functools import cached_property

from pbh_flyby.engine.compression import Signals
from pbh_flyby.engine.linear import LinearEngine
from pbh_flyby.engine.response import Response
from pbh_flyby.forces.results import ForceSignal
from pbh_flyby.refit.fidelity import COUNT_TOLERANCE, FLYBY_TOLERANCE, faithful_response
from pbh_flyby.refit.merit import DetectionStatistics, Merits
from pbh_flyby.refit.parameters import RefitParameters, refit_parameters
from pbh_flyby.refit.pushed_noise import PushedNoise
from pbh_flyby.refit.range_noise import Noise, RangeNoise
from pbh_flyby.refit.results import BeltPartials
from pbh_flyby.refit.settings import ErrorModel


@dataclass(frozen=True)
class CampaignModel:
    """A campaign's linear response, noise and refit, and the objects that are built from them."""

    response: Response
    errors: ErrorModel
    belt: BeltPartials | None = None
    forces: tuple[ForceSignal, ...] = ()  # must include the refit's forces, and may hold others

    @cached_property
    def engine(self) -> LinearEngine:
        """The fastest linear engine that gives each flyby the right `snr_post_fit`."""
        return LinearEngine(faithful_response(self.response, self.statistics, FLYBY_TOLERANCE))

    def for_better_ranging(self, factor: float) -> "CampaignModel":
        """Return this model, with a response that still gives the right counts at better ranging.

        The ranges may be more precise by up to `factor`. The refit then leaves less of a signal.
        """
        errors = self.errors.more_precise(factor)

        def statistics(signals: Signals) -> Merits:
            """Score the signals with a refit of their own, whose memory is then freed."""
            return replace(self, errors=errors).statistics(signals)

        return replace(self, response=faithful_response(self.response, statistics, COUNT_TOLERANCE))

    @cached_property
    def noise(self) -> RangeNoise:
        return RangeNoise(self.response.schedule, self.errors)

    def refit_noise(self, is_cut: bool, ranging_factor: float = 1.0) -> Noise:
        """Return the noise plus the effect of the refit's unknown accelerations, if it has any.

        `is_cut` says whether the noise is for compressed signals. Ranging that is more precise by
        `ranging_factor` is represented by accelerations that are larger by that factor.
        """
        if not self.errors.refit.accelerations:
            return self.noise
        return PushedNoise(self.response, self.errors, is_cut, ranging_factor)

    @property
    def parameters(self) -> RefitParameters:
        return self.parameters_for(ranging_factor=1.0)

    def parameters_for(self, ranging_factor: float) -> RefitParameters:
        """Return the parameters that matter if the ranging is more precise by this factor."""
        refit, least_sigma_m = self.errors.refit, min(self.errors.sigma_m.values()) / ranging_factor
        return refit_parameters(self.response, refit, self.belt, self.forces, least_sigma_m)

    @cached_property
    def statistics(self) -> DetectionStatistics:
        return DetectionStatistics(self.response, self.noise, self.parameters.all, self.refit_noise)
