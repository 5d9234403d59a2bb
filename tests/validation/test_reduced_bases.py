"""The two reduced bases against the full computations, at full size."""

import numpy as np
import pytest
from reduced_bases import RECORD, bank_snr_changes, campaign_errors

from pbh_flyby.ensemble.audit import POST_FIT_TOLERANCE

pytestmark = pytest.mark.validation


def test_the_records_merits_are_those_of_the_full_computation():
    errors = campaign_errors(RECORD, 2**13)
    print({name: np.percentile(each, [50, 99, 99.9, 100]) for name, each in errors.items()})
    assert np.mean(np.maximum(errors["q_fom"], errors["snr"]) < 1e-3) >= 0.999
    assert errors["snr_post_fit"].max() < POST_FIT_TOLERANCE
    assert errors["δr"].max() < 1e-3


def test_the_reduced_bank_gives_the_full_banks_statistic(shared):
    changes = bank_snr_changes(shared / "ranging/mrorange2006-2013.txt", 500, seed=2)
    print({name: (np.mean(each < 0.01), each.max()) for name, each in changes.items()})
    assert changes["the data"] < 0.01
    assert all(np.mean(each < 0.01) >= 0.99 for each in changes.values())
