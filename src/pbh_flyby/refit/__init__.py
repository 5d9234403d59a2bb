"""The refit: how much of a signal an ephemeris fit absorbs, and how much it leaves.

An ephemeris is fitted to the same ranges in which a flyby is sought, so it absorbs any part of the
signal that looks like a change of its own parameters. docs/method/refit.md has the method.
"""
