"""Turns an ensemble of flybys into detection rates and forecasts."""
