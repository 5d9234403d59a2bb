"""The intermediate results that the workflow stores in files, kept in memory for the Python API."""

from functools import cached_property

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Ints
from pbh_flyby.config import stages
from pbh_flyby.config.model import Config
from pbh_flyby.engine.baseline import run_baseline
from pbh_flyby.engine.linear import LinearEngine
from pbh_flyby.engine.panels import build_response
from pbh_flyby.engine.response import Response
from pbh_flyby.engine.transport import Transport
from pbh_flyby.ensemble.shard import run_shard
from pbh_flyby.ephemeris.horizons import fetch_replies
from pbh_flyby.ephemeris.sources import take_snapshot
from pbh_flyby.forces.signals import Forces
from pbh_flyby.progress import logged
from pbh_flyby.refit.belt import belt_partials
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.refit.modes import condensed


class CachedModel:
    """The models that all calls on one `SolarSystem` share.

    The snapshot, the schedule of observations and the transport of flybys are set up at once. The
    response, the engine, the forces and the campaign model are each computed on first use.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        online = config.ephemeris.source == "horizons"
        replies = fetch_replies(stages.horizons(config)) if online else None
        self.snapshot = take_snapshot(stages.snapshot(config), replies)
        self.schedule, _ = run_baseline(self.snapshot, stages.campaign(config))
        self.transport = Transport(self.snapshot)

    @cached_property
    def response(self) -> Response:
        return build_response(self.snapshot, self.schedule)

    @cached_property
    def engine(self) -> LinearEngine:
        return LinearEngine(self.response)

    @cached_property
    def forces(self) -> Forces:
        return Forces(self.response, stages.force_source(self.config), self.config.ephemeris.epoch)

    @cached_property
    def campaign(self) -> CampaignModel:
        errors, source = stages.errors(self.config), stages.belt(self.config)
        belt = condensed(belt_partials(self.snapshot, self.response, source)) if source else None
        return CampaignModel(self.response, errors, belt, self.forces.signals(errors.refit.forces))

    def samples(self, ensemble: str, count: int) -> pd.DataFrame:
        """Simulate the first `count` flybys of an ensemble."""
        return self.samples_numbered(ensemble, np.arange(count))

    def samples_numbered(self, ensemble: str, numbers: Ints) -> pd.DataFrame:
        """Simulate the flybys with these Sobol indices, shard by shard as the workflow does."""
        settings = stages.ensemble(self.config, ensemble)
        parts = np.split(numbers, range(settings.shard_size, len(numbers), settings.shard_size))
        shards = [
            pd.DataFrame(run_shard(self.snapshot, self.campaign, part, settings.shard))
            for part in logged(parts, f"ensemble {ensemble}")
        ]
        return pd.concat(shards, ignore_index=True)
