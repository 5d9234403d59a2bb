"""Holds each figure of a forecast's sentences against the row of the mass that they name."""

import re

import numpy as np

_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
NUMBER = r"((?:[\d.]+ × )?10[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+|[\d,]*\d(?:\.\d+)?)"


def value_of(written):
    """Read a number such as 6,000 or 4.5 × 10¹⁸."""
    if found := re.fullmatch(r"(?:([\d.]+) × )?10([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)", written):
        return float(f"{found[1] or 1}e{found[2].translate(_RAISED)}")
    return float(written.replace(",", ""))


def figures(text, sentence):
    """The numbers that stand in the text where the sentence has a #."""
    found = re.search(".*?".join(map(re.escape, sentence.split("…"))).replace(r"\#", NUMBER), text)
    assert found, sentence
    return [value_of(each) for each in found.groups()]


def rounded(value, digits):
    return float(f"{value:.{digits - 1}e}")


def assert_true_of(text, forecast):
    """For a campaign with the belt that no gain in ranging alone brings to three detections."""

    def at(mass_g):
        (row,) = forecast[[rounded(each, 2) == mass_g for each in forecast["mass_g"]]].itertuples()
        return row

    count, peak_g = figures(text, "expects about # detections.…for PBHs of # g")
    assert count == rounded(at(peak_g).detections, 1)
    assert at(peak_g).detections == forecast["detections"].max()

    low, high = figures(text, "For PBHs from # to # g, the count stays above 80 % of its peak")
    near = forecast[forecast["detections"] >= 0.8 * at(peak_g).detections]
    assert (at(low).mass_g, at(high).mass_g) == (near["mass_g"].min(), near["mass_g"].max())

    mass_g, reach_au = figures(text, "At # g, nine in ten…within # au")
    assert reach_au == rounded(at(mass_g).reach_au, 1)
    assert figures(text, "ratio of at least # after") == [at(peak_g).threshold]

    lightest, heaviest, count, mass_g = figures(text, "masses from # to # g.…about #, at # g")
    assert count == rounded(at(mass_g).detections, 1)
    allowed = forecast[forecast["mass_g"].between(lightest, heaviest)]
    assert at(mass_g).detections == allowed["detections"].max()

    gain, mass_g = figures(text, "to be about # times more precise, for PBHs of # g")
    assert gain == rounded(at(mass_g).improvement_factor, 1)
    assert at(mass_g).improvement_factor == np.nanmin(forecast["improvement_factor"])

    gain, mass_g = figures(text, "a factor of at least #, which is the factor at # g")
    assert gain == rounded(at(mass_g).improvement_factor, 1)
    assert at(mass_g).improvement_factor == near["improvement_factor"].min()

    count, mass_g = figures(text, "give at most # detections, at # g")
    assert count == rounded(at(mass_g).detections_best_ranging, 1)
    assert at(mass_g).detections_best_ranging == forecast["detections_best_ranging"].max()
