"""A pass: rows that follow each other closely, and so share a station's calibration error."""

import pandas as pd

from pbh_flyby.arrays import Floats

# A range file names the station, so a pass there may outlast a pause, until the target sets. A
# table does not, and a gap that long would chain the passes of stations that take over from each
# other.
STATION_GAP_D, STATION_PASS_D = 0.25, 0.75
TABLE_GAP_D, TABLE_PASS_D = 1 / 24, 0.5


def pass_starts(
    time_d: pd.Series, by: list[pd.Series], gap_d: float, longest_d: Floats | float
) -> pd.Series:
    """When the pass of each row began. Times rise within each group, and passes are of one."""
    follows = time_d.groupby(by).diff() < gap_d
    start = time_d.mask(follows).groupby(by).ffill()
    return start + (time_d - start) // longest_d * longest_d
