"""The model of a campaign, which simulates flybys and computes their detection statistics."""

from dataclasses import dataclass
from functools import cached_property

from pbh_flyby.engine.linear import LinearEngine
from pbh_flyby.engine.response import Response
from pbh_flyby.forces.results import ForceSignal
from pbh_flyby.refit.merit import DetectionStatistics
from pbh_flyby.refit.parameters import RefitParameters, refit_parameters
from pbh_flyby.refit.range_noise import RangeNoise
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
        return LinearEngine(self.response)

    @cached_property
    def noise(self) -> RangeNoise:
        return RangeNoise(self.response.schedule, self.errors)

    @property
    def parameters(self) -> RefitParameters:
        return refit_parameters(self.response, self.errors.refit, self.belt, self.forces)

    @cached_property
    def statistics(self) -> DetectionStatistics:
        return DetectionStatistics(self.response, self.noise, self.parameters.all)
