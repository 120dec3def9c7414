"""Pooling fleets: which groups are alike, and the mean life of each."""
