"""Ensembles of flybys: drawing them, simulating them in shards, and auditing the results."""
