"""States the velocities, density and belt that a limit assumes, for the header of its file."""

from pathlib import PurePath

from pbh_flyby.ensemble.settings import HaloSampling, Sampling
from pbh_flyby.refit.settings import Refit
from pbh_flyby.statistics.settings import Component


def component_note(pbhs: Component) -> str:
    """Return the sentences on one component's density, its clumps if any, and its velocities."""
    radius_au = pbhs.radius_au
    clumps = f", in clumps with a Plummer radius of {radius_au:g} au" if radius_au else ""
    return (
        f"{pbhs.density_gev_cm3:g} GeV/cm3 at f_PBH = 1{clumps}. {velocities_note(pbhs.sampling)}"
    )


def velocities_note(sampling: Sampling) -> str:
    one_speed = f"Velocities: isotropic at {sampling.speed_km_s:g} km/s"
    if not isinstance(sampling, HaloSampling):
        return f"{one_speed}, as seen from the Sun."
    sun = ", ".join(f"{part:.5g}" for part in sampling.sun_velocity_km_s)
    moving = f"in the Galaxy's frame, in which the Sun moves at ({sun}) km/s on ecliptic axes."
    if sampling.speeds == "single":
        return f"{one_speed} {moving}"
    return (
        f"Velocities: Maxwellian with v0 = {sampling.v0_km_s:g} km/s and cut at "
        f"{sampling.escape_km_s:g} km/s, {moving}"
    )


def belt_note(refit: Refit) -> str:
    if not refit.belt:
        return "Asteroid belt in the refit: none."
    scale = f", with its priors times {refit.belt_scale:g}" if refit.belt_scale != 1 else ""
    return f"Asteroid belt in the refit: {PurePath(refit.belt).name}{scale}."
