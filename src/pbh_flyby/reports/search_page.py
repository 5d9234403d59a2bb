"""The page of one search, searches/NAME/summary.md."""

from collections.abc import Iterator

from pbh_flyby.forces.settings import NO_UNIT
from pbh_flyby.notation import dated, measured, number
from pbh_flyby.posterior.results import Posterior
from pbh_flyby.reports import file_links, markdown
from pbh_flyby.reports.posterior import medians, posterior_section
from pbh_flyby.search.results import BeltFit, OnLink, Outlier, SearchResult, Step
from pbh_flyby.search.wording import positive, stands_out

_LISTED = 100  # the largest number of outliers that the page lists


def search_page(
    name: str, result: SearchResult, posterior: Posterior | None = None, is_sampled: bool = False
) -> str:
    """Return the whole page as Markdown, with its title and links to its figures and files.

    `is_sampled` says whether the search has the posterior's files, even if it has no candidate.
    """
    figure, corner = (markdown.figures("../../figures", name, k) for k in ("search", "posterior"))
    account = search_account(result, posterior, figure, corner).rstrip()
    files = file_links.of_search(name, is_sampled)
    return markdown.page(f"# Search `{name}`", account, "## Files", files)


def headline(result: SearchResult, posterior: Posterior | None) -> str:
    """Return the outcome of a search, with a candidate's posterior medians if it has them."""
    if posterior is None:
        return result.verdict
    return f"{stands_out(result.p_value, result.noise_trials)}. {medians(posterior)}"


def search_account(
    result: SearchResult, posterior: Posterior | None = None, figure: str = "", corner: str = ""
) -> str:
    """Return the page without its title, as Markdown.

    `figure` and `corner` are the Markdown that shows the search's figure and the posterior's corner
    plot. They are empty in a notebook.
    """
    warnings = (*(posterior.warnings if posterior else ()), *result.warnings)
    expected = measured(result.expected_detections, result.expected_detections_error)
    chi2_p = f"p = {number(result.p_value_chi2)}" if result.p_value_chi2 else "p < 10⁻³⁰⁰"
    return markdown.page(
        f"**{headline(result, posterior)}**",
        *(f"**Warning.** {markdown.text(warning)}" for warning in warnings),
        *(posterior_section(posterior, corner) if posterior else ()),
        "## The search",
        figure,
        f"The data are {result.rows} rows of residuals, with an rms of {number(result.rms_m, 3)} "
        f"m. They were compared with {result.templates} templates, which are the signals of trial "
        f"flybys, under {result.noise} noise. The best template has a signal-to-noise ratio of "
        f"{number(result.bank_snr, 3)}, and the threshold is "
        f"{number(result.bank_snr_threshold, 3)}. Comparing the best template's value with "
        f"{result.noise_trials} trials of simulated noise gives p = {number(result.p_value)}. A "
        f"detection needs p ≤ {number(result.detection_p_value)}.",
        "The best fit, which is refined further than a template, has a likelihood ratio of "
        f"2 Δ ln L = {number(result.likelihood_ratio, 3)}. The paper's χ² test turns that into "
        f"{chi2_p}. That test overstates the evidence, because it ignores "
        "that the best of many paths was chosen.",
        *_fits(result),
        *_data(result),
        "## The asteroid belt",
        *_belt(result.belt),
        "## Other forces",
        *_forces(result),
        "## Sensitivity",
        f"To measure the sensitivity, flybys from the halo were injected into "
        f"{result.injected_into}. If PBHs of {number(result.expected_detections_mass_g, 1)} g are "
        f"all of the dark matter, {expected} detections are expected in these data. No other mass "
        "with enough samples gives more. The number assumes the halo and the density of dark "
        "matter in the config, and counts only flybys within `max_impact_au`. It would have to be "
        "about 3 for a 95 % chance of at least one detection.",
    )


def _fits(result: SearchResult) -> Iterator[str]:
    """Yield the section on the best fit, its time reverse, and the fit with a free speed."""
    free, known = result.free_speed, result.free_speed.small_body_speed_km_s
    fits = {"best fit": result, "time-reversed twin": result.twin, "speed freed": free}
    yield "## The best-fitting flyby"
    if not result.detected:
        yield "There is no detection, so these values describe noise."
    yield (
        f"The first two fits assume a speed of {number(result.speed_km_s, 3)} km/s. The twin is "
        "the fit that starts from the best path travelled backwards. The errors are 1σ, and are "
        "based on the Fisher matrix. The direction is the unit vector of the incoming velocity, in "
        "ecliptic coordinates."
    )
    yield markdown.table(
        [
            {
                "fit": label,
                "mass (g)": positive(fit.mass_g, fit.mass_error_g),
                "impact parameter (au)": positive(fit.impact_au, fit.impact_error_au),
                "perihelion": dated(fit.perihelion_jd_tdb, fit.perihelion_error_d),
                "direction": " ".join(f"{part:+.2f}" for part in fit.direction).replace("-", "−"),
                "χ² above the best fit": round(result.likelihood_ratio - fit.likelihood_ratio, 1),
            }
            for label, fit in fits.items()
        ]
    )
    yield (
        "The fit with the speed freed has a speed of "
        f"{positive(free.speed_km_s, free.speed_error_km_s)} km/s, and an inclination to the "
        f"ecliptic of {measured(free.inclination_deg, free.inclination_error_deg)} degrees. For "
        f"comparison, known small bodies pass the planets at {known['mean']} ± "
        f"{known['deviation']} km/s, and mostly near the ecliptic. The fastest passed at "
        f"{known['most']} km/s."
    )


def _data(result: SearchResult) -> Iterator[str]:
    """Yield the section on the instruments, the outliers and the steps.

    A result in format 1 does not record its instruments, so its page lacks this section.
    """
    if not result.instruments:
        return
    yield "## The data"
    yield markdown.table(
        [
            {
                **_link(each),
                "instrument": each.name,
                "rows": each.rows,
                "σ of a point (m)": number(each.sigma_m),
                "scatter from point to point (m)": number(each.scatter_m)
                if each.scatter_m
                else "–",
            }
            for each in result.instruments
        ]
    )
    if result.outliers:
        first = f" The table lists the first {_LISTED}, and result.json has them all."
        yield (
            f"The search set aside {len(result.outliers)} of the {result.rows} rows as outliers. "
            "Rows are numbered as in residuals.csv."
            f"{first if len(result.outliers) > _LISTED else ''}"
        )
        yield markdown.table(
            [
                {"row": each.row, **_place(each), "residual (m)": each.residual_m}
                for each in result.outliers[:_LISTED]
            ]
        )
    if result.steps:
        yield "These steps were fitted and taken out. Each is dated by the first point after it."
        yield markdown.table(
            [{**_place(each), "step (m)": number(each.size_m)} for each in result.steps]
        )
    if not (result.outliers or result.steps):
        yield "No outlier or step stands out."


def _link(entry: OnLink) -> dict[str, str]:
    return ({"observer": entry.observer} if entry.observer else {}) | {"target": entry.target}


def _place(edit: Outlier | Step) -> dict[str, str]:
    return {
        "date": edit.date,
        "Julian date": f"{edit.jd_tdb:.4f}",
        **_link(edit),
        "instrument": edit.instrument or "all",
    }


def _belt(belt: BeltFit | None) -> list[str]:
    """Return the paragraphs and the table of the section on the asteroid belt."""
    if belt is None:
        return [
            "The asteroid belt is not in this refit. In real ranges, errors in the asteroids' "
            "masses can be mistaken for a flyby."
        ]
    rows = [
        {
            "asteroid": each.name,
            "GM and its prior σ (km³/s²)": measured(each.gm_km3_s2, each.gm_sigma_km3_s2),
            "change (km³/s²)": number(each.shift_km3_s2, signed=True),
            "change / σ": number(each.shift_km3_s2 / each.gm_sigma_km3_s2, signed=True),
        }
        for each in belt.moved
    ]
    beside = " after subtracting the candidate" if belt.imitator else ""
    scale = (
        f" The fit finds their errors to be {measured(belt.scale, belt.scale_error)} times the σ "
        "of their priors."
    )
    blocks = [
        f"The masses of {belt.asteroids} asteroids were fitted{beside}."
        f"{scale if belt.scale_error else ''} These masses changed most relative to their priors:",
        markdown.table(rows),
    ]
    if like := belt.imitator:
        blocks.append(
            f"**{markdown.text(like.name)}** imitates the candidate best. A change of "
            f"{number(like.shift_km3_s2, signed=True)} km³/s² in its GM of "
            f"{number(like.gm_km3_s2)} km³/s² would explain {100 * like.share:.0f} % of the "
            "candidate's likelihood ratio. That change is "
            f"{number(abs(like.shift_km3_s2) / like.gm_sigma_km3_s2)} times the σ of its prior."
        )
    return blocks


def _forces(result: SearchResult) -> Iterator[str]:
    """Yield the paragraphs and the table of the section on other forces."""
    if result.forces:
        beside = " and the candidate's mass" if result.detected else ""
        yield (
            "Each force in the refit was fitted without a prior, together with the refit's other "
            f"parameters{beside}. The errors are 1σ."
        )
        yield markdown.table(
            [
                {
                    "force": each.force,
                    "size": measured(each.value or 0, each.error) if each.error else "not measured",
                    "unit": each.unit,
                }
                for each in result.forces
            ]
        )
    else:
        yield (
            "No force is in this refit. In real ranges, a force that is left out can be mistaken "
            "for a flyby."
        )
    if like := result.imitating_force:
        unit = "" if like.unit == NO_UNIT else f" {markdown.text(like.unit)}"
        yield (
            f"Of the forces that are not free in the refit, **{markdown.text(like.force)}** "
            f"imitates the candidate best, with a size of {number(like.value)}{unit}. It would "
            f"explain {100 * like.share:.0f} % of the candidate's likelihood ratio."
        )
