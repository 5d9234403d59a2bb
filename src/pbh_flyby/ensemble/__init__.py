"""Many flybys: sampling, shards and their audit."""
