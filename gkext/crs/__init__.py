"""From a CRS to the projection that computes it."""
