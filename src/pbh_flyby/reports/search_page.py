"""searches/NAME/summary.md."""

from collections.abc import Iterator

from pbh_flyby.forces.settings import NO_UNIT
from pbh_flyby.notation import dated, measured, number
from pbh_flyby.posterior.results import Posterior
from pbh_flyby.reports import markdown
from pbh_flyby.reports.posterior import medians, posterior_section
from pbh_flyby.search.results import BeltFit, Outlier, SearchResult, Step
from pbh_flyby.search.wording import positive, stands_out

_LISTED = 100


def search_page(name: str, result: SearchResult, posterior: Posterior | None = None) -> str:
    figure, corner = (markdown.figures("../../figures", name, k) for k in ("search", "posterior"))
    return f"# Search `{name}`\n\n{search_account(result, posterior, figure, corner)}"


def headline(result: SearchResult, posterior: Posterior | None) -> str:
    if posterior is None:
        return result.verdict
    return f"{stands_out(result.p_value, result.noise_trials)}. {medians(posterior)}"


def search_account(
    result: SearchResult, posterior: Posterior | None = None, figure: str = "", corner: str = ""
) -> str:
    warnings = (*(posterior.warnings if posterior else ()), *result.warnings)
    expected = measured(result.expected_detections, result.expected_detections_error)
    return markdown.page(
        f"**{headline(result, posterior)}**",
        *(f"**Warning.** {markdown.text(warning)}" for warning in warnings),
        *(posterior_section(posterior, corner) if posterior else ()),
        "## The search",
        figure,
        f"{result.rows} rows, {number(result.rms_m, 3)} m rms, were searched with "
        f"{result.templates} templates under {result.noise} noise. The best has SNR "
        f"{number(result.bank_snr, 3)}, and a detection needs over "
        f"{number(result.bank_snr_threshold, 3)}. Against {result.noise_trials} noise trials, p = "
        f"{number(result.p_value)}. The paper's χ² test of the likelihood ratio, "
        f"{number(result.likelihood_ratio, 3)}, overstates the evidence and gives "
        f"{number(result.p_value_chi2)}.",
        *_fits(result),
        *_data(result),
        "## The asteroid belt",
        *_belt(result.belt),
        "## Other forces",
        *_forces(result),
        "## Sensitivity",
        f"Flybys from the halo were injected into {result.injected_into}. If PBHs are all the "
        f"dark matter, at most {expected} detections are expected in these data, at "
        f"{number(result.expected_detections_mass_g, 1)} g. A discovery would take about 3.",
    )


def _fits(result: SearchResult) -> Iterator[str]:
    free, known = result.free_speed, result.free_speed.small_body_speed_km_s
    fits = {"best fit": result, "time-reversed twin": result.twin, "speed freed": free}
    yield "## The best-fitting flyby"
    yield (
        f"The errors are Fisher's. The first two fits assume {number(result.speed_km_s, 3)} km/s."
        if result.detected
        else "With no detection, these values describe noise."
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
        f"With the speed freed, it is {positive(free.speed_km_s, free.speed_error_km_s)} km/s, on "
        f"an orbit inclined by {measured(free.inclination_deg, free.inclination_error_deg)} "
        f"degrees. Known small bodies pass the planets at {known['mean']} ± {known['deviation']} "
        f"km/s, at most {known['most']}, and mostly near the ecliptic."
    )


def _data(result: SearchResult) -> Iterator[str]:
    """A result of format 1 does not tell of its instruments."""
    if not result.instruments:
        return
    yield "## The data"
    yield markdown.table(
        [
            {
                "target": each.target,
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
        first = f" Here are the first {_LISTED}; result.json has all."
        yield (
            f"Outliers that were set aside, by their rows in residuals.csv: "
            f"{len(result.outliers)}.{first if len(result.outliers) > _LISTED else ''}"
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


def _place(edit: Outlier | Step) -> dict[str, str]:
    return {
        "date": edit.date,
        "Julian date": f"{edit.jd_tdb:.4f}",
        "target": edit.target,
        "instrument": edit.instrument or "all",
    }


def _belt(belt: BeltFit | None) -> list[str]:
    if belt is None:
        return ["The belt is not in this refit. In real ranges, its errors can pass for a flyby."]
    rows = [
        {
            "asteroid": each.name,
            "GM and its prior σ (km³/s²)": measured(each.gm_km3_s2, each.gm_sigma_km3_s2),
            "change": number(each.shift_km3_s2, signed=True),
            "change / σ": number(each.shift_km3_s2 / each.gm_sigma_km3_s2, signed=True),
        }
        for each in belt.moved
    ]
    beside = " beside the candidate" if belt.imitator else ""
    scale = f" Their errors are {measured(belt.scale, belt.scale_error)} times their priors."
    blocks = [
        f"The masses of {belt.asteroids} asteroids were fitted{beside}."
        f"{scale if belt.scale_error else ''} These moved most against their priors:",
        markdown.table(rows),
    ]
    if like := belt.imitator:
        blocks.append(
            f"**{markdown.text(like.name)}** imitates the candidate best. A change of "
            f"{number(like.shift_km3_s2, signed=True)} km³/s² in its GM of "
            f"{number(like.gm_km3_s2)}, which is "
            f"{number(abs(like.shift_km3_s2) / like.gm_sigma_km3_s2)} times its prior, would "
            f"explain {100 * like.share:.0f} % of the candidate's likelihood ratio."
        )
    return blocks


def _forces(result: SearchResult) -> Iterator[str]:
    if result.forces:
        beside = " and the candidate" if result.detected else ""
        yield f"Each force of the refit, fitted without a prior beside the rest of it{beside}:"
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
        yield "No force is in this refit. In real ranges, a missing one can pass for a flyby."
    if like := result.imitating_force:
        unit = "" if like.unit == NO_UNIT else f" {markdown.text(like.unit)}"
        yield (
            f"Of the forces that are not free in the refit, **{markdown.text(like.force)}** "
            f"imitates the candidate best, with a size of {number(like.value)}{unit}. It would "
            f"explain {100 * like.share:.0f} % of the candidate's likelihood ratio."
        )
