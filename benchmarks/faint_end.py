"""Measures the sampling error of the halo's forecast across the asteroid-mass window.

python benchmarks/faint_end.py [--seeds 0 2 3] [--aimed-share 0]

It prints both the error that the forecast states and the scatter between seeds.
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd
from common import BARE

from pbh_flyby.api.cached_model import CachedModel
from pbh_flyby.config import stages
from pbh_flyby.config.layers import build_config
from pbh_flyby.constants import ASTEROID_WINDOW_G
from pbh_flyby.engine.flybys import states_from_parameters
from pbh_flyby.engine.linear import batches
from pbh_flyby.ensemble.settings import Halo
from pbh_flyby.ensemble.shard import draw_samples
from pbh_flyby.ensemble.survival import Survival
from pbh_flyby.statistics.flux import flow_g_yr, log_grid

LEAST = 1e-6  # detections, below which the error does not matter


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 2, 3])
    parser.add_argument("--aimed-share", type=float, default=Halo().aimed_share)
    args = parser.parse_args()
    usual, bare = (build_config([("benchmark", layer)]) for layer in ({}, BARE))
    study, mass = CachedModel(usual), log_grid(*ASTEROID_WINDOW_G)
    scorers = {
        name: replace(study.campaign, errors=stages.errors(config)).statistics
        for name, config in {"with the belt": usual, "without": bare}.items()
    }
    flybys, rows = flow_g_yr(stages.component(usual, "halo")) * 20 / mass, []
    for seed in args.seeds:
        halo = {"seed": seed, "halo": {"aimed_share": args.aimed_share}}
        settings = stages.shard(
            build_config([("benchmark", {"ensembles": {"halo": halo}})]), "halo"
        )
        draw = draw_samples(study.response, np.arange(usual.ensembles["halo"].samples), settings)
        states = states_from_parameters(draw.parameters)
        snr = np.empty((len(scorers), len(states)))
        for some in batches(states, len(study.schedule)):
            signals = study.engine.fly(states[some]).residual_m_g
            snr[:, some] = [statistics(signals).snr_post_fit for statistics in scorers.values()]
        for name, merit in zip(scorers, snr, strict=True):
            survival = Survival(merit, draw.weight)
            found = {"detections": survival(5 / mass), "error": survival.error(5 / mass)}
            columns = {key: flybys * values for key, values in found.items()}
            rows.append(pd.DataFrame({"refit": name, "seed": seed, "mass_g": mass} | columns))
    for name, table in pd.concat(rows).query("detections > @LEAST").groupby("refit"):
        stated = (table["error"] / table["detections"]).groupby(table["seed"]).max()
        by_mass = table.groupby("mass_g")["detections"]
        print(
            f"{name}, from {table['mass_g'].min():.1e} g: worst stated error by seed "
            f"{stated.round(3).tolist()}, worst scatter between seeds "
            f"{(by_mass.std() / by_mass.mean()).max():.3f}"
        )


if __name__ == "__main__":
    main()
