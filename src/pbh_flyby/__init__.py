"""Solar System ranging as a detector of primordial black holes."""
