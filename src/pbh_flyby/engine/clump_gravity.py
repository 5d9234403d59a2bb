"""Adds a clump, which is a rigid Plummer sphere, to a REBOUND simulation.

REBOUND's own softening applies to every pair of particles, so it cannot describe one extended body.
The clump is therefore a massless particle, and an additional force supplies its gravity.
"""

import ctypes

import numpy as np
import rebound

from pbh_flyby.arrays import Floats
from pbh_flyby.engine.compiled import compiled

_DOUBLE = ctypes.sizeof(ctypes.c_double)
# The places of x, ax and the mass within a particle, counted in doubles. y and z follow x and ax.
_POSITION, _ACCELERATION, _GM = (
    getattr(rebound.Particle, field).offset // _DOUBLE for field in ("x", "ax", "m")
)


def make_last_a_clump(sim: rebound.Simulation, radius_au: float) -> None:
    """Turn a simulation's last particle into a clump of the same mass. Add no particle after it."""
    gm, sim.particles[-1].m = sim.particles[-1].m, 0.0
    # The force is evaluated about 100,000 times in a run, so it works on the particles' memory.
    first = ctypes.cast(ctypes.addressof(sim.particles[0]), ctypes.POINTER(ctypes.c_double))
    particles = np.ctypeslib.as_array(first, (sim.N, ctypes.sizeof(rebound.Particle) // _DOUBLE))
    sim.additional_forces = lambda _: _plummer_gravity(particles, gm, radius_au)


@compiled
def _plummer_gravity(particles: Floats, gm: float, radius_au: float) -> None:
    """Add the clump's pull to each body, and replace the clump's own acceleration.

    A clump of radius a and a body at the distance d attract each other as d / (d² + a²)^(3/2).
    """
    clump = particles[-1]
    clump[_ACCELERATION : _ACCELERATION + 3] = 0.0
    for body in particles[:-1]:
        square = radius_au**2
        for axis in range(3):
            square += (clump[_POSITION + axis] - body[_POSITION + axis]) ** 2
        cube = square * np.sqrt(square)
        for axis in range(3):
            pull = (clump[_POSITION + axis] - body[_POSITION + axis]) / cube
            body[_ACCELERATION + axis] += gm * pull
            clump[_ACCELERATION + axis] -= body[_GM] * pull
