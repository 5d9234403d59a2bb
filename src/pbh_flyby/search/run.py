"""One whole search, from a table of residuals to its result.

The search sees only times, links, instruments, residuals and σ. It is never told the flyby in a
mock.
"""

import logging
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.response import Response
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.links import ends_of
from pbh_flyby.refit.settings import unfitted
from pbh_flyby.search import optimisers
from pbh_flyby.search.bank import DETECTION_P, Bank, NullDistribution, bank_warnings, calibrate
from pbh_flyby.search.belt_fit import belt_fit, scale_warnings
from pbh_flyby.search.dataset import Dataset, prepare
from pbh_flyby.search.description import describe, describe_freed
from pbh_flyby.search.editing import FAR, edited, edited_alike, scatter
from pbh_flyby.search.force_fit import fitted_forces, imitating_force, imitation_warnings
from pbh_flyby.search.geometry import Paths
from pbh_flyby.search.inspection import inspect
from pbh_flyby.search.least_squares import refine
from pbh_flyby.search.likelihood import Fits, Likelihood
from pbh_flyby.search.maxima import record
from pbh_flyby.search.noise import RedNoise, WhiteNoise, noise_of
from pbh_flyby.search.placement import Templates, place_templates
from pbh_flyby.search.results import Maxima, SearchResult, SearchTables
from pbh_flyby.search.sensitivity import Injector, expected_peak, sensitivity
from pbh_flyby.search.settings import SearchSettings
from pbh_flyby.search.wording import verdict

CHI2_FREEDOM = 5  # the number of a flyby's parameters, as the paper's appendix counts them
# The fraction of a flyby's χ² that a refined fit may fail to explain. It is the square of the bound
# on the engine's relative error.
FIT_MISMATCH = 1e-4
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """Everything that a search returns: its result, its tables, and what the posterior needs."""

    result: SearchResult
    tables: SearchTables
    likelihood: Likelihood
    best: Fits
    maxima: Maxima


@dataclass(frozen=True)
class _Attempt:
    """The significance and the best fits for one editing of the data."""

    bank: Bank
    null: NullDistribution
    likelihood: Likelihood
    maxima: Fits  # the maxima at the fixed speed
    freed: Fits  # the maxima with the speed as a free parameter

    def signal_m(self, fits: Fits) -> Floats:
        """Return the δr of the best of `fits` at each point, in metres."""
        data = self.bank.data
        return np.asarray(fits.mass_g[0] * data.signals(fits.paths[:1].states(data.gm))[0])


def search(
    snapshot: Snapshot, table: pd.DataFrame, settings: SearchSettings, known: Response | None = None
) -> Outcome:
    """Search a table of residuals for one flyby, and measure the sensitivity of the search.

    This extends the fit and the likelihood-ratio test of the paper's appendix. `known` is a
    response that was already built for `snapshot`, and is reused if it suits the table. The
    warnings are logged, and are also part of the result.
    """
    rng = np.random.default_rng(settings.seed)
    found = _edit_and_search(prepare(snapshot, table, settings, known), settings, rng)
    bank, null, likelihood, maxima = found.bank, found.null, found.likelihood, found.maxima
    data, noise, model = bank.data, bank.noise, found.signal_m(maxima)
    _log.info("the best fit is refined")

    left_m = data.residual_m - null.detected * found.signal_m(found.freed)
    ratios = scatter(data, noise, noise.coordinates(left_m))
    inspection = inspect(table, data, ratios, settings.noise)
    candidate_m, imitator = model if null.detected else None, None
    if null.detected:
        imitator = imitating_force(likelihood, model, data.every_force.signals())
    ratio, belt = likelihood.null_chi2 - float(maxima.chi2[0]), belt_fit(likelihood, candidate_m)
    fit_warnings = [*(settings.warnings or ()), *bank_warnings(ratio, null), *scale_warnings(belt)]
    if not settings.is_mock:
        fit_warnings += imitation_warnings(imitator, ratio)
        fit_warnings += unfitted(settings.refit, ends_of(data.schedule.links))
    inspection = replace(inspection, warnings=(*fit_warnings, *inspection.warnings))
    for warning in inspection.warnings:
        _log.warning("%s", warning)
    injected_into, injector = _injector(found, ratios, settings, rng)
    shares, expected = sensitivity(injector, settings)
    best, peak = describe(likelihood, maxima), expected_peak(expected)
    result = SearchResult(
        **vars(best),
        **vars(inspection),
        p_value_chi2=p_value_chi2(best.likelihood_ratio),
        p_value=null.p_value,
        detected=null.detected,
        detection_p_value=DETECTION_P,
        bank_snr=null.snr,
        bank_snr_threshold=null.threshold,
        twin=describe(likelihood, optimisers.time_reversed(likelihood, maxima)),
        free_speed=describe_freed(likelihood, found.freed),
        rows=len(table),
        points=len(data.schedule),
        rms_m=float(np.sqrt((table["residual_m"] ** 2).mean())),
        noise=settings.noise,
        optimiser=settings.optimiser,
        templates=settings.templates,
        noise_trials=settings.noise_trials,
        injected_into=injected_into,
        expected_detections=float(peak["detections"]),
        expected_detections_error=float(peak["detections_error"]),
        expected_detections_mass_g=float(peak["mass_g"]),
        verdict=verdict(best, null.p_value, settings.noise_trials, null.detected),
        belt=belt,
        forces=fitted_forces(data, candidate_m, settings.noise),
        imitating_force=imitator,
    )
    modes = noise if isinstance(noise, RedNoise) else RedNoise(data)
    tables = SearchTables(
        best_fit=_fit_table(data, noise, model),
        noise_spectrum=modes.spectrum(modes.coordinates(data.residual_m - model)),
        noise_trials=pd.DataFrame({"bank_snr": null.trials}),
        sensitivity=shares,
        expected=expected,
    )
    peaks = record(data, Paths.joined(found.freed.paths, maxima.paths))
    return Outcome(result, tables, likelihood, maxima[:1], peaks)


def p_value_chi2(likelihood_ratio: float) -> float:
    """Return the p-value of the paper's appendix, from χ² with five degrees of freedom.

    `likelihood_ratio` is the paper's λ = 2 Δ ln L. This p-value is too small, because it ignores
    that the best of many paths was chosen.
    """
    return float(chdtrc(CHI2_FREEDOM, likelihood_ratio))


def make_bank(data: Dataset, settings: SearchSettings, placed: Templates | None = None) -> Bank:
    """Return the bank for the data. New templates are placed unless `placed` is given."""
    return Bank(data, noise_of(data, settings.noise), placed or place_templates(data, settings))


def _edit_and_search(data: Dataset, settings: SearchSettings, rng: np.random.Generator) -> _Attempt:
    """Edit the data and search them, and search again if a candidate changes the edits.

    A candidate's refined fit is far better than any template. So the outliers and jumps are judged
    again from the start, with that fit as the only template.
    """
    placed = place_templates(data, settings)
    first = _attempt(edited(data, lambda each: make_bank(each, settings, placed)), settings, rng)
    if not first.null.detected:
        return first
    best = Templates(first.freed.paths[:1])
    again = edited(data, lambda it: Bank(it, noise_of(it, settings.noise), best, FIT_MISMATCH)).data
    if edited_alike(again, first.bank.data):
        return first
    del first  # free its memory before the second bank is built
    return _attempt(make_bank(again, settings, placed), settings, rng)


def _attempt(bank: Bank, settings: SearchSettings, rng: np.random.Generator) -> _Attempt:
    """Run the noise trials, and find the maxima both at the fixed speed and at a free one."""
    _log.info("%d points, and the bank is ready", len(bank.data.schedule))
    null = calibrate(bank, bank.data.residual_m, settings.noise_trials, rng)
    likelihood, maxima = best_fit(bank, null.variance, settings, rng)
    freed = optimisers.maxima(likelihood, maxima.paths[:4], free_speed=True)
    return _Attempt(bank, null, likelihood, maxima, freed)


def best_fit(
    bank: Bank, variance: Floats, settings: SearchSettings, rng: np.random.Generator
) -> tuple[Likelihood, Fits]:
    """Return the likelihood and its maxima at the speed `settings.speed_km_s`.

    `variance`, (1, coordinate), is a first estimate of the noise. If the noise model has fitted
    levels, they are estimated again after subtracting the best fit, and the returned likelihood
    uses that estimate.
    """
    data, noise, cube = bank.data, bank.noise, _cube(bank.data, settings)
    likelihood = Likelihood(data, noise, variance, settings.max_impact_au)
    if settings.optimiser == "dual_annealing":
        starts = optimisers.starts_from_annealing(likelihood, cube, rng)
    else:
        scores = bank.templates.scores(noise.coordinates(data.residual_m[None]), variance)[0]
        paths = bank.placed.paths.at_speed(settings.speed_km_s)
        starts = optimisers.starts_from_bank(likelihood, paths, scores, cube)
    maxima = optimisers.tried_again(likelihood, optimisers.maxima(likelihood, starts), cube)
    maxima = optimisers.turned_about(likelihood, maxima)
    for _ in range(noise.rounds - 1):
        likelihood = likelihood.with_noise_beside(maxima.paths[:1])
        maxima = optimisers.distinct(refine(likelihood, maxima.paths, optimisers.FINAL_ITERATIONS))
    return likelihood, maxima


def _cube(data: Dataset, settings: SearchSettings) -> optimisers.Cube:
    return lambda u: Paths.from_cube(
        u, settings.speed_km_s, settings.max_impact_au, data.engine.response
    )


def _injector(
    found: _Attempt, ratios: Floats, settings: SearchSettings, rng: np.random.Generator
) -> tuple[str, Injector]:
    """Return a description of the data that flybys are injected into, and their `Injector`.

    Those data must not already hold a detection. If they do, the best fit is subtracted, and if
    that is not enough, simulated noise is used instead.

    They must not scatter far less than σ either. `ratios` holds each instrument's scatter in units
    of σ. Where it is too low, noise of the stated σ is added, and the threshold is measured again.
    """
    bank, null, data = found.bank, found.null, found.bank.data
    what, ranges_m = "the residuals", data.residual_m
    if null.snr > null.threshold:
        what, ranges_m = "the residuals less the fit", ranges_m - found.signal_m(found.maxima)
    quiet = [
        s.rows for s, ratio in zip(data.schedule.series, ratios, strict=True) if ratio < 1 / FAR
    ]
    if quiet:
        ranges_m = ranges_m + rng.normal(0, data.stated_sigma_m) * np.any(quiet, axis=0)
        what = f"{what}, with noise of the stated σ added"
    if ranges_m is not data.residual_m:
        bank = bank.suited_to(ranges_m)
    if quiet:
        null = calibrate(bank, ranges_m, settings.noise_trials, rng)
    background = bank.noise.coordinates(ranges_m)
    match = bank.match(background[None])
    if match.snr[0] > null.threshold:
        what, background = "simulated noise", bank.noise.simulate(match.null_levels, rng, 1)[0]
    return what, Injector(bank, background, match.variance, null.threshold)


def _fit_table(data: Dataset, noise: WhiteNoise, model_m: Floats) -> pd.DataFrame:
    """Return the table best_fit.csv: the data and the fit, each minus what the refit absorbs."""
    refitted, model = noise.ranges_m(noise.coordinates(np.stack([data.residual_m, model_m])))
    outliers = [each.point for each in data.edits if not each.is_jump]
    return pd.DataFrame(
        {
            "jd_tdb": data.start_jd + data.schedule.time_d,
            **data.schedule.link_columns,
            "residual_m": data.residual_m,
            "sigma_m": data.stated_sigma_m,
            "refitted_m": refitted,
            "model_m": model,
            "left_m": refitted - model,
            "instrument": data.schedule.instrument,
            "outlier": np.isin(np.arange(len(model)), outliers),
        }
    )
