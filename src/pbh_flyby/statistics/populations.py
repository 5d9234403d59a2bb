"""The forecast for a population: several halo ensembles, each with a density, and a mass function.

Signals are proportional to the mass and counts to the density, so nothing is simulated again.
"""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import partial

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Flags, Floats
from pbh_flyby.ensemble.survival import Survival, is_resolved
from pbh_flyby.statistics.counts import TOO_FEW, expected_counts, too_few_samples
from pbh_flyby.statistics.flux import log_grid
from pbh_flyby.statistics.forecast import forecast_notes
from pbh_flyby.statistics.limits import f_pbh_limit, limit_file
from pbh_flyby.statistics.mass_functions import MassFunction
from pbh_flyby.statistics.overlap import Overlap, Source, nearest_mass
from pbh_flyby.statistics.premises import component_note
from pbh_flyby.statistics.results import MOST_DOUBTFUL, Count, PopulationSummary
from pbh_flyby.statistics.settings import PopulationSettings

COLUMNS = ("snr_post_fit", "weight")


@dataclass(frozen=True)
class Sampled:
    """What a population needs from one of its ensembles."""

    survival: Survival  # of `snr_post_fit`
    forecast: pd.DataFrame  # the ensemble's forecast.csv, for its flag `cut_by_radius`
    background: pd.DataFrame | None  # its background.csv; without it, sums come from the samples

    @classmethod
    def of(
        cls,
        samples: Mapping[str, Floats],
        forecast: pd.DataFrame,
        background: pd.DataFrame | None = None,
    ) -> "Sampled":
        return cls(Survival(*(samples[name] for name in COLUMNS)), forecast, background)

    def is_cut(self, threshold: float, mass_g: Floats) -> Flags:
        """Return `cut_by_radius` at the nearest tabulated mass. It is the same at any density."""
        rows = self.forecast[self.forecast["threshold"] == threshold]
        nearest = nearest_mass(rows["mass_g"].to_numpy(), mass_g)
        return np.asarray(rows["cut_by_radius"].to_numpy()[nearest])


def population_forecast(
    ensembles: Mapping[str, Sampled], masses: MassFunction, settings: PopulationSettings
) -> tuple[pd.DataFrame, PopulationSummary]:
    """Return the rows of a population's forecast.csv, and the contents of its summary.json."""
    grid, thresholds = log_grid(*settings.mass_range_g), settings.snr_thresholds
    rows = partial(_rows, ensembles, _overlap(ensembles, settings), masses, settings)
    tables = [rows(threshold, grid) for threshold in thresholds]
    usable, as_tabulated = tables[0][tables[0]["reliable"]], None
    if masses.peak_mass_g:
        as_tabulated = _largest(rows(thresholds[0], np.array([masses.peak_mass_g])))
    if (outside := (as_tabulated or _most_inside(tables[0])).outside_fraction) > MOST_DOUBTFUL:
        note = "%.0f %% of the mass function lies outside rates.mass_range_g; widen that range"
        logging.getLogger(__name__).warning(note, 100 * outside)
    pbhs = {name: each.component for name, each in settings.components.items()}
    summary = PopulationSummary(
        masses.description,
        {name: each.density_gev_cm3 for name, each in pbhs.items()},
        {name: each.radius_au for name, each in pbhs.items() if each.radius_au},
        thresholds[0],
        _largest(usable) if len(usable) else None,
        as_tabulated,
    )
    return pd.concat(tables, ignore_index=True), summary


def population_limit(
    table: pd.DataFrame, summary: PopulationSummary, settings: PopulationSettings
) -> str:
    """Return the text of a population's limit.txt, which is for the first threshold."""
    rows = table[table["threshold"] == summary.threshold]
    notes = forecast_notes(summary.mass_function, summary.threshold)
    for name, pbhs in settings.components.items():
        notes.append(f"Component {name}: {component_note(pbhs.component)}")
    notes.append(settings.belt_note)
    doubts = np.select(
        [rows["outside_fraction"] > MOST_DOUBTFUL, too_few_samples(rows), ~rows["reliable"]],
        [
            "much of the mass function lies outside the computed masses",
            TOO_FEW,
            "the flybys overlap or the target radius cuts the count off",
        ],
        "",
    )
    return limit_file(notes, rows["mass_g"], rows["f_pbh_limit"], doubts.tolist())


def _overlap(ensembles: Mapping[str, Sampled], settings: PopulationSettings) -> Overlap:
    """Return the realisations of all the components together, each at its own density."""
    sources = []
    for name, pbhs in settings.components.items():
        ratio = pbhs.component.density_gev_cm3 / settings.density_gev_cm3
        sources.append(Source(pbhs, ensembles[name].survival, ensembles[name].background, ratio))
    return Overlap(sources, settings.mass_range_g)


def _rows(
    ensembles: Mapping[str, Sampled],
    overlap: Overlap,
    masses: MassFunction,
    settings: PopulationSettings,
    threshold: float,
    peak_g: Floats,
) -> pd.DataFrame:
    """Return the rows of forecast.csv for one threshold, with the mass function at each peak."""
    detections, error, doubtful = np.zeros((3, len(peak_g)))
    for name, pbhs in settings.components.items():
        counts = expected_counts(ensembles[name].survival, pbhs, threshold, peak_g, masses)
        is_cut = ensembles[name].is_cut(threshold, counts.node_mass_g)
        is_doubtful = is_cut | overlap.flags(threshold, counts.node_mass_g)
        detections += counts.detections
        # Ensembles that share a seed have correlated errors, so the errors add linearly.
        error += counts.error
        doubtful += np.vecdot(counts.by_node, is_doubtful)
    too_few = ~is_resolved(detections, error)
    too_few |= any(ensembles[name].survival.is_too_small for name in settings.components)
    is_flagged = doubtful > MOST_DOUBTFUL * detections
    low, high = settings.mass_range_g
    is_outside = (counts.node_mass_g < low) | (counts.node_mass_g > high)
    outside = is_outside @ masses.weights
    return pd.DataFrame(
        {
            "threshold": threshold,
            "mass_g": peak_g,
            "detections": detections,
            "detections_error": error,
            "f_pbh_limit": f_pbh_limit(detections),
            "reliable": ~too_few & ~is_flagged & (outside <= MOST_DOUBTFUL),
            "outside_fraction": outside,
            "too_few_samples": too_few,
        }
    )


def _largest(rows: pd.DataFrame) -> Count:
    return _count(rows, rows["detections"].idxmax())


def _most_inside(rows: pd.DataFrame) -> Count:
    return _count(rows, rows["outside_fraction"].idxmin())


def _count(rows: pd.DataFrame, label: int) -> Count:
    return Count(*(rows[field.name][label].item() for field in fields(Count)))
