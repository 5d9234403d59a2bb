"""How the ranges respond to a flyby."""
