"""Small forces besides a flyby: the named ones, a user's own, and their signals."""
