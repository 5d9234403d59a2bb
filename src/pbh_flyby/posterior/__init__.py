"""The posterior of a search's candidate. docs/method/posterior.md explains the method.

In this package a *point* is a path written as six coordinates, which prior.py defines. An array of
points has the shape (point, 6).
"""
