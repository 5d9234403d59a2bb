"""What the workflow caches for a whole study, here in memory and computed on first use."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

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
from pbh_flyby.progress import logged
from pbh_flyby.refit.belt import belt_partials
from pbh_flyby.refit.merit import Judge
from pbh_flyby.refit.results import BeltPartials


class Groundwork:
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
    def belt(self) -> BeltPartials | None:
        if not stages.has_belt(self.config):
            return None
        return belt_partials(self.snapshot, self.response, stages.belt(self.config))

    @cached_property
    def judge(self) -> Judge:
        settings = stages.encounter(self.config)
        return Judge(self.response, settings.sigma_m, settings.refit, self.belt, settings.red)

    def samples(self, ensemble: str, count: int) -> pd.DataFrame:
        """The first rows of an ensemble, flown shard by shard as the workflow flies them."""
        settings = replace(stages.ensemble(self.config, ensemble), samples=count)
        snapshot, response, belt = self.snapshot, self.response, self.belt
        shards = [
            pd.DataFrame(run_shard(snapshot, response, np.array(rows), settings.shard, belt))
            for rows in logged(settings.shards, f"ensemble {ensemble}")
        ]
        return pd.concat(shards, ignore_index=True)
