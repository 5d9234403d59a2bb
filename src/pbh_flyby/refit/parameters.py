"""Builds the refit's design matrix: the derivative of the ranges with respect to each parameter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pbh_flyby.arrays import Floats, dot
from pbh_flyby.constants import DAY_S
from pbh_flyby.engine.response import Response
from pbh_flyby.forces.results import ForceSignal
from pbh_flyby.refit.projection import FAINT_MODE, Nuisance
from pbh_flyby.refit.results import BeltPartials
from pbh_flyby.refit.settings import Prior, Refit

# Two signals count as multiples of each other if the angle between them, in radians, is below this.
# That recognises one force even if it was written in two different ways.
_SAME_SIGNAL = 1e-6


@dataclass(frozen=True)
class RefitParameters:
    """The refit's parameters, in three groups."""

    bodies: Nuisance  # the bodies' initial states and masses, and the range biases
    forces: Nuisance  # the sizes of the fitted forces
    belt: Nuisance  # the asteroids' masses

    @property
    def all(self) -> Nuisance:
        return self.bodies + self.forces + self.belt


def refit_parameters(
    response: Response,
    refit: Refit,
    belt: BeltPartials | None = None,
    forces: Sequence[ForceSignal] = (),
    least_sigma_m: float = 0.0,
) -> RefitParameters:
    """Return the columns and priors of all the parameters that `refit` asks for.

    `belt` must be given if the refit has a belt. `forces` must hold the signal of each force of the
    refit, except that `lunar_tide` may be missing, since it applies only if the Moon is ranged.
    Modes of the belt are left out if they are negligible beside the noise `least_sigma_m`.

    The unknown accelerations are not among these parameters. A forecast treats them as noise
    (pushed_noise.py), and a search adds their modes (modes.py).
    """
    return RefitParameters(
        _bodies(response, refit),
        _forces(response, refit, forces),
        _belt(response, refit, belt, least_sigma_m),
    )


def _forces(response: Response, refit: Refit, forces: Sequence[ForceSignal]) -> Nuisance:
    fitted = [each for each in forces if each.name in refit.forces]
    if set(refit.forces) - {"lunar_tide", *(each.name for each in fitted)}:
        raise ValueError("the refit has forces, but their signals were not given")
    columns = np.reshape([each.range_m for each in fitted], (len(fitted), len(response.schedule)))
    priors = np.array([refit.forces[each.name].prior or np.inf for each in fitted])
    return Nuisance(columns.T, priors, tuple(each.name for each in fitted))


def besides(forces: Nuisance, force: ForceSignal) -> Nuisance:
    """Return the refit's forces without `force`, the one that is being measured.

    A force that was given by name is matched by its name. A force that was given as a Python
    function is matched by its signal, and at most one of the refit's forces is removed for it. The
    candidates are the forces whose signals are multiples of the function's signal, and the one
    whose signal is closest to the function's is removed.
    """
    if not force.is_function:
        return forces.select(np.array([name != force.name for name in forces.names], dtype=bool))
    one, columns = (
        each / np.linalg.norm(each, axis=0).clip(1e-300) for each in (force.range_m, forces.columns)
    )
    other = np.linalg.norm(columns - np.outer(one, one @ columns), axis=0) > _SAME_SIGNAL
    distance = np.linalg.norm(forces.columns - force.range_m[:, None], axis=0)
    multiples = np.flatnonzero(~other)
    other[multiples[np.argsort(distance[multiples])[1:]]] = True
    return forces.select(other)


def fitted_belt(belt: BeltPartials, refit: Refit) -> BeltPartials:
    """Return the asteroids that the refit fits under the belt's priors.

    An asteroid that is in `refit.masses` is left out, because its mass is fitted already. The width
    of each remaining prior is multiplied by `refit.belt_scale`.
    """
    scale = refit.belt_scale
    kept = [k for k, asteroid in enumerate(belt.asteroids) if asteroid.body not in refit.masses]
    asteroids = (belt.asteroids[k] for k in kept)
    return BeltPartials(
        tuple(replace(each, gm_sigma_km3_s2=scale * each.gm_sigma_km3_s2) for each in asteroids),
        belt.partials[:, kept],
    )


def _belt(
    response: Response, refit: Refit, belt: BeltPartials | None, least_sigma_m: float
) -> Nuisance:
    if refit.belt is None:
        return Nuisance(np.empty((len(response.schedule), 0)), np.empty(0), ())
    if belt is None:
        raise ValueError("the refit has a belt, but its partials were not given")
    fitted = fitted_belt(belt, refit)
    priors = np.array([each.gm_sigma_km3_s2 for each in fitted.asteroids])
    names = tuple(f"the mass of {each.name}" for each in fitted.asteroids)
    asteroids = Nuisance(fitted.partials, priors, names)
    if belt.modes is None:
        return asteroids
    strength_m = refit.belt_scale * np.sqrt(dot(belt.modes.T, belt.modes.T))
    count = np.count_nonzero(strength_m > FAINT_MODE * least_sigma_m)
    return asteroids + Nuisance.alike(belt.modes[:, :count], refit.belt_scale, "the belt's masses")


def _bodies(response: Response, refit: Refit) -> Nuisance:
    """Return the parameters for the bodies' initial states and masses, and for the range biases.

    Positions and biases are in metres, velocities in m/s, and GM in km³/s².
    """
    schedule, partials = response.schedule, response.partials
    count = len(schedule.names)
    priors = dict.fromkeys(schedule.names, Prior()) | dict(refit.priors)
    blocks: list[tuple[Floats, float | None, str]] = []
    for name in refit.states:
        first, label = 3 * schedule.names.index(name), f"the state of {name}"
        velocity = partials[:, 3 * count + first :][:, :3] * DAY_S
        blocks.append((partials[:, first : first + 3], priors[name].position_m, label))
        blocks.append((velocity, priors[name].velocity_m_s, label))
    for name in refit.masses:
        column = response.mass_partial(name)[:, None]
        blocks.append((column, priors[name].gm_km3_s2, f"the mass of {name}"))
    for link, instrument, rows in schedule.series:
        if refit.has_bias(link.target, instrument):
            width = priors.get(instrument, Prior()).bias_m or priors[link.target].bias_m
            blocks.append((rows[:, None].astype(float), width, f"the bias of {instrument}"))
    columns = np.hstack([np.empty((len(schedule), 0)), *(block for block, _, _ in blocks)])
    widths = [width or np.inf for block, width, _ in blocks for _ in block.T]
    labels = tuple(label for block, _, label in blocks for _ in block.T)
    return Nuisance(columns, np.array(widths, dtype=float), labels)
