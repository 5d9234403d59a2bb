"""Looks for a flyby in range residuals."""
