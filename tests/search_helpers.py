"""Settings and tables that the tests of searches share."""

import numpy as np
import pandas as pd
from common import BARE, with_path
from helpers import config_of

from pbh_flyby.config import stages
from pbh_flyby.constants import KM_S
from pbh_flyby.search.bank import calibrate
from pbh_flyby.search.dataset import prepare
from pbh_flyby.search.editing import edited, scatter
from pbh_flyby.search.geometry import Paths
from pbh_flyby.search.inspection import inspect
from pbh_flyby.search.run import make_bank

QUICK = {"templates": 2048, "noise_trials": 199, "injections": 32}
QUICKEST = {"templates": 1024, "noise_trials": 99, "injections": 16}


def settings_of(**keys):
    return stages.search(config_of({"searches": {"it": {"mock": {}, **keys}}}), "it")


def with_flyby(snapshot, table, mass_g, day):
    """The table plus an IAS15 flyby at 1.5 au, with its perihelion this long after the start."""
    path = Paths(np.array([[0.6, 0, -0.8]]) * 200 * KM_S, np.array([[0, 1.5, 0]]), np.array([day]))
    return with_path(snapshot, table, mass_g, path)


def mars_table(rows, seed=0):
    rng = np.random.default_rng(seed)
    sigma, jd = rng.uniform(0.5, 2, rows), np.sort(rng.uniform(2_445_000, 2_447_000, rows))
    return pd.DataFrame(
        {"jd_tdb": jd, "target": "Mars", "residual_m": rng.normal(0, sigma), "sigma_m": sigma}
    )


def examined(snapshot, table, **keys):
    """The p-value and what is told of the data, without the fit that takes most of a search."""
    settings = settings_of(**{"noise": "red"} | QUICKEST | BARE | keys)
    bank = edited(prepare(snapshot, table, settings), lambda data: make_bank(data, settings))
    data, noise = bank.data, bank.noise
    null = calibrate(bank, data.residual_m, 99, np.random.default_rng(0))
    ratios = scatter(data, noise, noise.coordinates(data.residual_m))
    return null.p_value, inspect(table, data, ratios, settings.noise)
