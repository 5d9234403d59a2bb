"""Small forces other than a flyby: the built-in ones, a user's own, and their effect on ranges."""
