"""Compares the paper's sampler with the halo sampler, for other spans and speeds than the paper's.

python benchmarks/short_campaigns.py [SAMPLES]

The halo has one speed and a Sun at rest, so only the times of perihelion should differ.
"""

import sys

import pbh_flyby

SPANS_YR, SPEEDS_KM_S = (2, 5, 10, 20), (100, 200, 400)


def flux_rates(span_yr, speed_km_s, samples):
    """The rate `flux` against mass at q0 = 1, from the paper's sampler and from the halo's."""
    at_rest = {"speeds": "single", "sun_velocity_km_s": [0, 0, 0]}
    config = {
        "observations": {"span_yr": span_yr},
        "refit": {"belt": "none", "forces": None},  # this rate is before the refit
        "ensembles": {
            "paper": {"speed_km_s": speed_km_s},
            "halo": {"speed_km_s": speed_km_s, "halo": at_rest},
        },
    }
    system = pbh_flyby.SolarSystem(config, progress=False)
    tables = (system.rates(system.sample(name, samples), name) for name in ("paper", "halo"))
    curves = (table.query("model == 'flux' and threshold == 1") for table in tables)
    return [curve.set_index("mass_g")["rate_per_yr"] for curve in curves]


def ratios(paper, halo):
    """The paper's sampler's rate over the halo's, from the mass of the halo's peak upwards."""
    return (paper / halo)[halo.index >= halo.idxmax()]


def main():
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 2**16
    print("span (yr), speed (km/s), both rates at the halo's peak, least and largest ratio")
    for span_yr in SPANS_YR:
        for speed_km_s in SPEEDS_KM_S:
            paper, halo = flux_rates(span_yr, speed_km_s, samples)
            found, peak_g = ratios(paper, halo), halo.idxmax()
            print(
                f"{span_yr:3} {speed_km_s:4} {paper[peak_g]:9.2e} {halo[peak_g]:9.2e}"
                f" {found.min():5.2f} {found.max():5.2f}"
            )


if __name__ == "__main__":
    main()
