import json
import re
import subprocess
import sys
import tarfile
from collections import Counter
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import yaml
from common import BARE

from pbh_flyby.config import stages
from pbh_flyby.config.layers import build_config
from pbh_flyby.constants import OBLIQUITY_RAD
from pbh_flyby.engine.flybys import state_of
from pbh_flyby.engine.settings import Encounter
from pbh_flyby.ephemeris.catalogue import EPOCH_JD, catalogue
from pbh_flyby.files.csv_tables import write_csv
from pbh_flyby.files.parquet import read_parquet
from pbh_flyby.files.records import write_json
from pbh_flyby.files.user_tables import read_cells
from pbh_flyby.ranging.header import residuals_header
from pbh_flyby.ranging.table import read_tables
from pbh_flyby.statistics.rates import detection_rates
from pbh_flyby.statistics.tail import fit_tail

ROOT = Path(__file__).parents[1]
CLI = [sys.executable, "-m", "pbh_flyby.cli"]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
PAPER = "results/ensembles/paper"

# A study that runs in seconds: three years, and one small ensemble that starts near by.
SMALL = {
    "observations": {"span_yr": 3},
    "ensembles": {
        "paper": {"samples": 64, "shard_size": 32, "start_distance_au": [55, 90]},
        "halo": None,
    },
    "encounters": {"benchmark": None},
    "searches": {"mock_1e23": None, "mock_1e27": None},
}

DE440_BELT = {"refit": {"belt": "de440"}}

ATLAS = {  # 3I/ATLAS, by JPL's solution 54
    "mass_g": 1e17,
    "perihelion_au": 1.356481,
    "eccentricity": 6.141351,
    "inclination_deg": 175.116457,
    "node_deg": 322.169609,
    "argument_deg": 128.022870,
    "perihelion_date": 2460977.995263,
}


def readme_answer(question):
    """The README's answer in the row that holds these words."""
    return re.search(rf"\|.*{question}.*\| (.*) \|", (ROOT / "README.md").read_text())[1]


def config_of(*layers):
    return build_config([("test", layer) for layer in layers])


def bare_config(*layers):
    return config_of(BARE, *layers)


def table_in(*files, **keys):
    """The residuals in these files, read with a search's keys."""
    settings = stages.table(config_of({"searches": {"it": {"table": files, **keys}}}), "it")
    header = residuals_header(settings.reading)
    return read_tables((read_cells(file, header) for file in files), settings, EPOCH_JD)


def flyby(**changes):
    return state_of(Encounter(**changes).flyby)


def merged(under, over):
    if not (isinstance(under, dict) and isinstance(over, dict)):
        return over
    return under | {key: merged(under.get(key), value) for key, value in over.items()}


def write_config(folder, *layers):
    config = {}
    for layer in layers:
        config = merged(config, layer)
    (folder / "config").mkdir(parents=True, exist_ok=True)
    (folder / "config" / "config.yaml").write_text(json.dumps(config))


def host_workflow(folder, before="", after="", place='prefix: "pbh"', config=SMALL):
    """Write the Snakefile of a workflow that takes in ours, between two texts of its own."""
    (folder / "Snakefile").write_text(
        f"{before}\nmodule pbh:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n"
        f"    config: {config!r}\n    {place}\n\nuse rule * from pbh as pbh_*\n\n{after}"
    )


def stored_study(folder, results=True, release="format-1"):
    """A small study as a release left it, or only its config and its tables."""
    with tarfile.open(ROOT / f"tests/stored/{release}.tar.xz") as archive:
        wanted = [each for each in archive if results or not each.name.startswith("results")]
        archive.extractall(folder, wanted, filter="data")
    return folder


def shared_case(shared, name):
    return yaml.safe_load((shared / f"cases/{name}.yaml").read_text())


def with_todays_rates(results, layer=SMALL):
    """Write the fit and the rates of a stored study's ensemble `paper` again, from its samples."""
    config, folder = config_of(layer), results / "ensembles/paper"
    columns = read_parquet(folder / "samples.parquet")
    fit = fit_tail(np.sort(columns["q_fom"]), stages.fit(config, "paper"))
    write_json(folder / "fit.json", fit)
    tables = detection_rates(columns, fit, stages.rates(config, "paper"))
    for name, table in zip(("rates", "peaks"), tables, strict=True):
        write_csv(folder / f"{name}.csv", table)
    return results


def run(folder, *arguments, command=(*CLI, "run"), ok=True, **options):
    """The real workflow in a folder. Gives all that it printed."""
    done = subprocess.run(
        [*command, *map(str, arguments)],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
        **options,
    )
    assert (done.returncode == 0) == ok, done.stdout[-4000:]
    assert "Traceback" not in done.stdout, done.stdout[-4000:]
    return done.stdout


def samples(folder):
    return pd.read_parquet(folder / PAPER / "samples.parquet")


def jobs(output):
    """How many jobs of each rule Snakemake started, or would start."""
    return Counter(re.findall(r"^(?:local)?rule (\w+):$", output, re.MULTILINE))


def horizons_reply(path):
    """A made-up reply in Horizons' format, with the bundled state of the body asked for."""
    query = {key: value[0].strip("'") for key, value in parse_qs(urlsplit(path).query).items()}
    asteroid = query["COMMAND"].endswith(";")
    number = int(query["COMMAND"].rstrip(";"))
    entry = catalogue()[2_000_000 * asteroid + number]
    name = f"{number} {entry.name} (A801 AA)" if asteroid else f"{entry.name} ({number})"
    cos, sin = np.cos(OBLIQUITY_RAD), np.sin(OBLIQUITY_RAD)
    state = np.reshape(entry.state_km, (2, 3)) @ [[1, 0, 0], [0, cos, sin], [0, -sin, cos]]
    numbers = ", ".join(f"{x:.15E}" for x in state.flat)
    return f"""API VERSION: 1.2
API SOURCE: NASA/JPL Horizons API

Target body name: {name}  {{source: test}}
Center body name: Solar System Barycenter (0)  {{source: test}}
Center-site name: BODY CENTER
Start time      : A.D. 2023-Oct-14 00:00:00.0000 {query["TIME_TYPE"]}
Output units    : {query["OUT_UNITS"]}
Output type     : GEOMETRIC cartesian states
Reference frame : {query["REF_SYSTEM"]}
  JDTDB, Calendar Date (TDB), X, Y, Z, VX, VY, VZ,
****
$$SOE
{float(query["TLIST"]):.9f}, A.D. 2023-Oct-14 00:00:00.0000, {numbers},
$$EOE
""".encode()
