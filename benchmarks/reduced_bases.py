"""Measures the errors of the two reduced bases, by comparison with the full computations.

python benchmarks/reduced_bases.py [--config config/examples/record.yaml] [--flybys 16384]
python benchmarks/reduced_bases.py --ranges mrorange2006-2013.txt [--sets 500]

The first command tests the basis of a dense campaign, on flybys from the halo. The second tests the
basis of a search's template bank, by its effect on `bank_snr`.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from bank_loss import halo_sample
from false_alarms import bank_for

import pbh_flyby
from pbh_flyby.config import stages
from pbh_flyby.engine.flybys import states_from_parameters
from pbh_flyby.engine.linear import batches
from pbh_flyby.engine.panels import build_response
from pbh_flyby.ensemble.audit import FLOOR
from pbh_flyby.ensemble.shard import draw_samples
from pbh_flyby.forces.signals import Forces
from pbh_flyby.refit.belt import belt_partials
from pbh_flyby.refit.force_errors import force_errors
from pbh_flyby.refit.model import CampaignModel
from pbh_flyby.refit.modes import condensed
from pbh_flyby.search import reduced
from pbh_flyby.search.bank import Bank

RECORD = Path(__file__).parents[1] / "config/examples/record.yaml"


def campaign_of(study, compress):
    config, errors = study.config, stages.errors(study.config)
    response = build_response(study.snapshot, study.schedule, compress)
    forces = Forces(response, stages.force_source(config), config.ephemeris.epoch)
    source = stages.belt(config)
    belt = condensed(belt_partials(study.snapshot, response, source)) if source else None
    return CampaignModel(response, errors, belt, forces.signals(errors.refit.forces))


def errors_against_full(model, full, states):
    """For each flyby. δr is the worst target's, as a share of its peak."""
    schedule, errors = full.response.schedule, np.empty((5, len(states)))
    for rows in batches(states, len(schedule)):
        found, exact = (each.engine.fly(states[rows]).signals for each in (model, full))
        ours, true = np.array(model.statistics(found)), np.array(full.statistics(exact))
        apart = np.abs(ours - true)
        errors[0, rows] = schedule.errors(found.at_observations(), exact.at_observations()).max(1)
        errors[1:3, rows] = apart[:2] / true[:2]
        errors[3:, rows] = apart[2] / np.maximum(true[2], np.outer([FLOOR, 1e-5], true[1]))
    names = ["δr", "q_fom", "snr", "snr_post_fit", "snr_post_fit, as for a carrier"]
    return dict(zip(names, errors, strict=True))


def campaign_errors(config, count):
    study = pbh_flyby.SolarSystem(config, progress=False)._model
    draw = draw_samples(study.response, np.arange(count), stages.shard(study.config, "halo"))
    print(f"{len(study.schedule)} ranges in {len(study.response.basis)} terms")
    states = states_from_parameters(draw.parameters)
    return errors_against_full(study.campaign, campaign_of(study, compress=False), states)


def yukawa(sun_gm, range_au, with_newton):
    """The Sun's pull of Yukawa's form, −μ x/r³ (1 + r/λ) exp(−r/λ), with or without Newton's."""

    def pull(_time_d, position_au, _velocity_au_d):
        x = position_au - position_au[:, :1]
        r = np.linalg.norm(x, axis=2, keepdims=True).clip(1e-9)
        logarithm = np.log1p(r / range_au) - r / range_au
        return -sun_gm * x / r**3 * (np.exp(logarithm) if with_newton else np.expm1(logarithm))

    return pull


def yukawa_errors(study, ranges_au):
    """The force's error with and without Newton's part, and the latter with no compression."""
    full, rows = campaign_of(study, compress=False), []
    in_full = replace(study.forces, response=full.response)
    for range_au in ranges_au:
        whole, rest = (yukawa(study.snapshot.gm[0], range_au, it) for it in (True, False))
        ours = force_errors(study.campaign, [study.forces.signal(it) for it in (whole, rest)])
        rows.append([*ours["error"], *force_errors(full, [in_full.signal(rest)])["error"]])
    return pd.DataFrame(rows, ranges_au, ["with Newton", "without", "uncompressed"])


def bank_snr_changes(ranges, sets, seed=1, **keys):
    """As a share of the `bank_snr` of the same templates, all scored in full."""
    bank, rng = bank_for(ranges, **keys), np.random.default_rng(seed)
    data = bank.noise.coordinates(bank.data.residual_m[None])
    match = bank.match(data)
    noise = bank.noise.simulate(match.null_levels, rng, sets)
    _, states = halo_sample(bank, match.variance, sets, seed)
    flybys = bank.noise.coordinates(bank.data.signals(states))
    flybys /= np.sqrt(np.vecdot(flybys / match.variance, flybys))[:, None]
    cases = {"the data": data, "noise": noise, "flybys of SNR 8": noise + 8 * flybys}
    with patch.object(reduced, "FEWEST_TEMPLATES", np.inf):
        full = Bank(bank.data, bank.noise, bank.placed)
    assert isinstance(bank.templates, reduced.ReducedShapes)
    found, exact = ({name: it.match(cases[name]).snr for name in cases} for it in (bank, full))
    return {name: np.abs(found[name] - exact[name]) / exact[name].clip(1) for name in cases}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--config", default=RECORD)
    parser.add_argument("--flybys", type=int, default=2**14)
    parser.add_argument("--ranges")
    parser.add_argument("--sets", type=int, default=500)
    parser.add_argument("--yukawa", action="store_true")
    args = parser.parse_args()
    if args.yukawa:
        study = pbh_flyby.SolarSystem(args.config, progress=False)._model
        print(yukawa_errors(study, [1, 10, 100, 200, 300, 1000, 10_000]).map("{:.4e}".format))
        return
    if args.ranges:
        errors = bank_snr_changes(args.ranges, args.sets)
    else:
        errors = campaign_errors(args.config, args.flybys)
    print(f"{'':36} median   99 %     99.9 %   worst    over 1 %")
    for name, error in errors.items():
        figures = (f"{each:.1e}" for each in np.percentile(error, [50, 99, 99.9, 100]))
        print(f"{name:36}", *figures, f"{np.mean(error > 0.01):.3f}", sep="  ")


if __name__ == "__main__":
    main()
