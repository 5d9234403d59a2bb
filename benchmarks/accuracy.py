"""Measures the linear engine's error against IAS15, over impact parameter, speed and time.

python benchmarks/accuracy.py [--flybys 600] [--engine whfast]
python benchmarks/accuracy.py --belt     (each asteroid's partials, in place of flybys)

Five sixths of the flybys have impact parameters from 0.003 to 60 au. The others are aimed to pass
0.001 to 0.05 au from a body. Speeds are from 30 to 800 km/s, and the times cover the whole span.
"""

import argparse

import numpy as np
from direct_belt import direct_belt_residual

from pbh_flyby.api.cached_model import CachedModel
from pbh_flyby.config import stages
from pbh_flyby.config.model import Config
from pbh_flyby.constants import KM_S
from pbh_flyby.engine.direct import DirectEngine
from pbh_flyby.engine.kepler import from_asymptote
from pbh_flyby.ensemble.impacts import across
from pbh_flyby.ensemble.samplers import isotropic
from pbh_flyby.ephemeris.nbody import read_state, simulation
from pbh_flyby.refit.asteroids import read_asteroids
from pbh_flyby.refit.belt import belt_partials


def grazing(snapshot, body, time_d, offset, velocity):
    """The state at t = 0 of a PBH that is at this offset from a body at this time."""
    sim = simulation(snapshot.gm, snapshot.state)
    sim.integrate(time_d)
    state = read_state(sim)
    pbh = np.append(state[body, :3] + offset, velocity)
    back = simulation(np.append(snapshot.gm, 0), np.vstack([state, pbh]))
    back.integrate(-time_d)
    return read_state(back)[-1]


def random_flybys(snapshot, span_d, count, seed=0):
    u = np.random.default_rng(seed).random((7, count))
    velocity = isotropic(u[0], u[1]) * (30 * (800 / 30) ** u[2, :, None]) * KM_S
    impact = np.where(u[3] < 0.5, 0.003 * (60 / 0.003) ** u[4], 60 * u[4])
    time = span_d * u[6]
    states = from_asymptote(velocity, across(velocity, impact, u[5]), time, snapshot.gm.sum())
    offsets = across(velocity, 0.001 * 50 ** u[4], u[5])
    for k, row in enumerate(range(0, count, 6)):
        body = 1 + k % (len(snapshot.names) - 1)
        states[row] = grazing(snapshot, body, time[row], offsets[row], velocity[row])
    return states


def belt_errors(snapshot, schedule, source, belt, columns):
    """For each of these asteroids, the worst target's error as a share of its peak."""
    asteroids, states = read_asteroids(source, snapshot)
    direct = [
        direct_belt_residual(snapshot, schedule, asteroids[k : k + 1], states[[k]], np.ones(1))
        for k in columns
    ]
    return schedule.errors(belt.partials.T[list(columns)], np.array(direct)).max(1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flybys", type=int, default=600)
    parser.add_argument("--engine", default="linear", choices=["linear", "whfast"])
    parser.add_argument("--belt", action="store_true")
    args = parser.parse_args()
    study = CachedModel(Config())
    snapshot, schedule, model = study.snapshot, study.schedule, study.campaign
    if args.belt:
        source = stages.belt(study.config)
        belt = belt_partials(snapshot, study.response, source)
        errors = belt_errors(snapshot, schedule, source, belt, range(341))
        print(f"341 asteroids: median {np.median(errors):.1e}, worst {errors.max():.1e}")
        return
    states = random_flybys(snapshot, schedule.time_d[-1], args.flybys)
    linear = args.engine == "linear"
    engine = model.engine if linear else DirectEngine(snapshot, schedule, "whfast")
    found, exact = engine.fly(states).residual_m_g, DirectEngine(snapshot, schedule).fly(states)
    ours, direct = model.statistics(found), model.statistics(exact.residual_m_g)
    errors = {
        "δr": schedule.errors(found, exact.residual_m_g).max(1),
        "q_fom": np.abs(ours.q_fom / direct.q_fom - 1),
        "snr_post_fit": np.abs(ours.snr_post_fit / direct.snr_post_fit - 1),
    }
    near = exact.nearest_body_au < 0.05
    for label, rows in (("beyond 0.05 au", ~near), ("within 0.05 au", near)):
        for name, error in errors.items():
            median, high, worst = np.percentile(error[rows], [50, 99, 100])
            print(
                f"{rows.sum():4} flybys {label}, {name:12}: median {median:.1e}, "
                f"99th percentile {high:.1e}, worst {worst:.1e}"
            )


if __name__ == "__main__":
    main()
