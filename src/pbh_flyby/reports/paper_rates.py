"""States the rates of an ensemble with the paper's sampler, from its peaks.csv and fit.json."""

from pathlib import Path

from pbh_flyby.constants import PAPER_GAMMA, PAPER_PEAK_G
from pbh_flyby.files.csv_tables import read_csv
from pbh_flyby.files.records import read_json
from pbh_flyby.notation import measured, number
from pbh_flyby.reports import markdown
from pbh_flyby.reports.markdown import Column
from pbh_flyby.statistics.results import TailFit

_MODELS = {
    "published": "`published` is the paper's power law with the paper's γ",
    "power_law": "`power_law` is the same with this study's γ",
    "empirical": "`empirical` uses the samples as drawn, without weights",
    "flux": "`flux` weights the samples as a real flux would, and is the one to quote",
}
_PEAKS = {
    "model": Column(
        "Model", meaning=f"the distribution of q_fom that is used: {'; '.join(_MODELS.values())}"
    ),
    "threshold": Column("q₀", meaning="the q_fom that a flyby must pass", digits=4),
    "peak_rate_per_yr": Column(
        "Peak rate", "1/yr", "the largest rate, if PBHs of one mass are all of the dark matter"
    ),
    "peak_mass_g": Column("M_peak", "g", "the PBH mass at which the rate is largest"),
    "detection_mass_g": Column(
        "M_det", "g", "the PBH mass above which every sampled flyby is detected", digits=1
    ),
}


class PaperRates:
    """The peak rates of one ensemble, and the sentences about them.

    The sentences are for the first threshold.
    """

    def __init__(self, folder: Path) -> None:
        self.fit = read_json(folder / "fit.json", TailFit)
        self.peaks = read_csv(folder / "peaks.csv").astype({"threshold": float})
        self._first = self.peaks.groupby("model").first()
        self._rate = self._first["peak_rate_per_yr"]

    @property
    def condition(self) -> str:
        """The clause that says when a flyby counts as detected."""
        threshold = self._first["threshold"]["flux"]
        times = "" if threshold == 1 else f"{threshold:g} times "
        return f"a flyby counts once its largest residual passes {times}the ranging error"

    @property
    def sentence(self) -> str:
        """The three peak rates in one sentence."""
        published, ours, flux = (
            number(self._rate[model], 1) for model in ("published", "power_law", "flux")
        )
        return (
            f"The detection rate peaks at {published} a year with the paper's power-law index γ, "
            f"at {ours} a year with {self._our_gamma}, and at {flux} a year by the true flux."
        )

    @property
    def three_rates(self) -> str:
        """A table of the three peak rates, which says what each of them is."""
        described = {
            "published": f"The paper's curve: its power law with γ = {number(PAPER_GAMMA, 3)}",
            "power_law": f"The same law with {self._our_gamma} = {number(self.fit.gamma, 3)}",
            "flux": "The rate to quote: no power law, and each flyby weighted by its true flux",
        }
        rows = self._first.loc[list(described)].assign(what=list(described.values()))
        columns = {
            "what": Column("Rate"),
            "model": Column("Model"),
            "peak_rate_per_yr": Column("Detections a year, at the peak"),
            "peak_mass_g": Column("PBH mass at the peak", "g"),
        }
        return markdown.defined_table(rows.reset_index(), columns)

    @property
    def verdict(self) -> str:
        """The paragraph that sets the paper's rate against the true one, and explains the gap."""
        published, empirical, flux = self._rate[["published", "empirical", "flux"]]
        winner = "The extended power law wins" if published < flux else "The missing weights win"
        return (
            f"**The paper's peak rate is {_compared(published, flux)} the true one.** Two effects "
            "in its method pull against each other. It samples too many close passes and gives "
            f"them no weights, which alone {_effect(empirical, flux)}. It also extends the tail's "
            f"power law down to the faintest flyby, which {_effect(published, empirical)}. "
            f"{winner}."
        )

    @property
    def robustness(self) -> str:
        """The paragraph on how much the power law's height depends on its index."""
        change = ""
        if self.fit.gamma != PAPER_GAMMA:
            change = (
                f" Changing γ from {number(PAPER_GAMMA, 3)} to {number(self.fit.gamma, 3)} "
                f"{_effect(self._rate['power_law'], self._rate['published'])}, which puts it "
                f"{_compared(self._rate['power_law'], self._rate['flux'])} the true one."
            )
        return (
            "**The power law's height is not robust.** The single faintest sample sets that "
            "height, and the law's index γ depends on where the tail is taken to start."
            f"{change} The rate by the true flux depends on neither."
        )

    @property
    def fit_sentences(self) -> str:
        """The sentences that set the fitted power law beside the paper's."""
        fit, published = self.fit, self._first.loc["published"]
        return (
            f"The {fit.tail_samples:,} flybys with the largest q_fom follow a power law of index "
            f"γ = {measured(fit.gamma_fitted, fit.gamma_fitted_error)}, and the paper's index is "
            f"{number(PAPER_GAMMA, 3)}. With the paper's index, our rate peaks at a mass of "
            f"{number(published['peak_mass_g'] / published['threshold'])} g × q₀, and the paper "
            f"prints {number(PAPER_PEAK_G)} g × q₀. At a PBH mass of {number(fit.base_mass_g, 4)} "
            f"g, the median q_fom is {number(fit.q_median)} and the largest is {number(fit.q_max)}."
        )

    @property
    def table(self) -> str:
        """The peak of each model of q_fom, at each threshold."""
        return markdown.defined_table(self.peaks[self.peaks["model"].isin(_MODELS)], _PEAKS)

    @property
    def _our_gamma(self) -> str:
        return "our fitted γ" if self.fit.is_fitted else "the config's γ"


def _factor(one: float, other: float) -> str:
    return number(max(one / other, other / one))


def _compared(rate: float, other: float) -> str:
    return f"a factor of {_factor(rate, other)} {'below' if rate < other else 'above'}"


def _effect(after: float, before: float) -> str:
    verb = "lowers" if after < before else "raises"
    return f"{verb} the peak rate by a factor of {_factor(after, before)}"
