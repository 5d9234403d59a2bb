"""Computes an encounter's paths and spectrum by N-body runs (the paper's Figures 2 and 3)."""

import numpy as np
import pandas as pd
from scipy.signal import periodogram

from pbh_flyby.constants import AU_M, GRAM, YEAR_D
from pbh_flyby.encounter.reference import repeated_residual
from pbh_flyby.encounter.results import Reference
from pbh_flyby.encounter.settings import PortraitSettings
from pbh_flyby.engine.baseline import regular_times
from pbh_flyby.engine.direct import DirectEngine, flyby_simulation
from pbh_flyby.engine.flybys import state_of
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.ephemeris.nbody import states_at
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.links import ends_of

SPECTRUM_YR = 100
# Between two samples of the spectrum's time series, the ends of the links move along their orbits
# by at most about this angle.
SPECTRUM_STEP_RAD = 1.0


def trace_paths(
    snapshot: Snapshot, reference: Reference, settings: PortraitSettings
) -> pd.DataFrame:
    """Return the rows of paths.csv: the positions of the Sun, the links' ends and the PBH.

    These are the paths in Figure 2 of the paper. The times are centred on the PBH's closest
    approach to the Sun, and are densest there. They cover about one orbit of the slowest body, but
    at least 2 years and at most 50 years on either side.
    """
    shown = [name for name in snapshot.names if name in {"Sun", *ends_of(settings.links)}]
    bodies = [snapshot.names.index(name) for name in shown]
    reach = min(1.3 * np.pi / snapshot.fastest_rates()[bodies].min(), 50 * YEAR_D)
    reach = max(reach, 2 * YEAR_D)
    times = reference.nearest_sun_time_d + reach * np.sinh(np.linspace(-3, 3, 801)) / np.sinh(3)
    start = np.vstack([snapshot.state, state_of(reference.start)])
    gm = reference.start.mass_g * GRAM if reference.nonlinear_m else 0.0
    sim = flyby_simulation(np.append(snapshot.gm, gm), start, reference.start.radius_au or 0.0)
    position = states_at(sim, times)[:, [*bodies, -1], :3]
    return pd.DataFrame(
        {
            "time_d": np.repeat(times, len(shown) + 1),
            "name": [*shown, "PBH"] * len(times),
            **dict(zip(("x_au", "y_au", "z_au"), position.reshape(-1, 3).T, strict=True)),
        }
    )


def residual_spectrum(
    snapshot: Snapshot, reference: Reference, settings: PortraitSettings
) -> pd.DataFrame:
    """Return the rows of spectrum.csv: the power spectral densities of δr and of the range r.

    This is the right panel of Figure 3 of the paper. The spectra are periodograms, with a Hann
    window, of the 100 years after the PBH's closest approach to the Sun. The zero frequency is left
    out.
    """
    links, start_d = settings.links, reference.nearest_sun_time_d
    observed = [snapshot.names.index(name) for name in ends_of(links) - {"Sun"}]
    step = min(SPECTRUM_STEP_RAD / snapshot.fastest_rates()[observed].max(), 20.0)
    times = regular_times(start_d, start_d + SPECTRUM_YR * YEAR_D, step)
    schedule = Schedule.of_links(dict.fromkeys(links, times), snapshot.names)
    engine = DirectEngine.for_flyby(snapshot, schedule, reference.start)
    residual, run = engine.linear_residual(state_of(reference.start))
    mass = reference.start.mass_g
    residual_m = repeated_residual(engine, reference) if reference.nonlinear_m else residual * mass
    lines = schedule.lines_of_sight(run.state[np.searchsorted(run.time_d, schedule.time_d)])
    series = np.stack([residual_m, np.linalg.norm(lines, axis=1) * AU_M])
    tables = []
    for link in schedule.links:
        frequency, power = periodogram(series[:, schedule.rows(link)], 1 / step, window="hann")
        columns = {
            "frequency_per_d": frequency,
            "residual_psd_m2_d": power[0],
            "range_psd_m2_d": power[1],
        }
        tables.append(pd.DataFrame(link.labels(links) | columns)[1:])
    return pd.concat(tables, ignore_index=True)
