"""Checks the halo's background against a plain sum in which every PBH is simulated separately.

python benchmarks/background.py [--masses 1e18 1e19 1e20] [--realisations 64] [--belt none]
"""

import argparse

import numpy as np
import pandas as pd
from scipy.stats import ks_2samp

from pbh_flyby import SolarSystem
from pbh_flyby.config import stages
from pbh_flyby.engine.flybys import states_from_parameters
from pbh_flyby.ensemble.samplers import draw_from_halo
from pbh_flyby.statistics.flux import flow_g_yr

HEAVIEST = 25.0  # no weight of the plain sampler is above this


def plain_sums(system, ensemble, mass_g, realisations, seed):
    """Random flybys, kept in proportion to their weights. The ensemble must not aim."""
    base, settings = system._model, stages.background(system._model.config, ensemble)
    expected = flow_g_yr(settings.component) * settings.exposure_yr / mass_g
    rng, rows = np.random.default_rng(seed), []
    for _ in range(realisations):
        u = rng.random((rng.poisson(HEAVIEST * expected), 7))
        draw = draw_from_halo(settings.component.sampling, u, base.response)
        assert draw.weight.max() < HEAVIEST
        states = states_from_parameters(draw.parameters[HEAVIEST * u[:, 6] < draw.weight])
        signals = mass_g * base.engine.signals(states)
        total = signals.sum(0, keepdims=True)
        peaks = zip(base.schedule.links, base.schedule.peaks(total[0]), strict=True)
        rows.append(
            {
                "flybys": len(states),
                "snr_post_fit": base.campaign.statistics(total).snr_post_fit[0],
                "loudest_snr_post_fit": base.campaign.statistics(signals).snr_post_fit.max(),
            }
            | {f"largest_residual_{link.name}_m": peak for link, peak in peaks}
        )
    return pd.DataFrame(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--masses", type=float, nargs="+", default=[1e18, 1e19, 1e20])
    parser.add_argument("--realisations", type=int, default=64)
    parser.add_argument("--samples", type=int, default=2**18)
    parser.add_argument("--belt", default="extended")
    args = parser.parse_args()
    plain = {"sampler": "halo", "halo": {"aimed_share": 0}}
    config = {"ensembles": {"plain": plain}, "refit": {"belt": args.belt}}
    system = SolarSystem(config, progress=False)
    table = system.background(system.sample("halo", args.samples), "halo")
    for mass in args.masses:
        ours = table[np.isclose(table["mass_g"], mass)]
        sums = plain_sums(system, "plain", mass, args.realisations, seed=1)
        for name in sums:
            print(
                f"{mass:.0e} g, {name}: median {ours[name].median():.3g}, plainly "
                f"{sums[name].median():.3g}; KS p = {ks_2samp(ours[name], sums[name]).pvalue:.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
