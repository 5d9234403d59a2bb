"""The engines, which compute the range residual δr(t) that a flyby causes.

The residual is a range with the PBH minus the same range without it (Eq. 15 of the paper).
`direct.py` subtracts N-body runs, as the paper does. `linear.py` computes the same quantity to
first order in the PBH's mass, and is much faster. docs/method/engine.md explains both methods.

Unless a name says otherwise, lengths are in au and times are in days. A state is six numbers: a
position and then a velocity. Array shapes are written with the names of their axes, so an array of
shape (flyby, 6) holds one state for each flyby. N is the number of bodies. Body 0 is the Sun.
"""
