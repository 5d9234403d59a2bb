"""Single flybys from Python, without the workflow."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from pbh_flyby.config import stages
from pbh_flyby.config.layers import Layer, build_config
from pbh_flyby.config.reading import read_config_file
from pbh_flyby.dynamics.baseline import run_baseline
from pbh_flyby.dynamics.encounter import study_encounter
from pbh_flyby.dynamics.panels import build_response
from pbh_flyby.ephemeris.horizons import download_replies
from pbh_flyby.ephemeris.sources import take_snapshot
from pbh_flyby.files.atomic import File


class SolarSystem:
    """The bodies and the ranging campaign of a config, ready to respond to flybys.

    `config` is a config file, or a dict of the same shape, laid over the defaults.
    """

    def __init__(self, config: File | Mapping[str, Any] | None = None) -> None:
        self._layer: Layer = (
            ("config", config or {})
            if config is None or isinstance(config, Mapping)
            else (str(config), read_config_file(config))
        )
        settings = build_config([self._layer])
        with TemporaryDirectory() as folder:
            files = stages.kernels(settings)
            if settings.ephemeris.source == "horizons":
                download_replies(**stages.horizons(settings), folder=Path(folder))
                files = [folder]
            self._snapshot = take_snapshot(**stages.snapshot(settings), files=files)
        schedule, _ = run_baseline(self._snapshot, **stages.baseline(settings))
        self._response = build_response(self._snapshot, schedule)

    def residuals(self, **encounter: float) -> pd.DataFrame:
        """One flyby's `time_d`, `target` and `residual_m`, with its summary in `.attrs`.

        The arguments are the keys of an encounter in the config, with the same defaults.
        """
        config = build_config([self._layer, ("residuals()", {"encounters": {"_": encounter}})])
        table, summary = study_encounter(
            self._snapshot, self._response, **stages.encounter(config, "_")
        )
        table.attrs.update(summary)
        return table
