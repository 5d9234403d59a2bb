"""Measures the accuracy of `snr_post_fit`, and of mocks, on links between two spacecraft.

python benchmarks/nearby_links.py engine [--count 40] [--seed 1]
python benchmarks/nearby_links.py mocks [--count 12] [--seed 1]

Each pair is 1e5 km to 1 au apart, and is ranged every 0.5 to 20 days, to between 1 nm and 1 cm.
`engine` compares the default engine with the finest response, which has no compression and no long
panels. `mocks` gives the χ² for each degree of freedom that a search's refit leaves of a mock.
"""

import argparse

import numpy as np

import pbh_flyby
from pbh_flyby.config import stages
from pbh_flyby.constants import AU_KM
from pbh_flyby.engine.linear import LinearEngine
from pbh_flyby.ensemble.thinning import states_of
from pbh_flyby.ranging.mock import mock_residuals
from pbh_flyby.refit.projection import ABSORBED
from pbh_flyby.search.dataset import prepare
from pbh_flyby.search.noise import WhiteNoise

FLYBYS = 256


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_pair(rng, **changes):
    """The config of two spacecraft, one of which trails the other on a slightly tilted orbit."""
    apart_au, perihelion_au = log_uniform(rng, 1e5 / AU_KM, 1), rng.uniform(1.08, 1.25)
    lead = {
        "perihelion_au": perihelion_au,
        "eccentricity": rng.uniform(0, 0.03),
        "inclination_deg": rng.uniform(1, 10),
        "node_deg": rng.uniform(0, 360),
        "argument_deg": rng.uniform(0, 360),
        "perihelion_date": 2460231.5 + rng.uniform(0, 400),
    }
    angle_deg = np.degrees(apart_au / perihelion_au)
    trailing = lead | {
        "argument_deg": lead["argument_deg"] - angle_deg,
        "inclination_deg": lead["inclination_deg"] + angle_deg * rng.uniform(0, 0.3),
    }
    pushes = {"sigma_m_s2": log_uniform(rng, 1e-18, 1e-13), "interval_d": log_uniform(rng, 3, 30)}
    keys = {
        "cadence_d": log_uniform(rng, 0.5, 20),
        "sigma_m": log_uniform(rng, 1e-9, 1e-2),
        "pushes": pushes if rng.random() < 0.5 else "none",
        "belt": str(rng.choice(["extended", "de440", "none"])),
    } | changes
    link = {"observer": "a", "body": "b"} | {key: keys[key] for key in ("cadence_d", "sigma_m")}
    targets = dict.fromkeys(["Mercury", "Venus", "Mars"]) | {"arm": link}
    return {
        "ephemeris": {"bodies": {"a": lead, "b": trailing}},
        "observations": {"span_yr": 3, "targets": targets},
        "refit": {"belt": keys["belt"], "accelerations": dict.fromkeys("ab", keys["pushes"])},
        "searches": {"it": {"mock": {"mass_g": 0}}},
    }


def engine_errors(system):
    """The relative error of each halo flyby's snr_post_fit, unless it is round-off.

    A flyby is left out only if it is reported as round-off, and the finest response agrees.
    """
    samples, model = system.sample("halo", FLYBYS), system._model.campaign
    states = states_of(lambda name: samples[name].to_numpy(), np.arange(FLYBYS))
    finest = model.statistics(LinearEngine(model.response.finest()).signals(states), 1e27)
    found = samples["snr_post_fit"].to_numpy()
    counted = (found > 0) | (finest.snr_post_fit > 1.01 * ABSORBED * finest.snr)
    apart = np.abs(found - finest.snr_post_fit)[counted]
    return apart / np.maximum(found, finest.snr_post_fit)[counted]


def mock_chi2(system):
    """The χ² that a search's refit leaves of a mock without a flyby, and its degrees of freedom."""
    model = system._model
    table = mock_residuals(model.snapshot, model.response, stages.mock(model.config, "it"))
    data = prepare(model.snapshot, table, stages.search(model.config, "it"), model.response)
    noise = WhiteNoise(data)
    return (noise.coordinates(data.residual_m) ** 2).sum(), noise.counts.sum()


def describe(config):
    link, refit = config["observations"]["targets"]["arm"], config["refit"]
    pushes = "no pushes" if refit["accelerations"]["a"] == "none" else "pushes"
    return f"{link['cadence_d']:4.1f} d, {link['sigma_m']:.0e} m, {refit['belt']}, {pushes}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["engine", "mocks"])
    parser.add_argument("--count", type=int)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    for _ in range(args.count or {"engine": 40, "mocks": 12}[args.part]):
        config = random_pair(rng)
        system = pbh_flyby.SolarSystem(config, progress=False)
        if args.part == "mocks":
            print(
                "{}: χ² {:.0f} for {:.0f}".format(describe(config), *mock_chi2(system)), flush=True
            )
            continue
        errors = engine_errors(system)
        kind = "finest" if len(system._model.campaign.engine.response.levels) == 1 else "fast"
        print(
            f"{describe(config)}: the {kind} engine, worst error {errors.max(initial=0):.1e}, "
            f"{FLYBYS - len(errors)} round-off",
            flush=True,
        )


if __name__ == "__main__":
    main()
