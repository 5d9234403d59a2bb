"""Checks on a table of samples that a caller passes back to `SolarSystem`.

Rates are correct only if the table holds the ensemble's own flybys, with the merits (`q_fom`, `snr`
and `snr_post_fit`) that they have at the ensemble's base mass.
"""

import logging
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pbh_flyby.api.cached_model import CachedModel
from pbh_flyby.arrays import Floats, Ints
from pbh_flyby.config import stages
from pbh_flyby.engine.settings import PARAMETERS
from pbh_flyby.ensemble.settings import MAX_SAMPLES
from pbh_flyby.ensemble.shard import draw_samples
from pbh_flyby.errors import UserError
from pbh_flyby.refit.merit import Merits

LEAST_SAMPLES = 4
# The relative tolerance between a given merit and its recomputed value. It is larger than the error
# of any release's engine, and far smaller than the effect of using another mass or campaign.
AGREEMENT = 0.02
# The same for `snr_post_fit`. It is far smaller, because another refit may change that merit only
# slightly for the few rows that are checked, and much more for others.
POST_FIT_AGREEMENT = 1e-5
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Samples:
    """A caller's table of samples from the ensemble named `ensemble`.

    The methods `column`, `scored` and `whole` each return one column, after increasingly strict
    checks. They raise UserError if a check fails.
    """

    model: CachedModel
    ensemble: str
    table: pd.DataFrame
    call: str  # the name of the calling method, for messages

    def __post_init__(self) -> None:
        if not isinstance(self.table, pd.DataFrame) or len(self.table) < LEAST_SAMPLES:
            cause = f"must be a DataFrame from sample(), with at least {LEAST_SAMPLES} rows"
            raise UserError(f"{self.call}: samples {cause}")
        if {"sample", *PARAMETERS} <= set(self.table.columns):
            settings = stages.shard(self.model.config, self.ensemble)
            drawn = draw_samples(self.model.response, self._numbers[:LEAST_SAMPLES], settings)
            given = np.column_stack([self.column(name)[:LEAST_SAMPLES] for name in PARAMETERS])
            if not np.allclose(drawn.parameters, given):
                raise self._fault(f"were not drawn by this config's ensemble {self.ensemble!r}")

    def column(self, name: str) -> Floats:
        """Return a column, after checking that it appears once and holds only finite numbers."""
        if (count := list(self.table.columns).count(name)) != 1:
            raise self._fault(f"have {'more than one' if count else 'no'} column {name}")
        values = np.array(pd.to_numeric(self.table[name], errors="coerce"), float)
        for row in self.table.index[~np.isfinite(values)]:
            raise UserError(f"{self.call}: row {row}: {name} must be a finite number")
        return values.astype(int) if name == "sample" else values

    def scored(self, name: str) -> Floats:
        """Return a column, after also simulating a few flybys again to check the table's merits.

        If another refit scored the table, `snr_post_fit` is computed again for every row.
        """
        values = self.column(name)
        # This is evaluated for every column, because it also checks the other merits.
        is_from_another_refit = self._is_from_another_refit
        return self._post_fit if name == "snr_post_fit" and is_from_another_refit else values

    def whole(self, name: str) -> Floats:
        """Return a column as `scored` does, after also checking that the samples are consecutive.

        Use this for a result that treats the samples as representative of all flybys. Any run of
        consecutive Sobol points is representative. A selection of rows represents an unknown
        fraction of the flybys, so it is rejected.
        """
        self.column(name)
        if (np.diff(np.sort(self._numbers)) != 1).any():
            raise self._fault(
                "have gaps or repeats in their numbers, so they do not stand for the whole "
                "ensemble; give all that sample() gave, or its first rows"
            )
        return self.scored(name)

    @cached_property
    def _numbers(self) -> Ints:
        """The Sobol index of each row, from the column `sample` or else from the table's index."""
        numbers = np.asarray(self.column("sample") if "sample" in self.table else self.table.index)
        if numbers.dtype.kind not in "iu" or numbers.min() < 0 or numbers.max() >= MAX_SAMPLES:
            raise self._fault("need their column sample, as sample() gave it")
        return numbers.astype(int)

    @cached_property
    def _post_fit(self) -> Floats:
        """The `snr_post_fit` of every row under this config's refit."""
        _log.info("%s: another refit scored the samples, so they are scored again", self.call)
        return np.asarray(self.model.samples_numbered(self.ensemble, self._numbers)["snr_post_fit"])

    @cached_property
    def _is_from_another_refit(self) -> bool:
        """Whether `snr_post_fit` differs from this config's. Raise UserError if other merits do.

        The first few rows are simulated again, and so are the rows that hold the minimum and the
        maximum of each merit and of the weight. The results are compared with the table.
        """
        names = [name for name in (*Merits._fields, "weight") if name in self.table]
        given = {name: self.column(name) for name in names}
        ends = (int(pick(each)) for each in given.values() for pick in (np.argmin, np.argmax))
        rows = sorted({*range(LEAST_SAMPLES), *ends})
        ours = self.model.samples_numbered(self.ensemble, self._numbers[rows])
        for name in ("q_fom", "snr", "weight"):
            if name in given:
                self._check(name, given[name][rows], ours[name].to_numpy())
        if "snr_post_fit" not in given:
            return False
        apart = np.abs(given["snr_post_fit"][rows] - ours["snr_post_fit"])
        return bool((apart > POST_FIT_AGREEMENT * ours["snr_post_fit"]).any())

    def _check(self, name: str, given: Floats, ours: Floats) -> None:
        """Refuse merits that are not this config's. Other weights are accepted, with a warning."""
        if (np.abs(given - ours) <= AGREEMENT * ours).all():
            return
        ratio = given[ours > 0] / ours[ours > 0]
        is_scaled = np.ptp(ratio) < AGREEMENT * ratio.max()
        if name == "weight" and ratio.all():
            if not is_scaled:
                note = (
                    "%s: the samples' weight is not this config's, and is taken as it is; the "
                    "weights are normalised, so the total flux stays the config's"
                )
                _log.warning(note, self.call)
        elif is_scaled and name != "weight":
            base_mass_g = self.model.config.ensembles[self.ensemble].base_mass_g
            raise self._fault(
                f"have a {name} that is {ratio[0]:.3g} times the ensemble's, which is scored at "
                f"base_mass_g = {base_mass_g:g}; score them with that mass_g"
            )
        else:
            cause = "that is not what this config gives them; sample them again"
            raise self._fault(f"have a {name} {cause}")

    def _fault(self, cause: str) -> UserError:
        return UserError(f"{self.call}: the samples {cause}")
