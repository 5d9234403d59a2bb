"""Groups ranges into passes.

A pass is a run of ranges that follow each other closely, and so share one calibration error of the
station.
"""

import pandas as pd

from pbh_flyby.arrays import Floats

# Each pair is the gap that ends a pass, and the longest pass, in days. JPL's range files name the
# station, so a pass there can continue through a pause until the target sets. A user's table names
# no station. Allowing so long a gap there would join the passes of stations that take over from
# each other.
STATION_GAP_D, STATION_PASS_D = 0.25, 0.75
TABLE_GAP_D, TABLE_PASS_D = 1 / 24, 0.5


def pass_starts(
    time_d: pd.Series, by: list[pd.Series], gap_d: float, longest_d: Floats | float
) -> pd.Series:
    """Return, for each row, the time in days at which its pass began.

    The rows are grouped by the series in `by`, and a pass never spans two groups. `time_d` must be
    sorted within each group. A gap of at least `gap_d` days starts a new pass. A run that lasts
    longer than `longest_d` days is cut into passes of that length.
    """
    follows = time_d.groupby(by).diff() < gap_d
    start = time_d.mask(follows).groupby(by).ffill()
    return start + (time_d - start) // longest_d * longest_d
