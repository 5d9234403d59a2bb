"""A table of residuals prepared for a search, with its response and its nuisance parameters."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pbh_flyby.arrays import Flags, Floats
from pbh_flyby.engine.linear import LinearEngine
from pbh_flyby.engine.panels import build_response
from pbh_flyby.engine.response import Response
from pbh_flyby.engine.schedule import Schedule
from pbh_flyby.ephemeris.nbody import propagate
from pbh_flyby.ephemeris.snapshot import Snapshot
from pbh_flyby.errors import UserError
from pbh_flyby.forces.results import ForceSignal
from pbh_flyby.forces.signals import Forces
from pbh_flyby.links import ends_of
from pbh_flyby.ranging.columns import instruments, nuisance_columns
from pbh_flyby.refit.belt import belt_partials
from pbh_flyby.refit.modes import acceleration_modes, condensed
from pbh_flyby.refit.parameters import RefitParameters, fitted_belt, refit_parameters
from pbh_flyby.refit.projection import Nuisance
from pbh_flyby.refit.results import BeltPartials
from pbh_flyby.refit.settings import Refit, check_stray_forces, too_many_intervals
from pbh_flyby.search.points import ENDS, Points, points_of
from pbh_flyby.search.settings import SearchSettings
from pbh_flyby.spelling import nearest, spelled

_NOISE_MARGIN = 3.0  # a mode is kept if it matters in noise that is this many times below σ


@dataclass(frozen=True)
class Edit:
    """An outlier or a jump in the residuals.

    Its size is a free parameter of the fit, so an offset of this shape is no evidence of a flyby.
    """

    point: int  # the index of the first point that it shifts
    shifted: Flags  # (observation,): True for every point that it shifts
    size_m: float

    @property
    def is_jump(self) -> bool:
        return bool(self.shifted.sum() > 1)


@dataclass(frozen=True)
class Dataset:
    """The points that are searched, and everything needed to model them.

    Time is counted from the earliest row of the table. `residual_m` and `sigma_m` have one value
    for each point.
    """

    system: Snapshot
    engine: LinearEngine
    residual_m: Floats
    sigma_m: Floats  # the stated σ, or a wider one if the scatter is far above it
    parameters: RefitParameters
    belt: BeltPartials | None  # the asteroids whose masses are nuisance parameters
    forces: tuple[ForceSignal, ...]  # the forces whose sizes are nuisance parameters
    every_force: Forces  # gives the signal of any force, whether or not it is in the refit
    points: Points
    fits_belt_scale: bool
    edits: tuple[Edit, ...] = ()

    @property
    def nuisance(self) -> Nuisance:
        """All the nuisance parameters: those of the refit, and the size of each edit."""
        shifts = np.array([each.shifted for each in self.edits], dtype=float)
        edits = Nuisance.free(shifts.reshape(-1, len(self.schedule)).T, "an outlier or a jump")
        return self.parameters.all + edits

    @property
    def stated_sigma_m(self) -> Floats:
        return np.asarray(self.points.table["sigma_m"])

    @property
    def start_jd(self) -> float:
        return self.system.epoch_jd

    @property
    def schedule(self) -> Schedule:
        return self.engine.schedule

    @property
    def span_d(self) -> float:
        return float(self.schedule.time_d[-1])

    @property
    def gm(self) -> float:
        """The total GM of the bodies, in au³/d²."""
        return float(self.engine.response.gm.sum())

    def signals(self, states: Floats) -> Floats:
        """Return δr in metres per gram of PBH mass, with the shape (flyby, observation).

        `states` has the shape (flyby, 6), and holds each PBH's position and velocity at t = 0.
        """
        return self.engine.signals(states)


def prepare(
    snapshot: Snapshot, table: pd.DataFrame, settings: SearchSettings, known: Response | None = None
) -> Dataset:
    """Return the `Dataset` for a table of residuals.

    `known` is a response that was already built for `snapshot`. It is reused if the data start at
    the snapshot's epoch, its schedule matches the points, and it is not compressed. Otherwise a new
    response is built.
    """
    refit, system = _with_biases(table, settings), propagate(snapshot, float(table["jd_tdb"].min()))
    points = points_of(table, system, passes_share_errors=settings.noise == "red")

    def column(name: Any, kind: type = float) -> Any:
        return points.table[name].to_numpy(kind, copy=True)

    time_d = column("time_d").clip(0)
    schedule = Schedule(time_d, column(ENDS, int), system.names, column("instrument", str))
    check_stray_forces(settings.undecided or (), ends_of(schedule.links))
    refit = refit.with_states_for(ends_of(schedule.links), system.names)
    if fault := too_many_intervals(refit.accelerations, time_d[-1]):
        raise UserError("refit.accelerations.{}.interval_d: {}".format(*fault))
    # The data are not projected onto a compressed basis, so the templates must not be either.
    if (
        known
        and known.basis.is_complete
        and system is snapshot
        and known.schedule.is_like(schedule)
    ):
        response = known
    else:
        response = build_response(system, schedule, compress=False)
    belt = belt_partials(system, response, settings.belt) if settings.belt else None
    extra = Nuisance.free(column(nuisance_columns(table.columns)), "a column of the table")
    every_force = Forces(response, settings.forces, system.epoch_jd)
    forces = every_force.signals(refit.forces)
    # The noise and the belt's scale are fitted later, so modes are kept with a margin.
    quiet_m, start_d = column("sigma_m") / _NOISE_MARGIN, system.epoch_jd - snapshot.epoch_jd
    parameters = refit_parameters(response, refit, belt and condensed(belt), forces, quiet_m.min())
    for body, prior in refit.accelerations.items():
        extra += acceleration_modes(response, body, prior, start_d, quiet_m)
    return Dataset(
        system,
        LinearEngine(response),
        column("residual_m"),
        column("sigma_m"),
        replace(parameters, bodies=parameters.bodies + extra),
        fitted_belt(belt, refit) if belt else None,
        forces,
        every_force,
        points,
        settings.fit_belt_scale and len(parameters.belt.prior) > 0,
    )


def _with_biases(table: pd.DataFrame, settings: SearchSettings) -> Refit:
    """Return the refit's settings, with a bias added for each named instrument in the table.

    An instrument is named if its name is not that of a target. The refit's keys may spell that name
    in upper or lower case. Raise `UserError` if the refit names an instrument that the table lacks.
    """
    refit, named = settings.refit, sorted(set(instruments(table)) - set(table["target"]))
    for name in settings.instruments:
        if not spelled(name, named):
            hint = nearest(name, {*named, *table["target"]})
            raise UserError(
                f"refit: {name!r} is no body, nor an instrument of these ranges; {hint}"
            )
    priors = {own: refit.priors[it] for own in named if (it := spelled(own, refit.priors))}
    changes = {"biases": (*refit.biases, *named), "priors": refit.priors | priors}
    return refit.model_copy(update=changes)
