"""Lists each number that the paper prints beside ours, as the rows of comparison.csv."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from pbh_flyby import constants as c
from pbh_flyby.encounter import estimates
from pbh_flyby.encounter.damping import damping_budget
from pbh_flyby.encounter.results import NONLINEAR
from pbh_flyby.encounter.settings import DampingSettings
from pbh_flyby.engine.flybys import state_of
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.links import Link, links_in
from pbh_flyby.notation import number
from pbh_flyby.reports.gather import Benchmark, Compared, PaperEnsemble
from pbh_flyby.reports.settings import ComparisonSettings
from pbh_flyby.search.results import SearchResult
from pbh_flyby.search.wording import positive
from pbh_flyby.statistics.power_law import PowerLaw


class Row(NamedTuple):
    quantity: str
    paper: float
    computed: float
    unit: str = ""
    note: str = ""
    # An input is a value that is put in, or that follows directly from such values. Its agreement
    # with the paper shows nothing.
    kind: Literal["simulation", "estimate", "input"] = "simulation"


_ROUGH = "The paper gives the order of magnitude."
_TABLE_I_G = {
    "Sun": 2.0e33,
    "Mercury": 3.3e26,
    "Venus": 4.9e27,
    "Earth": 6.0e27 + 7.3e25,
    "Mars": 6.4e26 + 1.1e19 + 1.8e18,
    "Jupiter": 1.9e30 + 8.9e25 + 4.8e25 + 1.5e26 + 1.1e26,
    "Saturn": 5.7e29 + 1.3e26,
    "Uranus": 8.7e28,
    "Neptune": 1.0e29,
    "Pluto": 1.5e25,
    "Ceres": 9.4e23,
    "Vesta": 2.6e23,
}
_RECOVERED = {  # the appendix's mass, likelihood ratio, p-value and direction
    "mock_1e23": (7.6e22, 21.8, 0.00057, (-0.005010, 0.003680, 0.999981)),
    "mock_1e27": (9.5e26, 25.2, 0.00013, (-0.002760, -0.001323, -0.999995)),
}


def compare(snapshot: Snapshot, results: Compared, settings: ComparisonSettings) -> pd.DataFrame:
    """Return the whole comparison.

    A row is left out if the config drops its result. If the config changes a key that the row
    depends on, the row's note names that key.
    """

    def changes(group: str) -> str:
        keys = ", ".join(settings.changed.get(group, ()))
        return f"The config differs from the paper's in {keys}." if keys else ""

    def noted(group: str, rows: Iterator[Row]) -> list[Row]:
        """Replace the notes if the config differs, since they explain the default's results."""
        return [row._replace(note=changes(group) or row.note) for row in rows]

    rows = [*_estimates(), *_system(snapshot)]
    if results.encounter:
        rows += noted("path", _path(results.encounter))
        rows += noted("encounter", _encounter(results.encounter))
    if results.ensemble:
        for group, row in _ensemble(results.ensemble):
            rows.append(row._replace(note=f"{row.note} {changes(group)}".strip()))
    for name in sorted(results.mocks):
        rows += noted(name, _recovery(name, results.mocks[name]))
    return pd.DataFrame(rows)


def _estimate(quantity: str, paper: float, ours: float, unit: str = "", note: str = "") -> Row:
    return Row(quantity, paper, ours, unit, note, "estimate")


def _input(quantity: str, paper: float, ours: float, unit: str = "", note: str = "") -> Row:
    return Row(quantity, paper, ours, unit, note, "input")


def _estimates() -> Iterator[Row]:
    """Yield the rows for Section II A, computed from the values that the paper puts in."""
    yield _estimate("PBHs of 1e18 g within 5.2 au", 1.4, estimates.number_within(5.2, 1e18))
    time = estimates.min_time_yr(1e20, 0.1, 220)
    reach = estimates.max_impact_au(1e20, time, 0.1, 220)
    yield _estimate("Δt_min at 1e20 g, σ = 0.1 m", 26, time, "yr")
    yield _estimate("b_max at that Δt_min", 3.3, reach, "au")
    mass = 1e20 * (c.RADIUS_KM["Mars"] / c.AU_KM / reach) ** 1.5
    yield _estimate("Mass at which b_max is Mars's radius", 1e12, mass, "g", _ROUGH)
    yield _estimate("Δt_min at that mass", 1e4, estimates.min_time_yr(mass, 0.1, 220), "yr", _ROUGH)
    time = estimates.min_time_yr(1e17, 1e-3, 220)
    yield _estimate("Δt_min at 1e17 g, σ = 1 mm", 10, time, "yr", _ROUGH)
    share = c.RADIUS_KM["Earth"] / c.MOON_DISTANCE_KM
    yield _input("Earth's radius over the Moon's distance", 1e-2, share, note=_ROUGH)
    luminosity = c.SUN_LUMINOSITY_W / (c.GEV_G / 1e3 * c.C_M_S**2) * c.HBAR_GEV_S
    note = "Ours is the IAU's nominal 3.828 × 10²⁶ W."
    yield _input("Solar luminosity", 1.60e12, luminosity, "GeV²", note)
    travel = 200 * c.KM_S * c.YEAR_D
    yield _input("A PBH's travel in a year at 200 km/s", 50, travel, "au", _ROUGH)
    for name, (_, ratio, p, _) in _RECOVERED.items():
        tail = math.erfc(math.sqrt(ratio / 2))
        tail += math.sqrt(2 * ratio / math.pi) * math.exp(-ratio / 2) * (1 + ratio / 3)
        yield _input(f"χ² p-value of the paper's own λ = {ratio} ({name})", p, tail)


def _system(snapshot: Snapshot) -> Iterator[Row]:
    """Yield the rows for Section II B and Table I."""
    inner = tuple(Link(name) for name in ("Mercury", "Venus", "Mars") if name in snapshot.names)
    budget = (
        damping_budget(snapshot, DampingSettings(inner, (10, 100))).set_index(["target", "time_yr"])
        if inner
        else None
    )
    misprint = "The paper's own formula gives our value, not the one that it prints."
    for target, years, force, paper, note in (
        ("Mars", 10, "radiation_pressure", 1e-12, _ROUGH),
        ("Mars", 10, "post_newtonian", 1e-4, _ROUGH),
        ("Venus", 10, "post_newtonian", 5e-4, _ROUGH),
        ("Mercury", 10, "post_newtonian", 5e-3, misprint),
        ("Mercury", 100, "post_newtonian", 5e-1, misprint),
        ("Mars", 10, "lense_thirring", 1e-11, _ROUGH),
    ):
        if budget is not None and Link(target) in inner:
            value = budget.loc[(target, years), force]
            when = "one orbit" if force == "radiation_pressure" else f"{years} yr"
            yield _estimate(f"Damping of {target} by {force}, {when}", paper, value, note=note)
            if force == "radiation_pressure":
                radius = c.RADIUS_KM["Mars"] * 1e9 * value  # at one density the bound goes as 1/R
                quantity = "Radius below which radiation pressure matters"
                yield _estimate(quantity, 10, radius, "µm", _ROUGH)
    if "Mars" in snapshot.names:
        mars, earth = (snapshot.state_km[snapshot.names.index(n), :3] for n in ("Mars", "Earth"))
        share = c.RADIUS_KM["Earth"] / np.linalg.norm(mars - earth)
        yield _input("Earth's radius over Mars's distance at the epoch", 1e-5, share, note=_ROUGH)
    for name, gm in zip(snapshot.names, snapshot.gm, strict=True):
        if name in _TABLE_I_G:
            yield _input(f"Mass of {name}, with any moons", _TABLE_I_G[name], gm / c.GRAM, "g")


def _path(results: Benchmark) -> Iterator[Row]:
    """Yield the rows for the benchmark's path, in Section III and in the appendix."""
    summary, flyby = results.summary, results.summary.encounter
    note = "Our β = 0 is the pass that the authors' code calls β = π."
    yield _input("Benchmark perihelion", 1.98, summary.perihelion_au, "au", note)
    state, note = state_of(flyby), "The appendix varies the benchmark; ours is that of Section III."
    yield _input("Benchmark α in the appendix", 0.00106, flyby.alpha_rad / math.pi, "π", note)
    heading = state[3] / np.linalg.norm(state[3:])
    yield _input("Benchmark v̂_x in the appendix", -0.003333, heading, note=note)
    impact = flyby.r0_au * math.tan(flyby.alpha_rad)
    yield _input("Benchmark impact parameter in the appendix", 1.79, impact, "au", note)


def _encounter(results: Benchmark) -> Iterator[Row]:
    """Yield the rows for the benchmark's residuals, in Section III and in Figure 4."""
    mars = _earth_to_mars(results.residuals)
    if len(mars):
        after = (mars["time_d"] - results.summary.perihelion_time_d) / c.YEAR_D
        size = mars["residual_m"].abs()
        yield Row("Time until Mars's δr passes 0.1 m", 1, after[size > 0.1].min(), "yr", _ROUGH)
        note = f"The span ends {after.max():.1f} yr after perihelion."
        yield Row("Largest δr of Mars within ten years", 1, size[after <= 10].max(), "m", note)
    checks = _earth_to_mars(results.linearity)
    heavy = checks[(checks["integrator"] == "ias15") & (checks["mass_g"] >= 1e27)]
    if len(heavy):
        departure, mass = np.log(heavy[["departure", "mass_g"]].to_numpy()).T
        limit = math.exp(np.interp(math.log(NONLINEAR), np.maximum.accumulate(departure), mass))
        there = heavy[heavy["mass_g"] == 1e31]["departure"].iloc[0]
        note = (
            f"Ours is where Mars departs by {NONLINEAR:.0%}; at 10³¹ g it departs by {there:.0%}."
        )
        yield Row("Largest mass in the linear regime", 1e31, limit, "g", note)


def _earth_to_mars(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the link that the paper's figures for Mars are about."""
    return table[[link == Link("Mars") for link in links_in(table)]]


def _ensemble(results: PaperEnsemble) -> Iterator[tuple[str, Row]]:
    """Yield the rows for Section IV, each with its group in `ComparisonSettings.changed`."""
    fit, scan = results.fit, results.scan
    yield "samples", _input("Samples", 2**18, fit.samples)
    yield "perihelia", _input("Range of perihelion times", 9.5, results.perihelion_range_yr, "yr")
    fitted_part = f"{fit.tail_samples / fit.samples:.1%}"
    if fit.is_fitted:
        match = scan["tail_fraction"][(scan["gamma"] - c.PAPER_GAMMA).abs().idxmin()]
        note = (
            f"The tail is not one power law. We fit the top {fitted_part}; the top {match:.1%} "
            "comes nearest to the paper's index."
        )
        yield "tail", Row("Power-law index γ", c.PAPER_GAMMA, fit.gamma, note=note)
    else:
        fitted = number(fit.gamma_fitted, 3)
        note = f"The config sets it. A fit to the top {fitted_part} gives {fitted}."
        yield "", _input("Power-law index γ", c.PAPER_GAMMA, fit.gamma, note=note)
    note = "It follows the one loudest sample, and so varies with the seed."
    yield "tail", Row("M_peak at q0 = 1", c.PAPER_PEAK_G, fit.peak_mass_g, "g", note)
    if fit.gamma != c.PAPER_GAMMA:
        peak = fit.base_mass_g / PowerLaw.published(fit).q_peak
        yield "tail", Row("M_peak at q0 = 1, with the paper's γ", c.PAPER_PEAK_G, peak, "g", note)


def _recovery(name: str, result: SearchResult) -> Iterator[Row]:
    """Yield the rows for one of the appendix's two searches."""
    mass, ratio, p, direction = _RECOVERED[name]
    truth = number(float(name.removeprefix("mock_")))
    note = f"Ours is {positive(result.mass_g, result.mass_error_g)} g, and the truth {truth} g."
    yield Row(f"Recovered mass ({name})", mass, result.mass_g, "g", note)
    note = "Ours weighs each range by its σ, so λ grows as M². The paper's barely changes with M."
    yield Row(f"Likelihood ratio λ ({name})", ratio, result.likelihood_ratio, note=note)
    note = f"It underflows at so large a λ. Calibrated on noise, p ≤ {number(result.p_value)}."
    yield Row(f"χ² p-value ({name})", p, result.p_value_chi2, note=note)
    note = "The paper found the time reverse." if direction[2] > 0 else "The inputs differ; see α."
    for axis, paper, ours in zip("xyz", direction, result.direction, strict=True):
        yield Row(f"Recovered v̂_{axis} ({name})", paper, ours, note=note)
    if name == "mock_1e27":
        note = "The paper put in 1.79 au, and we put in 2."
        yield Row(f"Recovered impact parameter ({name})", 1.71, result.impact_au, "au", note)
