"""Measures how the forecast for the example `record` changes under other reasonable refits.

python benchmarks/record.py [--flybys 16384]

For each refit it prints the largest expected number of detections at any mass. The same flybys are
used for every refit, so the ratios of these numbers are far more precise than the numbers are.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

import pbh_flyby
from pbh_flyby.config import stages
from pbh_flyby.constants import YEAR_D
from pbh_flyby.engine.flybys import states_from_parameters
from pbh_flyby.ensemble.shard import draw_samples
from pbh_flyby.ensemble.survival import Survival
from pbh_flyby.links import Link
from pbh_flyby.refit.merit import DetectionStatistics
from pbh_flyby.refit.parameters import refit_parameters
from pbh_flyby.refit.projection import Nuisance
from pbh_flyby.refit.settings import Refit
from pbh_flyby.statistics.flux import flow_g_yr, log_grid, needed

RECORD = Path(__file__).parents[1] / "config/examples/record.yaml"


def plasma(response):
    """For each instrument, the column of electrons in a corona whose density falls as r⁻²."""
    schedule, rows = response.schedule, np.arange(len(response.schedule))
    position = response.states(schedule.time_d)[0]
    here, there = (position[rows, end] - position[:, 0] for end in schedule.ends.T)
    area = np.linalg.norm(np.cross(here, there), axis=1)
    column = np.arctan2(area, np.vecdot(here, there)) * np.linalg.norm(there - here, axis=1) / area
    return Nuisance.free(np.column_stack([column * each.rows for each in schedule.series]))


def yearly_biases(schedule, width_m=0.3):
    year = schedule.time_d // YEAR_D
    columns = (year[:, None] == np.unique(year)) & schedule.rows(Link("Mars"))[:, None]
    return Nuisance(
        columns * 1.0, np.full(columns.shape[1], width_m), ("a bias",) * columns.shape[1]
    )


def refits(system):
    model = system._model
    own, response = model.campaign.parameters, model.response
    planets = ("Mercury", "Venus", "Earth", "Mars", "Jupiter", "Saturn", "Uranus", "Neptune")
    outer = Refit(states=planets[-2:], masses=planets, belt=None, forces={})
    ppn = np.column_stack([system.force_signal(name) for name in ("ppn_beta", "ppn_gamma")])
    more = {
        "β and γ free": Nuisance.free(ppn),
        "all planets' states and masses free": refit_parameters(response, outer).all,
        "a plasma term for each instrument": plasma(response),
        "a bias of 0.3 m for each year at Mars": yearly_biases(model.schedule),
    }
    return {
        "as shipped": own.all,
        "no forces": own.bodies + own.belt,
        "the belt's priors × 0.3": replace(own, belt=own.belt.scaled(0.3)).all,
        "the belt's priors × 2": replace(own, belt=own.belt.scaled(2)).all,
        **{name: own.all + each for name, each in more.items()},
        "the last four together": sum(more.values(), own.all),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flybys", type=int, default=2**14)
    count, system = parser.parse_args().flybys, pbh_flyby.SolarSystem(RECORD, progress=False)
    model, settings = system._model, stages.forecast(system._config, "halo")
    cases = refits(system)
    scorers = [
        DetectionStatistics(model.response, model.campaign.noise, each) for each in cases.values()
    ]
    draw = draw_samples(model.response, np.arange(count), stages.shard(system._config, "halo"))
    states, snr = states_from_parameters(draw.parameters), np.empty((len(cases), count))
    for rows, signals in model.engine.flights(states):
        snr[:, rows] = [
            each(signals, settings.component.base_mass_g).snr_post_fit for each in scorers
        ]
    mass = log_grid(*settings.mass_range_g)
    flybys = flow_g_yr(settings.component) * settings.exposure_yr / mass
    for name, merit in zip(cases, snr, strict=True):
        survival, q = Survival(merit, draw.weight), needed(settings.component, 5, mass)
        best = (flybys * survival(q)).argmax()
        most, error = ((flybys * each(q))[best] for each in (survival, survival.error))
        print(f"{name:40} {most:.2e} ± {error:.0e} at {mass[best]:.0e} g")


if __name__ == "__main__":
    main()
